"""The one way to stop: drain the runs, cancel them at the deadline, report, call the hooks, exit.

Every wait is bounded by the deadline, which a later stop can only bring forward. The relay kills
the agent 5 s after it.
"""

import asyncio
import math
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from .._process.threads import StateLock, ThreadSafeLoop, call_logged, log, start_thread, wait_until
from .._values.runs import OnTerm, PartialResult
from .active_runs import ActiveRuns
from .dispatch import Dispatcher
from .handlers import Handlers
from .intake import Intake
from .masks import Masks
from .reporter import Reporter
from .run_state import Cancellation, RunState

UNWIND_SECONDS = 1.5
MAIN_TASK_SECONDS = 5.0
# How long the process has to exit by itself once the shutdown is over.
EXIT_SECONDS = 10.0
EXIT_AFTER_CANCEL_SECONDS = 1.0

# How long after the deadline each stage may last until.
MAIN_TASK_ENDS = 2.0
CHECKPOINT_ENDS = 3.2
CLEANUP_ENDS = 4.2
FLUSH_ENDS = 4.5
PROCESS_ENDS = 4.7

_OWN_CAUSES = ("exit", "error")
_CHECKPOINT_CAUSES = ("evict", "pause", "reload", "idle")


class StopRequest(NamedTuple):
    """One reason to shut down. Several may come, and the same one may come again."""

    cause: str
    signal: str | None = None
    """The name by which a mask holds it."""
    policy: OnTerm = "finish_run"
    exit_code: int = 143
    """The exit code if it cancels a run."""


class Shutdown:
    """Owns the stop requests, the deadline and the exit code. Any thread may ask it to stop.

    The first request, and no other, starts a thread that takes the steps of `_shut_down`. That
    makes the hooks run exactly once, and lets the results get out even if the event loop is
    blocked. A second thread, the watchdog, ends the process if it does not end by itself.
    """

    def __init__(
        self,
        lock: StateLock,
        loop: ThreadSafeLoop,
        handlers: Handlers,
        runs: ActiveRuns,
        masks: Masks,
        dispatcher: Dispatcher,
        intake: Intake,
        reporter: Reporter,
    ) -> None:
        self._lock = lock
        self._loop = loop
        self._handlers = handlers
        self._runs = runs
        self._masks = masks
        self._dispatcher = dispatcher
        self._intake = intake
        self._reporter = reporter

        self._stops: list[StopRequest] = []
        self._deadline = math.inf
        self._exit_by = math.inf
        self._cancelled_at: dict[RunState, float] = {}
        self._exit_code_if_cancelled = 143
        self._cancelled_main_task = False
        self._watchdog_armed = True
        self.main_task: asyncio.Task[Any] | None = None
        """The task inside `async with agent`, until it leaves."""
        self.drained = False
        """Whether the wait for runs is over. Nothing would wait for one that began now."""
        self.results: list[PartialResult] = []
        self.finished = asyncio.Event()
        runs.on_step_boundary.append(self._cancel_between_steps)

    @property
    def begun(self) -> bool:
        return bool(self._stops)

    @property
    def told_to_exit(self) -> bool:
        """Whether the process was told to go, rather than running out of work."""
        return any(stop.cause not in _OWN_CAUSES for stop in self._stops)

    @property
    def cause(self) -> str:
        """What the hooks are told: a terminate wins, then the latest cause from outside."""
        causes = [stop.cause for stop in self._stops]
        if "terminate" in causes:
            return "terminate"
        return next((cause for cause in reversed(causes) if cause not in _OWN_CAUSES), causes[0])

    @property
    def exit_code(self) -> int:
        return self._exit_code_if_cancelled if self.results else 0

    def request(self, stop: StopRequest, seconds: float) -> None:
        """Shut down, with a deadline no more than `seconds` from now."""
        with self._lock:
            self._deadline = min(self._deadline, time.monotonic() + seconds)
            self._lock.notify_all()
            if stop in self._stops:
                return
            self._stops.append(stop)
            self._intake.close_for_shutdown()
            if stop.policy == "cancel":
                self._masks.when_unmasked(stop.signal, lambda: self._cancel_all(stop))
            if len(self._stops) == 1:
                start_thread("shutdown", self._shut_down)
                start_thread("watchdog", self._watchdog)

    def expire(self, stop: StopRequest) -> None:
        """The deadline is now. `stop` counts only if no other came."""
        with self._lock:
            self.request(self._stops[0] if self._stops else stop, 0)
            self._cancel_at_deadline()

    async def leave_block(self, error: BaseException | None, seconds: float) -> bool:
        """The main task leaves `async with agent`: shut down, and wait until that is finished.

        Tells whether `error` is only the cancellation with which the shutdown ended the block.
        """
        with self._lock:
            task, self.main_task = self.main_task, None
            self.request(StopRequest("error" if isinstance(error, Exception) else "exit"), seconds)
        ours = self._cancelled_main_task and isinstance(error, asyncio.CancelledError)
        if sys.version_info >= (3, 11) and task and self._cancelled_main_task:
            ours &= task.uncancel() == 0
        await self.finished.wait()
        return ours

    def flush_deadline(self) -> float:
        """The monotonic time at which to give up on what is unsent."""
        return self._deadline + FLUSH_ENDS

    def disarm_watchdog(self) -> None:
        """The program goes on after the agent, so its process must not be ended."""
        with self._lock:
            self._watchdog_armed = False
            self._lock.notify_all()

    # Cancelling runs, always under the lock

    def _cancel(self, run: RunState, reason: str, exit_code: int) -> None:
        if not self._cancelled_at:
            self._exit_code_if_cancelled = exit_code
        self._cancelled_at.setdefault(run, time.monotonic())
        run.cancel(Cancellation("cancelled", reason))
        self._lock.notify_all()

    def _cancel_all(self, stop: StopRequest) -> None:
        for run in self._runs:
            self._cancel(run, f"Cancelled by {stop.signal}", stop.exit_code)

    def _cancel_between_steps(self, run: RunState) -> None:
        for stop in self._stops:
            if stop.policy == "finish_step" and not self._masks.holds(stop.signal):
                self._cancel(run, f"Cancelled between steps by {stop.signal}", stop.exit_code)

    def _cancel_at_deadline(self) -> None:
        for run in self._runs:
            self._cancel(run, f"Cancelled at the deadline ({self.cause})", self._stops[0].exit_code)
        # Only now, so that a held interrupt cannot cancel a run first and take its outcome.
        self._masks.expire()

    # On the shutdown's thread

    def _shut_down(self) -> None:
        try:
            abandoned = self._drain()
            # The results go out first: a log, a full pipe and the author's code can all block.
            self._reporter.send_results(self.results)
            for run in abandoned:
                log.warning("run %s did not end in %g s; abandoning it", run.id, UNWIND_SECONDS)
                run.children.terminate()
            if self.results:
                self._reporter.print_results(self.results)
            # The block ends before the hooks, so that they do not close what it still uses.
            on_loop = self._cancel_main_task(0.1 if abandoned else MAIN_TASK_SECONDS)
            self._call_hooks(on_loop)
            for run in abandoned:
                run.children.terminate_and_wait()
        finally:
            # Whatever went wrong above, and before the watchdog may end the process.
            self._reporter.flush(self.flush_deadline)
            with self._lock:
                seconds = EXIT_AFTER_CANCEL_SECONDS if self.results else EXIT_SECONDS
                # A main task that is still in its block will never exit by itself.
                self._exit_by = time.monotonic() + (0 if self.main_task else seconds)
                self._lock.notify_all()
            self._loop.call_soon(self.finished.set)

    def _drain(self) -> list[RunState]:
        """Wait until nothing is worth waiting for. Returns the runs that would not end."""
        with self._lock:
            while True:
                now = time.monotonic()
                if now >= self._deadline:
                    self._cancel_at_deadline()
                until = self._busy_until()
                if until <= now:
                    break
                wake = min(until, self._deadline) if now < self._deadline else until
                self._lock.wait(min(wake - now, 3600))
            self.drained = True
            self.results = [
                run.partial_result()
                for run in self._cancelled_at
                if run.outcome in (None, "cancelled")
            ]
            return list(self._runs)

    def _busy_until(self) -> float:
        if any(self._masks.holds(stop.signal) for stop in self._stops):
            return math.inf
        runs = [self._cancelled_at.get(run, math.inf) + UNWIND_SECONDS for run in self._runs]
        return max([min(self._dispatcher.busy_until, self._deadline + UNWIND_SECONDS), *runs])

    def _cancel_main_task(self, seconds: float) -> bool:
        """End the block of `async with agent`. Tells whether the event loop is still of use."""

        def cancel() -> None:
            self._intake.cancel_waiters()
            if self.main_task is not None:
                self._cancelled_main_task = self.main_task.cancel()

        self._loop.call_soon(cancel)
        timeout_at = time.monotonic() + seconds
        left = wait_until(
            self._lock,
            lambda: self.main_task is None,
            lambda: min(timeout_at, self._deadline + MAIN_TASK_ENDS),
        )
        return left or self._loop.responds(0.5)

    def _call_hooks(self, on_loop: bool) -> None:
        # Checkpoints come first, while all that they need is still open. Cleanups go in reverse,
        # like `atexit`: what was set up last may depend on what was set up before it.
        cause = self.cause
        if cause in _CHECKPOINT_CAUSES:
            for hook in self._handlers.checkpoint:
                self._call_hook("the checkpoint hook", hook, cause, CHECKPOINT_ENDS, on_loop)
        for hook in reversed(self._handlers.cleanup):
            self._call_hook("the cleanup hook", hook, cause, CLEANUP_ENDS, on_loop)

    def _call_hook(
        self, what: str, hook: Callable[[str], object], cause: str, ends: float, on_loop: bool
    ) -> None:
        done = False

        async def call() -> None:
            nonlocal done
            try:
                await call_logged(what, hook, cause)
            finally:
                with self._lock:
                    done = True
                    self._lock.notify_all()

        if on_loop:
            self._loop.start_task(what, call)
        else:
            log.warning("the event loop is blocked, so %s runs in a new thread", what)
            start_thread("hook", asyncio.run, call())
        if not wait_until(self._lock, lambda: done, lambda: self._deadline + ends):
            log.warning("%s did not end by the deadline; abandoning it", what)

    # On the watchdog's thread

    def _watchdog(self) -> None:
        """End the process if a task, a thread or a full pipe keeps it from ending itself."""
        if not wait_until(
            self._lock,
            lambda: not self._watchdog_armed,
            lambda: min(self._exit_by, self._deadline + PROCESS_ENDS),
        ):
            self._reporter.exit(self.exit_code)
