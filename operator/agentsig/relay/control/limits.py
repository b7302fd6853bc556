"""Interrupts a run that has passed a limit, and tells the operator. It needs neither that nor NATS.

The interrupt goes through the dispatcher like any other, so an agent that ignores it is forced in
the same way. Unlike any other, it does not wait for a mask for longer than the grace period.
"""

import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import Action, Signal
from agentsig.lifecycle.status import LIMITS, Outcome
from agentsig.lifecycle.usage_limits import ENDS_WORK, LOOP
from agentsig.link.messages import Delivery, Enforced
from agentsig.relay.adapters.base import Adapter, AdapterContext
from agentsig.relay.control.delivery_dispatcher import DeliveryDispatcher
from agentsig.relay.usage.counts import Stop

log = logging.getLogger(__name__)

_CLOCK_SECONDS = 60  # a window ends by the wall clock, which may be set meanwhile


@dataclass(slots=True, eq=False)
class _Interrupt:
    stop: Stop
    delivery: Delivery
    deadline: float | None = None  # for its run to end
    sent: bool = False
    reported: bool = False


class LimitEnforcer:
    """Owns each interrupt that a limit causes, until its run has ended and it has an outcome."""

    def __init__(
        self,
        context: AdapterContext,
        adapter: Adapter,
        dispatcher: DeliveryDispatcher,
        force_kill: Callable[[], None],
        grace: float,
    ) -> None:
        self._meter, self._runs, self._receipts = context.meter, context.runs, context.receipts
        self._store, self._changes = context.store, context.changes
        self._adapter, self._dispatcher, self._force_kill = adapter, dispatcher, force_kill
        self._patience = max(grace, limits.INTERRUPT_ANSWER.total_seconds())
        self._interrupts: list[_Interrupt] = []
        self._held_since: float | None = None

    async def run(self) -> None:
        while True:
            await self._changes.wait(self._advance())

    def _advance(self) -> float | None:
        """Act on all that is due, and say when time alone may make more so."""
        meter = self._meter
        deadlines = [*map(meter.check, self._runs), self._check_budget()]
        while meter.new_stops:
            self._interrupts.append(self._interrupt_for(meter.new_stops.pop(0)))
        while meter.new_loops:
            cycle = meter.new_loops.pop(0)
            self._report(Enforced(id=secrets.token_hex(6), signal=Signal.SIGLOOP, reason=cycle))
        deadlines += map(self._follow, list(self._interrupts))
        return min(filter(None, deadlines), default=None)

    def _check_budget(self) -> float | None:
        """Stop what a spent budget must stop, and say when its window ends."""
        meter, terms, machine = self._meter, self._store.records.limits, self._store.machine
        breach, was_spent = meter.spent_budget(), self._store.records.budget_spent
        if was_spent != (breach is not None):
            self._store.update(budget_spent=not was_spent)  # which wakes the supervisor
        held = breach is not None and terms.budget_action in ENDS_WORK
        working = not (machine.frozen or machine.ended or machine.forced_out)
        self._force_if_spending(watched=held and working)
        if breach is None:
            return None
        # A pod that starts over a budget which holds nothing up has done nothing to be stopped for.
        if held or (not was_spent and meter.reading.serial):
            for run in self._runs:
                meter.stop(run, breach)
            if not (was_spent or self._adapter.knows_runs) and self._adapter.up and working:
                meter.stop(None, breach)
        if end := terms.limits.window.end(time.time()):
            return time.monotonic() + min(end.timestamp() - time.time(), _CLOCK_SECONDS)
        return None

    def _force_if_spending(self, *, watched: bool) -> None:
        """Closing intake cannot stop what an agent does outside of runs."""
        self._held_since = (self._held_since or time.monotonic()) if watched else None
        if self._held_since and self._meter.last_added > self._held_since + self._patience:
            log.warning(
                "The agent is over its budget and still reports usage", extra={"phase": "force"}
            )
            self._force_kill()

    def _interrupt_for(self, stop: Stop) -> _Interrupt:
        """SIGLOOP or SIGBUDGET is the interrupt if that is its action. Otherwise SIGINT is."""
        terms, name, signal = self._store.records.limits, stop.breach.name, Signal.SIGINT
        if name == LOOP and terms.loop_action is Action.INTERRUPT:
            signal = Signal.SIGLOOP
        elif name.startswith("budget.") and terms.budget_action is Action.INTERRUPT:
            signal = Signal.SIGBUDGET
        log.warning("A limit was reached: %s", stop.breach.reason, extra={"run": stop.run})
        delivery = Delivery(
            id=f"{LIMITS}/{stop.id}",
            sequence=0,
            signal=signal,
            action=Action.INTERRUPT,
            timestamp=datetime.now(UTC).isoformat(),
            sender=LIMITS,
            reason=stop.breach.reason,
            run=stop.run,
        )
        return _Interrupt(stop, delivery)

    def _follow(self, interrupt: _Interrupt) -> float | None:
        """Take the interrupt one step on, and say when its run must have ended."""
        stop, delivery = interrupt.stop, interrupt.delivery
        if self._store.machine.frozen:  # it could not answer, and would be forced for that
            interrupt.deadline = None
            return None
        deadline = interrupt.deadline = interrupt.deadline or time.monotonic() + self._patience
        if not interrupt.sent and self._adapter.up:
            interrupt.sent = True
            self._dispatcher.accept(delivery)
        receipt = self._receipts.find(delivery)
        going = stop.run is not None and stop.run in self._runs
        if receipt and receipt.outcome is not Outcome.PENDING:
            self._settle(interrupt, receipt.outcome, receipt.detail)
        elif interrupt.sent and not receipt and not going:  # it was masked to the agent's end
            self._settle(interrupt, Outcome.DELIVERED, "AgentExited")
        overdue = going and time.monotonic() >= deadline
        if overdue:
            log.warning("The run did not end in time", extra={"id": delivery.id, "phase": "force"})
            self._settle(interrupt, Outcome.FORCED, "NoAnswer")
            self._force_kill()
        if overdue or (interrupt.reported and not going):
            self._interrupts.remove(interrupt)
        return deadline if going and not overdue else None

    def _settle(self, interrupt: _Interrupt, outcome: Outcome, detail: str | None) -> None:
        if not interrupt.reported:
            interrupt.reported, stop = True, interrupt.stop
            signal, reason = Signal(interrupt.delivery.signal), stop.breach.reason
            self._report(
                Enforced(id=stop.id, signal=signal, reason=reason, outcome=outcome, detail=detail)
            )

    def _report(self, enforced: Enforced) -> None:
        """With no operator to take them, the oldest go: first those that ask nothing of it."""
        waiting = [each for each in self._store.records.enforced if each.id != enforced.id]
        waiting.append(enforced)
        if len(waiting) > limits.ENFORCED:
            waiting.remove(min(waiting, key=lambda each: each.outcome is None))
        self._store.update(enforced=tuple(waiting))
