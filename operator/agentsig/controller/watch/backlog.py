"""Fetches the signals that came for running agents while no operator was there.

The watch's first list goes by name, and takes as long as the fleet is large. The entities that have
a pod are usually few, and the API server can list them alone.
"""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress

from agentsig import api
from agentsig.controller.entity.registry import EntityRegistry
from agentsig.controller.watch.pages import list_objects
from agentsig.kube import ApiError, Json, Kube, path
from agentsig.lifecycle.signals import SIGNALS, Action, action_of

log = logging.getLogger(__name__)

_LIST_SECONDS = 2  # the watches wait for it


async def load(kube: Kube, entities: EntityRegistry, namespaces: Sequence[str]) -> None:
    """Best effort. It must end before the watch begins, or it could bring back a deleted entity."""
    signalled: list[Json] = []
    try:
        async with asyncio.timeout(_LIST_SECONDS):
            for namespace in namespaces or [""]:
                collection = path(namespace, api.ENTITIES)
                async for body in list_objects(kube, collection, {"fieldSelector": api.HAS_POD}):
                    if body["spec"].get("signals"):
                        signalled.append(body)
    except (ApiError, TimeoutError) as error:  # such as a CRD that has not been upgraded
        log.info("Running agents cannot be listed first: %s", str(error) or "timed out")
    for body in sorted(signalled, key=_has_kill, reverse=True):
        with suppress(Exception):  # the watch reports it
            entities.update_entity(body)


def _has_kill(body: Json) -> bool:
    """By the entity's own `signalActions`: no profile has been read yet."""
    names = {entry["signal"] for entry in body["spec"]["signals"]} & SIGNALS.keys()
    overrides = body["spec"].get("signalActions", {})
    return any(action_of(name, overrides) == Action.KILL for name in names)
