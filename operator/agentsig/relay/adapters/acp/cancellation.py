"""Sees a cancelled turn through to its real end.

`session/cancel` has no answer and promises little. Agents drop one that comes while a turn is set
up, leave their commands running, write on after their answer, or wake when a command has ended.
"""

import asyncio
import logging
import time

from agentsig.relay.adapters.acp.commands import Commands
from agentsig.relay.adapters.acp.rpc import RpcError
from agentsig.relay.adapters.acp.sessions import Sessions
from agentsig.relay.adapters.acp.updates import Updates
from agentsig.relay.adapters.prompting.turns import Turn
from agentsig.relay.changes import ChangeNotifier

log = logging.getLogger(__name__)

_REPEAT_SECONDS = 1
_QUIET_SECONDS = 0.5


class Canceller:
    """Stops turns. It has no deadline: whoever asked has one, and then forces the agent."""

    def __init__(
        self, changes: ChangeNotifier, sessions: Sessions, updates: Updates, commands: Commands
    ) -> None:
        self._changes, self._sessions = changes, sessions
        self._updates, self._commands = updates, commands

    async def stop(self, turn: Turn, session: str) -> None:
        """After the first cancel: until the agent has answered, is quiet, and runs no command."""
        while not await self._changes.wait_for(lambda: turn.over, _REPEAT_SECONDS):
            self._sessions.cancel(session)
            await self._commands.end(turn)  # which may be what the agent waits for
        stirred = await self._commands.end(turn)
        while True:
            since = time.monotonic()
            await asyncio.sleep(_QUIET_SECONDS)
            if stirred or turn.heard > since:
                self._sessions.cancel(session)
            stirred = await self._commands.end(turn)
            if not stirred and turn.heard <= since:
                break
        if self._updates.in_tool(turn) and self._commands.shared(turn):
            await self._close(turn, session)

    async def _close(self, turn: Turn, session: str) -> None:
        """Only the agent knows which commands are this session's. The next run restores it."""
        try:
            await self._sessions.close(session)
        except RpcError as error:
            log.warning(
                "A command of the cancelled run %s may still be running. %s", turn.run, error
            )
            self._commands.record("left", self._commands.shared(turn), turn, reason=str(error))
