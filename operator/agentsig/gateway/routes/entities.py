"""The routes that read, list, spawn and restart entities."""

import asyncio
from contextlib import aclosing, suppress
from typing import Annotated, get_args

from fastapi import Header, Query, Request, Response

from agentsig.api import urls
from agentsig.client import Entity, ExpiredError, NotReadyError, Selection
from agentsig.client.validation import parse_states
from agentsig.gateway import callers, errors, limits, models, sse, views
from agentsig.gateway.errors import ErrorCode, HttpError
from agentsig.gateway.routes import messages
from agentsig.gateway.routing import Context, Id, Router, Type, reply
from agentsig.names import DNS_LABEL
from agentsig.streams import inbox

router = Router()

_VERSION = "^[0-9]{1,19}$"
_DEPTH_SECONDS = 1  # reading an entity must not hang on NATS


@router.scoped(
    "GET",
    "/entities",
    "listEntities",
    summary="List entities, or stream their changes",
    tags=["entities"],
    responses={
        200: sse.documented(models.EntityPage, models.EntityChange, models.ListExpired),
        **errors.documented(ErrorCode.EXPIRED),
    },
)
async def list_entities(
    context: Context,
    request: Request,
    limit: Annotated[
        int, Query(ge=1, description="The page size. Values above 500 are treated as 500.")
    ] = 100,
    cursor: Annotated[
        str,
        Query(
            alias="continue",
            max_length=limits.CONTINUE_LENGTH,
            description="The `continue` value of the previous page.",
        ),
    ] = "",
    selector: Annotated[
        str,
        Query(
            max_length=limits.SELECTOR_LENGTH, description="A label selector, as for kubectl's -l."
        ),
    ] = "",
    profile: Annotated[
        str | None, Query(pattern=DNS_LABEL, description="A profile's name.")
    ] = None,
    state: Annotated[
        str | None,
        Query(
            description="A state, in any letter case. For several, repeat the parameter or "
            "use commas.",
            json_schema_extra={"enum": list(get_args(models.StateName))},
        ),
    ] = None,
    version: Annotated[
        str | None,
        Query(pattern=_VERSION, description="Stream the changes after this `version` of a list."),
    ] = None,
    last_event_id: Annotated[
        str | None, Header(pattern=_VERSION, description="Overrides `version`.")
    ] = None,
) -> Response:
    """With `Accept: text/event-stream`, streams every change after `version`. Without a version, it
    first sends each entity. An entity that stops matching is reported as deleted."""
    selection = _selection(request, context.namespace, profile)
    client = context.caller.client
    if sse.wanted(request):
        # A stream's status cannot be taken back, so check the selector and RBAC before it.
        await asyncio.gather(
            context.caller.require(callers.WATCH, context.namespace),
            client.list(selection, limit=1),
        )
        return context.stream(_changes(context, selection, last_event_id or version), callers.WATCH)
    page = await client.list(selection, limit=min(limit, limits.PAGE_ENTITIES), cursor=cursor)
    entities = [views.summary(each, await context.caller.settings(each)) for each in page.entities]
    return reply(models.EntityPage(entities=entities, continue_=page.cursor, version=page.version))


@router.scoped(
    "GET",
    "/{type}/{id}",
    "getEntity",
    summary="Read an entity",
    tags=["entities"],
    responses={
        200: {"model": models.Entity, "description": "The entity."},
        **errors.documented(ErrorCode.NOT_FOUND),
    },
)
async def get_entity(context: Context, type: Type, id: Id) -> Response:
    entity = await context.caller.client.resolve(f"{type}/{id}", namespace=context.namespace)
    return reply(await _detail(context, entity))


@router.scoped(
    "PUT",
    "/{type}/{id}",
    "spawn",
    summary="Spawn an entity from a profile",
    tags=["entities"],
    status_code=201,
    responses={
        201: {"model": models.Entity, "description": "The new entity. It has not started yet."},
        **errors.documented(
            ErrorCode.NOT_FOUND,
            ErrorCode.DUPLICATE_URL,
            ErrorCode.NO_INBOX,
            ErrorCode.TOO_LARGE,
            ErrorCode.INBOX_FULL,
        ),
    },
)
async def spawn(
    context: Context, type: Type, id: Id, body: models.SpawnRequest | None = None
) -> Response:
    """The profile's name is the type, written as a DNS label. If the first message is invalid, no
    entity is created."""
    caller, namespace = context.caller, context.namespace
    labels, message = (body.labels, body.message) if body else (None, None)
    # Every check of the message comes first: a spawn cannot be taken back.
    if message:
        context.require_managed()
        await caller.require(callers.SEND, namespace, urls.entity_name(type, id))
        messages.check(message, await caller.profile(namespace, urls.profile_name(type)))
        context.gateway.nats.require()
    entity = await caller.client.spawn(type, id, labels, namespace=namespace)
    if message:
        try:
            await messages.store(context, entity, message)
        except errors.KNOWN as error:
            raise HttpError(
                errors.as_http_error(error).code,
                f"{entity.url} was spawned, but its message may not be stored; send it to "
                f"{entity.url}/send. The cause: {error}",
            ) from None
    return reply(await _detail(context, entity), 201)


@router.scoped(
    "POST",
    "/{type}/{id}/restart",
    "restart",
    summary="Start a stopped or killed entity again",
    tags=["entities"],
    responses={
        200: {"model": models.Entity, "description": "The entity is starting."},
        202: {
            "model": models.Entity,
            "description": "The restart is requested, and has not begun yet.",
        },
        **errors.documented(ErrorCode.NOT_FOUND, ErrorCode.NOT_FINISHED, ErrorCode.KILLED),
    },
)
async def restart(
    context: Context, type: Type, id: Id, body: models.RestartRequest | None = None
) -> Response:
    """The entity keeps its volume claims and history. Waits up to 5 seconds for the operator."""
    try:
        entity = await context.caller.client.restart(
            f"{type}/{id}",
            namespace=context.namespace,
            force=body is not None and body.force,
            timeout=limits.DECISION_SECONDS,
        )
    except NotReadyError as error:
        return reply(await _detail(context, error.entity), 202)
    return reply(await _detail(context, entity))


def _selection(request: Request, namespace: str, profile: str | None) -> Selection:
    """FastAPI would keep only the last value of a parameter that is given twice."""
    given = request.query_params.getlist
    if len(set(given("profile"))) > 1:
        raise HttpError(ErrorCode.INVALID_REQUEST, "profile is given twice; give one")
    selector = ",".join(filter(None, given("selector")))
    if len(selector) > limits.SELECTOR_LENGTH:
        message = f"selector: the maximum total length is {limits.SELECTOR_LENGTH} characters"
        raise HttpError(ErrorCode.INVALID_REQUEST, message)
    states = ",".join(parse_states(",".join(given("state")))) if given("state") else None
    return Selection(namespace=namespace, selector=selector, profile=profile, state=states)


async def _detail(context: Context, entity: Entity) -> models.Entity:
    depth = None
    with suppress(HttpError), context.gateway.nats.client() as nats:
        context.require_managed()
        async with asyncio.timeout(_DEPTH_SECONDS):
            depth = await inbox.depth(nats, messages.address(entity))
    return views.detail(entity, await context.caller.settings(entity), depth)


async def _changes(context: Context, selection: Selection, version: str | None) -> sse.Source:
    async def frame(id: str | None, type: str, entity: Entity) -> bytes:
        summary = views.summary(entity, await context.caller.settings(entity))
        return sse.frame(id, {"type": type, "entity": summary.model_dump(mode="json")})

    client = context.caller.client
    try:
        # A list is not in the order of versions, so these have no id to resume from.
        cursor, listing = None, version in (None, "0")
        while listing:
            page = await client.list(selection, limit=limits.STREAMED_ENTITIES, cursor=cursor)
            for entity in page.entities:
                yield await frame(None, "changed", entity)
            cursor, version, listing = page.cursor, page.version, page.cursor is not None
        async with aclosing(client.watch(selection, version=version)) as changes:
            async for change in changes:
                yield await frame(change.entity.version, change.type, change.entity)
    except ExpiredError:
        yield sse.frame(None, {"type": "expired"})
