"""The routes that send a signal."""

from fastapi import Response
from starlette.background import BackgroundTask

from agentsig.client import Signal
from agentsig.gateway import errors, limits, models, views
from agentsig.gateway.errors import ErrorCode
from agentsig.gateway.routing import Context, Id, Router, Type, reply

router = Router()

_RESPONSES = {
    200: {"model": models.SignalResult, "description": "The operator has handled the signal."},
    202: {
        "model": models.SignalAccepted,
        "description": "The signal is stored, and has not been handled yet.",
    },
}
_REFUSALS = (ErrorCode.NOT_FOUND, ErrorCode.INVALID_SIGNAL)


@router.scoped(
    "POST",
    "/{type}/{id}/signal",
    "signal",
    summary="Send a signal",
    tags=["signals"],
    responses=_RESPONSES
    | errors.documented(
        *_REFUSALS, ErrorCode.DUPLICATE_ID, ErrorCode.TOO_LARGE, ErrorCode.TOO_MANY_SIGNALS
    ),
)
async def signal(context: Context, type: Type, id: Id, body: models.SignalRequest) -> Response:
    """Waits up to 5 seconds for the operator's decision, and for a kill to be confirmed.

    The sender is the caller.
    """
    result = await context.caller.client.signal(
        f"{type}/{id}",
        body.signal,
        namespace=context.namespace,
        reason=body.reason,
        payload=body.payload,
        id=body.id,
        run=body.run,
        sender=context.caller.user,
        until="decided",
        timeout=limits.DECISION_SECONDS,
    )
    response = reply(views.signal_result(result), 200 if result.record else 202)
    # Ending the watch has closed its connection. Replace that now, and not in the next signal.
    response.background = BackgroundTask(context.caller.client.kube.connect_for_stream)
    return response


@router.scoped(
    "DELETE",
    "/{type}/{id}",
    "deleteEntity",
    summary="Send SIGKILL",
    tags=["signals"],
    deprecated=True,
    responses=_RESPONSES | errors.documented(*_REFUSALS, ErrorCode.TOO_MANY_SIGNALS),
)
async def delete(context: Context, type: Type, id: Id) -> Response:
    """Sends SIGKILL; prefer the signal route. The entity is not deleted: it becomes Killed."""
    body = models.SignalRequest(signal=Signal.SIGKILL, reason="HTTP DELETE")
    return await signal(context, type, id, body)
