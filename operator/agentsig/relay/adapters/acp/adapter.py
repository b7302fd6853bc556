"""An unmodified ACP agent, over its stdio or a TCP port. It never gets a signal during a turn.

Pipes outlast a relay, so the next one goes on with the turns under way. A TCP connection does
not: its turns are cancelled, and their messages are redelivered.
"""

import asyncio
import logging
import time
from contextlib import closing

from agentsig.cancelling import task_group
from agentsig.lifecycle.signals import Action
from agentsig.lifecycle.status import Outcome
from agentsig.link.messages import Delivery
from agentsig.relay.adapters import channel
from agentsig.relay.adapters.acp.client import MOST_SESSIONS, Client
from agentsig.relay.adapters.acp.commands import Commands
from agentsig.relay.adapters.acp.rpc import RpcError
from agentsig.relay.adapters.base import AdapterContext
from agentsig.relay.adapters.prompting.adapter import PromptingAdapter
from agentsig.relay.adapters.prompting.turns import Turn
from agentsig.relay.process.procfs import Process
from agentsig.relay.state_machine.machine import Shutdown
from agentsig.relay.tracking.runs import Message

log = logging.getLogger(__name__)

_WARN_AFTER_SECONDS = 30
_REDIAL_SECONDS = 0.5


class AcpAdapter(PromptingAdapter):
    """Owns the connection to the agent: makes it, initialises it, and dials again if it ends."""

    def __init__(self, context: AdapterContext) -> None:
        super().__init__(context)
        self._port: int | None = context.acp.get("port")
        self._client: Client | None = None
        self._commands = Commands(context, self._turns)
        self._disconnected_sessions: list[str] = []  # whose turn the agent may still be in

    @property
    def capacity(self) -> int:
        if unprompted := sum(turn.unprompted for turn in self._turns):
            return max(0, self._context.nats.grant.concurrency - unprompted)
        return MOST_SESSIONS

    @property
    def busy_until(self) -> float:
        return self._commands.busy_until

    async def run(self) -> None:
        async with task_group() as start:
            start(self._commands.follow_background())
            await super().run()

    def start_run(self, message: Message) -> None:
        assert self._client is not None
        self._client.start_run(message)

    def deliver(self, delivery: Delivery, runs: list[str]) -> bool:
        assert self.identity is not None
        if delivery.action is not Action.INTERRUPT:
            self._receipts.issue(delivery, self.identity, Outcome.IGNORED, "NoHandler")
            return True
        for turn in self._interrupted(delivery, runs):
            self._abort(turn)
        return True

    def _abort(self, turn: Turn) -> None:
        if self._client and not turn.cancelled:
            self._client.abort(turn)
        elif not turn.cancelled:  # taken over, and about to be: `take_over` sends the cancel
            turn.cancelled = True

    def _before_exit(self, shutdown: Shutdown) -> None:
        self._commands.record("ended", self._commands.running(), None, cause=shutdown.cause)

    def _give_up(self, why: str) -> None:
        log.error("The agent is no longer usable, so the pod must be replaced. %s", why)
        self._history.record("custom", "agent", name="acp.unusable", data={"reason": why})
        self.broken = True
        self._changes.notify()

    async def _serve_agent(self, main: Process) -> None:
        if self._port is None:
            if pipes := self._attach(main):
                await self._serve_connection(main, pipes)
            return
        self._disconnected_sessions = [turn.session for turn in self._turns if turn.session]
        self._turns.cancel_all("The relay restarted.")
        while True:
            with closing(await self._dial(self._port)) as connection:
                await self._serve_connection(main, connection)
            await asyncio.sleep(_REDIAL_SECONDS)

    async def _dial(self, port: int) -> channel.Channel:
        since, warned = time.monotonic(), False
        while not (connection := await channel.dial(port)):
            late = time.monotonic() > since + _WARN_AFTER_SECONDS
            if late and not warned:
                log.warning("Nothing listens on port %d of the pod. Check spec.acp.port.", port)
                warned = True
            await asyncio.sleep(1 if late else 0.05)
        return connection

    async def _serve_connection(self, main: Process, connection: channel.Channel) -> None:
        async with asyncio.TaskGroup() as group:
            client = self._client = Client(
                self._context, self._turns, self._commands, connection, group, self._give_up
            )
            known = connection is self._pipes and "restorers" in self._turns.agent_state
            if known:
                client.take_over()
            handshake = group.create_task(self._handshake(main, client, known))
            why = "The agent exited."
            try:
                await self._listen(connection, client.rpc.receive)
                why = "The agent closed the connection."
            finally:
                handshake.cancel()
                self._client = None
                self._ready(None)
                self._disconnected_sessions += [
                    turn.session for turn in self._turns if turn.session
                ]
                # Otherwise it is this relay that ends, and the next goes on with the turns.
                if connection is not self._pipes or self.identity != main.identity:
                    client.close(why)

    async def _handshake(self, main: Process, client: Client, known: bool) -> None:
        if not known:
            warning = "The agent has not answered initialize. Does its command start ACP mode?"
            timer = asyncio.get_running_loop().call_later(_WARN_AFTER_SECONDS, log.warning, warning)
            try:
                await client.initialize()
            except RpcError as error:
                log.error("The agent cannot be initialised: %s", error)
                data = {"reason": str(error)}
                self._history.record("custom", "agent", name="acp.unusable", data=data)
                return
            finally:
                timer.cancel()
        while self._port and self._disconnected_sessions:
            client.cancel(self._disconnected_sessions.pop())
        self._ready(main.identity)
