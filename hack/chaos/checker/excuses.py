"""Finds the fault behind a finding: one on this entity, with the right effect, at that time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from agentsig.lifecycle import limits
from hack.chaos.catalog import KINDS, Effect
from hack.chaos.checker.findings import Excuse
from hack.chaos.evidence import Evidence, Fault, Process, Program, Sent, decided_at

MOMENT_SECONDS = 2  # for a process to act on what it has been given
LONGEST_SECONDS = 60  # of any delay, however many faults follow each other

# What keeps a signal from the relay, or the relay's answer from status.
NO_SIGNALS = Effect.NO_LEADER | Effect.NO_LINK


@dataclass(frozen=True)
class _Outage:
    fault: Fault
    effects: Effect
    until: float


class Excuses:
    """Owns the faults that can have harmed one entity, and the time for which each counts.

    That is from its start to the end of its kind's `recovery`. One that holds up signals stops
    counting sooner, as soon as a later signal shows that the part works again.
    """

    def __init__(self, seen: Evidence, faults: Sequence[Fault]) -> None:
        self._seen = seen
        ours = (fault for fault in faults if fault.entities is None or seen.name in fault.entities)
        self._outages = [self._outage(fault) for fault in sorted(ours, key=lambda f: f.began)]

    def each(self, effects: Effect, began: float, ended: float) -> Iterator[Excuse]:
        """One for each fault with any of these effects that counted between the two times."""
        for outage in self._outages:
            if outage.effects & effects and outage.fault.began <= ended and began <= outage.until:
                yield Excuse((outage.fault,), outage.until)

    def during(self, effects: Effect, began: float, ended: float) -> Excuse | None:
        """All of them as one, since the evidence cannot say which did the harm."""
        found = list(self.each(effects, began, ended))
        faults = tuple(fault for excuse in found for fault in excuse.faults)
        return Excuse(faults, max(excuse.until for excuse in found)) if found else None

    def for_delay(
        self, effects: Effect, began: float, ended: float, allowed: float
    ) -> Excuse | None:
        """For something that took longer than allowed: it was never left in peace for that long."""
        faults: list[Fault] = []
        until = began + allowed
        for outage in self._outages:
            if outage.effects & effects and outage.fault.began <= min(until, ended):
                causes, over = self._with_restart(outage)
                if over > began:
                    faults, until = faults + causes, max(until, over + allowed)
        until = min(until, began + LONGEST_SECONDS)
        return Excuse(tuple(faults), until) if faults and ended <= until else None

    def for_end(self, process: Process) -> Excuse | None:
        """For an agent that ended in the middle of its work."""
        if (ended := process.ended) is None:
            return None
        for excuse in self.each(Effect.AGENT_ENDED, ended, ended):
            if process.began <= excuse.faults[0].ended:
                return excuse
        for sent in self._seen.signals:
            near = sent.at <= ended <= (sent.settled_at or 0) + MOMENT_SECONDS
            if near and (forced := self.for_force(sent)) and ended <= forced.until:
                return forced
        if self._seen.program in (Program.WRAPPED, Program.ACP):  # which die of SIGTERM
            return self._for_sigkill(ended) or self.for_sigterm_from_kubelet(ended)
        return self._for_sigkill(ended)

    def for_force(self, sent: Sent) -> Excuse | None:
        """For a Forced interrupt: the agent was frozen for the time that it had to answer."""
        if not self._seen.outcome(sent.id).startswith("Forced") or sent.settled_at is None:
            return None
        for excuse in self.each(Effect.AGENT_FROZEN, sent.at, sent.settled_at):
            (fault,) = excuse.faults
            frozen = min(fault.ended, sent.settled_at) - max(fault.began, sent.at)
            if frozen >= limits.INTERRUPT_ANSWER.seconds - MOMENT_SECONDS:
                return Excuse(excuse.faults, fault.ended + 2 * MOMENT_SECONDS)
        return None

    def for_second_try(self, sent: Sent, process: Process, at: float) -> Excuse | None:
        """For a signal that reached this agent at that time, and was decided or sent again.

        A fault kept that out of status, and the relay's receipt was lost before it was over.
        """
        settled = (sent.settled_at or 0) + MOMENT_SECONDS
        if (ended := process.ended) is None or not sent.at <= at <= ended <= settled:
            return None
        if self.during(Effect.RECEIPTS_LOST, ended, ended):
            return self.during(NO_SIGNALS, at, at + MOMENT_SECONDS)
        pod = (each for each in self._seen.processes if each.pod == process.pod)
        deleted = all(each.ended and each.ended <= settled for each in pod)
        return self.during(Effect.NO_LEADER, at, at + MOMENT_SECONDS) if deleted else None

    def for_sigterm_from_kubelet(self, at: float) -> Excuse | None:
        """kubelet sends its own if the pod is deleted, and no relay is there to hold it back."""
        stop = self._seen.leading_to("Stopping")
        deleted = (stop and stop.at <= at) or self.during(Effect.POD_DELETED, at, at)
        return self.during(Effect.RELAY_ENDED, at, at) if deleted else None

    def _for_sigkill(self, ended: float) -> Excuse | None:
        """A kill accounts only for an agent that was still there when it was sent."""
        if not (sent := self._seen.leading_to("Killed")):
            return None
        decided = decided_at(self._seen.records[sent.id][0])
        kill = Fault("SIGKILL", "entity", [self._seen.name], sent.at, decided)
        until = decided + LONGEST_SECONDS  # whether it came in time is a check of its own
        return Excuse((kill,), until) if sent.at <= ended <= until else None

    def _with_restart(self, outage: _Outage) -> tuple[list[Fault], float]:
        """When it was over. A relay that has ended comes back only once kubelet works."""
        faults, until = [outage.fault], outage.until
        if outage.effects & Effect.RELAY_ENDED:
            for kubelet in self.each(Effect.NO_KUBELET, outage.fault.began, outage.until):
                faults += kubelet.faults
                until = max(until, kubelet.until)
        return faults, min(until, self._seen_working(outage.fault, outage.effects))

    def _outage(self, fault: Fault) -> _Outage:
        kind = KINDS[fault.action, fault.part]
        until = min(fault.ended + kind.recovery, self._seen_working(fault, kind.effects))
        return _Outage(fault, kind.effects, until)

    def _seen_working(self, fault: Fault, effects: Effect) -> float:
        times = [float("inf")]
        for sent in self._seen.signals if effects & NO_SIGNALS else ():
            if sent.at > fault.ended and sent.settled_at:
                if self._seen.outcome(sent.id) in ("Delivered", "Ignored NoHandler"):
                    times.append(sent.settled_at)
                elif not effects & Effect.NO_LINK:  # a new leader has yet to dial the relay
                    times.append(sent.settled_at + MOMENT_SECONDS)
        return min(times)
