"""Writes the operator's side of one entity's history: signals, changes of state, and the end.

`status.journaled` counts these events, and each event carries its number into NATS. So a loss, to a
crash or a long outage, shows as a difference between the two. It is marked with a `gap` event, and
followed by whatever status still knows: the outcomes of signals, the state, and the end.

A history goes on after its end if the entity is restarted or restored.
"""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from agentsig.cancelling import cancel
from agentsig.controller import clock
from agentsig.controller.messaging.client import NatsClient
from agentsig.lifecycle import changes
from agentsig.lifecycle.changes import Change, Ended, StateChange, StopForced
from agentsig.lifecycle.states import FINISHED, State
from agentsig.lifecycle.status import Outcome, SignalRecord, Status
from agentsig.streams import envelope
from agentsig.streams.admin import HistoryCursor, StreamAdmin
from agentsig.streams.layout import Address

_BACKLOG = 512  # writes of status that may wait for NATS


@dataclass(frozen=True, slots=True)
class _StatusWrite:
    before: Status
    after: Status
    payloads: Mapping[str, Any]
    when: datetime


class StatusHistoryWriter:
    """Owns one entity's backlog of events, and writes them in order and in the background.

    When the backlog is full the oldest go, and become a gap. Ending the history also removes the
    entity's inbox, consumer and notes.
    """

    def __init__(self, nats: NatsClient, address: Address, created: datetime) -> None:
        self._nats, self._address, self._created = nats, address, created
        self._backlog: list[_StatusWrite] = []  # an empty deque would cost each entity 600 bytes
        self._cursor: HistoryCursor | None = None  # None until it has been read from NATS
        self._queued_through = 0  # the `journaled` of the newest status that was queued
        self._ended = False
        self._prefix = ""  # of event names: a restored entity counts from 1 again
        self._task: asyncio.Task[None] | None = None

    def add(self, before: Status, after: Status, payloads: Mapping[str, Any]) -> None:
        """Queue the events of a status write that has just succeeded."""
        if after.journaled > before.journaled:
            self._queue(_StatusWrite(before, after, payloads, clock.now()))

    def catch_up(self, status: Status) -> None:
        """Make sure that the history has all that this stored status counts."""
        if status.journaled > self._queued_through:
            self._queue(_StatusWrite(status, status, {}, clock.now()))

    def has_written(self, status: Status) -> bool:
        return self._queued_through >= status.journaled and (not self._task or self._task.done())

    def stop(self) -> None:
        if self._task:
            cancel(self._task)

    async def end_as_deleted(self, *, clean_up: bool = True) -> None:
        """The entity and its pod are gone. A history that has ended already gets no second end."""
        if self._task:
            await self._task  # the end must be the last event
        await self._end({"state": None, "reason": "Deleted"}, clock.now())
        if clean_up:
            await self._nats.call(self._clean_up)

    def _queue(self, write: _StatusWrite) -> None:
        self._backlog.append(write)
        del self._backlog[:-_BACKLOG]
        self._queued_through = write.after.journaled
        if restored_at := write.after.restored_at:
            self._prefix = f"{restored_at.timestamp()}-"
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        while self._backlog:
            await self._nats.ready.wait()
            write = self._backlog.pop(0)
            cursor = await self._current_cursor()
            if write.before.state is None and write.after.restored_at:
                self._cursor = HistoryCursor()  # it was the original's
            elif cursor.events < write.before.journaled or self._ended_early(write.before):
                await self._fill_gap(write.before)
            events = changes.for_history(write.before, write.after)
            for number, change in enumerate(events, write.before.journaled + 1):
                await self._write(change, number, str(number), write)
        self._task = None

    def _ended_early(self, status: Status) -> bool:
        """Status is from before the end, as after a restore of etcd."""
        return self._ended and status.state not in (None, *FINISHED)

    async def _current_cursor(self) -> HistoryCursor:
        if self._cursor is None:
            cursor, last_type = await self._nats.call(lambda admin: admin.last_event(self._address))
            self._ended = last_type == "end"
            if last_type is None:  # before the first event, so the sweep finds every open history
                await self._nats.call(lambda admin: admin.mark_for_cleanup(self._address))
            self._cursor = cursor
        return self._cursor

    async def _fill_gap(self, status: Status) -> None:
        cursor, now = await self._current_cursor(), clock.now()
        kept = timedelta(seconds=self._nats.retention.history_seconds)
        over = self._ended and status.state in FINISHED
        if over or (cursor.events == 0 and now - self._created > kept):
            self._cursor = replace(cursor, events=status.journaled)  # they have simply expired
            return
        missing, name = max(1, status.journaled - cursor.events), f"gap-{status.journaled}"
        gap = envelope.encode("gap", name, {"cause": "NotWritten", "events": missing}, now)
        await self._append(gap, cursor, name)

        final = (r for r in status.signals if r.outcome is not Outcome.PENDING)
        assert status.state is not None
        known: list[Change] = [record for record in final if cursor.lacks(record.sequence)]
        known.append(StateChange(None, status.state, status.reason))
        known += [Ended()] if changes.has_ended(status) else []
        write = _StatusWrite(status, status, {}, now)
        for index, change in enumerate(known, 1):
            # Only the last closes the gap, so that a successor goes on with it after a crash.
            number = status.journaled if index == len(known) else cursor.events
            await self._write(change, number, f"{name}-{index}", write)

    async def _write(self, change: Change, number: int, name: str, write: _StatusWrite) -> None:
        cursor, status = replace(await self._current_cursor(), events=number), write.after
        match change:
            case SignalRecord():
                cursor = _after_signal(cursor, change, status)
                name = f"signal-{change.sequence}"  # the same, whichever leader writes it
                value = _signal_value(change) | {"payload": write.payloads.get(change.id)}
                event = envelope.encode("signal", change.id, value, write.when)
            case StateChange(previous, state, reason):
                deadline = status.deadline if state is State.STOPPING else None
                value = {
                    "state": state,
                    "previous_state": previous,
                    "reason": reason,
                    "deadline": deadline and deadline.isoformat().replace("+00:00", "Z"),
                }
                event = envelope.encode("state", f"state-{name}", value, write.when)
            case StopForced(stop, state, reason):
                # Not a type of its own, which an earlier release would read as a gap.
                value = {"state": state, "previous_state": state, "reason": reason}
                value["forced"] = stop.cause
                event = envelope.encode("state", f"state-{name}", value, write.when)
            case _:
                self._cursor = cursor
                await self._end({"state": status.state, "reason": status.reason}, write.when)
                # After the end, so that no message is removed without having been counted.
                await self._nats.call(self._clean_up)
                return
        await self._append(event, cursor, name)

    async def _end(self, value: dict[str, Any], when: datetime) -> None:
        address, cursor = self._address, await self._current_cursor()
        if not self._ended:
            depths = await self._nats.call(lambda admin: admin.inbox_depths(address.inbox))
            value |= {"unanswered_messages": depths.get(address, 0)}
            event = envelope.encode("end", "end", value, when)
            await self._append(event, cursor, "end")
            if not await self._nats.call(lambda admin: admin.ended_at(address)):
                # NATS took it for a repeat of the end before a restart.
                await self._append(event, cursor, f"end-{cursor.events}")
            self._ended = True

    async def _clean_up(self, admin: StreamAdmin) -> None:
        """Not if the entity was restarted while this waited for NATS: its inbox is in use again."""
        if all(write.after.state in FINISHED for write in self._backlog):
            await admin.clean_up(self._address)

    async def _append(self, event: bytes, cursor: HistoryCursor, name: str) -> None:
        address, name = self._address, self._prefix + name
        if self._ended:  # the marker went with the end
            await self._nats.call(lambda admin: admin.mark_for_cleanup(address))
        await self._nats.call(lambda admin: admin.append_event(address, event, cursor, name))
        self._cursor, self._ended = cursor, False


def _after_signal(cursor: HistoryCursor, written: SignalRecord, status: Status) -> HistoryCursor:
    """Outcomes come in any order, so the cursor lists the earlier signals that this one skips."""
    highest = max(cursor.sequence, written.sequence)
    others = (r.sequence for r in status.signals if r.sequence != written.sequence)
    skipped = frozenset(other for other in others if other < highest and cursor.lacks(other))
    return replace(cursor, sequence=highest, skipped=skipped)


def _signal_value(record: SignalRecord) -> dict[str, Any]:
    return {
        "signal": record.signal,
        "sequence": record.sequence,
        "sender": record.sender,
        "reason": record.reason,
        "outcome": record.outcome,
        "detail": record.detail,
        "previous_state": record.previous_state,
        "new_state": record.new_state,
        "received_at": record.received_at.isoformat().replace("+00:00", "Z"),
    }
