"""The block of code that is a run: binding it to a task, tracking what it starts, unwinding it."""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from types import TracebackType
from typing import Any

from .._process.children import ChildProcesses, watch_popen
from .._process.threads import log, run_in_thread
from .._values.runs import Outcome
from .active_runs import ActiveRuns
from .reporter import Reporter
from .run import Run
from .run_state import CURRENT_RUN, RunState, current_run


class RunContextManager:
    """Makes an `async with` block the run that `begin` gives, and ends that run. On the event loop.

    Cancelling the run cancels the block's task, and that cancellation is taken back at the end of
    the block, as `asyncio.timeout` does. Anyone else's cancellation passes through. A run that did
    not complete is reported as ended only after its tasks and processes have.
    """

    def __init__(
        self, runs: ActiveRuns, reporter: Reporter, begin: Callable[[], Awaitable[RunState]]
    ) -> None:
        self._runs = runs
        self._reporter = reporter
        self._begin = begin

    async def __aenter__(self) -> Run:
        self._state = await self._begin()
        task = asyncio.current_task()
        assert task is not None
        self._task = self._state.owner = task
        self._cancelling = task.cancelling() if sys.version_info >= (3, 11) else 0
        self._outer = CURRENT_RUN.get()
        CURRENT_RUN.set(self._state)
        return self._runs[self._state]

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> bool:
        state = self._state
        state.owner = None  # before any await, so that a late cancellation cannot hit this code
        CURRENT_RUN.set(self._outer)
        cancelled_by_others = self._take_back_cancellation()
        broken_pipe = error is not None and self._reporter.handle_broken_pipe(error)
        state.cancel_took_effect |= broken_pipe
        # Decided before unwinding, which kills things and so would look like a cancellation.
        outcome, aborted = self._outcome(error), state.aborted
        if outcome == "failed":
            state.error = f"{type(error).__name__}: {error}"
        try:
            if outcome != "completed":
                await self._unwind()
        finally:
            self._runs.end(state, outcome)
        if aborted and isinstance(error, Exception):
            if not broken_pipe:
                log.warning("run %s raised %r while it was being cancelled", state.id, error)
            if cancelled_by_others:
                raise asyncio.CancelledError from error
            return True
        return aborted and isinstance(error, asyncio.CancelledError) and not cancelled_by_others

    def _take_back_cancellation(self) -> bool:
        """Tell whether someone else has cancelled the task too. Python 3.10 cannot know."""
        if sys.version_info >= (3, 11):
            if self._state.cancelled_owner:
                self._task.uncancel()
            return self._task.cancelling() > self._cancelling
        return False

    def _outcome(self, error: BaseException | None) -> Outcome:
        if self._state.cancellation and self._state.cancel_took_effect:
            return self._state.cancellation.outcome
        if error is None:
            return "completed"
        return "cancelled" if isinstance(error, asyncio.CancelledError) else "failed"

    async def _unwind(self) -> None:
        state = self._state
        # Tasks first, since their cleanup may start processes.
        while state.tasks:
            state.cancel_tasks()
            await asyncio.wait(state.tasks, return_when=asyncio.FIRST_COMPLETED)
        if state.children:
            await run_in_thread(state.children.terminate_and_wait)


def track_tasks_and_processes(loop: asyncio.AbstractEventLoop) -> Callable[[], None]:
    """Give each new task and subprocess to the run that starts it. Returns the way to stop."""
    previous = loop.get_task_factory()

    def create_task(loop: asyncio.AbstractEventLoop, coro: Any, **options: Any) -> Any:
        task: Any = (
            previous(loop, coro, **options)
            if previous
            else asyncio.Task(coro, loop=loop, **options)
        )
        context = options.get("context")
        run = CURRENT_RUN.get() if context is None else context.get(CURRENT_RUN)
        if run and run.outcome is None:
            run.tasks.add(task)
            task.add_done_callback(run.tasks.discard)
        return task

    loop.set_task_factory(create_task)
    watch_popen(_current_children)
    return lambda: loop.set_task_factory(previous)


def _current_children() -> ChildProcesses | None:
    run = current_run()
    return run.children if run else None
