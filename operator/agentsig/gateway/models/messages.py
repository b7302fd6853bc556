"""A message as it is sent, and its result."""

from typing import Any, Literal, Self

from pydantic import model_validator

from agentsig.gateway.models.base import Id, Payload, RequestBody, ResponseBody, Text


class Message(RequestBody):
    """Has either `text` or `payload`, of up to 512 KiB."""

    text: Text | None = None
    """The message as text."""
    payload: Payload = None
    """The message as any JSON but null, up to 32 levels deep."""
    id: Id | None = None
    """An idempotency key: within 10 minutes, the same id is stored once. Default: a new id."""

    @model_validator(mode="after")
    def _has_one_content(self) -> Self:
        if (self.text is None) == (self.payload is None):
            raise ValueError('give either "text" or "payload"')
        return self


class MessageAccepted(ResponseBody):
    """The message is stored on disk."""

    id: str
    url: str
    duplicate: bool
    """Whether a message with this id had been stored before."""
    offset: int
    """Every event about this message comes after this offset."""
    kept: Literal["failed", "interrupted"] | None = None
    """For a duplicate: how the original ended, if it is kept. It runs again only on a retry."""
    cancelled: bool = False
    """For a duplicate: whether the original was cancelled. If so, send it with a new id."""


class MessageResult(ResponseBody):
    """The result of a message's newest attempt."""

    id: str
    status: Literal["waiting", "started", "completed", "interrupted", "cancelled", "failed"]
    """The status of the run. After a retry, it is waiting until the next run starts."""
    final: bool
    """True if the message will not be redelivered automatically."""
    run: str | None
    attempt: int | None
    reply: str
    """The run's reply, or else what it has streamed so far."""
    complete: bool
    """False if part of the reply was lost, has expired, or exceeds the size limit."""
    error: str | None
    result: Any
    """The partial result of an interrupted run."""
    offset: int
    """The offset of the event that reported the status."""
