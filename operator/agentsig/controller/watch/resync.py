"""Compares the registries with what the API server lists, and repairs any difference.

A watch that has expired is followed by a new list, which says nothing of what was deleted in
between. So this runs every minute. Only metadata is listed, and only an object that still differs
after the watch has had time to catch up is fetched. One that is listed as older than its copy
cannot be repaired, and raises `RollbackError`.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from agentsig import api
from agentsig.controller import clock
from agentsig.controller.entity.registry import EntityRegistry
from agentsig.controller.profile.registry import ProfileRegistry
from agentsig.controller.telemetry import metrics
from agentsig.controller.watch.pages import METADATA_ONLY, list_objects
from agentsig.kube import ApiError, Json, Kube, path
from agentsig.kube.versions import ObjectVersion, RollbackError

log = logging.getLogger(__name__)

RESYNC_SECONDS = 60
_CATCH_UP_SECONDS = 2  # a watch that is only behind gets this long without progress
_FIRST_LIST_SECONDS = 5  # the same for one that is still listing
_POLL_SECONDS = 0.2
_RETRY_SECONDS = 2


@dataclass(frozen=True)
class _Kind:
    plural: str
    query: dict[str, str]
    cached: Callable[[], dict[str, ObjectVersion]]  # by UID
    update: Callable[[Json], None]
    remove: Callable[[ObjectVersion], None]
    look_up: Callable[[str], ObjectVersion | None] | None = None  # where `cached` is slow

    def cached_one(self, uid: str) -> ObjectVersion | None:
        return self.look_up(uid) if self.look_up else self.cached().get(uid)


@dataclass(frozen=True, slots=True)
class _Difference:
    object: ObjectVersion
    listed: bool  # it is listed, and newer than the cache; or else it is cached, and not listed

    def remains(self, cached: dict[str, ObjectVersion]) -> bool:
        ours = cached.get(self.object.uid)
        if self.listed:
            return ours is None or ours.version < self.object.version
        return ours is not None


class Resync:
    """Keeps the registries right whatever the watches miss. Its first pass sets `synced`."""

    def __init__(
        self,
        kube: Kube,
        entities: EntityRegistry,
        profiles: ProfileRegistry,
        namespaces: Sequence[str],
        synced: asyncio.Event,
    ) -> None:
        self._kube, self._entities, self._synced = kube, entities, synced
        self._namespaces = namespaces or [""]
        ours = {"labelSelector": api.ENTITY_LABEL}
        # Entities last, so that a repaired one finds its profile and its pod already right.
        self._kinds = (
            _Kind(api.PROFILES, {}, profiles.versions, profiles.update, profiles.remove),
            _Kind("pods", ours, entities.pod_versions, entities.update_pod, entities.remove_pod),
            _Kind(
                api.ENTITIES,
                {},
                entities.entity_versions,
                entities.update_entity,
                entities.remove_entity,
                entities.entity_version,
            ),
        )
        self.completed_at: float | None = None  # when the last whole pass ended

    async def run(self) -> None:
        while True:
            try:
                if self.completed_at is None:
                    await self._await_first_list()
                for kind in self._kinds:
                    await self._resync(kind)
            except ApiError as error:
                log.warning("Cannot list the watched resources: %s", error)
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            self.completed_at = clock.monotonic()
            self._synced.set()
            self._entities.all_listed()
            await asyncio.sleep(RESYNC_SECONDS)

    async def _await_first_list(self) -> None:
        """Signals wait for the watch's first list, and a second list beside it would slow it."""
        total = 0
        for namespace in self._namespaces:
            page = await self._kube.call("GET", f"{path(namespace, api.ENTITIES)}?limit=1")
            total += page["metadata"].get("remainingItemCount", 0)
        shown, progress_at = 0, clock.monotonic()
        while shown < total and clock.monotonic() < progress_at + _FIRST_LIST_SECONDS:
            await asyncio.sleep(_POLL_SECONDS)
            shown, before = self._entities.size, shown
            progress_at = clock.monotonic() if shown > before else progress_at

    async def _resync(self, kind: _Kind) -> None:
        differences = await self._compare(kind)
        progress_at = clock.monotonic()
        while differences and clock.monotonic() < progress_at + _CATCH_UP_SECONDS:
            await asyncio.sleep(_POLL_SECONDS)
            cached, before = kind.cached(), len(differences)
            differences = [each for each in differences if each.remains(cached)]
            progress_at = clock.monotonic() if len(differences) < before else progress_at
        for difference in differences:
            await self._repair(kind, difference.object)

    async def _compare(self, kind: _Kind) -> list[_Difference]:
        unlisted = kind.cached()  # before the list, so that a newer object is not taken for deleted
        newer = []
        for namespace in self._namespaces:
            collection = path(namespace, kind.plural)
            async for item in list_objects(self._kube, collection, kind.query, METADATA_ONLY):
                listed = ObjectVersion.of(item["metadata"])
                cached = unlisted.pop(listed.uid, None)
                if cached and listed.version < cached.version:
                    raise RollbackError(f"{kind.plural} {listed.namespace}/{listed.name}")
                if cached is None or cached.version < listed.version:
                    newer.append(_Difference(listed, listed=True))
        return [*(_Difference(each, listed=False) for each in unlisted.values()), *newer]

    async def _repair(self, kind: _Kind, suspect: ObjectVersion) -> None:
        namespace, name, uid, _ = suspect
        body = await self._kube.get(path(namespace, kind.plural, name))
        before = kind.cached_one(uid)
        if before and not (body and body["metadata"]["uid"] == uid):
            kind.remove(before)
        if body:
            try:
                kind.update(body)
            except Exception:  # as the watch does, so that one broken object stops no resync
                log.exception("Cannot read %s %s/%s", kind.plural, namespace, name)
        if kind.cached_one(uid) != before:
            log.warning("The watch missed a change to %s %s/%s", kind.plural, namespace, name)
            metrics.WATCH_REPAIRS.inc()
