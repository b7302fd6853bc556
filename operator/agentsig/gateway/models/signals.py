"""A signal as it is sent, and what became of it."""

from datetime import datetime

from pydantic import Field, field_validator

from agentsig.client import parse_signal
from agentsig.gateway.models.base import AnyState, Id, Payload, RequestBody, ResponseBody
from agentsig.lifecycle import limits as signal_limits
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.status import Outcome


class SignalRequest(RequestBody):
    """A signal for one entity."""

    signal: Signal
    """The name of the signal. Lower case is accepted, and the SIG prefix is optional."""
    reason: str | None = Field(None, max_length=signal_limits.REASON_LENGTH)
    """Why the signal is sent. It is passed to the agent and recorded."""
    payload: Payload = None
    """Any JSON for the agent, up to 8 KiB and 32 levels deep."""
    id: Id | None = None
    """An idempotency key: a signal with the same id is handled once. Default: a new id."""
    run: str | None = Field(None, min_length=1, max_length=signal_limits.RUN_LENGTH)
    """The id of the run to interrupt. Other runs are not affected."""

    @field_validator("signal", mode="before")
    @classmethod
    def _by_name(cls, value: object) -> object:
        return parse_signal(str(value)) if type(value) in (int, str) else value


class SignalAccepted(ResponseBody):
    """The signal is stored, and the operator has not handled it yet."""

    url: str
    signal: Signal
    txid: str
    """The signal's id."""


class SignalResult(SignalAccepted):
    """The operator's decision."""

    previous_state: AnyState
    new_state: AnyState
    created_at: int
    """When the operator handled the signal, in milliseconds since 1970."""
    outcome: Outcome
    """Pending while an answer from the agent is expected. Every other outcome is final."""
    detail: str | None
    """The cause of the outcome, such as NoHandler."""
    kill_unconfirmed: bool = False
    """True if the entity is Killed but its agent may still be running. See its condition."""


class SignalRecord(ResponseBody):
    """The record of one signal and its outcome."""

    id: str
    sequence: int
    signal: Signal
    sender: str | None
    reason: str | None
    received_at: datetime
    previous_state: AnyState
    new_state: AnyState
    outcome: Outcome
    detail: str | None
