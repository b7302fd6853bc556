"""Writes to one entity: its status and checkpoint, removals from its spec, and its deletion.

Only the leader writes. A patch whose tests fail is never sent again as it is: the entity is read
anew, and the next cycle decides from that.
"""

import math
from dataclasses import replace

from agentsig import api
from agentsig.api.entity import AgentEntity
from agentsig.controller import clock
from agentsig.controller.entity import patches
from agentsig.controller.entity.checkpoints import CheckpointTracker
from agentsig.controller.entity.loop import ReconcileLoop
from agentsig.controller.entity.observed import ObservedEntity
from agentsig.controller.leader.lease import Lease
from agentsig.controller.telemetry.events import EventRecorder
from agentsig.kube import ApiError, Json, Kube, path
from agentsig.lifecycle import limits, pruning
from agentsig.lifecycle.snapshot import Spec
from agentsig.lifecycle.status import Status

_RUN_COUNT_SECONDS = 1.0
_USAGE_SECONDS = 5.0


class EntityWriter:
    """Sends an entity's patches. Each answer updates what is observed, and queues a new cycle."""

    __slots__ = (
        "_checkpoints",
        "_events",
        "_kube",
        "_lease",
        "_loop",
        "_observed",
        "_status_written_at",
    )

    def __init__(
        self,
        kube: Kube,
        lease: Lease,
        observed: ObservedEntity,
        loop: ReconcileLoop,
        events: EventRecorder,
    ) -> None:
        self._kube, self._lease, self._observed, self._loop = kube, lease, observed, loop
        self._events, self._checkpoints = events, CheckpointTracker(observed, events)
        self._status_written_at = -_USAGE_SECONDS

    async def write_status(self, entity: AgentEntity, status: Status) -> bool:
        """False if the entity has been deleted, or its status written, since `entity` was read."""
        written = await self._patch(patches.replace_status(entity, status), "/status")
        if written:
            self._status_written_at = clock.monotonic()
            self._observed.status_written(replace(status, serial=entity.status.serial + 1))
        return written

    def postpone_counts(self, before: Status, status: Status) -> bool:
        """True if only `activeRuns` or `usage` has changed, too soon. A later cycle has it."""
        interval = (
            _USAGE_SECONDS if status.active_runs == before.active_runs else _RUN_COUNT_SECONDS
        )
        wait = self._status_written_at + interval - clock.monotonic()
        if (
            wait <= 0
            or replace(status, active_runs=before.active_runs, usage=before.usage) != before
        ):
            return False
        self._loop.wake_in(wait)
        return True

    async def prune_and_checkpoint(self, spec: Spec) -> None:
        """In one patch, so that any backup has either a signal or what it led to."""
        observed, stored = self._observed, self._observed.entity.status
        ids = pruning.prunable(spec, stored)
        if value := self._checkpoints.due(stored, spec):
            annotate = patches.set_checkpoint(value, has_annotations=observed.has_annotations)
            try:
                if await self._patch(patches.remove_signals(observed.entity, ids) + annotate):
                    self._checkpoints.written(value)
                return
            except ApiError as error:
                if error.transient:
                    raise
                self._checkpoints.refused(error)  # which must not let the list of signals fill up
        if self._checkpoints.retry_in > 0:
            self._loop.wake_in(math.ceil(self._checkpoints.retry_in))
        if ids and (delay := pruning.delay(ids, spec, stored, clock.now())):
            self._loop.wake_in(delay.total_seconds())
        # A few can wait for a cycle that is due anyway, so other entities' signals go first.
        elif len(ids) >= (limits.PRUNE_BATCH if self._loop.queued else 1):
            await self._patch(patches.remove_signals(observed.entity, ids))

    async def delete(self, entity: AgentEntity) -> None:
        """Not if it has changed since it was read: the change may be a restart."""
        metadata = entity.metadata
        unchanged = {"uid": metadata.uid, "resourceVersion": str(metadata.resource_version)}
        url = path(metadata.namespace, api.ENTITIES, metadata.name)
        try:
            await self._kube.call("DELETE", url, {"preconditions": unchanged})
        except ApiError as error:
            if error.code in (404, 409):
                return  # the watch brings the change
            if not error.transient:
                message = (
                    "ttlSecondsAfterFinished has expired, but the entity cannot be deleted: "
                    f"{error}"
                )
                self._events.record("EntityNotDeleted", message, warning=True)
            raise
        self._events.record("Expired", "Deleted, because ttlSecondsAfterFinished has expired")

    async def drop_oversized_payloads(self) -> None:
        await self._patch(patches.drop_payloads(self._observed.entity, self._observed.oversized))

    async def _patch(self, operations: list[Json], subresource: str = "") -> bool:
        """False if one of the patch's tests failed."""
        self._lease.check()
        metadata = self._observed.entity.metadata
        url = path(metadata.namespace, api.ENTITIES, metadata.name)
        try:
            self._observed.update(await self._kube.patch(url + subresource, operations))
        except ApiError as error:
            if error.code not in (404, 409, 422):
                raise
            body = await self._kube.get(url)
            if body is None or body["metadata"]["uid"] != metadata.uid:
                return False  # it has been deleted, and the watch is about to say so
            if int(body["metadata"]["resourceVersion"]) == metadata.resource_version:
                raise  # nothing has changed, so this was a refusal and not a conflict
            self._observed.update(body)
            self._loop.requeue()
            return False
        self._loop.requeue()
        return True
