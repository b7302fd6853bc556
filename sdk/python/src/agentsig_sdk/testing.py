"""Test an agent in process: send it messages and signals, with no pod and no process signals.

    async with Harness(agent) as harness:
        run = harness.send("write a poem")
        await harness.until(lambda: run.current_step == "draft")
        assert await harness.signal("SIGINT") == "Delivered"
        assert run.outcome == "interrupted"

Runs, masks, handlers and the shutdown are the real ones. Only the relay is played by the harness.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from types import TracebackType
from typing import Any

from ._agent import Agent
from ._engine.handlers import SignalInfo
from ._engine.host import Host
from ._engine.reporter import CallSummary, Reporter
from ._engine.run import Run
from ._engine.run_state import RunState
from ._engine.shutdown import StopRequest
from ._values.runs import Message, PartialResult, random_id
from ._values.signals import traits_of
from ._values.tool_calls import ToolCall
from ._values.usage import Usage

__all__ = ["Harness"]


class _ListReporter(Reporter):
    """Keeps the agent's reports in lists, and never ends the process, which is the test's."""

    def __init__(self) -> None:
        self.events: list[tuple[str, Any]] = []
        self.tool_calls: list[ToolCall] = []
        self.usages: list[Usage] = []

    def event(self, run: RunState | None, name: str, data: Any) -> None:
        self.events.append((name, data))

    def tool_call(self, run: RunState, call: ToolCall, summary: CallSummary) -> None:
        self.tool_calls.append(call)

    def usage(self, run: RunState, usage: Usage) -> None:
        self.usages.append(usage)

    def exit(self, code: int) -> None: ...


class _TestHost(Host):
    """Listens to nothing, since the harness drives the engine, and lists the signals raised."""

    def __init__(self, agent: Agent, raised: list[SignalInfo], reporter: Reporter) -> None:
        super().__init__(agent._handlers, agent._on_term, reporter)
        self._raised = raised

    def raise_signal(self, name: str, reason: str, payload: Any) -> None:
        self._raised.append(SignalInfo(name, payload, reason, sender="agent"))

    def _start_listening(self) -> None:
        self.engine.intake.set("open")


class Harness:
    """Runs `agent` for the length of an `async with` block. Any wait fails after `timeout` s.

    Use it on the test's event loop. It installs no signal handler and never exits the process.
    """

    def __init__(self, agent: Agent, *, timeout: float = 10.0) -> None:
        self._agent = agent
        self._timeout = timeout
        self._raised: list[SignalInfo] = []
        self._reporter = _ListReporter()
        self._sent: dict[Run, RunState] = {}

    async def __aenter__(self) -> Harness:
        self._host = _TestHost(self._agent, self._raised, self._reporter)
        self._agent._attach(self._host)
        self._engine = self._host.engine
        self._host.start(main_task=None)
        return self

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._engine.shutdown.expire(StopRequest("exit"))
        await self._host.close(error)
        self._engine.shutdown.disarm_watchdog()

    @property
    def raised(self) -> list[SignalInfo]:
        """The signals that the agent has raised. They have no effect unless the test sends them."""
        return list(self._raised)

    @property
    def events(self) -> list[tuple[str, Any]]:
        """The name and data of each `agent.emit_event()`."""
        return list(self._reporter.events)

    @property
    def tool_calls(self) -> list[ToolCall]:
        """The name, input and result of each tool call, in the order in which they ended."""
        return list(self._reporter.tool_calls)

    @property
    def usage(self) -> Usage:
        """The sum of every `run.report_usage()`. No limit acts on it."""
        return sum(self._reporter.usages, Usage())

    @property
    def results(self) -> list[PartialResult]:
        """The partial result of each run that the shutdown cancelled."""
        return list(self._engine.shutdown.results)

    def send(self, text: str, *, payload: Any = None, previous: PartialResult | None = None) -> Run:
        """Begin a run of the `on_message` handler. With `previous` it is a second attempt."""
        engine = self._engine
        if not engine.messages.has_handler:
            raise RuntimeError("the agent has no on_message handler to send to")
        if engine.shutdown.begun:
            raise RuntimeError("the agent is shutting down: use a new Harness to start it again")
        earlier = dict(previous) if previous else None
        message = Message(text, payload, random_id(), 2 if previous else 1, earlier)
        state = engine.messages.start(f"r-{len(self._sent) + 1}", message)
        self._sent[engine.runs[state]] = state
        return engine.runs[state]

    async def reply(self, run: Run) -> str | None:
        """Wait for the reply of a run from `send`: None if cancelled. Raises if it failed."""
        await self.until(lambda: run.outcome)
        state = self._sent[run]
        if state.outcome == "failed":
            raise AssertionError(f"run {state.id} failed: {state.error}")
        return state.reply if state.outcome == "completed" else None

    async def signal(
        self,
        name: str,
        *,
        payload: Any = None,
        reason: str = "",
        sender: str = "test",
        run: Run | None = None,
    ) -> str:
        """Send a signal, wait for its handlers, and give the outcome that the entity would record.

        That is `Delivered`, `Ignored`, `Pending` if it is masked, or `Applied` for one that changes
        the entity's state. Terminate, reload and pause begin the shutdown: see `stopped`.
        """
        engine = self._engine
        action = traits_of(name).action
        if action == "kill":
            raise ValueError(f"{name} runs none of the agent's code, so there is nothing to test")
        signal = SignalInfo(name, payload, reason, sender, id=random_id())
        outcomes: list[str] = []

        def answer(outcome: str, detail: str | None) -> None:
            outcomes.append(outcome)

        with engine.lock:
            if action in ("terminate", "reload", "pause"):
                engine.stop(action, name, engine.grace_period)
            if action == "interrupt":
                engine.dispatcher.interrupt(signal, [run.id] if run else None, answer)
            else:
                engine.dispatcher.deliver(signal, answer)
        await self.until(lambda: outcomes and engine.dispatcher.busy_until < time.monotonic())
        return outcomes[0] if action in ("interrupt", "deliver") else "Applied"

    def expire(self) -> None:
        """Bring the deadline of the shutdown to now. With none under way, it is an eviction's."""
        self._engine.shutdown.expire(StopRequest("evict"))

    async def stopped(self) -> int:
        """Wait for the shutdown and its hooks to end. Gives the exit code."""
        await self.until(self._engine.shutdown.finished.is_set)
        return self._engine.shutdown.exit_code

    async def until(self, condition: Callable[[], object]) -> None:
        """Let the agent work until `condition()` is true."""
        deadline = time.monotonic() + self._timeout
        while not condition():
            if time.monotonic() > deadline:
                going = [
                    f"{run.id} in step {run.current_step}" for run in self._engine.runs.values()
                ]
                raise TimeoutError(f"timed out after {self._timeout:g} s; active runs: {going}")
            await asyncio.sleep(0.001)
