"""Everything known about one entity at one moment: the input of `decide`.

These are plain values, with no Kubernetes or NATS types. The controller builds them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import Any

from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import Action, Signal
from agentsig.lifecycle.status import Exit, Outcome, Status
from agentsig.lifecycle.usage import Reading
from agentsig.lifecycle.usage_limits import NO_LIMITS, UsageLimits


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """A signal as it was sent."""

    id: str
    signal: Signal
    sender: str | None = None
    reason: str | None = None
    run: str | None = None
    payload: Any = None
    payload_dropped: bool = False
    prunable: bool = False  # no manifest would put it back
    outcome: Outcome | None = None  # of an interrupt that the relay has carried out by itself
    detail: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Spec:
    """What the user asks for, with every default filled in."""

    revision: str
    url: str
    inbox_subject: str | None  # None without NATS
    protocol: str
    needs_inbox: bool  # the agent has no other source of work
    goes_idle: bool
    paused: bool
    freeze: bool
    automatic_updates: bool
    liveness_probe: bool
    pre_stop: timedelta
    grace_period: timedelta
    drain_timeout: timedelta
    needs_slot: bool  # a changed template waits for a slot in the profile's rollout
    settings: dict[str, Any] | None  # for `status.settings`
    missing_profile: str | None  # while it is missing, the stored settings hold and no pod is made
    profile_fault: str | None  # why, if it may exist and cannot be read
    signal_actions: Mapping[Signal, Action]
    unknown_actions: frozenset[Signal]  # those whose action only the missing profile could give
    signals: tuple[Request, ...]  # in the order first seen
    usage_limits: UsageLimits = NO_LIMITS
    max_disconnected: timedelta | None = None
    restart_if_finished_at: datetime | None = None
    ttl: timedelta | None = None  # after it has finished
    claim_policy: str | None = None  # None: it has no claims to apply one to


@dataclass(frozen=True, slots=True)
class Problem:
    """A condition's reason, in CamelCase, and its message for a person."""

    reason: str
    message: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Blocker:
    """Why the last attempt to make or check a pod of the current revision failed."""

    problem: Problem
    transient: bool  # it should clear without a person
    retry_at: datetime
    predecessor: "Pod | None" = None  # an earlier entity's pod, which has to go first


class Step(Enum):
    """A step on a pod's way to Ready, in the order that they are taken."""

    SCHEDULING = auto()  # no scheduler has looked at it, or a gate holds it back
    UNSCHEDULABLE = auto()
    SANDBOX = auto()  # volumes, the network and the first image
    CREATING = auto()
    INITIALIZING = auto()
    PROBING = auto()
    READINESS_GATE = auto()


@dataclass(frozen=True, slots=True)
class Progress:
    """The step that a pod which is not Ready has come to."""

    step: Step
    subject: str = ""  # the container, gates or volumes that the step is about
    detail: str = ""  # the scheduler's message, the image, or the kind of probe
    probe_time: timedelta = timedelta(0)  # what the container's own probes allow it
    exit_code: int | None = None  # of a container that has exited, and is not running again yet


@dataclass(frozen=True, slots=True)
class PodEvents:
    """The newest message for each reason among a pod's Kubernetes Events."""

    wait_key: str  # the wait that they were read for
    read_at: datetime
    messages: Mapping[str, str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Deletion:
    """The terms on which a pod is being deleted."""

    grace_seconds: int  # what kubelet allows, from when the deletion was asked for
    evicted: bool  # through the Eviction API, so the eviction's grace period holds
    agent_deadline: datetime  # when the relay cancels the runs


@dataclass(frozen=True, slots=True, kw_only=True)
class Pod:
    """The entity's own pod, as kubelet last described it."""

    name: str
    uid: str
    revision: str
    created_at: datetime
    node: str | None = None
    relay_started_at: datetime | None = None
    deletion_deadline: datetime | None = None  # once it is being deleted: the end of its grace
    deletion: Deletion | None = None
    protected: bool | None = None  # from autoscalers; None if that is not ours to change
    ready: bool = False
    agent_running: bool = False
    agent_ready: bool = False  # its own probes pass
    ended: bool = False  # kubelet will start nothing more in it
    agent_quit: bool = False  # the agent has exited, not for a deletion, and is not restarted
    stopping: bool = False  # kubelet has been asked to end its containers, and to keep the pod
    ownerless: bool = False  # it has the entity's name and label, as after a restore
    problem: Problem | None = None
    progress: Progress | None = None  # None once only the relay can keep it from being Ready


@dataclass(frozen=True, slots=True)
class Answer:
    """A relay's answer to a signal. With no outcome it returns the signal, unseen by the agent."""

    outcome: Outcome | None
    detail: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class RelayReport:
    """What the relay reports. It speaks for its own entity only."""

    order: int = 0  # the newest it has obeyed
    agent_up: bool = False
    runs: int | None = None
    has_run: bool = False  # a run has been reported on this link, however briefly
    long_run: bool = False  # one of them has lasted `limits.LONG_RUN`
    frozen: bool = False
    leaving: bool = False  # the agent has been told to exit
    spent: bool = False  # the agent is gone, and none will run in this pod again
    forced: bool = False  # an agent had to be killed for not stopping in time
    cannot_signal: tuple[str, ...] = ()  # processes that refused a signal and still run
    listens: bool = False  # the agent reads the inbox
    idle: bool = False  # and nothing has come for the idle timeout
    fencing: bool = False  # it knows `maxDisconnectedSeconds`
    nats_unreachable: bool = False
    backing_off: str | None = None  # the last error, while intake backs off as runs keep failing
    raised: tuple[Request, ...] = ()
    usage: Reading | None = None  # None if the relay is too old to count
    usage_refusal: str | None = None
    unreported: tuple[str, ...] = ()  # what the agent has finished a run without ever reporting


@dataclass(frozen=True, slots=True, kw_only=True)
class Snapshot:
    """The entity's spec and stored status, and what is observed of its pod, relay and inbox."""

    generation: int
    spec: Spec
    status: Status
    deleting: bool = False
    pod: Pod | None = None
    relay: RelayReport | None = None  # None while the link is down
    link_down_since: datetime | None = None  # since when a relay that should answer has not
    relay_has_answered: bool = False  # it has answered this operator before
    key_lost: bool = False  # the relay trusts a key that the operator no longer has
    answers: Mapping[str, Answer] = field(default_factory=dict)  # these outlive link and pod
    message_waiting: bool | None = None  # whether the inbox holds a message, if that is known
    nats_refusal: str | None = None  # what NATS keeps refusing for this entity, and the fix
    nats_down: bool | None = False  # a lasting outage; None while a new leader cannot tell yet
    last_exit: Exit | None = None
    last_exit_pod: str | None = None  # the UID of the pod in which that was
    forced_pod: str | None = None  # the UID of the pod whose agent was killed for not stopping
    past_readings: tuple[Reading, ...] = ()  # of usage; these outlive link and pod
    spent_pod: str | None = None  # the UID of the last pod whose relay has said `spent`
    pod_events: PodEvents | None = None
    slot_granted: bool = False  # the profile has granted it a rollout slot
    rollout_halted: str | None = None  # why the profile's rollout has halted, if it has
    template_valid: bool = False  # the API server has just accepted a dry run of `spec.revision`
    blocker: Blocker | None = None
    delete_error: str | None = None  # why the last attempt to delete or stop the pod failed
    claim_policy: str | None = None  # the one that this leader has just applied to the claims
    claim_error: str | None = None  # why the last attempt at that failed

    @property
    def restart_requested(self) -> bool:
        finished_at = self.status.finished_at
        return finished_at is not None and finished_at == self.spec.restart_if_finished_at

    @property
    def outdated(self) -> bool:
        """The pod is not at the revision that the spec asks for."""
        known = self.spec.missing_profile is None
        return known and self.pod is not None and self.pod.revision != self.spec.revision

    @property
    def agent_gone(self) -> bool:
        """No agent runs, nor will one until there is a new pod."""
        return self.pod is None or self.pod.ended or (self.relay is not None and self.relay.spent)

    @property
    def agent_ended(self) -> bool:
        """As `agent_gone`, and also once the link to a relay that has said so is down."""
        return self.agent_gone or (self.pod is not None and self.pod.uid == self.spent_pod)

    def payloads(self) -> dict[str, Any]:
        """The payloads of the signals that have no final outcome yet, by id."""
        requests = (*self.spec.signals, *(self.relay.raised if self.relay else ()))
        known = [(e.id, e.payload) for e in self.status.outbox] + [
            (r.id, r.payload) for r in requests
        ]
        return {id: payload for id, payload in known if payload is not None}

    @property
    def relay_unreachable_at(self) -> datetime | None:
        """When the link will have been down for longer than a start of either end explains."""
        if self.link_down_since is None:
            return None
        # Stalled makes `helm --wait` fail, so a slow start must not look like a lost link.
        since, pod = self.link_down_since, self.pod
        if pod and not pod.ready and not self.relay_has_answered:
            started = min(since, pod.relay_started_at or since)
            since = max(since, started + limits.RELAY_START_TIMEOUT)
        return since + limits.LINK_TIMEOUT

    def relay_unreachable(self, now: datetime) -> bool:
        return self.relay_unreachable_at is not None and now >= self.relay_unreachable_at
