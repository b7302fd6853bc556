"""Appends one signal to an entity's spec. With the same id that is safe to repeat."""

import asyncio
from functools import partial

from agentsig.client import errors
from agentsig.client.entity import Entity
from agentsig.client.errors import translate, translated
from agentsig.client.values import SignalResult
from agentsig.kube import ApiError, Json, Kube

THROTTLED_BACKOFF = (0.25, 1, 2)


async def append(kube: Kube, path: str, entry: Json, dry_run: bool) -> SignalResult:
    result = partial(SignalResult, id=entry["id"], signal=entry["signal"])
    try:
        entity = await _patch(kube, path, entry, dry_run)
        return result(entity=entity, duplicate=entity.record(entry["id"]) is not None)
    except ApiError as error:
        failure = translate(error)
        repeated = error.code == 422 and "Duplicate value" in str(error)
        if not (repeated or isinstance(failure, errors.SignalListFullError)):
            raise failure from None
    # A repeat is refused like any duplicate or overflow, so look for the first copy.
    with translated():
        entity = Entity(await kube.call("GET", path))
    known = {each.get("id"): each.get("signal") for each in entity.requests}
    known |= {each.id: each.signal for each in entity.signals}
    if entry["id"] not in known:
        raise failure
    if known[entry["id"]] != entry["signal"]:
        raise errors.id_conflict()
    return result(entity=entity, duplicate=True)


async def _patch(kube: Kube, path: str, entry: Json, dry_run: bool) -> Entity:
    operations = [{"op": "add", "path": "/spec/signals/-", "value": entry}]
    for seconds in THROTTLED_BACKOFF:
        try:
            return Entity(await kube.patch(path, operations, dry_run=dry_run))
        except ApiError as error:
            if error.code not in (409, 429, 503):
                raise
        await asyncio.sleep(seconds)
    return Entity(await kube.patch(path, operations, dry_run=dry_run))
