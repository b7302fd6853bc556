"""The arguments and results of the client's methods."""

from dataclasses import dataclass, field
from typing import Literal

from agentsig.client.entity import Entity
from agentsig.client.errors import AgentsigError
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.status import Outcome, SignalRecord

# How far to follow a signal: into the API server, to its first record (which may be Pending), to
# its final outcome, or on until the entity is Ready. A kill is always followed to its confirmation,
# unless it is only to be sent.
Until = Literal["sent", "decided", "final", "ready"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Selection:
    """Some entities. With nothing set, all of those in the client's namespace."""

    namespace: str | None = None
    all_namespaces: bool = False
    selector: str | None = None  # on labels, as kubectl's -l
    profile: str | None = None
    state: str | None = None  # or several, with commas between them
    name: str | None = None
    with_pod: bool = False  # only those that have a pod


@dataclass(frozen=True, slots=True)
class Page:
    """The entities of a list, all as of one version. `follow` goes on from there."""

    entities: tuple[Entity, ...]
    version: str  # to watch from
    cursor: str | None = None  # of the next page, if there is one
    selection: Selection = field(default_factory=Selection)


@dataclass(frozen=True, slots=True)
class Change:
    """One event of a watch, with the entity as it was then."""

    type: Literal["changed", "deleted"]  # "deleted" also when it leaves the selection
    entity: Entity


@dataclass(frozen=True, slots=True, kw_only=True)
class SignalResult:
    """What is known of one signal to one entity when the wait for it ends."""

    id: str
    signal: Signal
    entity: Entity  # as last seen
    sent: bool = True  # false only from `signal_all`, where `error` says why
    duplicate: bool = False  # the id had been sent before, so nothing happens again
    reached: bool = False  # it got as far as `until` asked
    error: AgentsigError | None = None  # what ended the wait early, other than the timeout

    @property
    def record(self) -> SignalRecord | None:
        """None until the operator has decided the signal."""
        return self.entity.record(self.id) if self.sent else None

    @property
    def outcome(self) -> Outcome | None:
        return record.outcome if (record := self.record) else None

    @property
    def kill_unconfirmed(self) -> bool:
        """The entity is Killed, but its agent may still be running."""
        return self.entity.kill_unconfirmed
