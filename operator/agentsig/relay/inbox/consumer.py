"""Takes messages from the entity's inbox while intake is open, and starts a run for each.

A pull that is abandoned stays open on the server, and its message would go to nobody. So each has
a subscription of its own, which is drained before the agent counts as quiet.
"""

import asyncio
import json
import time
from contextlib import suppress

from nats.aio.msg import Msg

from agentsig.cancelling import race
from agentsig.relay.adapters.base import Adapter
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.inbox.in_flight import InFlightMessages
from agentsig.relay.messaging.session import NatsSession
from agentsig.relay.tracking.runs import ActiveRuns
from agentsig.streams.connection import FAULTS

_PULL_SECONDS = 30
_RETRY_SECONDS = 0.5


class InboxConsumer:
    """Owns the one open pull, and knows from it how long the inbox has been empty."""

    def __init__(
        self,
        nats: NatsSession,
        in_flight: InFlightMessages,
        runs: ActiveRuns,
        adapter: Adapter,
        changes: ChangeNotifier,
    ) -> None:
        self._nats, self._in_flight, self._runs = nats, in_flight, runs
        self._adapter, self._changes = adapter, changes
        self._empty_since: float | None = None
        self.listens = False  # this agent, or the last, reads the inbox

    @property
    def idle(self) -> bool:
        """Nothing has come and nothing has run for the entity's idle timeout."""
        due = self._idle_at()
        return due is not None and time.monotonic() >= due

    @property
    def backing_off(self) -> str | None:
        """The last error, while runs keep failing."""
        return self._in_flight.backoff.error

    async def run(self) -> None:
        while True:
            await self._await_room()
            self.listens = self._runs.pull_open = True
            self._empty_since = self._empty_since or time.monotonic()
            try:
                replies = await self._pull()
            except FAULTS:
                replies = []
            delivered = [reply for reply in replies if reply.reply.startswith("$JS.ACK.")]
            for message in delivered:
                await self._in_flight.take(message)
            self._runs.pull_open = False
            # Only a pull that ran its course shows that the inbox is empty.
            if [(reply.headers or {}).get("Status") for reply in replies] != ["408"]:
                self._empty_since = None
            elif not self._in_flight:
                self._in_flight.backoff.reset()  # nothing is left to hold back
            self._changes.notify()
            if not delivered and self._empty_since is None and self._wants_message():
                await asyncio.sleep(_RETRY_SECONDS)

    async def _await_room(self) -> None:
        while True:
            until = self._in_flight.backoff.until
            backing_off = time.monotonic() < until
            if self._wants_message():
                return
            await self._changes.wait(until if backing_off else None)

    def _wants_message(self) -> bool:
        return self._in_flight.may_take

    def _idle_at(self) -> float | None:
        runs = self._runs
        if self._empty_since is None or runs or self._in_flight or not self._wants_message():
            return None
        timeout = self._nats.grant.idle_seconds
        since = max(self._empty_since, runs.last_ended, self._adapter.busy_until)
        return None if timeout is None else since + timeout

    async def _pull(self) -> list[Msg]:
        client, epoch = self._nats.client, self._nats.epoch
        replies: list[Msg] = []
        replied = asyncio.Event()  # a run waits for this task, so no other part is woken

        async def receive(reply: Msg) -> None:
            replies.append(reply)
            replied.set()

        subscription = await client.subscribe(client.new_inbox(), cb=receive)
        try:
            terms = {"batch": 1, "expires": _PULL_SECONDS * 10**9, "group": self._nats.grant.group}
            request = json.dumps({key: value for key, value in terms.items() if value}).encode()
            await client.publish(self._nats.grant.pull, request, subscription.subject)
            await race(replied.wait(), self._await_reason_to_withdraw(epoch))
        finally:
            with suppress(*FAULTS):
                if replies or not self._nats.connected:
                    await subscription.unsubscribe()
                else:
                    async with asyncio.timeout(2):
                        await subscription.drain()
        return replies

    async def _await_reason_to_withdraw(self, epoch: int) -> None:
        """No run could start, or NATS has lost the pull. Meanwhile it tells when it gets idle."""
        lost = time.monotonic() + _PULL_SECONDS + 5
        while self._wants_message() and self._nats.epoch == epoch and time.monotonic() < lost:
            was_idle = self.idle
            await self._changes.wait(lost if was_idle else min(lost, self._idle_at() or lost))
            if self.idle and not was_idle:
                self._changes.notify()
