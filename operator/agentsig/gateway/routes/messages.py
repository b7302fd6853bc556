"""The routes that go through NATS: an entity's inbox and its history.

NATS knows nothing of the caller, so each route first asks Kubernetes for a permission. An entity
that exists is addressed by its UID; only a name that nothing holds is looked up in the history.
"""

import secrets
from contextlib import aclosing
from datetime import UTC, datetime, timedelta
from typing import Annotated

from fastapi import Header, Query, Request, Response
from pydantic import Field

from agentsig import api
from agentsig.api import urls
from agentsig.api.settings import Protocol
from agentsig.client import Entity, NotFoundError, State
from agentsig.gateway import callers, errors, limits, models, sse, views
from agentsig.gateway.errors import ErrorCode, HttpError
from agentsig.gateway.inbox.reader import InboxReader
from agentsig.gateway.routing import Context, Id, Router, Type, reply
from agentsig.lifecycle.limits import RUN_LENGTH
from agentsig.link import codec
from agentsig.names import is_dns_label
from agentsig.streams import direct, history, inbox
from agentsig.streams.layout import Address
from agentsig.streams.search import EventFilter, HistorySearch, Read

router = Router()

EventTypes = Annotated[
    str, Field(max_length=limits.EVENT_TYPES_LENGTH, pattern="^[A-Za-z_]+(,[A-Za-z_]+)*$")
]

# An entity this old has had its first event written, so an empty history has expired.
_FIRST_EVENT_WITHIN = timedelta(minutes=1)


@router.scoped(
    "POST",
    "/{type}/{id}/send",
    "send",
    summary="Add a message to the inbox",
    tags=["messages"],
    status_code=202,
    responses={
        202: {"model": models.MessageAccepted, "description": "The message is stored."},
        **errors.documented(
            ErrorCode.NOT_FOUND,
            ErrorCode.NOT_RUNNING,
            ErrorCode.NO_INBOX,
            ErrorCode.TOO_LARGE,
            ErrorCode.INBOX_FULL,
        ),
    },
)
async def send(context: Context, type: Type, id: Id, body: models.Message) -> Response:
    """The message waits while the entity is paused. It wakes an idle entity."""
    context.require_managed()
    entity = await context.caller.client.resolve(f"{type}/{id}", namespace=context.namespace)
    await context.caller.require(callers.SEND, entity.namespace, entity.name)
    require_open(entity)
    check(body, await context.caller.settings(entity))
    return reply(await store(context, entity, body), 202)


@router.scoped(
    "GET",
    "/{type}/{id}/events",
    "events",
    summary="Read or stream the history",
    tags=["messages"],
    responses={
        200: sse.documented(models.EventPage, models.Event),
        204: {"description": "For a stream: the history has ended at or before that offset."},
        **errors.documented(ErrorCode.NOT_FOUND),
    },
)
async def events(
    context: Context,
    request: Request,
    type: Type,
    id: Id,
    offset: Annotated[
        int, Query(ge=0, le=limits.OFFSET, description="Return the events after this offset.")
    ] = 0,
    limit: Annotated[
        int, Query(ge=1, description="The page size. Values above 1000 are treated as 1000.")
    ] = 200,
    types: Annotated[
        list[EventTypes] | None,
        Query(
            max_length=limits.EVENT_TYPES,
            description="Return only these event types, such as `run,reply`.",
        ),
    ] = None,
    run: Annotated[
        str | None,
        Query(min_length=1, max_length=RUN_LENGTH, description="Return only this run's events."),
    ] = None,
    message: Annotated[
        str | None,
        Query(
            min_length=1,
            max_length=limits.MESSAGE_ID_LENGTH,
            description="Return only the events of this message and its runs.",
        ),
    ] = None,
    tail: Annotated[
        int | None,
        Query(ge=0, le=limits.PAGE_EVENTS, description="Start with the last N matching events."),
    ] = None,
    last_event_id: Annotated[
        int | None,
        Header(ge=0, le=limits.OFFSET, description="Overrides `offset` and `tail`."),
    ] = None,
) -> Response:
    """With `Accept: text/event-stream`, streams until the `end` event, and each `id` is an offset.
    The history of a deleted entity can be read until its name is reused."""
    context.require_managed()
    after = offset if last_event_id is None else last_event_id
    found, entity = await locate(context, type, id)
    with context.gateway.nats.client() as nats:
        extent = await history.extent(nats, found)
    over = (
        entity and entity.finished and datetime.now(UTC) - entity.created_at > _FIRST_EVENT_WITHIN
    )
    if over and not extent.last:
        extent = history.Extent(last=0, end=0)
    names = frozenset(name for each in types or () for name in each.lower().split(","))
    wanted = EventFilter(types=names, run=run, message=message)
    if tail is not None and last_event_id is None:
        newest = await HistorySearch(searching(context, found), wanted).last(
            tail, after, extent.last
        )
        after = newest[0] - 1 if newest else max(after, extent.last)
    if not sse.wanted(request):
        limit = min(limit, limits.PAGE_EVENTS)
        return reply(await _page(context, found, wanted, extent, after, limit))
    if extent.ended_by(after):
        return Response(status_code=204)  # which tells an EventSource not to come back
    return context.stream(_follow(context, found, wanted, after), callers.READ_EVENTS, found.name)


def address(entity: Entity) -> Address:
    """Only the operator can tell whether a restored entity has the subjects of its original."""
    annotations = entity.raw["metadata"].get("annotations", {})
    if api.CHECKPOINT_ANNOTATION in annotations and "state" not in entity.status:
        message = f"{entity.url} was restored, and the operator has not seen it yet; try again"
        raise HttpError(ErrorCode.UNAVAILABLE, message)
    own = Address(entity.namespace, entity.name, entity.uid)
    return own.or_stored(entity.status.get("inboxSubject"))


def searching(context: Context, found: Address) -> Read:
    """Reads for a search. It may answer with little, so each read counts as a request."""
    limiter = context.gateway.rate_limiter

    async def read(after: int) -> list[history.Event]:
        limiter.charge((context.caller.user, "requests"), limits.BYTES_PER_REQUEST)
        return await _read(context, found, after, direct.BATCH_MESSAGES)

    return read


def require_open(entity: Entity) -> None:
    deleted = "deletionTimestamp" in entity.raw["metadata"]
    if entity.finished or entity.state is State.STOPPING or deleted:
        raise HttpError(
            ErrorCode.NOT_RUNNING,
            f"{entity.url} is {'being deleted' if deleted else entity.state.lower()} and "
            "accepts no more messages; spawn another entity",
        )


def check(message: models.Message, settings: views.Json) -> None:
    if settings.get("protocol") == Protocol.POSIX:
        raise HttpError(
            ErrorCode.NO_INBOX,
            "an agent of the protocol POSIX never reads messages; send it SIGUSR with a payload, "
            "or set spec.protocol to SDK, ACP or Stdin",
        )
    inbox.encode(message.text, message.payload)


async def store(
    context: Context, entity: Entity, message: models.Message
) -> models.MessageAccepted:
    id, to = message.id or secrets.token_hex(8), address(entity)
    with context.gateway.nats.client() as nats:
        # Before the send, so that no event about the message can come before this offset.
        offset = (await history.extent(nats, to)).last
        new = await inbox.send(
            nats, to, id, text=message.text, payload=message.payload, sender=context.caller.user
        )
        reader = InboxReader(nats, entity, to, context.gateway.nats.read_slots)
        kept, cancelled = (None, False) if new else await reader.fate_of_duplicate(id)
    # The first copy of a duplicate may have been answered at any point of the history.
    return models.MessageAccepted(
        id=id,
        url=entity.url,
        duplicate=not new,
        offset=offset if new else 0,
        kept=kept,
        cancelled=cancelled,
    )


async def locate(context: Context, type: str, id: str) -> tuple[Address, Entity | None]:
    caller, namespace = context.caller, context.namespace
    try:
        entity = await caller.client.resolve(f"{type}/{id}", namespace=namespace)
    except NotFoundError:
        for name in filter(is_dns_label, (urls.entity_name(type, id), id)):
            if found := await _deleted(context, name):
                return found, None
        raise
    await caller.require(callers.READ_EVENTS, namespace, entity.name)
    return address(entity), entity


async def _deleted(context: Context, name: str) -> Address | None:
    await context.caller.require(callers.READ_EVENTS, context.namespace, name)
    with context.gateway.nats.client() as nats:
        found = await history.find(nats, context.namespace, name)
    try:
        holder = found and await context.caller.client.get(name, namespace=context.namespace)
    except NotFoundError:
        holder = None
    return None if holder else found


async def _page(
    context: Context,
    found: Address,
    wanted: EventFilter,
    extent: history.Extent,
    after: int,
    limit: int,
) -> models.EventPage:
    page: list[history.Event] = []
    size, ended = 0, False
    read = searching(context, found)
    search = HistorySearch(read, wanted)
    for _ in range(limits.PAGE_READS):
        if after >= extent.last or len(page) >= limit or size >= limits.PAGE_BYTES:
            break
        room = limit - len(page)
        batch = await read(after) if wanted else await _read(context, found, after, room)
        selected = (await search.select(batch))[:room]
        last = selected if len(selected) == room else batch
        after = history.offset(last[-1]) if last else extent.last
        ended |= any(e["type"] == "end" and history.offset(e) <= after for e in batch)
        page += selected
        size += codec.json_size(selected)
    ended |= extent.ended_by(after)
    return models.EventPage.model_validate(
        {"events": page, "offset": after, "more": after < extent.last, "ended": ended}
    )


async def _read(context: Context, found: Address, after: int, limit: int) -> list[history.Event]:
    with context.gateway.nats.client() as nats:
        async with context.gateway.nats.read_slots:
            return await history.read(nats, found, after, limit)


async def _follow(context: Context, found: Address, wanted: EventFilter, after: int) -> sse.Source:
    access, search = context.gateway.nats, HistorySearch(searching(context, found), wanted)
    with access.client() as nats:
        async with aclosing(history.follow(nats, found, after, access.read_slots)) as batches:
            async for batch in batches:
                # The end passes every filter, or a reader would connect again for ever.
                passed = {history.offset(event) for event in await search.select(batch)}
                chunk = b"".join(
                    sse.frame(history.offset(event), event)
                    for event in batch
                    if event["type"] == "end" or history.offset(event) in passed
                )
                batch.clear()  # parsed, it may take many times the room while a slow reader waits
                if chunk:
                    yield chunk
