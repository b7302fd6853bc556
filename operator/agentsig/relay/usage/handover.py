"""Carries a pod's usage to the next pod through NATS, in case the operator never hears of it."""

from collections.abc import Callable
from contextlib import suppress

from agentsig.lifecycle.usage import Reading
from agentsig.link import codec
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.messaging.notes import NotesStore
from agentsig.relay.storage.store import StateStore
from agentsig.relay.usage.meter import UsageMeter

_NOTE = "usage"
_NOTE_SECONDS = 1


class UsageHandover:
    """Owns the note with a relay's reading.

    It is written with the link up too: a frozen operator, or one that cannot write, keeps its link.
    """

    def __init__(
        self,
        meter: UsageMeter,
        notes: NotesStore,
        store: StateStore,
        changes: ChangeNotifier,
        linked: Callable[[], bool],
    ) -> None:
        self._meter, self._notes, self._store = meter, notes, store
        self._changes, self._linked = changes, linked
        self._noted_serial = 0

    async def run(self) -> None:
        await self._changes.wait_for(lambda: self._notes.loaded)
        with suppress(codec.MalformedError):  # which it is if there is none
            left = codec.build(Reading, self._notes.get(_NOTE))
            if left.valid and left.meter != self._meter.reading.meter:
                self._meter.inherit(left)
        while True:
            await self._changes.wait_for(lambda: self._meter.reading.serial > self._noted_serial)
            await self._changes.wait_for(self._urgent, _NOTE_SECONDS)
            self._noted_serial = self._meter.reading.serial
            self._notes.put(_NOTE, self._meter.reading)

    def _urgent(self) -> bool:
        return self._store.machine.ended or not self._linked()
