"""Carries out `stop_signal_plan`, from the stop until the agent is gone."""

import asyncio
import logging
import time
from contextlib import suppress
from dataclasses import replace

from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.process import pidfd, stop_signal_plan, targets, tree
from agentsig.relay.process.container import AgentContainer
from agentsig.relay.process.tree import Node
from agentsig.relay.storage.records import StopProgress
from agentsig.relay.storage.store import StateStore

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
# After an exit a shell starts its next command, and a restart is best ended before it does work.
_EAGER_POLL_SECONDS = 0.002
_EAGER_SECONDS = 0.1


class StopSignalSender:
    """Owns the stop signal. No process gets it twice, even across a restart of the relay."""

    def __init__(
        self,
        number: int,
        grace: float,
        container: AgentContainer,
        store: StateStore,
        changes: ChangeNotifier,
    ) -> None:
        self.number, self._grace = number, grace
        self._container, self._store, self._changes = container, store, changes

    def begin(self, *, silent: bool = False) -> None:
        """`silent` spares the agent itself, which was asked otherwise, until a call without it."""
        if (root := self._read()) is None:
            return
        progress = self._progress
        if progress is None:
            progress = stop_signal_plan.begin(root, silent=silent)
        elif not silent and any(node.identity in progress.silent for node in root.walk()):
            progress = replace(stop_signal_plan.begin(root, silent=False), told=progress.told)
        self._advance(progress, root)

    async def run(self) -> None:
        eager_until = 0.0
        while True:
            progress = None if self._store.machine.disconnected else self._progress  # it may thaw
            # Once the main process itself is chosen, the rest is its own business.
            if not progress or progress.agent in progress.chosen or not (root := self._read()):
                await self._changes.wait()
                continue
            self._advance(progress, root)
            if time.monotonic() < eager_until:
                await asyncio.sleep(_EAGER_POLL_SECONDS)
            else:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_SECONDS):
                        await pidfd.wait_for_any_exit([node.process for node in root.workers()])
                    eager_until = time.monotonic() + _EAGER_SECONDS

    @property
    def _progress(self) -> StopProgress | None:
        """Of the present agent's stop, if that has begun."""
        progress = self._store.records.stop
        return progress if progress and progress.agent == self._container.identity else None

    def _read(self) -> Node | None:
        main = self._container.main
        return tree.read(main, self._container.processes, self.number) if main else None

    def _advance(self, progress: StopProgress, root: Node) -> None:
        shutdown, now = self._store.machine.shutdown, time.monotonic()
        overdue = shutdown is not None and now >= shutdown.deadline
        planned = stop_signal_plan.advance(progress, root, now, grace=self._grace, overdue=overdue)
        # Stored first: after a crash here a worker may miss its signal, but never gets two.
        self._store.update(stop=planned.progress)
        targets.send(self._container, planned.signals)
        if set(planned.progress.ending) - set(progress.ending):
            log.info("Terminating a script that would keep running after the stop")
