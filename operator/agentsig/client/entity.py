"""Reads an AgentEntity's JSON as typed values. No I/O.

Nothing here raises for what a spec or a status holds. A newer operator, or a person, may have
written it, and one odd entity must not stand between its user and the rest of a fleet.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, TypeVar

from agentsig.api import urls
from agentsig.client.usage import Usage
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.states import FINISHED, State
from agentsig.lifecycle.status import Condition, Outcome, SignalRecord

T = TypeVar("T")
Member = TypeVar("Member", bound=StrEnum)

_CONDITIONS = ("Ready", "Reconciling", "Stalled")
_NO_TIME = datetime.fromtimestamp(0, UTC)
_DECIMAL = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?")


@dataclass(frozen=True, slots=True)
class Entity:
    """An AgentEntity at one moment. `raw` is all of it, as the API server gave it."""

    raw: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Entity {self.namespace}/{self.name} {self.state}>"

    @property
    def name(self) -> str:
        return str(self.raw["metadata"]["name"])

    @property
    def namespace(self) -> str:
        return str(self.raw["metadata"]["namespace"])

    @property
    def uid(self) -> str:
        return str(self.raw["metadata"]["uid"])

    @property
    def version(self) -> str:
        return str(self.raw["metadata"].get("resourceVersion", ""))

    @property
    def labels(self) -> Mapping[str, str]:
        return dict(self.raw["metadata"].get("labels", {}))

    @property
    def created_at(self) -> datetime:
        return datetime.fromisoformat(self.raw["metadata"]["creationTimestamp"])

    @property
    def spec(self) -> dict[str, Any]:
        return dict(_get(self.raw, "spec", dict) or {})

    @property
    def status(self) -> dict[str, Any]:
        return dict(_get(self.raw, "status", dict) or {})

    @property
    def profile(self) -> str | None:
        return _get(self.spec, "profile", str)

    @property
    def url(self) -> str:
        annotation = self.raw["metadata"].get("annotations", {}).get(urls.URL_ANNOTATION)
        return urls.url_of(self.name, self.profile, annotation)

    @property
    def state(self) -> State:
        """Spawning until the operator has seen it."""
        return member(State, self.status.get("state") or State.SPAWNING)

    @property
    def finished(self) -> bool:
        return self.state in FINISHED

    @property
    def has_pod(self) -> bool:
        return bool(self.status.get("podName"))

    @property
    def kill_unconfirmed(self) -> bool:
        """It is Killed, but its agent may still be running, as on a node that is cut off."""
        return self.status.get("killUnconfirmed") is True

    @property
    def observed(self) -> bool:
        """Whether the status answers the newest spec."""
        return bool(self.status.get("observedGeneration") == self.raw["metadata"]["generation"])

    @property
    def condition(self) -> Condition | None:
        """The one of Ready, Reconciling and Stalled that is true."""
        for each in _objects(self.status, "conditions"):
            if each.get("status") == "True" and each.get("type") in _CONDITIONS:
                return _condition(each)
        return None

    @property
    def warnings(self) -> tuple[Condition, ...]:
        """The other conditions that are false, such as LimitsEnforced. Each names its fix."""
        return tuple(
            _condition(each)
            for each in _objects(self.status, "conditions")
            if each.get("status") == "False" and _get(each, "type", str) not in (None, *_CONDITIONS)
        )

    @property
    def usage(self) -> Usage | None:
        """None until it has reported usage or has a budget."""
        raw = _get(self.status, "usage", dict)
        return None if raw is None else _usage(raw)

    @property
    def ready(self) -> bool:
        """The Ready condition: settled in its state, whichever that is."""
        return (condition := self.condition) is not None and condition.type == "Ready"

    @property
    def awaiting(self) -> str:
        """Why it is not Ready, for a person."""
        if (condition := self.condition) is None or condition.type == "Ready":
            return (
                "the operator has not answered; check that it runs and watches the namespace "
                f"{self.namespace} (kubectl get pods -A -l app.kubernetes.io/name=agentsig)"
            )
        return f"{condition.reason}: {condition.message}"

    @property
    def signals(self) -> tuple[SignalRecord, ...]:
        """What became of its recent signals, oldest first."""
        return tuple(map(_record, _objects(self.status, "signals")))

    @property
    def requests(self) -> list[dict[str, Any]]:
        """The entries of `spec.signals`."""
        return _objects(self.spec, "signals")

    def record(self, id: str) -> SignalRecord | None:
        found = (each for each in _objects(self.status, "signals") if each.get("id") == id)
        return next(map(_record, found), None)


def member(enum: type[Member], value: object) -> Member:
    """The member, or for a word that this release does not know a value that equals no member."""
    word = value if isinstance(value, str) and value else "Unknown"
    with suppress(ValueError):
        return enum(word)
    unknown = str.__new__(enum, word)
    unknown._name_, unknown._value_ = word.upper(), word
    return unknown


def _condition(raw: dict[str, Any]) -> Condition:
    return Condition(
        type=raw["type"],
        status=raw["status"],
        reason=_get(raw, "reason", str) or "",
        message=_get(raw, "message", str) or "",
        last_transition_time=_time(raw, "lastTransitionTime"),
        observed_generation=_get(raw, "observedGeneration", int) or 0,
    )


def _usage(raw: dict[str, Any]) -> Usage:
    end = _time(raw, "windowEnd")
    return Usage(
        tokens=_get(raw, "tokens", int) or 0,
        cost=_decimal(raw, "cost") or Decimal(0),
        window=_get(raw, "window", str) or "Lifetime",
        window_end=None if end is _NO_TIME else end,
        total_tokens=_get(raw, "totalTokens", int) or 0,
        total_cost=_decimal(raw, "totalCost") or Decimal(0),
        budget_tokens=_get(raw, "budgetTokens", int),
        budget_cost=_decimal(raw, "budgetCost"),
        spent=raw.get("spent") is True,
        refusal=_get(raw, "refusal", str),
    )


def _decimal(raw: Mapping[str, Any], key: str) -> Decimal | None:
    text = _get(raw, key, str) or ""
    return Decimal(text) if _DECIMAL.fullmatch(text) else None


def _record(raw: dict[str, Any]) -> SignalRecord:
    return SignalRecord(
        id=_get(raw, "id", str) or "",
        sequence=_get(raw, "sequence", int) or 0,
        signal=member(Signal, raw.get("signal")),
        sender=_get(raw, "sender", str),
        reason=_get(raw, "reason", str),
        received_at=_time(raw, "receivedAt"),
        previous_state=member(State, raw.get("previousState")),
        new_state=member(State, raw.get("newState")),
        outcome=member(Outcome, raw.get("outcome")),
        detail=_get(raw, "detail", str),
    )


def _get(raw: Mapping[str, Any], key: str, kind: type[T]) -> T | None:
    value = raw.get(key)
    return value if isinstance(value, kind) else None


def _objects(raw: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    return [each for each in _get(raw, key, list) or () if isinstance(each, dict)]


def _time(raw: Mapping[str, Any], key: str) -> datetime:
    with suppress(ValueError, OverflowError):
        when = datetime.fromisoformat((_get(raw, key, str) or "").upper())
        return when.astimezone(UTC) if when.tzinfo else when.replace(tzinfo=UTC)
    return _NO_TIME
