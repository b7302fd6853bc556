"""Runs the state machine: feeds it requests, observations and the time, and acts on its effects."""

import logging
import math
import time
from collections.abc import Callable

from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.status import Goal
from agentsig.link.messages import Order
from agentsig.relay.adapters.base import Adapter, Intake
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.process.container import AgentContainer
from agentsig.relay.state_machine import requests
from agentsig.relay.state_machine.deadlines import next_due
from agentsig.relay.state_machine.machine import Machine, Observation, Periods
from agentsig.relay.state_machine.step import Transition, step
from agentsig.relay.state_machine.table import Effect, Event, State
from agentsig.relay.storage.store import StateStore
from agentsig.relay.tracking.runs import ActiveRuns

log = logging.getLogger(__name__)

_DELETION_NEWS_SECONDS = 10  # the least time that an operator has to tell of an eviction
# For the container runtime to record the agent's exit: see `_await_runtime`.
_RUNTIME_SECONDS = 3
_RUNTIME_SECONDS_IF_SHORT_GRACE = 0.5
_SHORT_GRACE_SECONDS = 60

# As docs/shutdown.md names them.
_PHASES = {
    State.FREEZE_STOP_INTAKE: "stop_intake",
    State.FREEZE_DRAIN: "wait",
    State.STOP_INTAKE: "stop_intake",
    State.DRAIN: "wait",
    State.CANCEL: "cancel",
    State.EXIT_BUFFER: "exit_buffer",
    State.FORCE: "force",
}


class Supervisor:
    """Owns the state machine: nothing else changes it, or stops or kills the agent's processes.

    It decides nothing itself. A request has been stored and acted on by the time its call returns.
    """

    def __init__(
        self,
        store: StateStore,
        container: AgentContainer,
        adapter: Adapter,
        runs: ActiveRuns,
        changes: ChangeNotifier,
        periods: Periods,
    ) -> None:
        self._store, self._container, self._adapter = store, container, adapter
        self._runs, self._changes, self._periods = runs, changes, periods
        self._unresponsive = False
        self._processes_left = True
        self._deletion_grace = math.inf  # kubelet's, once an operator has told it

    async def run(self) -> None:
        while True:
            self._advance()
            await self._changes.wait(next_due(self._store.machine, self._observe(), self._periods))

    def apply_order(self, order: Order) -> None:
        machine, process = self._store.machine, self._find_agent()
        if order.deletion_grace is not None:
            self._deletion_grace = order.deletion_grace
            self._changes.notify()
        self._apply(requests.on_order(machine, order, process, self._periods, time.monotonic()))

    async def pre_stop(self, linked: Callable[[], bool]) -> None:
        """For kubelet's hook. Returns once the agent is gone, and NATS knows how its runs ended.

        `linked` tells whether an operator is there, which would say if the pod were deleted.
        """
        over = self._shut_down(requests.on_pre_stop)
        longest = time.monotonic() + self._periods.until_deadline(evicted=None)
        wait = max(self._periods.until_deadline(evicted=False), _DELETION_NEWS_SECONDS)
        if not await self._changes.wait_for(over, wait) and linked():
            self._shut_down(requests.on_no_deletion)
        await self._changes.wait_for(over)
        await self._await_acks(lambda: 0 if linked() else longest)
        await self._await_runtime()

    async def terminate(self) -> None:
        """For a SIGTERM to the relay. Returns once the agent is gone."""
        await self._changes.wait_for(self._shut_down(requests.on_sigterm))

    def hear_operator(self, linked_at: float) -> bool:
        """Something has come over a link. False if that link is older than the operator's loss.

        TCP delivers late after a cut, and what was sent before it must not thaw the agent.
        """
        machine, now = self._store.machine, time.monotonic()
        if machine.operator_lost(now) and not machine.operator_lost(linked_at):
            return False
        self._store.set_machine(requests.on_heard(machine, now))
        return True

    async def agent_may_start(self, seconds: float) -> bool:
        """Wait for an order to work. An agent that is there already needs none."""
        return await self._changes.wait_for(
            lambda: self._store.machine.state is State.RUNNING or self._container.main, seconds
        )

    def force_kill(self) -> None:
        """Give up on an agent that does not respond. The operator then replaces the pod."""
        self._unresponsive = True
        self._advance()

    async def _await_acks(self, default_deadline: Callable[[], float]) -> None:
        """A drain may move NATS too, and a run whose end is lost with the pod would be repeated.

        The shutdown is forgotten by now unless the operator has said that the pod is deleted.
        """
        store = self._store

        def deadline() -> float:
            if not store.records.in_flight:
                return 0
            return store.machine.shutdown.deadline if store.machine.shutdown else default_deadline()

        await self._wait_unless_killed(deadline)

    async def _await_runtime(self) -> None:
        """kubelet stops the container next, and containerd can fail that if it is just exiting.

        kubelet would then leave the relay, and so the pod, for the whole grace period. The longer
        that may be, the more it is worth waiting here.
        """
        if (exited_at := self._container.exited_at) is not None:
            await self._wait_unless_killed(lambda: exited_at + self._runtime_seconds)

    @property
    def _runtime_seconds(self) -> float:
        short = self._deletion_grace <= _SHORT_GRACE_SECONDS
        return _RUNTIME_SECONDS_IF_SHORT_GRACE if short else _RUNTIME_SECONDS

    async def _wait_unless_killed(self, deadline: Callable[[], float]) -> None:
        """The deadline is read again after every change."""
        while self._store.machine.order.goal is not Goal.KILL:
            if time.monotonic() >= (due := deadline()):
                return
            await self._changes.wait(due)

    def _shut_down(self, request: requests.Request) -> Callable[[], bool]:
        """Gives a test of whether this shutdown is over."""
        store, process = self._store, self._find_agent()
        requested = request(store.machine, process, self._periods, time.monotonic())
        self._apply(requested)
        return lambda: store.machine.ended or _began(store.machine) != _began(requested)

    def _find_agent(self) -> str | None:
        """Looks now, or an agent that has only just started would be left out of a shutdown."""
        self._container.find()
        return self._container.identity

    def _apply(self, requested: Machine) -> None:
        before = self._store.machine
        self._store.set_machine(requested)
        self._advance()
        after = self._store.machine
        still_exiting = before.state is after.state is State.EXITING
        if still_exiting and after.shutdown and after.shutdown != before.shutdown:
            self._adapter.request_exit(after.shutdown, again=True)

    def _observe(self) -> Observation:
        return Observation(
            process=self._container.identity,
            quiet=self._adapter.quiet and not self._runs.pull_open and not self._unacknowledged(),
            unresponsive=self._unresponsive or self._adapter.broken,
            processes_left=self._processes_left,
        )

    def _unacknowledged(self) -> bool:
        """The pod must stay until NATS has each run's end, or the next would repeat its message."""
        store = self._store
        return store.machine.shutdown is not None and any(m.ack for m in store.records.in_flight)

    def _advance(self) -> None:
        # One time for all steps, or a state that retries at short intervals might never yield.
        store, now = self._store, time.monotonic()
        while transition := step(store.machine, self._observe(), self._periods, now):
            _log(store.machine, transition, missed=self._container.refused)
            # Stored first: after a crash here the agent may miss its SIGTERM, but never gets two.
            store.set_machine(transition.machine)
            for effect in transition.effects:
                self._carry_out(effect, transition.machine)
        if store.machine.state is State.RUNNING:
            self._open_intake_within_budget()

    def _open_intake_within_budget(self) -> None:
        intake = Intake.CLOSED if self._runs.held else Intake.OPEN
        if intake is not self._adapter.intake:
            self._adapter.set_intake(intake, Signal.SIGBUDGET if intake is Intake.CLOSED else None)

    def _carry_out(self, effect: Effect, machine: Machine) -> None:
        signal = machine.shutdown.signal if machine.shutdown else machine.order.signal
        match effect:
            case Effect.OPEN_INTAKE:
                self._open_intake_within_budget()
            case Effect.BEGIN_CLOSING_INTAKE if self._periods.pre_stop and not self._runs.held:
                self._adapter.set_intake(Intake.CLOSING, signal)
            case Effect.CLOSE_INTAKE:
                self._adapter.set_intake(Intake.CLOSED, signal)
            case Effect.REQUEST_EXIT if machine.shutdown:
                self._adapter.request_exit(machine.shutdown, again=False)
            case Effect.CANCEL_RUNS:
                self._adapter.cancel_runs()
            case Effect.FREEZE_PROCESSES:
                self._container.freeze_all()
            case Effect.THAW_PROCESSES:
                self._container.thaw_all()
            case Effect.KILL_PROCESSES:
                self._processes_left = self._container.kill_all()


def _began(machine: Machine) -> float | None:
    return machine.shutdown.began if machine.shutdown else None


def _log(before: Machine, transition: Transition, *, missed: bool) -> None:
    """`missed` if a process has refused a signal, which `container` logs."""
    machine = transition.machine
    if machine.state is before.state:
        return
    log.debug("%s: %s -> %s", transition.event.name, before.state.name, machine.state.name)
    if machine.shutdown and machine.shutdown.process is None and machine.state in _PHASES:
        return  # there is no agent, as when kubelet stops the relay after it
    if phase := _PHASES.get(machine.state):
        level = logging.WARNING if machine.state is State.FORCE else logging.INFO
        cause = machine.shutdown.cause if machine.shutdown else "freeze"
        log.log(level, "Shutdown: %s", phase, extra={"phase": phase, "cause": cause})
    elif machine.disconnected:
        log.warning(
            "The agent is frozen: no contact with the operator for %g s", machine.max_disconnected
        )
    elif machine.frozen:
        log.info("The agent is %s", "frozen" if machine.state is State.FROZEN else "thawed")
    elif before.state is State.KILL_AWAIT_KUBELET and transition.event is Event.TIMEOUT:
        log.warning("kubelet has not called preStop. Killing the agent without waiting for it")
    elif machine.ended and not missed and (machine.order.goal is Goal.KILL or machine.forced_out):
        log.warning("Every process of the agent has been killed")
