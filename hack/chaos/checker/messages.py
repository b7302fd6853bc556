"""Each message is answered once and in order, or interrupted, or counted as left in the inbox."""

from collections.abc import Iterator
from itertools import pairwise

from agentsig.api.settings import Settings
from hack.chaos.catalog import Effect
from hack.chaos.checker import runs
from hack.chaos.checker.agents import for_ignored_interrupt
from hack.chaos.checker.excuses import LONGEST_SECONDS, MOMENT_SECONDS, Excuses
from hack.chaos.checker.findings import Excuse, Finding, Kind, clock
from hack.chaos.evidence import Evidence, Json, Sent, happened_at

ATTEMPTS = Settings().inbox.max_attempts  # the fleet leaves it at its default

# What keeps a relay from acknowledging a message that NATS has given it.
_NO_ACK = Effect.NO_RELAY | Effect.NO_NATS


def answers(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    begun = [run for run in runs.of(seen) if run.message]
    done = {run.message for run in begun if run.ending == "finished" or run.interrupt}
    lasts = {e["value"]["message"]: e for e in seen.events("run") if e["value"].get("final")}
    places = {sent.id: place for place, sent in enumerate(seen.messages)}
    due = max([seen.drained, *(places[run.message] for run in begun if run.message)])
    left = sum(event["value"]["unanswered_messages"] for event in seen.events("end"))
    for place, sent in enumerate(seen.messages):
        last = lasts.get(sent.id)
        status = last["value"]["status"] if last else None
        if last and status == "failed":
            what = f"{sent.id} failed at attempt {last['value']['attempt']}"
            yield Finding(Kind.MESSAGE_FAILED, what, _for_attempts(seen, excuses, sent, last))
        elif sent.id in done or (last and status == "interrupted" and _asked(seen, last)):
            continue
        elif not last and (start := _interrupted_under_gap(seen, sent)):
            what = f"{sent.id} was interrupted as it began, and its end is not in the history"
            yield Finding(Kind.EVENT_LOST, what, _for_queued_event(excuses, happened_at(start)))
        elif place < due or last:
            excuse = _for_interrupt(seen, excuses, sent) if status == "interrupted" else None
            yield Finding(Kind.MESSAGE_LOST, f"{sent.id} was never answered", excuse)
        elif (left := left - 1) < 0 and not seen.stuck:
            yield Finding(Kind.MESSAGE_LOST, f"{sent.id} is not among the unanswered at the end")


def order(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    begun = [run for run in runs.of(seen) if run.message]
    places: dict[str | None, int] = {sent.id: place for place, sent in enumerate(seen.messages)}
    for first, second in pairwise(begun):
        if places[first.message] > places[second.message]:
            what = f"{first.message} was begun before {second.message}"
            yield Finding(Kind.MESSAGE_REORDERED, what)
        elif first.message == second.message and first.ending == "finished" and first.ended:
            process, soon = seen.process(first.process), first.ended + MOMENT_SECONDS
            excuse = excuses.for_end(process) if process.last_pulse <= soon else None
            excuse = excuse or excuses.during(_NO_ACK, first.ended, soon)
            what = f"{first.message} was answered at {clock(first.ended)}, and came again"
            yield Finding(Kind.MESSAGE_REPEATED, what, excuse)


def _asked(seen: Evidence, event: Json) -> bool:
    """An interrupt was on its way when the run ended, which the agent may never have begun."""
    at = happened_at(event)
    return any(s.at <= at <= (s.settled_at or at) + MOMENT_SECONDS for s in runs.interrupts(seen))


def _for_interrupt(seen: Evidence, excuses: Excuses, sent: Sent) -> Excuse | None:
    """Its last run was aborted by an interrupt that a fault then caused to be Ignored."""
    run = next((each for each in reversed(runs.of(seen)) if each.message == sent.id), None)
    if run and run.ending == "aborted" and run.ended:
        return for_ignored_interrupt(seen, excuses, seen.process(run.process), run.ended)
    return None


def _interrupted_under_gap(seen: Evidence, sent: Sent) -> Json | None:
    """Its run's start, if an interrupt was Delivered just then and a lost relay's gap follows."""
    start = next((e for e in seen.events("run") if e["value"].get("message") == sent.id), None)
    if start is None:
        return None
    at = happened_at(start)
    delivered = (s for s in runs.interrupts(seen) if seen.outcome(s.id) == "Delivered")
    gaps = (e for e in seen.events("gap") if e["value"]["cause"] == "RelayLost")
    hit = any(s.at <= at <= (s.settled_at or at) for s in delivered)
    return start if hit and any(happened_at(gap) > at for gap in gaps) else None


def _for_queued_event(excuses: Excuses, at: float) -> Excuse | None:
    """The relay was lost before it could write the event: at once, or while NATS was away."""
    outage = excuses.during(Effect.NO_NATS, at, at + MOMENT_SECONDS)
    return excuses.during(Effect.NO_RELAY, at, outage.until if outage else at + MOMENT_SECONDS)


def _for_attempts(seen: Evidence, excuses: Excuses, sent: Sent, last: Json) -> Excuse | None:
    """It had every attempt, and each needs a fault of its own while the message was the next."""
    failed = happened_at(last)
    before = {other.id for other in seen.messages[: seen.messages.index(sent)]}
    earlier = (run.ended or run.began for run in runs.of(seen) if run.message in before)
    since = max(sent.at, failed - ATTEMPTS * LONGEST_SECONDS, *earlier)
    ends = (p for p in seen.processes if since <= (p.ended or 0) <= failed + MOMENT_SECONDS)
    causes = [*filter(None, map(excuses.for_end, ends)), *excuses.each(_NO_ACK, since, failed)]
    faults = {id(fault): fault for excuse in causes for fault in excuse.faults}
    if last["value"]["attempt"] < ATTEMPTS or len(faults) < ATTEMPTS:
        return None
    return Excuse(tuple(faults.values()), since + ATTEMPTS * LONGEST_SECONDS)


CHECKS = answers, order
