"""Each signal is decided once and in order, and what status says of it is true."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from agentsig.lifecycle import limits
from hack.chaos.catalog import Effect
from hack.chaos.checker.excuses import LONGEST_SECONDS, MOMENT_SECONDS, NO_SIGNALS, Excuses
from hack.chaos.checker.findings import Excuse, Finding, Kind, clock
from hack.chaos.evidence import Evidence, Fault, Program, Sent, happened_at


def ledger(seen: Evidence, _: Excuses) -> Iterator[Finding]:
    decided = []
    for sent in seen.signals:
        records = seen.records.get(sent.id, [])
        finals = {(r["outcome"], r.get("detail")) for r in records if r["outcome"] != "Pending"}
        if not finals:
            yield Finding(Kind.SIGNAL_LOST, f"{sent.id} has no final outcome")
        if len(finals) > 1 or len({record["sequence"] for record in records}) > 1:
            yield Finding(Kind.SIGNAL_REPEATED, f"{sent.id} was decided as {records}")
        decided += records[:1]
    for first, second in pairwise(decided):
        if first["sequence"] >= second["sequence"]:
            yield Finding(Kind.SIGNAL_REORDERED, f"{second['id']} was decided before {first['id']}")


def outcomes(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    """Nothing fails without a fault. Nor is a handler missed that the agent has."""
    for sent in seen.signals:
        outcome = seen.outcome(sent.id)
        what = f"{sent.id}, sent at {clock(sent.at)}, is {outcome}"
        if outcome.startswith("Failed"):
            yield Finding(Kind.SIGNAL_FAILED, what, _for_failure(seen, excuses, sent))
        elif outcome.startswith("Forced"):
            yield Finding(Kind.SIGNAL_FORCED, what, excuses.for_force(sent))
        elif outcome == "Ignored NoHandler" and seen.program is not Program.ACP:
            yield Finding(Kind.SIGNAL_LOST, what)


def history(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    """It agrees with status. What it lacks is under a gap, which a lost leader accounts for."""
    events = seen.events("signal")
    told = {event["key"]: event["value"]["outcome"] for event in events}
    for id, times in Counter(event["key"] for event in events).items():
        if times > 1:
            yield Finding(Kind.SIGNAL_REPEATED, f"{id} is in the history {times} times")
    gaps = [gap for gap in seen.events("gap") if gap["value"]["cause"] == "NotWritten"]
    marked = sorted(happened_at(gap) for gap in gaps for _ in range(gap["value"]["events"]))
    for sent in seen.signals:
        if not (record := seen.final(sent.id)) or told.get(sent.id) == record["outcome"]:
            continue
        excuse = None
        mark = next((at for at in marked if 0 <= at - sent.at <= LONGEST_SECONDS), None)
        if mark and sent.id not in told:
            marked.remove(mark)
            excuse = excuses.during(Effect.NO_LEADER, sent.at, mark)
        what = f"{sent.id} is {record['outcome']}, and in the history {told.get(sent.id)}"
        yield Finding(Kind.EVENT_LOST, what, excuse)


def deliveries(seen: Evidence, excuses: Excuses) -> Iterator[Finding]:
    """The agent heard what status says it did: once, and in order."""
    heard = [note["about"] for note in seen.notes("heard")]
    times, places = Counter(heard), {sent.id: place for place, sent in enumerate(seen.signals)}
    used: list[Fault] = []
    for sent in seen.signals:
        outcome = seen.outcome(sent.id)
        if times[sent.id] > 1 or (times[sent.id] and outcome.startswith("Ignored")):
            what = f"{sent.id} is {outcome} and was heard {times[sent.id]} times"
            yield Finding(Kind.SIGNAL_REPEATED, what, _for_repeat(seen, excuses, sent))
        if sent.signal == "SIGUSR" and outcome.startswith("Delivered") and not times[sent.id]:
            excuse = _for_dying_agent(seen, excuses, sent, places)
            excuse = excuse or _for_dying_relay(seen, excuses, sent, used)
            what = f"{sent.id}, sent at {clock(sent.at)}, is Delivered and unheard"
            yield Finding(Kind.SIGNAL_LOST, what, excuse)
    for first, second in pairwise(dict.fromkeys(heard)):
        if places[first] > places[second]:
            yield Finding(Kind.SIGNAL_REORDERED, f"{first} was heard before {second}")


def _for_failure(seen: Evidence, excuses: Excuses, sent: Sent) -> Excuse | None:
    detail, settled = seen.outcome(sent.id).removeprefix("Failed "), sent.settled_at or sent.at
    if detail == "RelayUnreachable" and sent.signal == "SIGINT":
        waited = sent.accepted_at + limits.INTERRUPT_WAIT.seconds
        return excuses.for_delay(NO_SIGNALS, sent.accepted_at, waited, MOMENT_SECONDS)
    # Otherwise an agent must have ended, and a fault have ended it or kept its answer from status.
    causes = {"AgentExited": Effect.NO_RELAY, "PodLost": Effect.POD_DELETED | NO_SIGNALS}
    for process in seen.processes if detail in causes else ():
        if (ended := process.ended) is None or ended > settled + MOMENT_SECONDS:
            continue
        if any(ended < other.began < sent.at for other in seen.processes):
            continue  # its successor was there before the signal
        candidates = excuses.for_end(process), *excuses.each(causes[detail], ended, ended)
        if excuse := next((each for each in candidates if each and sent.at <= each.until), None):
            return excuse
    return None


def _for_repeat(seen: Evidence, excuses: Excuses, sent: Sent) -> Excuse | None:
    """Two tries at most, and never to one agent."""
    first, *others = (note for note in seen.notes("heard") if note["about"] == sent.id)
    tries = 1 + len(others) + seen.outcome(sent.id).startswith("Ignored")
    if tries > 2 or any(note["process"] == first["process"] for note in others):
        return None
    return excuses.for_second_try(sent, seen.process(first["process"]), first["at"])


def _for_dying_agent(
    seen: Evidence, excuses: Excuses, sent: Sent, places: dict[str, int]
) -> Excuse | None:
    """It was ended with the delivery in hand: it neither ran on, nor heard a later one."""
    settled = sent.settled_at or sent.at
    for process in seen.processes:
        there = process.began <= settled and sent.at <= (process.ended or 0)
        later = any(places[n["about"]] > places[sent.id] for n in seen.notes("heard", process.id))
        ran_on = later or process.last_pulse > settled + MOMENT_SECONDS
        if there and not ran_on and (excuse := excuses.for_end(process)):
            return excuse
    return None


def _for_dying_relay(
    seen: Evidence, excuses: Excuses, sent: Sent, used: list[Fault]
) -> Excuse | None:
    """It ended between a receipt and the process signal. That can cost one delivery, not two."""
    if seen.program.protocol == "POSIX":
        for excuse in excuses.each(Effect.RELAY_ENDED, sent.at, sent.settled_at or sent.at):
            (fault,) = excuse.faults
            if sent.at <= fault.ended and fault not in used:
                used.append(fault)
                return excuse
    return None


CHECKS = ledger, outcomes, history, deliveries
