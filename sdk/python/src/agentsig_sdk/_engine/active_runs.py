"""The runs that are going now."""

from collections.abc import Callable, Iterator, Mapping

from .._process.threads import StateLock, ThreadSafeLoop
from .._values.runs import Message, Outcome, random_id
from .reporter import Reporter
from .run import Run
from .run_runtime import RunRuntime
from .run_state import RunState


class ActiveRuns(Mapping[RunState, Run]):
    """Maps the state of each run that is going to the `Run` that its author sees, oldest first.

    Every run begins and ends here, and both are reported. Any thread may use it. Hold the state
    lock to iterate.
    """

    def __init__(self, lock: StateLock, loop: ThreadSafeLoop, reporter: Reporter) -> None:
        self.on_end: list[Callable[[], None]] = []
        """Called whenever a run has ended."""
        self.on_step_boundary: list[Callable[[RunState], None]] = []
        """Called under the state lock when a run is about to begin a step, with no other open."""
        self._lock = lock
        self._loop = loop
        self._reporter = reporter
        self._runtime = RunRuntime(lock, reporter, self.on_step_boundary)
        self._runs: dict[RunState, Run] = {}

    def __getitem__(self, state: RunState) -> Run:
        return self._runs[state]

    def __iter__(self) -> Iterator[RunState]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    @property
    def newest(self) -> Run | None:
        return next(reversed(self._runs.values()), None)

    def begin(self, id: str | None, message: Message | None = None) -> RunState:
        """Begin a run, whatever the intake says. `Intake.admit` is the way that asks first."""
        with self._lock:
            if any(state.id == id for state in self._runs):
                raise ValueError(f"run {id} is already in progress: give each run its own id")
            state = RunState(id or f"r-{random_id()}", self._loop, message)
            self._runs[state] = Run(self._runtime, state)
            self._reporter.run_started(state)
            return state

    def end(self, state: RunState, outcome: Outcome) -> None:
        state.outcome = outcome
        # Reported while the run is still listed. So an interrupt's answer, `idle` and the exit,
        # which all wait for it to go, come after the report. Not under the lock: it may block.
        try:
            self._reporter.run_ended(state)
        finally:
            with self._lock:
                del self._runs[state]
                for callback in [*state.on_end, *self.on_end]:
                    callback()
                self._lock.notify_all()
