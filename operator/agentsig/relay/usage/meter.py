"""Counts what the agent reports, for each run and for the pod, and compares it with the limits."""

import logging
import os
import secrets
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import Action
from agentsig.lifecycle.usage import NOTHING, Ledger, Reading
from agentsig.lifecycle.usage_limits import ENDS_WORK, LOOP, Breach
from agentsig.rates import TokenBucket
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.messaging.history import RunHistoryWriter
from agentsig.relay.storage.store import StateStore, write_json
from agentsig.relay.usage import counts, reports
from agentsig.relay.usage.counts import RunCount, Stop
from agentsig.relay.usage.loops import LoopDetector, ToolCall

log = logging.getLogger(__name__)

_MOST_RUNS = 512  # more than can be going: the rest ended unseen, while the relay was down

Cursors = Mapping[str, Any]


class UsageMeter:
    """Owns the counts and their file. Usage is in the file before any other part can see it.

    A source may give `cursors`, which say how far it has read. They are stored in the same write as
    the usage, so that after a restart it can tell what has been counted. None removes a cursor.
    """

    def __init__(
        self, folder: str, store: StateStore, history: RunHistoryWriter, changes: ChangeNotifier
    ) -> None:
        self._store, self._history, self._changes = store, history, changes
        self._path = os.path.join(folder, "usage.json")
        self._counts = counts.load(self._path)
        self._runs = {count.run: count for count in self._counts.runs}
        self._detectors: dict[str, LoopDetector] = {}
        self._refusals = TokenBucket(per_second=1, burst=10)
        self.cursors: dict[str, Any] = self._counts.cursors or {}
        self.last_added = 0.0  # on the monotonic clock
        # For `control.limits` to take.
        self.new_stops = [count.stop for count in self._counts.runs if count.stop]
        self.new_loops: list[str] = []  # those for which the operator is to decide SIGLOOP

    # What adapters report.

    def add(
        self,
        run: str | None,
        data: object,
        *,
        estimate: bool = False,
        cursors: Cursors | None = None,
    ) -> str | None:
        """Count a report, or say why it is refused. `estimate` marks its tokens as provisional."""
        return self._count(run, data, cursors, estimate=estimate, correct=False)

    def correct(self, run: str, data: object, *, cursors: Cursors | None = None) -> str | None:
        """As `add`, in place of the run's estimated tokens."""
        return self._count(run, data, cursors, estimate=False, correct=True)

    def refuse(self, run: str | None, cause: str, *, cursors: Cursors | None = None) -> None:
        """Say that a report was not counted, wherever the agent's author may look."""
        cause = cause.encode(errors="replace").decode()[: limits.REASON_LENGTH]
        if self._refusals.allow():
            log.warning("Rejected a usage report: %s", cause)
            data = {"reason": cause}
            self._history.record("custom", run or "agent", run=run, name="usage.refused", data=data)
        self._save(cursors, refusal=cause)
        self._changes.notify()

    def move_cursors(self, cursors: Cursors) -> None:
        self._save(cursors)

    def count_step(self, run: str) -> None:
        """A step or a tool call has begun."""
        if count := self._runs.get(run):
            self._runs[run] = replace(count, steps=count.steps + 1)
            self._note_reported("steps")
            if self._store.records.limits.limits.run_steps:  # or it can wait for the next write
                self._save()
                self.check(run)

    @property
    def detects_loops(self) -> bool:
        return self._store.records.limits.limits.loop_repeats is not None

    @property
    def limits_spending(self) -> bool:
        """Tokens or cost are limited, so a report should not wait to be read."""
        given = self._store.records.limits.limits
        return bool(given.has_budget or given.run_tokens or given.run_cost)

    def record_call(self, run: str, call: ToolCall) -> None:
        """A tool call has ended."""
        terms, count = self._store.records.limits, self._runs.get(run)
        repeats = terms.limits.loop_repeats
        if repeats is None or count is None or count.stop:
            return
        self._note_reported("calls")
        detector = self._detectors.get(run) or self._detectors.setdefault(run, LoopDetector())
        if cycle := detector.add(call, repeats, terms.limits.loop_ignore):
            if terms.loop_action is not Action.INTERRUPT:
                self.new_loops.append(cycle)
            if terms.loop_action is not Action.DELIVER:  # a pause would wait for this very run
                self.stop(run, Breach(LOOP, repeats, repeats, cycle))
            self._changes.notify()

    def forget_calls(self, run: str | None) -> None:
        """Some of the run's calls were lost, so the next does not follow the last."""
        self._detectors.pop(run or "", None)

    # What `tracking.runs` reports.

    def begin(self, run: str, *, resumed: bool = False) -> None:
        """`resumed` if the run may have begun under an earlier relay, and then keeps its count."""
        if resumed and run in self._runs:
            return
        self._forget(next(iter(self._runs)) if len(self._runs) >= _MOST_RUNS else run)
        self._forget(run)
        self._runs[run] = RunCount(run=run, began=time.monotonic())
        self._save()

    def end(self, run: str, *, completed: bool) -> RunCount | None:
        """The run's count, the first time that it ends."""
        if count := self._forget(run):
            expected = ("tokens", "cost", "steps", *(["calls"] if self.detects_loops else []))
            self._save(expected=expected if completed else self._counts.expected)
        return count

    # The limits.

    def check(self, run: str) -> float | None:
        """Stop the run if it has passed a limit. Otherwise say when its time is up, if ever."""
        count, given = self._runs.get(run), self._store.records.limits.limits
        if count is None or count.stop or not given.on_runs:
            return None
        if breach := given.passed_by_run(time.monotonic() - count.began, count.steps, count.used):
            self.stop(run, breach)
            return None
        return count.began + given.run_seconds + 0.001 if given.run_seconds else None

    def stop(self, run: str | None, breach: Breach) -> None:
        """Have the run interrupted. The first limit that it passes is the one on record."""
        stop = Stop(id=secrets.token_hex(6), run=run, breach=breach)
        if run is not None:
            if not (count := self._runs.get(run)) or count.stop:
                return
            self._runs[run] = replace(count, stop=stop)
            self._save()
        self.new_stops.append(stop)
        self._changes.notify()

    def spent_budget(self) -> Breach | None:
        terms, inherited = self._store.records.limits, self.inherited
        if not terms.limits.has_budget:
            return None
        others = terms.others.with_past(inherited) if inherited else terms.others
        ledgers = others.closed, *(each.used for each in others.readings), self.reading.used
        now = max(time.time(), *(ledger.at for ledger in ledgers))
        used = sum((ledger.within(terms.limits.window, now) for ledger in ledgers), NOTHING)
        return terms.limits.budget_reached(used)

    @property
    def holds_work(self) -> bool:
        """The budget is spent, and no run may begin until it is not."""
        ends_work = self._store.records.limits.budget_action in ENDS_WORK
        return ends_work and self.spent_budget() is not None

    # What the operator is told.

    @property
    def reading(self) -> Reading:
        return self._counts.reading

    @property
    def inherited(self) -> Reading | None:
        return self._counts.inherited

    @property
    def refusal(self) -> str | None:
        return self._counts.refusal

    @property
    def unreported(self) -> tuple[str, ...]:
        return tuple(name for name in self._counts.expected if name not in self._counts.reported)

    def inherit(self, reading: Reading) -> None:
        """Take over the last reading of an earlier pod, which the operator may never have seen."""
        self._save(inherited=reading)
        self._changes.notify()

    def _count(
        self,
        run: str | None,
        data: object,
        cursors: Cursors | None,
        *,
        estimate: bool,
        correct: bool,
    ) -> str | None:
        try:
            report = reports.parse(data)
        except reports.UsageError as error:
            self.refuse(run, str(error), cursors=cursors)
            return str(error)
        now, reading, count = time.time(), self.reading, self._runs.get(run or "")
        used = reading.used
        if count and count.estimate and correct:
            used, count = used.without_tokens(count.estimate.counted), count.without_estimate()
        if count:
            self._runs[count.run] = count.plus(report, max(now, used.at), estimated=estimate)
        if amount := counts.amount_of(report):
            used += Ledger.of(amount, max(now, used.at))  # a clock may be set back
            self.last_added = time.monotonic()
        if used != reading.used:
            began = reading.began or used.at
            reading = replace(reading, serial=reading.serial + 1, began=began, used=used)
        given = ["tokens"] * bool(report.tokens) + ["cost"] * bool(report.cost)
        self._save(cursors, reading=reading, reported=self._reported_with(*given))
        if count:
            self.check(count.run)
        self._changes.notify()
        return None

    def _note_reported(self, name: str) -> None:
        if name not in self._counts.reported:
            self._save(reported=self._reported_with(name))
            self._changes.notify()

    def _reported_with(self, *names: str) -> tuple[str, ...]:
        return tuple(sorted({*self._counts.reported, *names}))

    def _forget(self, run: str) -> RunCount | None:
        self._detectors.pop(run, None)
        return self._runs.pop(run, None)

    def _save(self, cursors: Cursors | None = None, /, **fields: Any) -> None:
        if cursors:
            merged = {**self.cursors, **cursors}
            self.cursors = {key: value for key, value in merged.items() if value is not None}
        runs = tuple(self._runs.values())
        self._counts = replace(self._counts, runs=runs, cursors=self.cursors, **fields)
        write_json(self._path, self._counts)
