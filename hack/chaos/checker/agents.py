"""An agent finishes its runs, is told once to stop, rests while Paused, and ends when killed."""

from collections.abc import Iterator

from hack.chaos.catalog import Effect
from hack.chaos.checker import runs
from hack.chaos.checker.excuses import MOMENT_SECONDS, NO_SIGNALS, Excuses
from hack.chaos.checker.findings import Excuse, Finding, Kind, clock
from hack.chaos.evidence import Evidence, Process, Program, decided_at

_ORDER_SECONDS = 5  # for a pause, a terminate or a kill to reach the agent


def unfinished_runs(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    """Only an interrupt ends a run early. An agent's end accounts for the run it was busy with."""
    for run in runs.of(seen):
        process, what = seen.process(run.process), f"{run.id}, begun at {clock(run.began)},"
        if run.ending is None and process.awake > run.due + MOMENT_SECONDS:
            yield Finding(Kind.RUN_CUT, f"{what} never ended, though its agent ran on")
        elif run.ending is None:
            excuse = excuses.for_end(process) or _for_start_after_stop(seen, excuses, process)
            yield Finding(Kind.RUN_CUT, f"{what} ended with its agent", excuse)
        elif run.ending == "aborted" and run.ended and not run.interrupt:
            # The next relay cancels a prompt that the last may have sent only in part.
            cut = excuses.during(Effect.RELAY_ENDED, run.began, run.began + MOMENT_SECONDS)
            excuse = cut if seen.program is Program.ACP else None
            excuse = excuse or for_ignored_interrupt(seen, excuses, process, run.ended)
            yield Finding(Kind.RUN_CUT, f"{what} was aborted with no interrupt", excuse)


def stops(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    """Each worker is told once, and so is any that starts in a pod whose stop has begun."""
    for process in seen.processes:
        told = seen.notes("told", process.id)
        for again in told[1:]:
            excuse = excuses.for_sigterm_from_kubelet(again["at"]) if again is told[1] else None
            yield Finding(Kind.TOLD_TWICE, f"told again at {clock(again['at'])}", excuse)
        untold = told[0]["awake"] if told else process.awake
        if untold > MOMENT_SECONDS and _started_after_stop(seen, process):
            what = f"one started at {clock(process.began)}, after the stop, and ran for {untold} s"
            yield Finding(Kind.UNTOLD, what, _for_start_after_stop(seen, excuses, process))


def pauses(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    """No run begins once a pause has had time to arrive. Once it is Ready, nothing happens."""
    for began, ended in seen.pauses:
        if note := next((n for n in seen.diary if began <= n["at"] <= ended), None):
            what = f"{note['what']} at {clock(note['at'])}, after it was Paused and Ready"
            # An eviction thaws a frozen agent, so that it can clean up: it must then be told.
            told = any(note["at"] <= n["at"] <= ended + MOMENT_SECONDS for n in seen.notes("told"))
            excuse = excuses.during(Effect.POD_DELETED, began, note["at"]) if told else None
            yield Finding(Kind.WORK_WHILE_PAUSED, what, excuse)
    all_runs = runs.of(seen)
    for began, ended in _without_work(seen):
        if late := [run for run in all_runs if began + _ORDER_SECONDS < run.began < ended]:
            effects, last = NO_SIGNALS | Effect.AGENT_FROZEN, late[-1].began
            if all(_at_start_of_pod(seen, run) for run in late):
                effects |= Effect.NO_KUBELET  # which finishes a start that it has begun
            excuse = excuses.for_delay(effects, began, last, _ORDER_SECONDS)
            what = f"a run began {last - began:.1f} s after the decision at {clock(began)}"
            yield Finding(Kind.WORK_WHILE_PAUSED, what, excuse)


def lives(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    for note in seen.notes("twin"):
        yield Finding(Kind.TWO_AGENTS, f"one started at {clock(note['at'])} beside another")
    if seen.survivor:
        yield Finding(Kind.SURVIVOR, "a process outlived the entity")
    if seen.stuck:
        yield Finding(Kind.STUCK, seen.stuck)
    kill = seen.leading_to("Killed")
    if kill and (late := seen.last_pulse - kill.accepted_at) > _ORDER_SECONDS:
        excuse = excuses.for_delay(NO_SIGNALS, kill.accepted_at, seen.last_pulse, _ORDER_SECONDS)
        what = f"at work {late:.1f} s after the kill was accepted at {clock(kill.accepted_at)}"
        yield Finding(Kind.SURVIVOR, what, excuse)


def for_ignored_interrupt(
    seen: Evidence, excuses: Excuses, process: Process, aborted: float
) -> Excuse | None:
    """It aborted the run, and then found none when it was tried again."""
    for sent in seen.signals:
        ignored = sent.signal == "SIGINT" and seen.outcome(sent.id).startswith("Ignored")
        if ignored and (excuse := excuses.for_second_try(sent, process, aborted)):
            return excuse
    return None


def _without_work(seen: Evidence) -> Iterator[tuple[float, float]]:
    """From each decision that made it Paused or Stopping, until it was asked to run again."""
    began, sent_at = None, {sent.id: sent.at for sent in seen.signals}
    for record in sorted((each[0] for each in seen.records.values()), key=lambda r: r["sequence"]):
        if began is None and record["newState"] in ("Paused", "Stopping"):
            began = decided_at(record)
        elif began is not None and record["newState"] == "Running":
            yield began, sent_at.get(record["id"], decided_at(record))  # a thaw precedes its record
            began = None
    if began is not None:
        yield began, float("inf")


def _at_start_of_pod(seen: Evidence, run: runs.Run) -> bool:
    pod = seen.process(run.process).pod
    first = min(process.began for process in seen.processes if process.pod == pod)
    return run.began <= first + MOMENT_SECONDS


def _started_after_stop(seen: Evidence, process: Process) -> bool:
    told = (note for note in seen.notes("told") if note["at"] < process.began)
    return any(seen.process(note["process"]).pod == process.pod for note in told)


def _for_start_after_stop(seen: Evidence, excuses: Excuses, process: Process) -> Excuse | None:
    """kubelet or the loop started it while the relay was down, which ended it once it was back."""
    if process.ended is None or not _started_after_stop(seen, process):
        return None
    return excuses.for_delay(Effect.NO_RELAY, process.began, process.ended, MOMENT_SECONDS)


CHECKS = unfinished_runs, stops, pauses, lives
