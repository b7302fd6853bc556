"""Any program, unmodified: real signals, with their payloads in a file. Runs are unknown."""

from collections.abc import Callable
from signal import SIGINT, SIGUSR1, SIGUSR2, Signals
from typing import ClassVar

from agentsig.lifecycle.signals import Action, Signal
from agentsig.lifecycle.status import Outcome
from agentsig.link.messages import Delivery
from agentsig.relay.adapters.base import Adapter, AdapterContext
from agentsig.relay.adapters.posix.handlers import HandlerSignalSender
from agentsig.relay.adapters.posix.signal_log import SignalLog
from agentsig.relay.process import targets
from agentsig.relay.state_machine.machine import Shutdown
from agentsig.relay.usage.file import UsageFile


def real_signal(signal: str, action: Action) -> Signals | None:
    """What the process gets by default. For the other actions a shutdown or a freeze follows."""
    if action is Action.DELIVER:
        return SIGUSR2 if signal == Signal.SIGUSR2 else SIGUSR1
    return SIGINT if action is Action.INTERRUPT else None


class PosixAdapter(Adapter):
    """Owns the signal log and the usage file, and sends each signal as a real one, at most once."""

    knows_runs: ClassVar[bool] = False

    def __init__(
        self, context: AdapterContext, current_run: Callable[[], str | None] = lambda: None
    ) -> None:
        super().__init__(context)
        self.log = SignalLog(context.shared_folder)
        self.usage = UsageFile(context.usage_folder, context.meter, context.changes, current_run)
        self._delivery_signal = context.delivery_signal
        self._handlers = HandlerSignalSender(
            context.container, context.store, context.receipts, self.log
        )

    async def run(self) -> None:
        self.log.create()
        await self.usage.run()

    async def read_last_output(self) -> None:
        await self.usage.read_last_lines()

    def deliver(self, delivery: Delivery, runs: list[str]) -> bool:
        number, agent = real_signal(delivery.signal, delivery.action), self.identity
        assert agent is not None
        if number and delivery.action is Action.DELIVER:
            return self._handlers.send(delivery, agent, self._delivery_signal or number)
        if number and (main := self._container.main) and delivery.age > main.age:
            # It was meant for an earlier process, as when it is sent again after a reboot.
            self._receipts.issue(delivery, agent, Outcome.IGNORED, "NoActiveRun")
            return True
        group = targets.of_interrupt(self._container) if number else []
        if number and self._container.exited:  # after the scan, which an exit makes empty
            return False
        if number and not group:
            self._receipts.issue(delivery, agent, Outcome.IGNORED, "NoHandler")
            return True
        # Stored first: after a crash here the signal may be lost, but it is never repeated.
        self._receipts.issue(delivery, agent, Outcome.DELIVERED)
        self.log.append(delivery)
        if number and (failure := targets.send(self._container, group)):
            self._receipts.issue(delivery, agent, Outcome.FAILED, failure)
        return True

    def request_exit(self, shutdown: Shutdown, *, again: bool) -> None:
        self._stop_signal.begin()

    def cancel_runs(self) -> None:
        """There is no run to name, and the agent has had its stop signal."""
