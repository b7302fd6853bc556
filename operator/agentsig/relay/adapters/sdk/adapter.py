"""An agent that uses an SDK, and so can say when its runs begin and end.

Everything that the agent must know is said again on each new connection, so either side may
restart.
"""

import os
import time
from typing import Any

from agentsig.cancelling import race
from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import SIGNALS, Action
from agentsig.lifecycle.status import Outcome
from agentsig.link import codec, contract
from agentsig.link.messages import Delivery, Raised
from agentsig.relay.adapters.base import Adapter, AdapterContext, Intake
from agentsig.relay.adapters.sdk import messages, usage
from agentsig.relay.adapters.sdk.listener import SdkListener
from agentsig.relay.state_machine.machine import Cause, Shutdown
from agentsig.relay.tracking.runs import Message, RunEnd, RunStatus
from agentsig.relay.usage.loops import ToolCall

_AGENT_OUTCOMES = (Outcome.DELIVERED, Outcome.IGNORED, Outcome.PENDING)
_RESULT = codec.JsonBytes(limits.RESULT_BYTES)


class SdkAdapter(Adapter):
    """Owns what the SDK has been told on its present connection, and turns its lines into facts."""

    def __init__(self, context: AdapterContext) -> None:
        super().__init__(context)
        path = os.path.join(context.shared_folder, contract.SOCKET)
        self._socket = SdkListener(path, self._receive)
        self._announced = messages.Intake(Intake.CLOSED, 0, None)
        self._capacity = 0
        self._idle = False
        self._cancelled = False
        self._sent: dict[str, Delivery] = {}  # by key, on this connection, with no final answer yet

    @property
    def identity(self) -> str | None:
        """The process and the SDK instance in it, once the two have met."""
        process, known = self._container.identity, self._store.records.sdk
        return known if process and known and known.startswith(f"{process}/") else None

    @property
    def up(self) -> bool:
        return self._socket.connected and self.identity is not None

    @property
    def quiet(self) -> bool:
        return self.identity is None or (self._idle and not self._runs)

    async def run(self) -> None:
        await race(self._socket.run(), self._cancel_runs_at_each_exit())

    @property
    def capacity(self) -> int:
        return self._capacity

    def start_run(self, message: Message) -> None:
        self._socket.send(message)

    def set_intake(self, intake: Intake, signal: str | None = None) -> None:
        if (intake, signal) != (self._announced.state, self._announced.signal):
            self._announced = messages.Intake(intake, self._announced.number + 1, signal)
            self._idle = False
            self._socket.send(self._announced)
        super().set_intake(intake)

    def deliver(self, delivery: Delivery, runs: list[str]) -> bool:
        key = f"{delivery.id}#{delivery.sequence}"
        assert self.identity is not None
        if key in self._sent:
            return True
        if not self._receipts.find(delivery):
            about_to_exit = self._store.machine.exit_requested and not self._runs
            if delivery.action is Action.DELIVER and about_to_exit:
                return False  # keep it for the next agent
            if delivery.action is Action.INTERRUPT and not runs:
                self._receipts.issue(delivery, self.identity, Outcome.IGNORED, "NoActiveRun")
                return True
            self._receipts.issue(delivery, self.identity, Outcome.PENDING)
        self._sent[key] = delivery
        self._socket.send(
            messages.Signal(
                key=key,
                id=delivery.id,
                signal=delivery.signal,
                action=delivery.action.lower(),
                sender=delivery.sender,
                reason=delivery.reason,
                payload=delivery.payload,
                timestamp=delivery.timestamp,
                runs=runs,
            )
        )
        return True

    def request_exit(self, shutdown: Shutdown, *, again: bool) -> None:
        left = max(0, shutdown.deadline - time.monotonic())
        self._socket.send(messages.Stop(shutdown.cause, left, shutdown.signal))
        # To an SDK that is only reconnecting, SIGTERM is an eviction, which may cut a run.
        urgent = self.identity is None or shutdown.cause in (Cause.TERMINATE, Cause.EVICT)
        if not again:
            self._stop_signal.begin(silent=self._socket.connected or not urgent)

    def cancel_runs(self) -> None:
        self._cancelled = True
        self._socket.send(messages.Cancel())

    @property
    def _reading(self) -> bool:
        return self._socket.connected

    async def _cancel_runs_at_each_exit(self) -> None:
        container = self._container
        while True:
            await self._changes.wait_for(lambda: container.identity)
            running = container.identity
            await self._changes.wait_for(lambda: container.identity != running)  # noqa: B023
            runs = list(self._runs)
            await self.read_last_output()  # first, since that may say how they ended
            for run in filter(self._runs.__contains__, runs):
                self._runs.end(run, RunEnd(RunStatus.CANCELLED, error="The agent exited."))

    def _receive(self, message: object | None) -> None:
        match message:
            case messages.Hello():
                self._welcome(message)
            case messages.Idle(number):
                self._idle |= number == self._announced.number
            case messages.Answer(key, outcome, detail) if (
                key in self._sent and outcome in _AGENT_OUTCOMES
            ):
                self._receipts.amend(self._sent[key], outcome, detail)
                if outcome is not Outcome.PENDING:
                    del self._sent[key]
            case messages.Raise():
                self._socket.send(messages.Raised(message.id, self._raise(message)))
            case messages.Result(result):
                self._store.update(result=_fit_result(result))
            case _ if message is not None:
                self._track_run(message)
                return
        self._changes.notify()

    def _track_run(self, message: object) -> None:
        match message:
            case messages.RunStarted(run):
                if run not in self._runs and len(self._runs) >= messages.MOST_RUNS:
                    raise codec.MalformedError(f"more than {messages.MOST_RUNS} concurrent runs")
                self._runs.begin(run)
            case messages.RunEnded(run, outcome, reply, error, result):
                self._runs.end(run, RunEnd(outcome, reply, error, _fit_result(result)))
            case messages.Output(text, run, dropped):
                self._history.output(run, text)
                if dropped > 0:
                    self._history.record_gap("AgentBuffer", dropped)
                    self._meter.forget_calls(run)
            case messages.Step(run, name, done):
                self._history.record("step", run, run=run, name=name, done=done)
                if not done:
                    self._meter.count_step(run)
            case messages.ToolCall(run, name, digest, input, overlaps):
                self._meter.record_call(run, ToolCall(name, input, digest, overlaps))
            case messages.Usage():
                usage.count(self._meter, self._store.records.sdk, message)
            case messages.Event(name, run, data):
                self._history.record("custom", run or "agent", run=run, name=name, data=data)

    def _welcome(self, hello: messages.Hello) -> None:
        process = self._container.find()
        if process is None:
            raise codec.MalformedError("the agent's container is not running")
        if (identity := f"{process.identity}/{hello.instance}") != self._store.records.sdk:
            self._cancelled = False
            self._store.update(sdk=identity, result=None)
        self._runs.adopt(hello.runs)
        self._capacity = messages.MOST_RUNS if hello.messages else 0
        self._sent, self._idle = {}, False
        self._socket.send(messages.Welcome(features=messages.FEATURES))
        self._socket.send(self._announced)
        if shutdown := self._store.machine.exit_requested_of(process.identity):
            self.request_exit(shutdown, again=True)
            if self._cancelled:
                self.cancel_runs()

    def _raise(self, message: messages.Raise) -> str | None:
        """Queue a signal for the operator, or say why not."""
        try:
            raised = codec.build(
                Raised, {name: getattr(message, name) for name in message.__slots__}
            )
        except codec.MalformedError as error:
            return str(error)
        waiting = self._store.records.raised
        if any(other.id == raised.id for other in waiting):
            return None
        kill = SIGNALS[raised.signal].action is Action.KILL  # for which there is always room
        if len(waiting) >= limits.RAISED + kill:
            return f"{len(waiting)} raised signals are still waiting for the operator"
        self._store.update(raised=(*waiting, raised))
        return None


def _fit_result(result: Any) -> Any:
    """The result, or as much of it as status has room for."""
    if _RESULT.allows(result):
        return result
    kept: dict[str, Any] = {"truncated": True}
    for key in ("ok", "partial", "resume_from", "error", "completed_steps"):
        if (
            isinstance(result, dict)
            and key in result
            and _RESULT.allows({**kept, key: result[key]})
        ):
            kept[key] = result[key]
    return kept
