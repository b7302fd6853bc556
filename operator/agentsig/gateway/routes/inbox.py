"""The routes that list, cancel and retry messages. None needs the entity to have a pod."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Query, Response

from agentsig.client import Entity
from agentsig.gateway import callers, errors, limits
from agentsig.gateway.callers import Permission
from agentsig.gateway.errors import ErrorCode, HttpError
from agentsig.gateway.inbox import models, retry
from agentsig.gateway.inbox.cancel import Canceller
from agentsig.gateway.inbox.reader import InboxReader
from agentsig.gateway.routes import messages
from agentsig.gateway.routing import Context, Id, Router, Type, reply
from agentsig.streams import listing
from agentsig.streams.listing import Queue

router = Router()

_EDITED = {
    200: {"model": models.InboxResults, "description": "The result for each message."},
    **errors.documented(ErrorCode.NOT_FOUND, ErrorCode.NOT_RUNNING, ErrorCode.TOO_LARGE),
}


@router.scoped(
    "GET",
    "/inboxes",
    "countMessages",
    summary="Count the messages of every entity",
    tags=["messages"],
    responses={
        200: {"model": models.InboxCounts, "description": "The counts."},
        **errors.documented(ErrorCode.NOT_FOUND),
    },
)
async def count_messages(context: Context) -> Response:
    """Makes two requests to NATS, regardless of the number of entities."""
    context.require_managed()
    await context.caller.require(callers.LIST, context.namespace)
    with context.gateway.nats.client() as nats:
        depth, kept = [await listing.counts(nats, q, f"{context.namespace}.*.*") for q in Queue]
    inboxes = [
        models.InboxCount(name=at.name, uid=at.uid, depth=depth.get(at, 0), kept=kept.get(at, 0))
        for at in sorted(depth | kept, key=str)
    ]
    return reply(models.InboxCounts(inboxes=inboxes))


@router.scoped(
    "GET",
    "/{type}/{id}/inbox",
    "listMessages",
    summary="List the queued messages, or the kept ones",
    tags=["messages"],
    responses={
        200: {"model": models.InboxPage, "description": "One page, oldest first."},
        **errors.documented(ErrorCode.NOT_FOUND),
    },
)
async def list_messages(
    context: Context,
    type: Type,
    id: Id,
    kept: Annotated[bool, Query(description="List the failed and interrupted messages.")] = False,
    limit: Annotated[
        int, Query(ge=1, description="The page size. Values above 1000 are treated as 1000.")
    ] = 200,
    cursor: Annotated[
        str | None,
        Query(
            alias="continue",
            pattern=models.CONTINUE,
            description="The `continue` value of the previous page.",
        ),
    ] = None,
) -> Response:
    """If the messages are large, a page contains fewer than `limit`."""
    queue, limit = Queue.KEPT if kept else Queue.INBOX, min(limit, limits.PAGE_MESSAGES)
    with _inbox(context, await _resolve(context, type, id, callers.LIST_MESSAGES)) as inbox:
        return reply(await inbox.page(queue, int(cursor or 0), limit))


@router.scoped(
    "POST",
    "/{type}/{id}/inbox/cancel",
    "cancelMessages",
    summary="Cancel messages",
    tags=["messages"],
    responses=_EDITED,
)
async def cancel_messages(
    context: Context, type: Type, id: Id, body: models.CancelRequest
) -> Response:
    """A waiting message is removed. A running message is interrupted with a SIGINT from the caller.
    A kept message is discarded."""
    entity = await _resolve(context, type, id, callers.CANCEL)
    if entity.finished:  # and so has its history, which could not record this
        raise HttpError(
            ErrorCode.NOT_RUNNING,
            f"{entity.url} is {entity.state.lower()}, so none of its messages will run",
        )
    with _inbox(context, entity) as inbox:
        return reply(await Canceller(inbox, context.caller).cancel(body))


@router.scoped(
    "POST",
    "/{type}/{id}/inbox/retry",
    "retryMessages",
    summary="Retry messages that have failed or were interrupted",
    tags=["messages"],
    responses=_EDITED,
)
async def retry_messages(
    context: Context, type: Type, id: Id, body: models.RetryRequest
) -> Response:
    """Each message is added to the end of the inbox with the same id, and its attempts are
    reset."""
    entity = await _resolve(context, type, id, callers.SEND)
    messages.require_open(entity)
    with _inbox(context, entity) as inbox:
        return reply(await retry.retry(inbox, body, context.caller.user))


async def _resolve(context: Context, type: str, id: str, permission: Permission) -> Entity:
    context.require_managed()
    entity = await context.caller.client.resolve(f"{type}/{id}", namespace=context.namespace)
    await context.caller.require(permission, entity.namespace, entity.name)
    return entity


@contextmanager
def _inbox(context: Context, entity: Entity) -> Iterator[InboxReader]:
    access = context.gateway.nats
    with access.client() as nats:
        yield InboxReader(nats, entity, messages.address(entity), access.read_slots)
