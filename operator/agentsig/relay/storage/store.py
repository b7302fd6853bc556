"""Reads and writes the state file.

Times in it are on the monotonic clock. That and the in-memory volume both last until a reboot.
"""

import logging
import os
from dataclasses import replace
from typing import Any

from agentsig.link import codec
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.state_machine.machine import Machine
from agentsig.relay.storage import stored_machine
from agentsig.relay.storage.records import Records
from agentsig.relay.storage.stored_machine import StoredMachine

log = logging.getLogger(__name__)


class StateStore:
    """Owns the state file. A change is in the file before any part can see it, or act on it."""

    def __init__(self, folder: str, changes: ChangeNotifier) -> None:
        self._path, self._changes = os.path.join(folder, "facts.json"), changes
        self._stored_machine, self.records = StoredMachine(), Records()
        try:
            with open(self._path, "rb") as file:
                stored = codec.loads(file.read())
            self._stored_machine, self.records = (
                codec.build(StoredMachine, stored),
                codec.build(Records, stored),
            )
        except FileNotFoundError:
            pass
        except codec.MalformedError as error:
            log.error("Starting with empty state, because %s cannot be read: %s", self._path, error)
        self.machine = stored_machine.restore(self._stored_machine)

    def update(self, **records: Any) -> None:
        self._write(self._stored_machine, replace(self.records, **records))

    def set_machine(self, machine: Machine) -> None:
        self._write(stored_machine.save(machine), self.records)
        if machine.state is not self.machine.state:
            self._changes.notify()
        self.machine = machine

    def _write(self, saved: StoredMachine, records: Records) -> None:
        if (saved, records) == (self._stored_machine, self.records):
            return
        write_json(self._path, codec.members(saved) | codec.members(records))
        self._stored_machine, self.records = saved, records
        self._changes.notify()


def write_json(path: str, value: Any) -> None:
    """Replace the file in one step, so that a crash leaves either the old content or the new."""
    with open(f"{path}.new", "w", encoding="utf-8") as file:
        file.write(codec.dumps(value))
    os.replace(f"{path}.new", path)
