"""The messages that this relay has taken from the inbox and not yet acknowledged."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from nats.aio.msg import Msg

from agentsig.cancelling import cancel, task_group
from agentsig.link import codec
from agentsig.relay.adapters.base import Adapter, Intake
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.inbox import retries
from agentsig.relay.inbox.attempts import AttemptNotes
from agentsig.relay.inbox.backoff import Backoff
from agentsig.relay.inbox.kept import MessageKeeper
from agentsig.relay.messaging.history import RunHistoryWriter
from agentsig.relay.messaging.notes import NotesStore
from agentsig.relay.messaging.session import NatsSession
from agentsig.relay.storage.records import InFlightMessage
from agentsig.relay.storage.store import StateStore
from agentsig.relay.tracking.runs import ActiveRuns, Message, RunEnd, RunStatus
from agentsig.streams import envelope, headers, layout
from agentsig.streams.connection import FAULTS
from agentsig.streams.headers import Ending
from agentsig.streams.notes import MessageNote

_HEARTBEAT_SECONDS = 3
_MISSING_SECONDS = 2  # for an agent that has reconnected to say how a run ended
# Before a run starts. Together they are less than the time for which NATS waits for a heartbeat.
_EVENT_SECONDS = 1
_NOTE_SECONDS = 5
_ACK_TRIES = 20
_PAYLOAD = codec.JsonBytes(2 * layout.MESSAGE_BYTES)


class InFlightMessages:
    """Owns each message from its delivery to its ack.

    Its run is noted in NATS before it starts. It is stored across a restart of the relay, kept from
    redelivery by heartbeats, and acknowledged only once the history of its run has been written.
    """

    def __init__(
        self,
        store: StateStore,
        nats: NatsSession,
        notes: NotesStore,
        history: RunHistoryWriter,
        runs: ActiveRuns,
        adapter: Adapter,
        changes: ChangeNotifier,
    ) -> None:
        self._store, self._nats, self._notes, self._history = store, nats, notes, history
        self._runs, self._adapter, self._changes = runs, adapter, changes
        self._attempts, self._keeper = AttemptNotes(notes), MessageKeeper(nats)
        self._taken_over = False  # until then, a message's earlier attempts are not known
        self.backoff = Backoff()
        runs.on_end = self._decide_ack

    def __len__(self) -> int:
        return len(self._store.records.in_flight)

    @property
    def may_take(self) -> bool:
        """A run could start now."""
        adapter, backoff = self._adapter, self.backoff
        if not (self._taken_over and self._nats.connected) or self._runs.held:
            return False
        room = min(1 if backoff.error else self._nats.grant.concurrency, adapter.capacity)
        waited = time.monotonic() >= backoff.until
        return adapter.intake is Intake.OPEN and adapter.up and len(self) < room and waited

    async def take(self, delivered: Msg) -> None:
        """Start its run, or else hand it back with no attempt spent."""
        sequence, deliveries = delivered.metadata.sequence.stream, delivered.metadata.num_delivered
        if message := self._find(sequence=sequence):  # our heartbeats were lost
            self._save(replace(message, ack_subject=delivered.reply))
            return
        note = self._attempts.at_delivery(sequence, deliveries)
        message = InFlightMessage(
            run=f"m{sequence}-{deliveries}",
            sequence=sequence,
            id=headers.message_id(delivered.headers or {}, sequence),
            attempt=(note.attempts or 0) + 1,
            ack_subject=delivered.reply,
            agent=None,
        )
        if note.ending:
            self._hold(replace(message, ack=retries.GIVE_UP, ending=note.ending), delivered)
        elif self.may_take:
            await self._try_to_start(message, delivered, note)
        else:
            await self._hand_back(message, note)
        self._attempts.drop_cancelled({each.sequence for each in self._store.records.in_flight})

    async def run(self) -> None:
        async with task_group() as start:
            start(self._take_over())
            tasks: dict[int, asyncio.Task[None]] = {}
            while True:
                tasks = {sequence: task for sequence, task in tasks.items() if not task.done()}
                for message in self._store.records.in_flight:
                    if message.sequence not in tasks:
                        tasks[message.sequence] = start(self._track(message.sequence))
                await self._changes.wait()

    async def _take_over(self) -> None:
        await self._changes.wait_for(lambda: self._notes.loaded)
        self._attempts.take_over({message.run for message in self._store.records.in_flight})
        self.backoff, self._taken_over = Backoff(self._attempts.given_up()), True
        self._changes.notify()

    async def _try_to_start(
        self, message: InFlightMessage, delivered: Msg, note: MessageNote
    ) -> None:
        if not note.recorded:
            await self._record(message, delivered)
            note = replace(note, recorded=True)
        last, refusal = self._nats.grant.max_attempts, None
        try:
            text, payload = decode_body(delivered.data, delivered.headers or {})
        except ValueError as error:
            why = f"The message is unreadable: {error}"
            refusal = RunEnd(RunStatus.FAILED, error=why, retry=False)
        if message.attempt > last:
            message = replace(message, attempt=last)
            if self.backoff.may_give_up(time.monotonic()):
                refusal = refusal or RunEnd(RunStatus.FAILED, error="No attempt ran to its end.")
        if not await self._note_run(message, note):
            await self._hand_back(message, note)
            return
        self._hold(message, delivered)  # first, so that a restarted relay knows whose run it finds
        if refusal:
            self._runs.end(message.run, refusal)
            return
        self._runs.begin(message.run, message=message.id, attempt=message.attempt)
        self._adapter.start_run(
            Message(
                run=message.run,
                id=message.id,
                text=text,
                payload=payload,
                attempt=message.attempt,
                previous=note.previous,
            )
        )

    async def _record(self, message: InFlightMessage, delivered: Msg) -> None:
        """Queue its `message` event, and wait until it is the next to be sent.

        It then goes to NATS together with the note which says so, and the run waits for one write.
        """
        history, given = self._history, delivered.headers or {}
        try:
            text, payload = decode_body(delivered.data, given)
        except ValueError:
            text, payload = delivered.data.decode(errors="replace"), None
        shown = {"text": text[: envelope.TEXT_LENGTH]} if payload is None else {"payload": payload}
        cut = payload is None and len(text) > envelope.TEXT_LENGTH
        about = {"id": message.id, "sender": headers.sender(given), "truncated": cut or None}
        ahead = history.queued
        history.record("message", message.id, **about, **shown)
        await self._wait_while_wanted(lambda: history.written >= ahead, _EVENT_SECONDS)

    async def _note_run(self, message: InFlightMessage, note: MessageNote) -> bool:
        """True if the run may start: NATS has its note, and no cancel came before that."""
        notes = self._notes
        noted = replace(note, attempts=message.attempt, spared=note.spared - 1, run=message.run)
        self._attempts.put(message.sequence, noted)
        version = notes.version
        saved = await self._wait_while_wanted(lambda: notes.saved_version >= version, _NOTE_SECONDS)
        return saved and message.sequence not in notes.cancelled

    async def _wait_while_wanted(self, done: Callable[[], bool], seconds: float) -> bool:
        await self._changes.wait_for(lambda: done() or not self.may_take, seconds)
        return done() and self.may_take

    async def _hand_back(self, message: InFlightMessage, note: MessageNote) -> None:
        if not self._attempts.drop_if_cancelled(message.sequence):
            self._attempts.put(message.sequence, note)
        with suppress(*FAULTS):  # it then comes again for want of heartbeats
            await self._nats.client.publish(message.ack_subject, retries.RETRY_NOW.encode())

    def _hold(self, message: InFlightMessage, delivered: Msg) -> None:
        self._keeper.hold(message.sequence, delivered, ended=message.ending is not None)
        self._save(replace(message, agent=self._adapter.identity))

    def _decide_ack(self, run: str, end: RunEnd) -> dict[str, Any]:
        """The first end of a run decides. Gives what its history event says of the message."""
        if not (message := self._find(run=run)):
            return {}
        if not message.ack:
            error = end.error and end.error[: headers.ERROR_BYTES].encode(errors="replace").decode()
            ack = self._ack_for(replace(end, error=error), message.attempt)
            interrupted = end.status is RunStatus.INTERRUPTED
            ending = Ending(interrupted=interrupted, run=run, attempts=message.attempt, error=error)
            kept = interrupted or ack == retries.GIVE_UP
            message = replace(message, ack=ack, ending=ending if kept else None)
        self._save(replace(message, result=end.result or message.result))
        final = retries.is_final(message.ack)
        about = {"message": message.id, "attempt": message.attempt, "final": final}
        return about | ({"status": RunStatus.FAILED} if message.ack == retries.GIVE_UP else {})

    def _ack_for(self, end: RunEnd, attempt: int) -> str:
        last, backoff = self._nats.grant.max_attempts, self.backoff
        if end.status is RunStatus.CANCELLED and self._store.machine.shutdown:
            return retries.ack_for(end, attempt, last)  # a deadline is no sign of an outage
        before = list(backoff.given_up)
        ack = backoff.ack_for(end, attempt, last, time.monotonic())
        if self._taken_over and list(backoff.given_up) != before:
            self._attempts.put_given_up(backoff.given_up)
        return ack

    async def _track(self, sequence: int) -> None:
        heartbeats = asyncio.create_task(self._send_heartbeats(sequence))
        try:
            await self._await_run_end(sequence)
            await self._send_ack(sequence)
        finally:
            cancel(heartbeats)
        self._keeper.release(sequence)
        self._store.update(in_flight=self._without(sequence))

    async def _await_run_end(self, sequence: int) -> None:
        """A run that the agent no longer knows of has been cancelled."""
        runs, adapter = self._runs, self._adapter
        since: float | None = None
        while not (message := self._get(sequence)).ack:
            if message.run in runs or (not adapter.up and adapter.identity == message.agent):
                since = None
            elif time.monotonic() >= (since := since or time.monotonic()) + _MISSING_SECONDS:
                runs.end(message.run, RunEnd(RunStatus.CANCELLED, error="The run was lost."))
                return
            await self._changes.wait(since and since + _MISSING_SECONDS)

    async def _send_ack(self, sequence: int) -> None:
        history, attempts = self._history, self._attempts
        await self._changes.wait_for(lambda: self._taken_over)
        message, events = self._get(sequence), history.queued
        ack, ending = message.ack or "", message.ending
        if ending and not await self._keeper.keep(sequence, message.id, ending):
            ack = retries.RETRY_NOW
        # Before the ack: a crash after it could no longer be repaired by a redelivery.
        await self._changes.wait_for(lambda: history.written >= events)
        if not retries.is_final(ack):
            await self._note_for_next_delivery(self._get(sequence))
        for _ in range(_ACK_TRIES):  # bounded, because nothing answers for a deleted consumer
            if await self._nats.request(self._get(sequence).ack_subject, ack.encode()):
                break
        if not attempts.drop_if_cancelled(sequence) and retries.is_final(ack):
            attempts.put(sequence, None)

    async def _note_for_next_delivery(self, message: InFlightMessage) -> None:
        note = self._attempts.get(message.sequence)
        # A last attempt that failed in an outage is not spent.
        spent = min(message.attempt, self._nats.grant.max_attempts - 1)
        note = replace(
            note,
            attempts=spent,
            spared=note.spared + message.attempt - spent,
            recorded=True,
            run=None,
            previous=note.previous if message.result is None else message.result,
            ending=message.ending,
        )
        self._attempts.put(message.sequence, note)
        version = self._notes.version
        await self._changes.wait_for(lambda: self._notes.saved_version >= version)

    async def _send_heartbeats(self, sequence: int) -> None:
        while True:
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            if self._nats.connected:
                with suppress(*FAULTS):
                    await self._nats.client.publish(self._get(sequence).ack_subject, b"+WPI")

    def _find(
        self, *, sequence: int | None = None, run: str | None = None
    ) -> InFlightMessage | None:
        messages = self._store.records.in_flight
        return next((m for m in messages if m.sequence == sequence or m.run == run), None)

    def _get(self, sequence: int) -> InFlightMessage:
        message = self._find(sequence=sequence)
        assert message is not None
        return message

    def _without(self, sequence: int) -> tuple[InFlightMessage, ...]:
        return tuple(m for m in self._store.records.in_flight if m.sequence != sequence)

    def _save(self, message: InFlightMessage) -> None:
        self._store.update(in_flight=(*self._without(message.sequence), message))


def decode_body(body: bytes, given: dict[str, str]) -> tuple[str, Any]:
    """The message's text, and its payload if it is JSON. Raises ValueError."""
    text = body.decode("utf-8-sig")
    if not headers.is_json(given):
        return text, None
    payload = codec.loads(text)
    if not _PAYLOAD.allows(payload):
        raise ValueError(
            f"its JSON is over {_PAYLOAD.depth} levels deep, or has a number out of range"
        )
    return text, payload
