"""One connection to an ACP agent: a run is a `session/prompt`, and its abort a `session/cancel`."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from agentsig.relay.adapters.acp import handshake
from agentsig.relay.adapters.acp.cancellation import Canceller
from agentsig.relay.adapters.acp.commands import Commands
from agentsig.relay.adapters.acp.rpc import METHOD_NOT_FOUND, Json, Rpc, RpcError, lookup
from agentsig.relay.adapters.acp.sessions import Sessions, has_died
from agentsig.relay.adapters.acp.unprompted import UnpromptedTurns, shows_work
from agentsig.relay.adapters.acp.updates import Updates
from agentsig.relay.adapters.acp.usage import AcpUsage
from agentsig.relay.adapters.base import AdapterContext
from agentsig.relay.adapters.channel import Channel
from agentsig.relay.adapters.prompting.turns import Turn, Turns
from agentsig.relay.tracking.runs import Message, RunStatus

MOST_SESSIONS = 64


@dataclass(frozen=True, slots=True)
class _Prompt:
    turn: Turn
    message: Message
    again: bool = False  # its session was found dead


class Client:
    """Owns one connection to the agent, and gives each run a session that no other is using."""

    def __init__(
        self,
        context: AdapterContext,
        turns: Turns,
        commands: Commands,
        channel: Channel,
        group: asyncio.TaskGroup,
        give_up: Callable[[str], None],
    ) -> None:
        """`give_up` is told why, if this agent can run no session any more."""
        self._turns, self._commands, self._channel, self._group = turns, commands, channel, group
        self._nats, self._changes, self._settings = context.nats, context.changes, context.acp
        self._give_up = give_up
        self.rpc = Rpc(channel, context.history, self._new_id, self._serve)
        self._sessions = Sessions(context.notes, context.history, turns, self.rpc, context.acp)
        self._updates = Updates(context.history, turns)
        self._usage = AcpUsage(context.meter, context.notes, turns)
        self._unprompted = UnpromptedTurns(context, turns, self._updates, commands)
        self._canceller = Canceller(context.changes, self._sessions, self._updates, commands)
        self._tasks: set[asyncio.Task[None]] = set()
        self._preparing: set[int] = set()
        self._waiting: dict[int, _Prompt] = {}  # for the session in that slot
        self._answers: dict[Turn, tuple[str | None, Json]] = {}  # to turns that are being stopped
        turns.before_end = self._updates.finish

    async def initialize(self) -> None:
        known = await handshake.perform(self.rpc, self._settings.get("authMethod"))
        self._turns.save(**known, sessions={})

    def take_over(self) -> None:
        """Go on with the turns that the last relay began, on the same pipes."""
        if partly_sent := self._turns.partly_sent:
            self._channel.send(b"\n")
        for turn in self._turns:
            if turn.unprompted:
                self._start(self._follow_unprompted(turn))
            elif turn.request is None or partly_sent:
                if turn.session:
                    self.cancel(turn.session)
                self._turns.end(turn, RunStatus.CANCELLED, "The relay restarted.")
                continue
            else:
                self.rpc.expect(turn.request, partial(self._finish, turn))
            if turn.cancelled:
                self.abort(turn)

    def start_run(self, message: Message) -> None:
        # A turn that the agent has just begun by itself is waited for: this is its conversation.
        busy = {turn.session for turn in self._turns if not turn.unprompted} - {None}
        slot = next(
            slot
            for slot in range(MOST_SESSIONS)
            if slot not in self._waiting and self._sessions.live(slot) not in busy
        )
        self._submit(slot, _Prompt(self._turns.begin(message.run), message))

    def abort(self, turn: Turn) -> None:
        turn.cancelled = True
        if turn.session:
            self._turns.save()
            self.cancel(turn.session)
            self._start(self._stop(turn, turn.session))
            self._changes.notify()
        else:  # the agent has not seen it. Its session goes on opening, for the next run
            self._waiting = {slot: p for slot, p in self._waiting.items() if p.turn is not turn}
            self._turns.end(turn, RunStatus.CANCELLED)

    def cancel(self, session: str) -> None:
        self._sessions.cancel(session)

    def close(self, why: str) -> None:
        for task in self._tasks:
            task.cancel()
        for slot, prompt in self._waiting.items():
            opening = self._sessions.stored(slot)
            self._turns.end(prompt.turn, RunStatus.CANCELLED, why, opening=opening)
        self._turns.cancel_all(why)

    def _submit(self, slot: int, prompt: _Prompt) -> None:
        session = self._sessions.live(slot)
        if session and not self._turn_in(session):
            self._prompt(slot, session, prompt)
            return
        self._waiting[slot] = prompt
        if slot not in self._preparing:
            self._preparing.add(slot)
            self._start(self._prepare(slot, prompt.message))

    async def _prepare(self, slot: int, message: Message) -> None:
        """Once the slot's session is open and free, prompt it with whatever then waits for it."""
        await self._changes.wait_for(lambda: not self._turn_in(self._sessions.live(slot)))
        fault = None if self._sessions.live(slot) else await self._open(slot, message)
        self._preparing.remove(slot)
        if prompt := self._waiting.pop(slot, None):
            if fault:
                self._fail(prompt, fault)
            else:
                self._submit(slot, prompt)

    async def _open(self, slot: int, message: Message) -> str | None:
        """Say why not, if it cannot be done."""
        stored = self._sessions.stored(slot)
        # Or a session that crashes the agent would cost the entity every message from now on.
        fatal = lookup(message.previous, "opening") == stored
        last = message.attempt >= self._nats.grant.max_attempts
        abandon = "The agent exited while it loaded the session." if fatal and last else None
        try:
            await self._sessions.open(slot, message.run, abandon=abandon)
        except RpcError as error:
            return f"No session could be started. {self._explain(error)}"
        if stored and stored == self._sessions.live(slot):
            self._usage.on_restored(stored)
        return None

    def _prompt(self, slot: int, session: str, prompt: _Prompt) -> None:
        turn, text = prompt.turn, prompt.message.text
        turn.session, turn.request = session, self._new_id()
        self._commands.begin(turn)
        self._turns.save(sending=True)
        self.rpc.expect(turn.request, partial(self._check_session, slot, prompt))
        params = {"sessionId": session, "prompt": [{"type": "text", "text": text}]}
        self.rpc.send(id=turn.request, method="session/prompt", params=params)

    def _check_session(self, slot: int, prompt: _Prompt, outcome: Any) -> None:
        """A prompt that found its session dead has done nothing, so it costs no attempt."""
        turn = prompt.turn
        if turn.cancelled or turn.heard or not has_died(outcome):
            self._finish(turn, outcome)
        elif prompt.again:
            self._fail(prompt, f"The session failed again after it was restored: {outcome}")
        else:
            turn.session = turn.request = turn.mark = None
            self._sessions.forget(slot, turn.run, str(outcome))
            self._submit(slot, replace(prompt, again=True))

    def _fail(self, prompt: _Prompt, why: str) -> None:
        self._turns.end(prompt.turn, RunStatus.FAILED, why)
        if prompt.again:
            self._give_up(why)

    def _finish(self, turn: Turn, outcome: Any) -> None:
        self._usage.on_answer(turn, outcome)
        reason = lookup(outcome, "stopReason")
        if isinstance(outcome, RpcError):
            self._end(turn, RunStatus.FAILED, self._explain(outcome))
        elif not isinstance(reason, str):
            self._end(turn, RunStatus.FAILED, "The agent's answer has no stopReason.")
        elif turn.failed:
            cause = self._updates.last_message(turn) or "The agent reported that the run failed."
            self._end(turn, RunStatus.FAILED, cause)
        else:  # a refusal or a spent budget is an answer too: asking again would not help
            cut = reason == "cancelled" and not turn.refused  # Codex cancels at a refused edit
            status = RunStatus.CANCELLED if cut else RunStatus.COMPLETED
            self._end(turn, status, stop_reason=reason[:64])

    def _end(self, turn: Turn, status: RunStatus, error: str | None = None, **result: Any) -> None:
        """The agent has ended the turn. A cancelled one's run lasts until all of it has stopped."""
        if turn.refused:
            result["permission_refused"] = True
        if not turn.cancelled:
            self._turns.end(turn, status, error, **result)
            return
        turn.over, self._answers[turn] = True, (error, result)
        self._turns.save()
        self._changes.notify()

    async def _stop(self, turn: Turn, session: str) -> None:
        await self._canceller.stop(turn, session)
        error, result = self._answers.pop(turn, (None, {}))
        self._turns.end(turn, RunStatus.CANCELLED, error, **result)

    async def _follow_unprompted(self, turn: Turn) -> None:
        if await self._unprompted.await_silence(turn):
            self._end(turn, RunStatus.COMPLETED)

    def _serve(self, method: str, params: Any) -> Json | None:
        session, update = lookup(params, "sessionId"), lookup(params, "update")
        if method == "session/request_permission":
            turn, policy = self._working_in(session, None), self._settings.get("permissions")
            self._usage.on_tool_call(turn, lookup(params, "toolCall"))
            return self._updates.answer_permission(turn, params, policy or "Reject")
        if method != "session/update":
            raise RpcError("Method not found", METHOD_NOT_FOUND)
        if isinstance(session, str) and self._sessions.replays(session):
            return None
        turn = self._working_in(session, update) if shows_work(update) else self._turn_in(session)
        self._usage.on_update(turn, session, update)
        self._updates.record(turn, update)
        if self._unprompted.is_ended_by(turn, update) and turn:
            self._end(turn, RunStatus.COMPLETED)
        return None

    def _turn_in(self, session: Any) -> Turn | None:
        return next((turn for turn in self._turns if session and turn.session == session), None)

    def _working_in(self, session: Any, update: Any) -> Turn | None:
        """The turn that the agent is at work on, which it may have begun by itself."""
        turn = self._turn_in(session)
        if (
            not turn
            and self._sessions.is_live(session)
            and not self._unprompted.is_late_text(update)
        ):
            turn = self._unprompted.begin(session)
            self._start(self._follow_unprompted(turn))
        if turn:
            turn.heard = time.monotonic()
        return turn

    def _explain(self, error: RpcError) -> str:
        return handshake.explain(error, self._turns.agent_state)

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        task = self._group.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _new_id(self) -> int:
        """Never one that an earlier relay used, whose answer may still come."""
        id: int = self._turns.agent_state.get("requests", 0) + 1
        self._turns.save(requests=id)
        return id
