"""Puts the relay together, and runs it until it is told to stop and the agent is gone."""

import asyncio
import pkgutil
import socket
from contextlib import suppress
from dataclasses import dataclass, field
from signal import SIGTERM
from typing import Any

from agentsig.cancelling import task_group
from agentsig.link.messages import Report
from agentsig.relay.adapters import ADAPTERS as ADAPTERS
from agentsig.relay.adapters.base import Adapter, AdapterContext
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.control.delivery_dispatcher import DeliveryDispatcher
from agentsig.relay.control.limits import LimitEnforcer
from agentsig.relay.control.supervisor import Supervisor
from agentsig.relay.inbox.consumer import InboxConsumer
from agentsig.relay.inbox.in_flight import InFlightMessages
from agentsig.relay.messaging.history import RunHistoryWriter
from agentsig.relay.messaging.notes import NotesStore
from agentsig.relay.messaging.session import NatsSession
from agentsig.relay.process.container import AgentContainer
from agentsig.relay.process.stop_signal import StopSignalSender
from agentsig.relay.server.link import Credentials, LinkServer
from agentsig.relay.server.reports import Reporter
from agentsig.relay.state_machine.machine import Periods
from agentsig.relay.storage.store import StateStore
from agentsig.relay.tracking.receipts import SignalReceipts
from agentsig.relay.tracking.runs import ActiveRuns
from agentsig.relay.usage.handover import UsageHandover
from agentsig.relay.usage.meter import UsageMeter

_FLUSH_SECONDS = 5


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the pod's spec tells the relay."""

    protocol: str
    periods: Periods
    shared_folder: str
    state_folder: str
    usage_folder: str | None = None  # by default the shared one
    acp: dict[str, Any] = field(default_factory=dict)
    container: str | None = None
    stop_signal: int = SIGTERM
    delivery_signal: int | None = None


def adapter_context(options: Options) -> AdapterContext:
    """Makes every part that is below the adapters."""
    changes = ChangeNotifier()
    store = StateStore(options.state_folder, changes)
    nats = NatsSession(store, changes)
    notes = NotesStore(nats, changes)
    history = RunHistoryWriter(nats, notes, changes)
    meter = UsageMeter(options.state_folder, store, history, changes)
    container = AgentContainer(options.container, changes)
    stop_signal = SIGTERM if options.protocol == "SDK" else options.stop_signal
    return AdapterContext(
        changes=changes,
        store=store,
        container=container,
        stop_signal=StopSignalSender(stop_signal, options.periods.grace, container, store, changes),
        nats=nats,
        notes=notes,
        history=history,
        meter=meter,
        runs=ActiveRuns(history, meter, changes),
        receipts=SignalReceipts(store, changes),
        shared_folder=options.shared_folder,
        state_folder=options.state_folder,
        usage_folder=options.usage_folder or options.shared_folder,
        acp=options.acp,
        delivery_signal=options.delivery_signal,
    )


class Relay:
    """Owns every part of the relay. A fault in one ends all, and kubelet starts a new relay."""

    def __init__(self, options: Options, credentials: Credentials) -> None:
        context = self._context = adapter_context(options)
        changes, store, nats, runs = context.changes, context.store, context.nats, context.runs
        name = f"agentsig.relay.adapters.{ADAPTERS[options.protocol]}"
        adapter: Adapter = pkgutil.resolve_name(name)(context)
        supervisor = Supervisor(store, context.container, adapter, runs, changes, options.periods)
        dispatcher = DeliveryDispatcher(
            context.receipts, runs, adapter, changes, supervisor.force_kill
        )
        enforcer = LimitEnforcer(
            context, adapter, dispatcher, supervisor.force_kill, options.periods.grace
        )
        in_flight = InFlightMessages(
            store, nats, context.notes, context.history, runs, adapter, changes
        )
        inbox = InboxConsumer(nats, in_flight, runs, adapter, changes)
        reporter = Reporter(
            store,
            context.container,
            context.receipts,
            runs,
            context.meter,
            adapter,
            inbox,
            nats,
            changes,
        )
        self._server = LinkServer(credentials, store, adapter, supervisor, dispatcher, reporter)
        self._adapter, self._supervisor, self._reporter = adapter, supervisor, reporter
        self._parts = (
            context.container,
            context.stop_signal,
            supervisor,
            adapter,
            dispatcher,
            enforcer,
            UsageHandover(context.meter, context.notes, store, changes, reporter.linked),
            reporter,
            nats,
            context.notes,
            context.history,
            inbox,
            in_flight,
        )

    @property
    def exit_code(self) -> int:
        return self._context.store.machine.exit_code

    async def run(self, listener: socket.socket, stop: asyncio.Event) -> Report:
        """Returns the final report."""
        async with task_group() as start:
            for part in self._parts:
                start(part.run())
            server = await self._server.listen(listener)
            await stop.wait()
            await self._supervisor.terminate()
            await self._adapter.read_last_output()  # it may end with a partial result
            if self._context.nats.connected:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_FLUSH_SECONDS):
                        await self._flush_to_nats()
            self._reporter.flush()
            server.close()
        return self._reporter.final_report()

    async def _flush_to_nats(self) -> None:
        runs, store = self._context.runs, self._context.store
        await self._context.changes.wait_for(
            lambda: not (runs or runs.pull_open or store.records.in_flight)
        )
        await self._context.history.close()
