"""What is kept of an entity's past: its events and its agents' logs."""

from datetime import datetime
from typing import Any, Literal

from agentsig.gateway.models.base import ResponseBody


class EventHeaders(ResponseBody):
    """The position of an event in the history, and who wrote it."""

    operation: Literal["insert"]
    timestamp: str
    offset: int
    """The event's position. Offsets increase, but are not consecutive."""
    source: Literal["operator", "agent", "gateway"]
    """Who wrote the event. Trust an agent's events only as much as you trust the agent."""


class Event(ResponseBody):
    """One entry of an entity's history."""

    type: str
    """signal, state, end, message, run, output, reply, step, custom or gap. Later releases may add
    types."""
    key: str
    value: dict[str, Any]
    headers: EventHeaders


class EventPage(ResponseBody):
    """One page of a history."""

    events: list[Event]
    offset: int
    """Pass this as `offset` to continue reading."""
    more: bool
    """Whether more events can be read right now."""
    ended: bool
    """Whether the history has ended and this page reaches its end."""


class KeptLog(ResponseBody):
    """The end of the log of one agent that has ended."""

    pod_uid: str
    container: str
    ended_at: datetime
    text: str
    truncated: bool
    """True if earlier lines of the log may be missing."""


class KeptLogs(ResponseBody):
    """The kept logs of one entity."""

    logs: list[KeptLog]
    """Oldest first."""
