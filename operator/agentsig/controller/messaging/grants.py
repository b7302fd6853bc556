"""Gives an entity's relay access to NATS: a consumer on its inbox, and a JWT for its own key.

The JWT opens that entity's subjects and no others. The relay's private key never leaves its pod.
"""

import asyncio
import hashlib
import logging
from collections.abc import Callable

from agentsig.api.settings import Protocol, Settings
from agentsig.cancelling import cancel
from agentsig.controller.messaging.client import NatsClient
from agentsig.controller.messaging.consumer import ConsumerManager
from agentsig.controller.pod.link import RelayLink
from agentsig.link.messages import Grant
from agentsig.streams import certificates
from agentsig.streams.layout import AGENT, Address

log = logging.getLogger(__name__)

_GROUP_LENGTH = 16  # the most that NATS takes
_OLD_RELAY = (
    "The relay in this pod is too old for the TLS settings in nats.external. Send SIGHUP, which "
    "replaces the pod."
)


class GrantSender:
    """Sends one grant for each link connection, NATS connection and change of what it holds.

    It also knows why the entity has no access, if NATS refuses it. `changed` is called at any news.
    """

    __slots__ = (
        "_address",
        "_changed",
        "_granted_for",
        "_nats",
        "_no_consumer",
        "_task",
        "consumer",
    )

    def __init__(self, nats: NatsClient, address: Address, changed: Callable[[], None]) -> None:
        self._nats, self._address, self._changed = nats, address, changed
        self._granted_for: object = None
        self._no_consumer: str | None = None
        self._task: asyncio.Task[None] | None = None
        self.consumer = ConsumerManager(nats, address)
        nats.watchers.add(changed)

    def update(self, link: RelayLink | None, settings: Settings) -> None:
        """Send a grant in the background, if the last one is out of date."""
        if link is None or link.nats_key is None or settings.protocol is Protocol.POSIX:
            self._granted_for = None
            if link is None:  # an entity with no pod must not take a consumer that another awaits
                self._no_consumer = None
                self._cancel()
            return
        nats, terms = self._nats, (settings.protocol, settings.inbox, settings.idle_timeout_seconds)
        wanted_for = link.connection, link.nats_key, nats.epoch, nats.relay_certificate, terms
        if wanted_for != self._granted_for:
            self._granted_for = wanted_for
            self._cancel()  # or an older grant that waits for NATS could arrive last
            self._task = asyncio.create_task(self._grant(link, link.nats_key, settings))

    def refusal(self, link: RelayLink | None, settings: Settings) -> str | None:
        """Why the agent can get no message until a person acts, and the fix."""
        nats = self._nats
        if settings.protocol is Protocol.POSIX:
            return None
        if refusal := nats.refusal or self._no_consumer:
            return refusal
        if link is None or link.relay is None:
            return None
        if (nats.server.handshake_first or nats.relay_certificate) and not link.nats_tls_options:
            return _OLD_RELAY
        return link.nats_refusal and f"The relay cannot connect. {link.nats_refusal}"

    def nats_down(self, settings: Settings) -> bool | None:
        """Whether a lasting outage keeps messages from the agent. None if that is not known yet."""
        return False if settings.protocol is Protocol.POSIX else self._nats.outage.lasting

    def stop(self) -> None:
        self._nats.watchers.discard(self._changed)
        self.consumer.stop()
        self._cancel()

    def _cancel(self) -> None:
        if self._task:
            cancel(self._task)
            self._task = None

    def _set_no_consumer(self, refusal: str | None) -> None:
        if refusal != self._no_consumer:
            self._no_consumer = refusal
            self._changed()

    async def _grant(self, link: RelayLink, key: str, settings: Settings) -> None:
        address, nats = self._address, self._nats
        wanted = 1 if settings.protocol is Protocol.STDIN else settings.inbox.concurrency
        group = _group_of(link)
        # The consumer first, because the relay pulls from it as soon as it has the grant.
        concurrency = await self.consumer.ensure(wanted, group, self._set_no_consumer)
        self._set_no_consumer(None)
        if concurrency < wanted:
            log.warning(
                "The max_ack_pending of NATS lowers inbox.concurrency of %s/%s from %d to %d",
                *(address.namespace, address.name, wanted, concurrency),
            )
        try:
            pem = nats.relay_certificate
            certificate = certificates.seal(pem, key) if pem else None
        except ValueError as error:
            log.warning("No NATS credentials for the relay of %s: its key is %s", address, error)
            return
        link.send(
            Grant(
                url=nats.server.url,
                ca=nats.server.ca,
                handshake_first=nats.server.handshake_first,
                certificate=certificate,
                jwt=nats.account.relay(key, address),
                replies=address.replies,
                pull=address.pull,
                history=address.history(AGENT),
                notes=address.notes,
                read_notes=address.read_notes,
                concurrency=concurrency,
                max_attempts=settings.inbox.max_attempts,
                idle_seconds=settings.idle_timeout_seconds,
                group=group,
                kept=address.kept if nats.keeps_messages else None,
            )
        )


def _group_of(link: RelayLink) -> str | None:
    """A name for the pod's pulls. An earlier pod that was force-deleted may still be running."""
    if link.relay is None or not link.relay.fencing:
        return None
    return hashlib.sha256(link.endpoint.pod_uid.encode()).hexdigest()[:_GROUP_LENGTH]
