"""The entity's conversations. Their ids are kept in the notes, so they outlive the pod.

A run takes the first slot that is free, so runs that come one at a time all share the first
session. An id is given up only once another has been made to replace it, and never silently.
"""

import asyncio
import logging
import re
import time
from contextlib import suppress
from typing import Any

from agentsig.relay.adapters.acp import modes
from agentsig.relay.adapters.acp.rpc import Json, Rpc, RpcError, lookup
from agentsig.relay.adapters.prompting.turns import Turns
from agentsig.relay.messaging.history import RunHistoryWriter
from agentsig.relay.messaging.notes import NotesStore

log = logging.getLogger(__name__)

_NOTE = "acp"
_ID_LENGTH = 512
_OPEN_SECONDS = 120
_REPLAY_PAUSE_SECONDS = 0.25
_REPLAY_SECONDS = 5
_NOT_FOUND = -32002
_NO_SESSION = re.compile(r"(?i)session\b.{0,80}\b(not found|has ended)|(unknown|no such) session")


def has_died(outcome: Any) -> bool:
    """The answer to a prompt says that its session is gone, as after a crash inside the agent."""
    return isinstance(outcome, RpcError) and bool(
        outcome.code == _NOT_FOUND or _NO_SESSION.search(str(outcome))
    )


class Sessions:
    """Owns the session in each slot: creates it, or restores the one that the notes name."""

    def __init__(
        self, notes: NotesStore, history: RunHistoryWriter, turns: Turns, rpc: Rpc, settings: Json
    ) -> None:
        self._notes, self._history, self._turns = notes, history, turns
        self._rpc, self._mode = rpc, settings.get("mode")
        self._place = {"cwd": settings.get("cwd", "/"), "mcpServers": []}
        self._dead: set[int] = set()  # slots
        self._replayed_at: dict[str, float] = {}  # of each session being restored: its last update

    def stored(self, slot: int) -> str | None:
        id = lookup(self._notes.get(_NOTE), str(slot))
        return id if isinstance(id, str) else None

    def live(self, slot: int) -> str | None:
        """The session in this slot, if the agent has it open."""
        id: str | None = lookup(self._turns.agent_state, "sessions", str(slot))
        if id and id != self.stored(slot):  # the last relay went before its note was saved
            self._remember(slot, id)
        return id

    def is_live(self, id: Any) -> bool:
        return id in self._live.values()

    def cancel(self, id: str) -> None:
        self._rpc.send(method="session/cancel", params={"sessionId": id})

    def forget(self, slot: int, run: str, why: str) -> None:
        """The agent no longer has this session open, so `open` is to restore it."""
        log.warning("The agent has lost its session. Restoring it: %s", why)
        data = {"session": self.live(slot), "reason": why}
        self._history.record("custom", run, run=run, name="acp.session_died", data=data)
        self._dead.add(slot)
        self._drop(self.live(slot))

    async def close(self, id: str) -> None:
        """Have the agent end all that the session runs. Raises RpcError."""
        known = self._turns.agent_state
        if not (known.get("closes") and known["restorers"]):
            raise RpcError("The agent cannot close a session and restore it.")
        await self._call("session/close", sessionId=id)
        self._drop(id)

    def replays(self, id: str) -> bool:
        """Whether an update for this session is only its past, told again."""
        if id in self._replayed_at:
            self._replayed_at[id] = time.monotonic()
        return id in self._replayed_at

    async def open(self, slot: int, run: str, *, abandon: str | None = None) -> None:
        """`abandon` is a reason not to try the stored session."""
        old, why, answer = self.stored(slot), abandon, None
        if old and slot in self._dead:
            self._dead.remove(slot)
            with suppress(RpcError):
                await self.close(old)  # or Claude Code would resume just the dead one
        if old and not why:
            answer, why = await self._restore(old)
        id, answer = (old, answer) if old and not why else await self._create()
        if self._mode:
            await self._set_mode(id, answer, self._mode)
        self._turns.save(sessions={**self._live, str(slot): id})
        self._remember(slot, id)
        if old and why:
            log.warning("The conversation is lost, and a new one begins: %s", why)
            name, data = "acp.context_lost", {"session": id, "previous": old, "reason": why}
        else:
            name, data = "acp.session_restored" if old else "acp.session_started", {"session": id}
        self._history.record("custom", run, run=run, name=name, data=data)

    @property
    def _live(self) -> dict[str, str]:
        return dict(self._turns.agent_state.get("sessions", {}))

    def _drop(self, id: str | None) -> None:
        self._turns.save(sessions={slot: each for slot, each in self._live.items() if each != id})

    async def _create(self) -> tuple[str, Any]:
        answer = await self._call("session/new", **self._place)
        id = lookup(answer, "sessionId")
        if not isinstance(id, str) or not 0 < len(id) <= _ID_LENGTH:
            raise RpcError(f"session/new gave no sessionId of up to {_ID_LENGTH} characters.")
        return id, answer

    async def _restore(self, id: str) -> tuple[Any, str | None]:
        """The agent's answer, or else why it cannot be done."""
        why = "The agent can neither resume nor load a session."
        for method in self._turns.agent_state["restorers"]:
            self._replayed_at[id] = 0
            try:
                answer = await self._call(method, sessionId=id, **self._place)
                if method == "session/load" or self._replayed_at[id]:
                    await self._await_replay(id)
                return answer, None
            except RpcError as error:
                why = f"{method} failed: {error}"
            finally:
                self._replayed_at.pop(id, None)
        return None, why

    async def _set_mode(self, id: str, opened: Any, mode: str) -> None:
        """A session in another mode gets no prompt: that mode may allow more."""
        try:
            method, params = modes.request(opened, mode)
            await self._call(method, sessionId=id, **params)
        except RpcError as error:
            with suppress(RpcError):
                await self.close(id)  # or each attempt would leave one more open
            raise RpcError(f"The mode {mode} cannot be set. {error}") from None

    async def _await_replay(self, id: str) -> None:
        """Some agents answer first and replay after, which would pass for the next reply."""
        self._replayed_at[id], latest = time.monotonic(), time.monotonic() + _REPLAY_SECONDS
        while (
            left := min(self._replayed_at[id] + _REPLAY_PAUSE_SECONDS, latest) - time.monotonic()
        ) > 0:
            await asyncio.sleep(left)

    async def _call(self, method: str, **params: Any) -> Any:
        try:
            async with asyncio.timeout(_OPEN_SECONDS):
                return await self._rpc.call(method, **params)
        except TimeoutError:
            raise RpcError(f"No answer to {method} in {_OPEN_SECONDS} s.") from None

    def _remember(self, slot: int, id: str) -> None:
        notes = self._notes
        notes.put(_NOTE, {**(notes.get(_NOTE) or {}), str(slot): id})
