"""One step of a run, which may be a tool call."""

from __future__ import annotations

import hashlib
from types import TracebackType
from typing import Any

from .._process.threads import log
from .._values.runs import random_id
from .._values.tool_calls import SHOWN_LENGTH, ToolCall, comparable
from .reporter import CallSummary
from .run_runtime import RunRuntime
from .run_state import RunState

MAX_WARNINGS = 32

NO_INPUT: Any = object()


class Step:
    """The context manager of one step. The step is complete only if its block ran undisturbed.

    A step that has an input or a result is a tool call, and is reported as one when it ends.
    """

    def __init__(self, runtime: RunRuntime, state: RunState, name: str, input: Any) -> None:
        self._runtime = runtime
        self._state = state
        self._name = name
        self._is_call = input is not NO_INPUT
        self._input = input if self._is_call else None
        self._result: Any = None

    @property
    def result(self) -> Any:
        """What the tool gave. Set it inside the block."""
        return self._result

    @result.setter
    def result(self, value: Any) -> None:
        self._result, self._is_call = value, True

    def __enter__(self) -> Step:
        state = self._state
        # Now, since the tool may change its input.
        self._input_text = "" if self._input is None else self._text(self._input)
        with self._runtime.lock:
            # Before the check, since `on_term="finish_step"` cancels the run from here.
            if not state.open_steps:
                for callback in self._runtime.on_step_boundary:
                    callback(state)
            if state.cancellation:
                state.unfinished_step = state.unfinished_step or self._name
                state.check()
            state.unfinished_step = None
            state.open_steps.append(self._name)
            self._calls_before = state.calls_ended
        self._runtime.reporter.step(state, self._name, done=False)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        state = self._state
        with self._runtime.lock:
            state.open_steps.remove(self._name)
            # A cancelled step can end without an error, as when its subprocess was killed under it.
            done = error is None and not state.aborted
            if done:
                state.complete_step(self._name)
            state.unfinished_step = None if done else self._name
        if done:
            self._runtime.reporter.step(state, self._name, done=True)
        if self._is_call and not state.aborted:
            self._report_call(self._result if error is None else error)
        if not done and error is None:
            state.check()

    async def __aenter__(self) -> Step:
        return self.__enter__()

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.__exit__(kind, error, traceback)

    def _report_call(self, result: Any) -> None:
        state, call = self._state, ToolCall(self._name, self._input, result)
        both = f"{self._input_text}\n{self._text(result)}".encode(errors="surrogatepass")
        digest, shown = hashlib.sha256(both).hexdigest(), self._input_text[:SHOWN_LENGTH]
        with self._runtime.lock:  # so that calls are reported in the order in which they count
            overlaps = state.calls_ended - self._calls_before
            state.calls_ended += 1
            self._runtime.reporter.tool_call(state, call, CallSummary(shown, digest, overlaps))

    def _text(self, value: Any) -> str:
        """What cannot be compared differs from everything. It must never fail the tool."""
        try:
            return comparable(value)
        except Exception as error:
            warned = self._runtime.uncomparable_steps
            if self._name not in warned and len(warned) < MAX_WARNINGS:
                warned.add(self._name)
                log.warning(
                    "loop detection cannot check the step %r: %s. Give its input and result as "
                    "JSON values, dataclasses or pydantic models",
                    self._name,
                    error,
                )
            return random_id()
