"""Whether a new run may begin."""

import asyncio
import time

from .._process.threads import StateLock, ThreadSafeLoop
from .._values.runs import Message
from .active_runs import ActiveRuns
from .dispatch import Dispatcher
from .reporter import Reporter
from .run_state import RunState, current_run

MAX_RUNS = 256
HOLD_SECONDS = 5.0
_RECHECK_SECONDS = 0.25


class IntakeClosed(RuntimeError):
    """`agent.run(inbound=True)` was refused. The client should try another replica, or later."""


class Intake:
    """The gate on new runs: `open`, `closing` or `closed`. It is closed until a host opens it.

    The decision and the start of the run happen in one hold of the state lock. So once intake is
    closed and no run is going, none can slip in. `admit` runs on the event loop, and the rest on
    any thread.
    """

    def __init__(
        self,
        lock: StateLock,
        loop: ThreadSafeLoop,
        runs: ActiveRuns,
        dispatcher: Dispatcher,
        reporter: Reporter,
    ) -> None:
        self._lock = lock
        self._loop = loop
        self._runs = runs
        self._dispatcher = dispatcher
        self._reporter = reporter
        self._state = "closed"
        self._held_until = 0.0
        self._shutting_down = False
        self._cancel_waiters = False
        self._changed = asyncio.Event()
        runs.on_end.append(self._wake_waiters)

    def set(self, state: str) -> None:
        with self._lock:
            self._state = state
            if state != "open":
                self._held_until = 0.0  # the stop that it was held for has come
        self._wake_waiters()

    def hold(self) -> None:
        """Keep the agent's own work back until a stop that it raised comes back from the relay."""
        self._held_until = time.monotonic() + HOLD_SECONDS

    def release_hold(self) -> None:
        self._held_until = 0.0
        self._wake_waiters()

    def close_for_shutdown(self) -> None:
        """Admit no run ever again, whatever state is set later."""
        with self._lock:
            self._shutting_down = True

    def cancel_waiters(self) -> None:
        """Cancel whoever waits for a run, now or later: there will be no more."""
        self._cancel_waiters = True
        self._wake_waiters()

    async def admit(
        self, id: str | None, *, inbound: bool, message: Message | None = None
    ) -> RunState:
        """Wait until a run may begin, and begin it. An `inbound` one raises rather than wait."""
        outer = current_run()
        if outer and outer.owner is asyncio.current_task():
            raise RuntimeError(
                f"this task is already in run {outer.id}: use run.step() inside a run"
            )
        # A loop of runs that never awaits must still let handlers in.
        await asyncio.sleep(0)
        if not inbound:
            await self._dispatcher.wait_for_interrupt_handlers()
        while True:
            self._changed.clear()  # before the check, so that no change is missed
            with self._lock:
                refusal = self._reason_to_refuse(inbound)
                if refusal is None:
                    return self._runs.begin(id, message)
            if inbound:
                raise IntakeClosed(f"the agent cannot start a run: {refusal}")
            if self._cancel_waiters:
                raise asyncio.CancelledError("the agent is shutting down")
            await self._wait_for_change()

    def _reason_to_refuse(self, inbound: bool) -> str | None:
        if self._shutting_down:
            return "it is shutting down"
        if self._state != "open" and not (inbound and self._state == "closing"):
            return "it is starting, paused or draining"
        if len(self._runs) >= MAX_RUNS:
            return f"{MAX_RUNS} runs are in progress, which is the limit"
        if self._reporter.congested:
            return "the relay has not read the results of earlier runs"
        if not inbound and time.monotonic() < self._held_until:
            return "it has raised a signal that stops it"
        return None

    def _wake_waiters(self) -> None:
        self._loop.call_soon(self._changed.set)

    async def _wait_for_change(self) -> None:
        # Nobody announces that a hold has run out, or that congestion has cleared.
        timer = self._loop.asyncio_loop.call_later(_RECHECK_SECONDS, self._changed.set)
        try:
            await self._changed.wait()
        finally:
            timer.cancel()
