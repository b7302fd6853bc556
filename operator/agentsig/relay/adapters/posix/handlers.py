"""Sends a delivery as a process signal, to those of the agent's workers that have a handler."""

import math
import time
from signal import SIGUSR1

from agentsig.lifecycle import limits
from agentsig.lifecycle.status import Outcome
from agentsig.link.messages import Delivery
from agentsig.relay.adapters.posix.signal_log import SignalLog
from agentsig.relay.process import nodejs, targets
from agentsig.relay.process.container import AgentContainer
from agentsig.relay.process.nodejs import DebuggerGuard
from agentsig.relay.process.tree import Node
from agentsig.relay.storage.store import StateStore
from agentsig.relay.tracking.receipts import SignalReceipts

# An idle agent exits this soon after its stop signal. A delivery is better kept for its successor.
_PROMPT_EXIT_SECONDS = 1
_SAME_WAIT_SECONDS = 1  # deliveries in a row wait for a handler together, and not one by one
_RESEND_SECONDS = 2  # to a Node.js that has just started, and had no handler yet


class HandlerSignalSender:
    """Owns the one delivery that is being tried, and the guards of Node.js's debuggers."""

    def __init__(
        self, container: AgentContainer, store: StateStore, receipts: SignalReceipts, log: SignalLog
    ) -> None:
        self._container, self._store, self._receipts, self._log = container, store, receipts, log
        self._current: tuple[str, str] | None = None  # its id, and the agent that it is tried on
        self._waiting_since = self._last_wait = -math.inf  # for a handler
        self._blocked_since: float | None = None  # a worker has blocked all signals
        self._guarded_at: float | None = None
        self._guards: list[DebuggerGuard] = []

    def send(self, delivery: Delivery, agent: str, number: int) -> bool:
        """False to be called again soon."""
        if self._current != (delivery.id, agent):
            self._current, self._guarded_at, self._blocked_since = (delivery.id, agent), None, None
        sent = self._receipts.find(delivery)
        if not sent and self._about_to_exit():  # first, since this may last the whole grace period
            return False
        workers = targets.agent_workers(self._container, number)
        handlers = [worker for worker in workers if worker.takes]  # the others would die of it
        if sent:
            return self._await_nodejs(delivery, handlers)
        seen = any(worker.process.dispositions() for worker in handlers)  # gVisor shows none
        if not seen and self._may_install_handler(workers):
            return False
        if self._may_unblock(handlers) or self._container.exited:
            return False
        if not handlers:
            self._receipts.issue(delivery, agent, Outcome.IGNORED, "NoHandler")
            return True
        unsure = self._guard_debuggers(handlers) == len(handlers)
        # Stored first: after a crash here the signal may be lost, but it is never repeated.
        self._receipts.issue(delivery, agent, Outcome.PENDING if unsure else Outcome.DELIVERED)
        if not self._log.append(delivery):
            self._receipts.issue(delivery, agent, Outcome.FAILED, "SignalLogUnwritable")
        elif failure := targets.send(self._container, ((w.process, w.signal) for w in handlers)):
            self._receipts.issue(delivery, agent, Outcome.FAILED, failure)
        else:
            return not unsure
        return True

    def _guard_debuggers(self, handlers: list[Node]) -> int:
        processes = (worker.process for worker in handlers if worker.signal == SIGUSR1)
        if guarded := list(filter(nodejs.is_nodejs, processes)):
            self._close_guards()
            self._guards = [DebuggerGuard(process) for process in guarded]
            self._guarded_at = time.monotonic()
        return len(guarded)

    def _await_nodejs(self, delivery: Delivery, handlers: list[Node]) -> bool:
        if self._guarded_at is None:  # an earlier relay sent it, and only that one could tell
            self._receipts.amend(delivery, Outcome.FAILED, "Unconfirmed")
            return True
        handled = [guard.handled() for guard in self._guards]
        if None in handled:
            return False
        if any(handled):
            self._receipts.amend(delivery, Outcome.DELIVERED)
        elif not self._may_install_handler(handlers):
            self._receipts.amend(delivery, Outcome.IGNORED, "NoHandler")
        else:
            if time.monotonic() >= self._guarded_at + _RESEND_SECONDS:
                self._guard_debuggers(handlers)
                targets.send(self._container, ((each.process, SIGUSR1) for each in self._guards))
            return False
        # Otherwise the port stays taken, because a busy Node.js starts its debugger late.
        if all(handled) and all(guard.process.dispositions() for guard in self._guards):
            self._close_guards()
        return True

    def _close_guards(self) -> None:
        while self._guards:
            self._guards.pop().close()

    def _may_install_handler(self, workers: list[Node]) -> bool:
        """One has just started, or a script is between two commands."""
        now, wait = time.monotonic(), limits.HANDLER_WAIT.seconds
        if now > self._last_wait + _SAME_WAIT_SECONDS:
            self._waiting_since = now
        self._last_wait = now
        starting = (
            worker.process.age < wait or (worker.command.is_shell and not worker.takes)
            for worker in workers
        )
        return any(starting) and now < self._waiting_since + wait

    def _may_unblock(self, handlers: list[Node]) -> bool:
        """It would then die of the signal. A mask that lasts is the program's own."""
        if not any(worker.may_unblock for worker in handlers):
            self._blocked_since = None
            return False
        self._blocked_since = self._blocked_since or time.monotonic()
        return time.monotonic() < self._blocked_since + limits.UNBLOCK_WAIT.seconds

    def _about_to_exit(self) -> bool:
        shutdown, stop = self._store.machine.shutdown, self._store.records.stop
        if not shutdown or (since := shutdown.exit_requested_at) is None:
            return False
        # Only its script is left, which cleans up or is being ended.
        gone = stop and stop.agent == shutdown.process and (stop.cleanup_since or stop.ending)
        return bool(gone) or time.monotonic() < since + _PROMPT_EXIT_SECONDS
