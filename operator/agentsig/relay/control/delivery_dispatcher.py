"""Takes each signal from the link to the agent, and on to a final answer."""

import logging
import time
from collections.abc import Callable

from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import Action
from agentsig.lifecycle.status import Outcome
from agentsig.link.messages import Delivery
from agentsig.relay.adapters.base import Adapter
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.storage.records import Receipt
from agentsig.relay.tracking.receipts import MASKED, SignalReceipts
from agentsig.relay.tracking.runs import ActiveRuns

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.02
_RETURN_SECONDS = 2  # for the operator to learn that a delivery was returned


class DeliveryDispatcher:
    """Owns each signal until it has a final answer, and keeps the deadline of an interrupt.

    Deliveries reach the agent in order. One that has to wait holds up later deliveries, but never
    an interrupt.
    """

    def __init__(
        self,
        receipts: SignalReceipts,
        runs: ActiveRuns,
        adapter: Adapter,
        changes: ChangeNotifier,
        force_kill: Callable[[], None],
    ) -> None:
        self._receipts, self._runs, self._adapter = receipts, runs, adapter
        self._changes, self._force_kill = changes, force_kill
        self._open: dict[str, Delivery] = {}
        self._sent_at: dict[str, float] = {}
        self._deadlines: dict[str, float] = {}  # when an interrupt must have been answered
        self._returned: set[int] = set()  # the sequences that the operator will send again
        self._returned_until = 0.0

    def accept(self, delivery: Delivery) -> None:
        if time.monotonic() >= self._returned_until:
            self._returned.clear()
        self._returned.discard(delivery.sequence)
        if receipt := self._receipts.find(delivery):
            self._receipts.repeat(receipt)
        self._open.setdefault(delivery.id, delivery)
        self._sent_at.setdefault(delivery.id, time.monotonic() - max(0, delivery.age))
        self._advance()  # at once, so that it is ahead of any order that follows it
        self._changes.notify()

    async def run(self) -> None:
        while True:
            await self._changes.wait(self._advance())

    def _advance(self) -> float | None:
        """Take every open signal as far as it goes, and say when to try again."""
        blocked = False
        for delivery in list(self._open.values()):
            receipt = self._receipts.find(delivery)
            if receipt and receipt.outcome is not Outcome.PENDING:
                self._close(delivery)
            elif receipt and receipt.agent != self._adapter.identity:
                self._answer_for_exited_agent(delivery, receipt)
            elif not receipt and not self._adapter.up:
                self._return(delivery)
                self._close(delivery)
            elif not receipt and self._overtakes_returned(delivery):
                self._receipts.return_unseen(delivery)
                self._returned.add(delivery.sequence)
                self._close(delivery)
            else:
                if self._adapter.up and not (blocked and delivery.action is Action.DELIVER):
                    blocked |= not self._adapter.deliver(delivery, self._targets(delivery))
                if delivery.action is Action.INTERRUPT:
                    self._force_if_overdue(delivery)
        retry = [time.monotonic() + _RETRY_SECONDS] if blocked else []
        return min([*retry, *self._deadlines.values()], default=None)

    def _return(self, delivery: Delivery) -> None:
        self._receipts.return_unseen(delivery)
        if delivery.action is Action.DELIVER:
            self._returned.add(delivery.sequence)
            self._returned_until = time.monotonic() + _RETURN_SECONDS

    def _overtakes_returned(self, delivery: Delivery) -> bool:
        """It was on its way when an earlier one was returned, and the agent has come up since."""
        earlier = any(sequence < delivery.sequence for sequence in self._returned)
        return delivery.action is Action.DELIVER and earlier

    def _targets(self, delivery: Delivery) -> list[str]:
        if delivery.action is not Action.INTERRUPT:
            return []
        return self._runs.interrupt(delivery.run, self._sent_at[delivery.id])

    def _answer_for_exited_agent(self, delivery: Delivery, receipt: Receipt) -> None:
        """The agent that had this signal has exited without a final answer."""
        if receipt.detail == MASKED:
            self._return(delivery)
        elif delivery.action is Action.INTERRUPT:
            self._receipts.amend(delivery, Outcome.DELIVERED, "AgentExited")  # its run has ended
        else:
            self._receipts.amend(delivery, Outcome.FAILED, "AgentExited")
        self._close(delivery)

    def _force_if_overdue(self, delivery: Delivery) -> None:
        receipt, now = self._receipts.find(delivery), time.monotonic()
        if not receipt or receipt.outcome is not Outcome.PENDING or receipt.detail == MASKED:
            self._deadlines.pop(delivery.id, None)
        elif now >= self._deadlines.setdefault(delivery.id, now + limits.INTERRUPT_ANSWER.seconds):
            log.warning(
                "The agent did not answer the interrupt",
                extra={"id": delivery.id, "phase": "force"},
            )
            self._receipts.amend(delivery, Outcome.FORCED, "NoAnswer")
            self._force_kill()
            self._close(delivery)

    def _close(self, delivery: Delivery) -> None:
        del self._open[delivery.id], self._sent_at[delivery.id]
        self._deadlines.pop(delivery.id, None)
