"""Polls the streams for what notifications and deletions may have missed.

It wakes entities whose inbox holds a message, and cleans up after entities that were deleted while
no leader was watching. Nothing is removed on a guess: an entity must be known to have ended, or the
API server must say that it is gone. Even then its inbox is kept for a day, since a restore may
bring NATS back before the entities.
"""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Protocol

from agentsig import api
from agentsig.controller import clock
from agentsig.controller.messaging.client import NatsClient
from agentsig.controller.messaging.history import StatusHistoryWriter
from agentsig.controller.telemetry import metrics
from agentsig.kube import ApiError, Json, Kube, path
from agentsig.streams.admin import StreamAdmin
from agentsig.streams.layout import Address

log = logging.getLogger(__name__)

_POLL_SECONDS = 5
_CLEANUP_SECONDS = 60
KEEP_SECONDS = 24 * 3600


class Entities(Protocol):
    """The entities, as the sweep sees them."""

    def message_arrived(self, address: Address) -> None: ...

    def knows(self, address: Address) -> bool: ...

    def was_deleted(self, address: Address) -> bool:
        """It has been deleted, and its pod is still there."""

    def needs_inbox(self, address: Address) -> bool:
        """It has not ended, or that has still to be written to its history."""


class StreamSweep:
    """Owns the periodic pass over all inboxes, and the metrics of their depth."""

    def __init__(
        self,
        nats: NatsClient,
        kube: Kube,
        entities: Entities,
        namespaces: Sequence[str],
        synced: asyncio.Event,
    ) -> None:
        self._nats, self._kube, self._entities = nats, kube, entities
        self._namespaces, self._synced = namespaces, synced
        self._woken = asyncio.Event()
        self._next_cleanup = 0.0
        self._kept_until: dict[Address, datetime] = {}  # what entities that are missing have left

    def wake(self) -> None:
        self._woken.set()

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._woken.wait()
            self._woken.clear()
            await self.sweep()

    async def sweep(self) -> None:
        """One pass."""
        depths = await self._nats.call(lambda admin: admin.inbox_depths())
        for address in depths:
            self._entities.message_arrived(address)
        for address in filter(self._entities.was_deleted, depths):  # its node may be cut off
            await self._nats.call(partial(StreamAdmin.pause_consumer, address=address))
        live = {address: depths[address] for address in depths.keys() - self._kept_until.keys()}
        _update_metrics(live, self._nats.retention.inbox_messages)
        # Before the first resync, an entity that is not known may only be not listed yet.
        if self._synced.is_set() and clock.monotonic() >= self._next_cleanup:
            self._next_cleanup = clock.monotonic() + _CLEANUP_SECONDS
            marked = await self._nats.call(lambda admin: admin.marked_for_cleanup())
            self._kept_until = {
                address: until
                for address, until in self._kept_until.items()
                if clock.now() < until and not self._entities.knows(address)
            }
            for address in (marked | depths.keys()) - self._kept_until.keys():
                await self._clean_up_if_gone(address)

    async def _clean_up_if_gone(self, address: Address) -> None:
        watched = not self._namespaces or address.namespace in self._namespaces
        if not watched or self._entities.needs_inbox(address):
            return
        if self._entities.knows(address):  # it has ended, and a message has come since
            await self._nats.call(lambda admin: admin.clean_up(address))
            return
        try:  # the watch may be behind, so ask
            body = await self._kube.get(path(address.namespace, api.ENTITIES, address.name))
        except ApiError as error:
            log.debug("Cannot check whether %s still exists: %s", address, error)
            return
        if not (body and _may_be_at(body, address)):
            await self._end_and_keep(address)

    async def _end_and_keep(self, address: Address) -> None:
        """The time counts from the history's end, so a new leader does not begin it again."""
        nats = self._nats
        await StatusHistoryWriter(nats, address, clock.now()).end_as_deleted(clean_up=False)
        ended_at = await nats.call(lambda admin: admin.ended_at(address))
        keep = min(KEEP_SECONDS, nats.retention.history_seconds / 2)  # the end must outlast it
        if ended_at is None or self._entities.knows(address):
            return  # it has been restored meanwhile
        if clock.now() < (until := ended_at + timedelta(seconds=keep)):
            self._kept_until[address] = until
            await nats.call(lambda admin: admin.pause_consumer(address))  # its pod may live on
        else:
            await nats.call(lambda admin: admin.clean_up(address))


def _may_be_at(entity: Json, address: Address) -> bool:
    """One that is still to be restored may take over any address with its name."""
    metadata, status = entity["metadata"], entity.get("status", {})
    if "state" not in status and api.CHECKPOINT_ANNOTATION in metadata.get("annotations", {}):
        return True
    return bool(address.uid == metadata["uid"] or address.inbox == status.get("inboxSubject"))


def _update_metrics(depths: dict[Address, int], capacity: int) -> None:
    metrics.INBOX_FULLEST.set(max(depths.values(), default=0) / capacity)
    metrics.INBOX_MESSAGES.clear()
    for address, depth in depths.items():
        metrics.INBOX_MESSAGES.labels(address.namespace).inc(depth)
