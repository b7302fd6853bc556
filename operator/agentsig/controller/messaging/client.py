"""The leader's connection to NATS.

A call waits through any outage, so it must run in a task of its own and never in an entity's cycle.
That is why signals work while NATS is down.
"""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable
from typing import TypeVar

from nats.aio.client import Client
from nats.aio.msg import Msg

from agentsig.cancelling import race
from agentsig.controller import clock
from agentsig.controller.leader.lease import Lease
from agentsig.controller.messaging.outage import OutageTimer
from agentsig.controller.telemetry import metrics
from agentsig.streams import refusals
from agentsig.streams.admin import StreamAdmin
from agentsig.streams.certificates import ClientCertificate
from agentsig.streams.connection import FAULTS, Key, NatsConnection, Server
from agentsig.streams.credentials import OPERATOR_REPLIES, Account
from agentsig.streams.layout import Address
from agentsig.streams.provisioning import INBOX_NOTIFICATIONS, Retention

log = logging.getLogger(__name__)
T = TypeVar("T")

_RETRY_SECONDS = 1
_REFUSED_RETRY_SECONDS = 10
_CERTIFICATE_SECONDS = 60  # between looks for a renewed one
_WARN_SECONDS = 300  # between warnings with the same text
_CONCURRENCY = 32


class NatsClient:
    """Owns the connection, and makes sure that the streams exist each time that it connects.

    Each of `watchers` is called when `refusal`, `outage.lasting` or `relay_certificate` changes.
    """

    def __init__(
        self,
        server: Server,
        account: Account,
        retention: Retention,
        lease: Lease,
        relay_certificate: ClientCertificate | None = None,
    ) -> None:
        self.server, self.account, self.retention = server, account, retention
        self._lease = lease
        self._admin = StreamAdmin(Client(), retention)  # replaced at each connection
        self._connection = NatsConnection("agentsig-operator", self._on_change)
        self._on_connect: Callable[[], None] = lambda: None
        self._calls = asyncio.Semaphore(_CONCURRENCY)
        self._certificate_files = relay_certificate
        self._call_refusals = Counter[str]()  # those that concern every entity
        self._warned_at: dict[str, float] = {}
        self.ready = self._connection.ready
        self.refusal: str | None = None  # what NATS keeps refusing to all entities, and the fix
        self.outage = OutageTimer(self._notify_watchers)
        self.relay_certificate: bytes | None = None  # PEM, with its key
        self.watchers: set[Callable[[], None]] = set()
        self._read_relay_certificate()
        metrics.NATS_DOWN.set_function(
            lambda: not self.ready.is_set() or bool(self.refusal or self.outage.lasting)
        )

    @property
    def epoch(self) -> int:
        """Rises with each connection, after which NATS may have lost anything."""
        return self._connection.epoch

    @property
    def keeps_messages(self) -> bool:
        """NATS has room for those that have failed or were interrupted."""
        return self._admin.keeps_messages

    async def call(
        self,
        action: Callable[[StreamAdmin], Awaitable[T]],
        refused: Callable[[str], None] | None = None,
    ) -> T:
        """Do it as soon as NATS is up, and again until it works. It must be safe to repeat.

        A lasting refusal goes to `refused`. Without that it is `refusal`, until the call ends.
        """
        tracker, first_fault_at = refusals.RefusalTracker(), None
        counted: str | None = None
        try:
            while True:
                await self.ready.wait()
                try:
                    async with self._calls:
                        if self._lease.held:  # or a leader that was frozen would write stale events
                            result = await action(self._admin)
                            if self.ready.is_set():
                                self.outage.succeeded()
                            return result
                except FAULTS as error:
                    log.debug("NATS failed, trying again: %s", error)
                    tracker.failed(error)
                    if not refusals.explain(error):  # as when the servers have no quorum
                        self.outage.failed()
                    first_fault_at = first_fault_at or clock.monotonic()
                    if tracker.lasting:
                        self._warn(tracker.lasting)
                    elif clock.monotonic() >= first_fault_at + refusals.LASTING_SECONDS:
                        self._warn(f"Calls to NATS keep failing: {str(error) or 'timed out'}")
                if tracker.lasting and refused:
                    refused(tracker.lasting)
                elif tracker.lasting != counted:
                    self._count_refusal(counted, counted := tracker.lasting)
                await asyncio.sleep(_REFUSED_RETRY_SECONDS if tracker.lasting else _RETRY_SECONDS)
        finally:
            if counted:
                self._count_refusal(counted, None)

    async def run(
        self, on_message: Callable[[Address], None], on_connect: Callable[[], None]
    ) -> None:
        """Stay connected until cancelled. `on_message` hears which inbox has got a message."""
        key, self._on_connect = Key.make("user"), on_connect
        jwt = self.account.operator(key.public)

        async def on_notification(message: Msg) -> None:
            if address := Address.of(message.subject):
                on_message(address)

        connecting = self._connection.run(
            self.server,
            lambda: (jwt, key),
            reply_prefix=OPERATOR_REPLIES,
            subscriptions={INBOX_NOTIFICATIONS: on_notification},
            prepare=self._ensure_streams,
        )
        self.outage.failed()  # until it has connected
        try:
            await race(connecting, self._follow_relay_certificate())
        finally:
            self.outage.stop()

    async def _ensure_streams(self) -> None:
        admin = StreamAdmin(self._connection.client, self.retention)
        await admin.ensure_streams()
        self._admin = admin

    def _on_change(self) -> None:
        self._update_refusal()
        if self.ready.is_set():
            self.outage.succeeded()
            self._on_connect()
        else:
            self.outage.failed()

    def _count_refusal(self, old: str | None, new: str | None) -> None:
        if old:
            self._call_refusals -= Counter([old])
        if new:
            self._call_refusals[new] += 1
        self._update_refusal()

    def _update_refusal(self) -> None:
        refusal = self._connection.refusal or next(iter(self._call_refusals), None)
        if refusal != self.refusal:
            self.refusal = refusal
            self._notify_watchers()

    def _notify_watchers(self) -> None:
        for watcher in self.watchers:
            watcher()

    def _warn(self, message: str) -> None:
        """Once in a while, however many calls fail alike."""
        now = clock.monotonic()
        self._warned_at = {m: at for m, at in self._warned_at.items() if now < at + _WARN_SECONDS}
        if message not in self._warned_at:
            self._warned_at[message] = now
            log.warning("%s", message)

    async def _follow_relay_certificate(self) -> None:
        while True:
            await asyncio.sleep(_CERTIFICATE_SECONDS)
            self._read_relay_certificate()

    def _read_relay_certificate(self) -> None:
        try:
            pem = self._certificate_files.read() if self._certificate_files else None
        except OSError as error:
            self._warn(f"The relays' client certificate for NATS cannot be read: {error}")
            return
        if pem != self.relay_certificate:
            self.relay_certificate = pem
            self._notify_watchers()
