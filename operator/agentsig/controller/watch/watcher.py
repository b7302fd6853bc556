"""Watches entities, profiles and pods with kopf, and passes each event to a registry.

Only `on.event` handlers are used. They keep no state on the object and add no finalizer, and they
only update memory, so no entity's work can delay another's events.

kopf gives up on some transient faults, such as one spurious 401, and `kopf.operator` then cancels
every task in the process. So its tasks are spawned and ended here, and simply started again.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import Any, cast

from agentsig import api
from agentsig.cancelling import cancel
from agentsig.controller.entity.registry import EntityRegistry
from agentsig.controller.profile.registry import ProfileRegistry
from agentsig.controller.telemetry import metrics
from agentsig.controller.watch import backlog
from agentsig.controller.watch.imports import hidden
from agentsig.controller.watch.pages import PAGE_SIZE
from agentsig.kube import Json, Kube

with hidden("kubernetes"):  # 10 MiB, which kopf would load for helpers that we do not use
    import kopf

log = logging.getLogger(__name__)

_RESTART_SECONDS = 1


async def run(
    kube: Kube,
    entities: EntityRegistry,
    profiles: ProfileRegistry,
    namespaces: Sequence[str],
    *,
    on_start: Callable[[], None],
) -> None:
    """Until cancelled. kopf takes over SIGTERM at each start, so `on_start` must take it back."""
    await backlog.load(kube, entities, namespaces)
    registry = _handlers(kube, entities, profiles)
    while True:
        tasks = await kopf.spawn_tasks(
            registry=registry,
            settings=_settings(),
            standalone=True,
            clusterwide=not namespaces,
            namespaces=namespaces,
        )
        on_start()
        try:
            ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            cancel(*tasks)
            await asyncio.wait(tasks, timeout=5)
        faults = [task.exception() for task in ended if not task.cancelled()]
        log.warning("The watches ended. Restarting them: %r", faults)
        metrics.WATCH_RESTARTS.inc()
        await asyncio.sleep(_RESTART_SECONDS)


def _handlers(
    kube: Kube, entities: EntityRegistry, profiles: ProfileRegistry
) -> kopf.OperatorRegistry:
    registry = kopf.OperatorRegistry()

    @kopf.on.login(registry=registry)
    async def login(**_: Any) -> kopf.ConnectionInfo:
        credentials = await kube.credentials()
        scheme, _space, token = (credentials.authorization or "").partition(" ")
        return kopf.ConnectionInfo(
            server=credentials.server,
            ca_path=credentials.ca_path,
            insecure=credentials.insecure,
            scheme=scheme.capitalize() or None,
            token=token or None,
            certificate_path=credentials.certificate_path,
            private_key_path=credentials.private_key_path,
        )

    @kopf.on.event(api.GROUP, api.VERSION, api.ENTITIES, registry=registry)
    async def entity_changed(event: kopf.RawEvent, **_: Any) -> None:
        entities.update_entity(_take(event), deleted=event["type"] == "DELETED")

    @kopf.on.event(api.GROUP, api.VERSION, api.PROFILES, registry=registry)
    async def profile_changed(event: kopf.RawEvent, **_: Any) -> None:
        profiles.update(_take(event), deleted=event["type"] == "DELETED")

    @kopf.on.event("", "v1", "pods", registry=registry)
    async def pod_changed(event: kopf.RawEvent, **_: Any) -> None:
        entities.update_pod(_take(event), deleted=event["type"] == "DELETED")

    return registry


def _take(event: kopf.RawEvent) -> Json:
    """Leave kopf only the object's identity. Its reference cycles would keep a burst in memory."""
    theirs = cast(Json, event["object"])
    body = dict(theirs)
    theirs.clear()
    theirs["metadata"] = {key: body["metadata"].get(key) for key in ("namespace", "name", "uid")}
    return body


class _NoDiffs(kopf.DiffBaseStorage):
    """kopf's own would copy each object, and parse an annotation that anyone can set."""

    def build(self, *, body: kopf.Body, extra_fields: object = None) -> kopf.BodyEssence:
        return {}

    def fetch(self, *, body: kopf.Body) -> None:
        return None

    def store(self, *, body: kopf.Body, patch: kopf.Patch, essence: kopf.BodyEssence) -> None:
        raise NotImplementedError("only on.event handlers may be used")


def _settings() -> kopf.OperatorSettings:
    settings = kopf.OperatorSettings()
    settings.scanning.disabled = True  # it would need rights on CRDs and namespaces
    settings.posting.enabled = False
    settings.process.ultimate_exiting_timeout = None  # or a restart would end in our own SIGKILL
    settings.persistence.finalizer = f"{api.GROUP}/unused"  # kopf strips the one named here
    settings.persistence.diffbase_storage = _NoDiffs()
    # Each object has a worker, so with the usual 5 s a list or a burst would leave thousands.
    settings.queueing.idle_timeout = 0.05
    settings.networking.error_backoffs = (0.5, 1, 1, 1, 2, 2, 2, 2, 2, 2)
    settings.networking.request_timeout = 60
    settings.watching.label_selectors["", "v1", "pods"] = api.ENTITY_LABEL
    settings.watching.chunk_size = PAGE_SIZE
    settings.watching.connect_timeout = 10
    # A watch resumes where it left off, so renewing it often is a cheap cure for a dead one.
    settings.watching.server_timeout = 20
    settings.watching.client_timeout = 25
    return settings
