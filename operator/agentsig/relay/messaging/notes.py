"""What a relay leaves in NATS for the relay of the entity's next pod, and for the gateway."""

import asyncio
import logging
from collections import deque
from collections.abc import Iterator
from typing import Any

from agentsig.link import codec
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.messaging.session import NatsSession
from agentsig.streams import notes

log = logging.getLogger(__name__)

_CONFLICT_SECONDS = 0.01  # for the copy that is read to catch up


class NotesStore:
    """Owns the entity's notes, one JSON object. Wait for `loaded`. A change is saved soon after.

    Once a change is saved, `cancelled` has every cancel that the gateway noted before it.
    """

    def __init__(self, nats: NatsSession, changes: ChangeNotifier) -> None:
        self._nats, self._changes = nats, changes
        self._data: dict[str, Any] = {}
        self._sequence = 0  # of the notes in their stream, as last seen
        self._changed = asyncio.Event()  # a run waits for the save, so no other part is woken
        self.version = 0  # rises with each change
        self.saved_version = 0
        self.loaded = False
        self.cancelled: deque[int] = deque(maxlen=notes.MOST_CANCELLED)

    @property
    def saved(self) -> bool:
        return self.saved_version == self.version

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def get(self, key: str) -> Any:
        return self._data.get(key)

    def put(self, key: str, value: Any) -> None:
        """None removes the key."""
        if value != self._data.get(key):
            self._data = {k: v for k, v in {**self._data, key: value}.items() if v is not None}
            self.version += 1
            self._changed.set()

    async def run(self) -> None:
        await self._changes.wait_for(lambda: self._nats.connected)
        while (stored := await self._read()) is None:
            pass
        self._data, self.loaded = stored, True
        self._changes.notify()
        while True:
            await self._changed.wait()
            while not self.saved:
                await self._save()
            self._changed.clear()

    async def _save(self) -> None:
        version, text = self.version, codec.dumps(self._data)
        expected = {notes.EXPECTED_SEQUENCE: str(self._sequence)}
        if not (reply := await self._nats.request(self._nats.grant.notes, text.encode(), expected)):
            return
        match notes.decode(reply.data):
            case {"error": {"err_code": code}} if code in notes.CONFLICTS:
                await asyncio.sleep(_CONFLICT_SECONDS)
                await self._read()
                return
            case {"error": error}:
                log.warning("NATS rejected the relay's saved state: %s", error)
            case {"seq": int(sequence)}:
                self._sequence = sequence
        self.saved_version = version
        self._changes.notify()

    async def _read(self) -> dict[str, Any] | None:
        """Takes in the cancels, and gives the rest. None after a fault."""
        if not (reply := await self._nats.request(self._nats.grant.read_notes)):
            return None
        stored = notes.decode(reply.data)
        self._sequence = int((reply.headers or {}).get("Nats-Sequence", 0))
        self.cancelled += sorted({*notes.cancelled(stored)}.difference(self.cancelled))
        stored.pop(notes.CANCELLED, None)
        return stored
