"""Reads processes from /proc.

Some files are closed to the relay if the agent has another user or more capabilities, and gVisor
leaves some out. What cannot be read is None or empty, never an error.
"""

import os
import re
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from signal import SIGKILL, SIGURG, SIGVTALRM, SIGXFSZ
from typing import NamedTuple

# Flags of a thread.
_FORKED_WITHOUT_EXEC = 0x40
_EXITING_OR_KILLED = 0x4 | 0x400

_TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")
_FILE_BYTES = 256 * 1024
_OBSCURE_SIGNALS = (SIGURG, SIGVTALRM, SIGXFSZ)  # only a mask of all signals has these


class SignalSet(int):
    """A mask of signals, as the kernel writes it."""

    def __contains__(self, number: int) -> bool:
        return bool(self >> (number - 1) & 1)


@dataclass(frozen=True, slots=True)
class Dispositions:
    """What a process or a thread does with each signal."""

    caught: SignalSet
    blocked: SignalSet
    ignored: SignalSet
    pending: SignalSet
    asleep: bool

    def takes(self, number: int) -> bool:
        """A blocked signal counts: that is how a program that uses signalfd waits for one."""
        return number in self.caught or number in self.blocked

    def may_unblock(self, number: int) -> bool:
        """libc blocks all signals while it starts a thread or a child. That is no handler."""
        blocks_all = all(each in self.blocked for each in (number, *_OBSCURE_SIGNALS))
        return blocks_all and not self.asleep and number not in self.caught


@dataclass(frozen=True, slots=True)
class Thread:
    """One thread as it was when read."""

    blocked: SignalSet
    asleep: bool
    switches: int  # rises whenever it has run


@dataclass(frozen=True, slots=True)
class Process:
    """One process as it was when read. Its methods read /proc again."""

    pid: int
    name: str
    parent: int  # 0 if the container runtime started it
    group: int
    session: int
    started: int
    executed: bool  # False while it is still a copy of its parent, as the runtime's helper is

    @property
    def identity(self) -> str:
        """Unlike a pid, never reused."""
        return f"{self.pid}@{self.started}"

    @property
    def start_order(self) -> tuple[int, int]:
        return self.started, self.pid

    @property
    def age(self) -> float:
        if sys.platform != "linux":
            raise NotImplementedError("the relay needs Linux")
        return time.clock_gettime(time.CLOCK_BOOTTIME) - self.started / _TICKS_PER_SECOND

    def alive(self) -> bool:
        found = read(self.pid)
        return found is not None and found.started == self.started

    def exiting(self) -> bool:
        """All its threads are ending. It leaves its mounts and its cgroup before it is a zombie."""
        threads = filter(None, (_stat(self.pid, f"task/{id}/stat") for id in self._thread_ids()))
        ending = (thread.ending for thread in threads)
        return next(ending, False) and all(ending)

    def label(self) -> str:
        """For a person to find it by. The process chooses its name, so that is made harmless."""
        uid = _status(self.pid).get("Uid", "unknown").split()[0]
        return f"{re.sub('[^ -~]', '?', self.name)[:20]} (pid {self.pid}, uid {uid})"

    def arguments(self) -> list[str]:
        return _text(self.pid, "cmdline").rstrip("\0").split("\0")

    def environment(self) -> list[str]:
        return _text(self.pid, "environ").split("\0")

    def cgroups(self) -> list[str]:
        return _text(self.pid, "cgroup").splitlines()

    def mounts(self) -> str:
        return _text(self.pid, "mountinfo")

    def waits_for_child(self) -> bool:
        return _text(self.pid, "wchan") == "do_wait"

    def dispositions(self) -> Dispositions | None:
        status = _status(self.pid)
        if "SigCgt" not in status:
            return None
        keys = ("SigCgt", "SigBlk", "SigIgn", "ShdPnd")
        caught, blocked, ignored, pending = (SignalSet(status.get(key, "0"), 16) for key in keys)
        return Dispositions(caught, blocked, ignored, pending, status.get("State", "")[:1] == "S")

    def threads(self) -> Iterator[Thread]:
        """Oldest first."""
        for id in self._thread_ids():
            if "SigBlk" in (status := _status(self.pid, f"task/{id}/status")):
                counts = (value for key, value in status.items() if key.endswith("_switches"))
                blocked = SignalSet(status["SigBlk"], 16)
                yield Thread(blocked, status["State"][0] == "S", sum(map(int, counts)))

    def descriptor(self, number: int) -> str | None:
        """What it has open under that number: a path, or a name such as `pipe:[7]`."""
        with suppress(OSError):
            return os.readlink(f"/proc/{self.pid}/fd/{number}")
        return None

    def pipe(self, descriptor: int) -> str | None:
        """The name of the pipe that this descriptor is an end of."""
        target = self.descriptor(descriptor)
        return target if target and target.startswith("pipe:") else None

    def file_text(self, descriptor: int) -> str | None:
        """The start of the regular file that it has open."""
        path = f"/proc/{self.pid}/fd/{descriptor}"
        with suppress(OSError):
            if stat.S_ISREG(os.stat(path).st_mode):
                # Not blocking, since the agent may have put a pipe in its place by now.
                with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as file:
                    return (file.read(_FILE_BYTES) or b"").decode(errors="replace")
        return None

    def _thread_ids(self) -> list[str]:
        with suppress(OSError):
            return sorted(os.listdir(f"/proc/{self.pid}/task"), key=int)
        return []


class _Stat(NamedTuple):
    """The fields that we use of a `stat` file, of a process or a thread."""

    name: str
    state: bytes
    parent: int
    group: int
    session: int
    flags: int
    threads: int
    started: int
    pending: int

    @property
    def ending(self) -> bool:
        return bool(self.flags & _EXITING_OR_KILLED) or SIGKILL in SignalSet(self.pending)


def read(pid: int) -> Process | None:
    """The process, unless it has ended."""
    found = _stat(pid)
    # A process whose first thread has ended shows as a zombie while its other threads run.
    if not found or (found.state in b"ZX" and found.threads <= 1):
        return None
    return Process(
        pid=pid,
        name=found.name,
        parent=found.parent,
        group=found.group,
        session=found.session,
        started=found.started,
        executed=not found.flags & _FORKED_WITHOUT_EXEC,
    )


def scan() -> Iterator[Process]:
    return filter(None, map(read, _pids()))


def _pids() -> list[int]:
    return [int(name) for name in os.listdir("/proc") if name.isdigit()]


def _stat(pid: int, name: str = "stat") -> _Stat | None:
    head, _, tail = _read(pid, name).rpartition(b") ")  # the name may hold anything
    if not head:
        return None
    fields = tail.split()
    return _Stat(
        name=head.partition(b" (")[2].decode(errors="replace"),
        state=fields[0],
        parent=int(fields[1]),
        group=int(fields[2]),
        session=int(fields[3]),
        flags=int(fields[6]),
        threads=int(fields[17]),
        started=int(fields[19]),
        pending=int(fields[28]),
    )


def _status(pid: int, name: str = "status") -> dict[str, str]:
    lines = (line.partition(":") for line in _text(pid, name).split("\n"))
    return {key: value.strip() for key, _, value in lines}


def _text(pid: int, name: str) -> str:
    return _read(pid, name).decode(errors="replace")


def _read(pid: int, name: str) -> bytes:
    with suppress(OSError), open(f"/proc/{pid}/{name}", "rb", buffering=0) as file:
        return file.read()
    return b""
