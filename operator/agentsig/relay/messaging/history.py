"""Writes the agent's side of the history: messages, runs and output."""

import asyncio
import os
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from agentsig.link import codec
from agentsig.rates import TokenBucket
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.messaging.notes import NotesStore
from agentsig.relay.messaging.session import NatsSession
from agentsig.streams import envelope, layout

CUT = "[cut by agentsig]"

_QUEUE_BYTES = 4 * 1024 * 1024
_RESERVE_BYTES = 1024 * 1024  # beyond that, for the events that open and close a run
_OVERHEAD_BYTES = 400
_OPEN = "recording"
_VALUE = codec.JsonBytes(layout.EVENT_BYTES - 1024, depth=36)
_CUTS = (4096, 1024, 256)  # the longest string, in turn; a list keeps a sixteenth as many items


@dataclass(slots=True)
class _Entry:
    type: str
    key: str
    value: dict[str, Any]
    size: int
    when: datetime = field(default_factory=lambda: datetime.now(UTC))


class RunHistoryWriter:
    """Owns the queue of events on their way to NATS. Recording never waits and never fails.

    Events queue while NATS is slow or down, and whatever the queue has no room for is counted in a
    `gap` event. The queue dies with the relay, so a note stands until it is known to be empty, and
    a later relay that finds the note records a gap.
    """

    def __init__(self, nats: NatsSession, notes: NotesStore, changes: ChangeNotifier) -> None:
        self._nats, self._notes, self._changes = nats, notes, changes
        self._queue: deque[_Entry] = deque()
        self._bytes = 0
        self._more = asyncio.Event()
        self._rate_limit = TokenBucket(per_second=200, burst=1000)
        self.queued = 0
        self.written = 0

    def record(self, type: str, key: str, **value: Any) -> None:
        """Where a value is too large for one event, its largest fields are left out.

        The strings in `data` are cut first, which saves the rest of a tool's long result.
        """
        if "data" in value and not _VALUE.allows(value):
            shorter = (
                {**value, "data": _cut(value["data"], most), "truncated": True} for most in _CUTS
            )
            value = next(filter(_VALUE.allows, shorter), value)
        while not _VALUE.allows(value):
            fields = [name for name in value if name != "truncated"]
            del value[max(fields, key=lambda name: _weight(value[name]))]
            value["truncated"] = True
        size = codec.json_size(value) + _OVERHEAD_BYTES
        if self._bytes + size > _QUEUE_BYTES + _RESERVE_BYTES * (type in ("message", "run")):
            self.record_gap("Overflow", 1)
        else:
            self._append(_Entry(type, key, value, size))

    def output(self, run: str | None, text: str, *, type: str = "output") -> None:
        last = self._queue[-1] if self._queue else None
        same = last is not None and (last.type, last.value.get("run")) == (type, run)
        if last and same and len(last.value["text"]) + len(text) <= envelope.TEXT_LENGTH:
            self._queue.pop()  # joining what is still queued lets a fast stream keep up
            self._bytes, self.queued = self._bytes - last.size, self.queued - 1
            text = last.value["text"] + text
        for piece in envelope.pieces(text):
            self.record(type, run or "agent", run=run, text=piece)

    def record_gap(self, cause: str, events: int) -> None:
        if self._queue and self._queue[-1].type == "gap":
            self._queue[-1].value["events"] += events
        else:
            self._append(_Entry("gap", "gap", {"cause": cause, "events": events}, _OVERHEAD_BYTES))

    async def close(self) -> None:
        await self._changes.wait_for(lambda: self._notes.loaded and self.written == self.queued)
        self._notes.put(_OPEN, None)
        await self._changes.wait_for(lambda: self._notes.saved)

    async def run(self) -> None:
        await self._changes.wait_for(lambda: self._notes.loaded)
        if self._notes.get(_OPEN):
            self.record_gap("RelayLost", 1)
        self._notes.put(_OPEN, True)
        prefix = os.urandom(12).hex()
        while True:
            await self._more.wait()
            if delay := self._rate_limit.delay():
                await asyncio.sleep(delay)
            entry = self._queue.popleft()
            if not self._queue:
                self._more.clear()
            event = envelope.encode(entry.type, entry.key, entry.value, entry.when)
            await self._publish(event, f"{prefix}/{self.written}")
            self._bytes -= entry.size
            self.written += 1
            self._changes.notify()

    async def _publish(self, event: bytes, id: str) -> None:
        await self._changes.wait_for(lambda: self._nats.connected)
        while not (
            reply := await self._nats.request(self._nats.grant.history, event, {"Nats-Msg-Id": id})
        ):
            pass
        if b'"error"' in reply.data and not event.startswith(b'{"type":"gap"'):
            self.record_gap("Refused", 1)

    def _append(self, entry: _Entry) -> None:
        self._queue.append(entry)
        self._bytes += entry.size
        self.queued += 1
        self._more.set()


def _cut(value: Any, most: int, depth: int = _VALUE.depth) -> Any:
    if isinstance(value, str) and len(value) > most:
        return value[:most] + CUT
    if isinstance(value, list) and depth:
        return [_cut(each, most, depth - 1) for each in value[: most // 16]]
    if isinstance(value, dict) and depth:
        return {name: _cut(each, most, depth - 1) for name, each in value.items()}
    return value


def _weight(value: Any) -> float:
    return codec.json_size(value) if _VALUE.allows({"": value}) else float("inf")
