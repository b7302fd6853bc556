"""A small, obedient cluster on a virtual clock, for running `decide` without I/O."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count

from agentsig.lifecycle import conditions
from agentsig.lifecycle.decide import decide
from agentsig.lifecycle.effects import (
    CheckTemplate,
    CreatePod,
    DeletePod,
    ReadPodEvents,
    SendDelivery,
    SendOrder,
    StopPod,
)
from agentsig.lifecycle.pruning import prunable
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.snapshot import Answer, Pod, PodEvents, RelayReport, Request, Snapshot, Spec
from agentsig.lifecycle.status import Goal, Outcome, Status

START = datetime(2030, 1, 1, tzinfo=UTC)
SPEC = Spec(
    revision="one",
    url="/agent/demo",
    inbox_subject="agentsig.inbox.default.demo.uid",
    protocol="SDK",
    needs_inbox=False,
    goes_idle=True,
    paused=False,
    freeze=False,
    automatic_updates=True,
    liveness_probe=False,
    pre_stop=timedelta(0),
    grace_period=timedelta(seconds=30),
    drain_timeout=timedelta(hours=1),
    needs_slot=False,
    settings=None,
    missing_profile=None,
    profile_fault=None,
    signal_actions={},
    unknown_actions=frozenset(),
    signals=(),
)


class World:
    def __init__(self, **spec):
        self.now = START
        self.snapshot = Snapshot(generation=1, spec=replace(SPEC, **spec), status=Status())
        self.effects = []
        self.seen_by_agents = []  # ids, in the order that agents got them
        self.linked = True
        self.answering = True
        self.ignored = ()  # the kinds of effect that come to nothing
        self.pod_events = {}
        self._relay = None
        self._receipts = set()
        self._goals = {}  # that each pod's relay has had, by number
        self._numbers = count(1)

    @property
    def status(self):
        return self.snapshot.status

    @property
    def pod(self):
        return self.snapshot.pod

    @property
    def condition(self):
        true = conditions.true_condition(self.status)
        return true.type, true.reason

    @property
    def message(self):
        return conditions.true_condition(self.status).message

    def set(self, **fields):
        self.snapshot = replace(self.snapshot, **fields)

    def change(self, **spec):
        self.set(spec=replace(self.snapshot.spec, **spec), generation=self.snapshot.generation + 1)

    def append(self, signal, **fields):
        request = Request(
            **{"id": f"s{next(self._numbers)}", "prunable": True, **fields}, signal=Signal(signal)
        )
        self.change(signals=(*self.snapshot.spec.signals, request))
        return request.id

    def send(self, signal, **fields):
        id = self.append(signal, **fields)
        self.settle()
        return self.record(id)

    def record(self, id):
        return next(record for record in self.status.signals if record.id == id)

    def step(self, crash=None):
        """One cycle of the reconciler, which may die `before` or `after` its status write."""
        before, decision = self.snapshot, decide(self.snapshot, self.now)
        if crash == "before":
            self._act(decision.ahead if decision.write_first else decision.effects)
        else:
            self.set(status=decision.status)
        if crash:
            self.set(answers={}, template_valid=False, pod_events=None)
            return True
        in_flight = {entry.id for entry in self.status.outbox if entry.pod_uid}
        self.set(answers={id: a for id, a in self.snapshot.answers.items() if id in in_flight})
        self._act(decision.effects)
        if done := prunable(self.snapshot.spec, self.status):
            self.change(signals=tuple(r for r in self.snapshot.spec.signals if r.id not in done))
        return self.snapshot != before

    def settle(self):
        for _ in range(20):
            if not self.step():
                return self
        raise AssertionError(f"the decision never comes to rest: {self.snapshot}")

    def wait(self, seconds):
        self.now += timedelta(seconds=seconds)
        return self.settle()

    def run(self, seconds):
        """Let time pass as a reconciler would: with a cycle only when a decision asks for one."""
        end = self.settle().now + timedelta(seconds=seconds)
        while (wake_at := decide(self.snapshot, self.now).wake_at) and wake_at <= end:
            self.now = wake_at
            self.settle()
        self.now = end
        return self

    def change_pod(self, **fields):
        self.set(pod=replace(self.pod, **fields))
        return self

    def start_agent(self):
        self.change_pod(ready=True, agent_running=True, agent_ready=True, progress=None)
        self.report(agent_up=True)
        return self

    def report(self, **fields):
        self._relay = replace(self._relay or RelayReport(order=-1), **fields)
        self.set(relay=self._relay if self.linked else None)

    def link(self, up):
        self.linked = up
        since = None if up or not self._relay else self.snapshot.link_down_since or self.now
        self.set(relay=self._relay if up else None, link_down_since=since)

    def finish_drain(self):
        self.report(agent_up=False, spent=True)
        return self

    def remove_pod(self):
        self._relay, self._receipts = None, set()
        self.set(pod=None, relay=None, link_down_since=None)
        return self

    def running(self):
        return self.settle().start_agent().settle()

    def _act(self, effects):
        self.effects += effects
        for effect in effects:
            match effect:
                case _ if isinstance(effect, self.ignored):
                    pass
                case ReadPodEvents(wait_key=key):
                    self.set(pod_events=PodEvents(key, self.now, self.pod_events))
                case StopPod():
                    self.set(pod=replace(self.pod, stopping=True))
                case CreatePod():
                    assert self.pod is None
                    uid, revision = f"pod{next(self._numbers)}", self.snapshot.spec.revision
                    self.set(pod=Pod(name="demo", uid=uid, revision=revision, created_at=self.now))
                    self.set(template_valid=False)
                case CheckTemplate():
                    self.set(template_valid=self.snapshot.blocker is None)
                case DeletePod(grace_seconds=grace):
                    self.set(
                        pod=replace(
                            self.pod, deletion_deadline=self.now + timedelta(seconds=grace or 35)
                        )
                    )
                case SendOrder(order) if order.number >= self._relay.order:
                    goal = self._goals.setdefault((self.pod.uid, order.number), order.goal)
                    assert goal is order.goal, "a relay ignores a number that it has had"
                    frozen = order.goal is Goal.FREEZE and not self._relay.cannot_signal
                    self.report(order=order.number, frozen=frozen)
                case SendDelivery(record):
                    if record.id not in self._receipts:
                        self._receipts.add(record.id)
                        self.seen_by_agents.append(record.id)
                    if self.answering:
                        self.set(
                            answers={**self.snapshot.answers, record.id: Answer(Outcome.DELIVERED)}
                        )
