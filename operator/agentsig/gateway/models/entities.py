"""Entities as they are spawned, restarted, shown, listed and streamed."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field, SkipValidation, field_validator

from agentsig.gateway import limits
from agentsig.gateway.models.base import (
    AnyAction,
    AnyState,
    LabelKey,
    LabelValue,
    RequestBody,
    ResponseBody,
    Text,
)
from agentsig.gateway.models.messages import Message
from agentsig.gateway.models.signals import SignalRecord


class SpawnRequest(RequestBody):
    """The settings of a new entity, in addition to its profile."""

    labels: dict[LabelKey, LabelValue] | None = Field(None, max_length=limits.LABELS)
    """Kubernetes labels for the entity."""
    message: Message | None = None
    """The entity's first message. A string is short for `{"text": ...}`."""

    @field_validator("message", mode="before", json_schema_input_type=Text | Message | None)
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"text": value} if isinstance(value, str) else value


class RestartRequest(RequestBody):
    """How to start a finished entity again."""

    force: bool = Field(False, strict=True)
    """Must be true for an entity that was killed."""


class Condition(ResponseBody):
    """Ready means that all requested changes have taken effect. Reconciling means that one is in
    progress. Stalled means that a person must fix a problem."""

    type: Literal["Ready", "Reconciling", "Stalled"]
    reason: str
    message: str


class LastExit(ResponseBody):
    """The most recent exit of the agent's container."""

    code: int
    reason: str | None
    finished_at: datetime | None
    result: Any
    """The partial result of the run that the exit interrupted."""
    forced: bool = False
    """The agent was killed because it did not stop in time."""


class ConditionWarning(ResponseBody):
    """An additional condition that is false, such as LimitsEnforced. The message gives the fix."""

    type: str
    reason: str
    message: str


class Usage(ResponseBody):
    """The reported usage and the effective budget. Each cost is a decimal in a string."""

    tokens: int
    """The tokens used in the current window. With no budget, the same as `total_tokens`."""
    cost: str
    """The cost in the current window."""
    window: str
    """Hour, Day, Week, Month or Lifetime."""
    window_end: datetime | None
    """When the window ends. Null for Lifetime, and while the window has no usage."""
    total_tokens: int
    total_cost: str
    budget_tokens: int | None
    budget_cost: str | None
    spent: bool
    """Whether the budget is used up."""
    refusal: str | None
    """Why the agent's most recent invalid usage report was rejected."""


class EntitySummary(ResponseBody):
    """An entity as lists show it."""

    url: str
    name: str
    namespace: str
    uid: str
    profile: str | None
    protocol: SkipValidation[Literal["POSIX", "SDK", "ACP", "Stdin"] | None]
    """The protocol. Null if it comes from a profile that the caller cannot read."""
    image: str | None = None
    """The agent's image. Null if it comes from a profile that the caller cannot read."""
    state: AnyState
    reason: str | None
    """Why the entity is in this state."""
    ready: bool
    """True if every signal has taken full effect and the pod matches the state."""
    condition: Condition | None
    """The condition that is true. Null until the operator has seen the entity."""
    kill_unconfirmed: bool = False
    """True if the entity is Killed but its agent may still be running, as on a lost node."""
    paused_by: list[str]
    deadline: datetime | None
    """When unfinished runs are cancelled, if the entity is stopping."""
    active_runs: int | None
    revision: str | None
    update_revision: str | None
    last_exit: LastExit | None
    labels: dict[str, str]
    created_at: int
    """In milliseconds since 1970."""
    signal_actions: dict[str, AnyAction]
    """The actions of SIGBUDGET, SIGLOOP and SIGDRIFT. Empty if the caller cannot read them."""
    usage: Usage | None = None
    """Null until the agent has reported usage or the entity has a budget."""
    warnings: list[ConditionWarning] = Field([])


class Entity(EntitySummary):
    """An entity with its recent signals and the depth of its inbox."""

    signals: list[SignalRecord]
    """The newest signals, oldest first."""
    inbox_depth: int | None
    """The number of waiting and running messages. Null if unknown."""


class EntityPage(ResponseBody):
    """One page of a list of entities."""

    entities: list[EntitySummary]
    continue_: str | None = Field(serialization_alias="continue")
    """Pass this as `continue` to get the next page. Null on the last page."""
    version: str
    """Pass this as `version` to stream the changes after this list."""


class EntityChange(ResponseBody):
    """One event of a stream of entities."""

    type: Literal["changed", "deleted"]
    entity: EntitySummary


class ListExpired(ResponseBody):
    """The version is too old to stream from. Request a new list."""

    type: Literal["expired"]
