"""The file to which a POSIX or Stdin agent appends its usage, one JSON object a line.

It is a plain file, and not a pipe, so a write never waits, whatever has become of the relay. What
has been read is turned into a hole, which takes no space. Nothing moves, so no append is ever lost.
A file that has been read therefore begins with a NUL, and one that does not is new.
"""

import asyncio
import ctypes
import os
import stat
import time
from collections.abc import Callable
from dataclasses import asdict

from agentsig.link import contract
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.usage import lines
from agentsig.relay.usage.meter import UsageMeter

_CHUNK_BYTES = 8 * 1024
_CHUNKS_AT_ONCE = 16  # or a flood of lines would keep a kill waiting
_LAST_LINES_SECONDS = 2
_KEPT_BYTES = 256 * 1024  # of what has been read, where no hole can be made
_POLL_SECONDS = 0.04
_IDLE_POLL_SECONDS = 1

_OWN, _FOREIGN = "file", "foreign_file"  # the names of their cursors
_PUNCH_HOLE = 0x1 | 0x2  # FALLOC_FL_KEEP_SIZE | FALLOC_FL_PUNCH_HOLE
# The agent can write to this folder, so a name may lead to a link or a pipe by now.
_CAREFULLY = os.O_NOFOLLOW | os.O_NONBLOCK


class UsageFile:
    """Owns that file, and counts each line once: its offset is stored in one write with the usage.

    It polls, since a node allows each user only 128 inotify instances, and kubelet needs some.
    """

    def __init__(
        self,
        folder: str,
        meter: UsageMeter,
        changes: ChangeNotifier,
        current_run: Callable[[], str | None],
    ) -> None:
        self._path = os.path.join(folder, contract.USAGE_FILE)
        self._foreign_path = f"{self._path}.foreign"
        self._meter, self._changes, self._current_run = meter, changes, current_run
        self._busy_until = 0.0
        self._fault: str | None = None

    async def run(self) -> None:
        while True:
            if self._read_chunk():
                await asyncio.sleep(0)
                continue
            now = time.monotonic()
            busy = self._meter.limits_spending or now < self._busy_until
            await self._changes.wait(now + (_POLL_SECONDS if busy else _IDLE_POLL_SECONDS))

    def catch_up(self) -> None:
        """For just before a run begins or ends."""
        for _ in range(_CHUNKS_AT_ONCE):
            if not self._read_chunk():
                return

    async def read_last_lines(self) -> None:
        deadline = time.monotonic() + _LAST_LINES_SECONDS
        while self._read_chunk() and time.monotonic() < deadline:
            await asyncio.sleep(0)

    def _read_chunk(self) -> bool:
        """Whether more is waiting."""
        try:
            more = self._read(self._open_own(), _OWN)
            if os.path.lexists(self._foreign_path):
                more |= self._read(os.open(self._foreign_path, os.O_RDONLY | _CAREFULLY), _FOREIGN)
        except OSError as error:
            if error.strerror != self._fault:
                self._fault = error.strerror
                fix = "set runAsUser" if isinstance(error, PermissionError) else "only append to it"
                cause = f"$AGENTSIG_USAGE cannot be read ({error.strerror}): {fix}"
                self._meter.refuse(self._current_run(), cause)
            return False
        return more

    def _open_own(self) -> int:
        flags = os.O_RDWR | os.O_CREAT | _CAREFULLY
        try:
            return os.open(self._path, flags, 0o666)
        except PermissionError:
            # The agent made it first, as another user. It may keep it open, so it is read on.
            os.rename(self._path, self._foreign_path)
            self._meter.move_cursors({_FOREIGN: None, _OWN: None})
            return os.open(self._path, flags, 0o666)

    def _read(self, descriptor: int, cursor: str) -> bool:
        """Count the next chunk, and close the descriptor."""
        try:
            status = os.fstat(descriptor)
            if not stat.S_ISREG(status.st_mode):
                raise OSError(0, "Not a regular file")
            offset, in_long_line = self._meter.cursors.get(cursor, (0, False))
            new = cursor == _OWN and os.pread(descriptor, 1, 0) != b"\0"
            replaced = offset > 0 and (new or status.st_size < offset)
            if replaced:
                offset, in_long_line = 0, False
            data = os.pread(descriptor, _CHUNK_BYTES, offset)
            batch = lines.add_up(data, in_long_line=in_long_line)
            if not batch.size:
                return False
            if replaced:
                batch.refusals.append("the file was overwritten, so lines may be lost: use >>")
            if new:  # first, so that a crash here may lose a line but cannot repeat it
                os.pwrite(descriptor, b"\0", 0)
            end = offset + batch.size
            self._count(batch, {cursor: [end, batch.in_long_line]})
            if cursor == _OWN:
                self._free(descriptor, end)
            return bool(end < status.st_size)
        finally:
            os.close(descriptor)

    def _count(self, batch: lines.Batch, cursors: dict[str, list[int]]) -> None:
        run, self._busy_until = self._current_run(), time.monotonic() + _IDLE_POLL_SECONDS
        self._meter.add(run, asdict(batch.total), cursors=cursors)
        if batch.refusals:
            others = f" (and {n} more)" if (n := len(batch.refusals) - 1) else ""
            self._meter.refuse(run, f"in $AGENTSIG_USAGE, {batch.refusals[0]}{others}")

    def _free(self, descriptor: int, end: int) -> None:
        """gVisor makes no holes. There the file is emptied, which can lose an append just then."""
        if not _punch_hole(descriptor, end) and _KEPT_BYTES < end == os.fstat(descriptor).st_size:
            os.ftruncate(descriptor, 0)
            self._meter.move_cursors({_OWN: None})


def _punch_hole(descriptor: int, end: int) -> bool:
    """Python's `os` has no call for it."""
    offsets = ctypes.c_int64(0), ctypes.c_int64(end)
    return bool(ctypes.CDLL(None).fallocate(descriptor, _PUNCH_HOLE, *offsets) == 0)
