"""What an agent has left behind: the result of one message, and the end of its log.

Both need the same right as its history, and like that they outlive the entity.
"""

from dataclasses import asdict
from typing import Annotated

from fastapi import Path, Response

from agentsig.gateway import errors, limits, models
from agentsig.gateway.errors import ErrorCode, HttpError
from agentsig.gateway.routes.messages import locate, searching
from agentsig.gateway.routing import Context, Id, Router, Type, reply
from agentsig.streams import history, logs, results

router = Router()

MessageId = Annotated[
    str,
    Path(max_length=limits.MESSAGE_ID_LENGTH, description="The message id that `send` returned."),
]


@router.scoped(
    "GET",
    "/{type}/{id}/results/{message}",
    "result",
    summary="Read the reply to one message",
    tags=["messages"],
    responses={
        200: {"model": models.MessageResult, "description": "The message's latest attempt."},
        **errors.documented(ErrorCode.NOT_FOUND),
    },
)
async def result(context: Context, type: Type, id: Id, message: MessageId) -> Response:
    """The result is built from the history, so a message that has had no run yet is not found."""
    context.require_managed()
    address, _ = await locate(context, type, id)
    with context.gateway.nats.client() as nats:
        extent = await history.extent(nats, address)
    found = await results.find(searching(context, address), message, extent.last)
    if found is None:
        raise HttpError(
            ErrorCode.NOT_FOUND,
            f"the history of {address.name} has no run of the message {message}; it still waits in "
            "the inbox, its events have expired, or the id is wrong",
        )
    return reply(models.MessageResult(id=message, **asdict(found)))


@router.scoped(
    "GET",
    "/{type}/{id}/logs",
    "logs",
    summary="Read the end of the logs of agents that have ended",
    tags=["messages"],
    responses={
        200: {"model": models.KeptLogs, "description": "The kept logs. The list may be empty."},
        **errors.documented(ErrorCode.NOT_FOUND),
    },
)
async def kept_logs(context: Context, type: Type, id: Id) -> Response:
    """For the log of a running agent, use Kubernetes' `pods/log`."""
    context.require_managed()
    address, _ = await locate(context, type, id)
    with context.gateway.nats.client() as nats:
        async with context.gateway.nats.read_slots:
            tails = await logs.read(nats, address)
    kept = [
        models.KeptLog(
            pod_uid=tail.pod_uid,
            container=tail.container,
            ended_at=tail.ended_at,
            text=tail.data.decode(errors="replace"),
            truncated=tail.truncated,
        )
        for tail in tails
    ]
    return reply(models.KeptLogs(logs=kept))
