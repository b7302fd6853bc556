"""The processes that one run started: finding them all, and terminating them.

Process groups cannot do this, since `setsid` leaves them. Instead each child gets a mark in its
environment, which its descendants inherit. A process is the run's if the run started it, if it has
the mark, or if its parent is the run's. Pids are reused, so each goes with its start time.
Without `/proc` only direct children are known.
"""

import contextlib
import functools
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .._values.runs import random_id
from .threads import log, start_thread

TERM_SECONDS = 1.0
KILL_SECONDS = 2.0
_HAS_PROC = os.path.exists("/proc/self/stat")
_ENV_POSITION = 10  # of `env` among the arguments of Popen


class _Process(NamedTuple):
    pid: int
    started: int


class _Child(NamedTuple):
    process: _Process
    mark: bytes
    poll: Callable[[], int | None] | None


class ChildProcesses:
    """Owns the processes of one run. Any thread may use it.

    To terminate a process is to send SIGTERM, and SIGKILL after `TERM_SECONDS`. That happens on a
    thread, which calls `on_kill` before it signals anything.
    """

    def __init__(self, on_kill: Callable[[], None]) -> None:
        self._on_kill = on_kill
        self._variable = f"AGENTSIG_RUN_{random_id()}"
        self.lock = threading.RLock()
        """While it is held, the run can start no process."""
        self._children: list[_Child] = []
        self._killers: list[threading.Thread] = []
        self._count = 0
        self._terminated_up_to = 0

    def __bool__(self) -> bool:
        return self._count > 0

    @contextlib.contextmanager
    def track(self, popen: subprocess.Popen[Any], env: Any) -> Iterator[dict[Any, Any]]:
        """Give the environment to start `popen` with, then record the process."""
        with self.lock:
            self._count += 1
            number = self._count
        env = {**(os.environ if env is None else env), self._variable: str(number)}
        # A child that uses the SDK too would take over the agent's connection to the relay.
        env.pop("AGENTSIG_SOCKET", None)
        yield env
        stat = _stat(popen.pid)
        child = _Child(
            _Process(popen.pid, stat.started if stat else 0),
            f"{self._variable}={number}".encode(),
            None if _HAS_PROC else popen.poll,
        )
        with self.lock:
            if number <= self._terminated_up_to:  # `terminate` came while it was starting
                self._start_killing([child])
            else:
                self._children.append(child)

    def terminate(self) -> None:
        """Begin to terminate those started so far. What the run starts to clean up is spared."""
        with self.lock:
            self._terminated_up_to = self._count
            children, self._children = self._children, []
            if children:
                self._start_killing(children)

    def terminate_and_wait(self) -> None:
        """Terminate them all, and block until they are gone."""
        self.terminate()
        for killer in list(self._killers):
            killer.join()

    def _start_killing(self, children: list[_Child]) -> None:
        self._killers.append(start_thread("kill", self._kill, children))

    def _kill(self, children: list[_Child]) -> None:
        began = time.monotonic()
        known = {child.process for child in children}
        signalled: set[_Process] = set()
        backoff = 0.001
        while alive := _find(children, known):
            self._on_kill()
            known |= alive  # or one with no mark would be lost when its parent dies
            elapsed = time.monotonic() - began
            overdue = elapsed > TERM_SECONDS
            for process in alive if overdue else alive - signalled:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.kill(process.pid, signal.SIGKILL if overdue else signal.SIGTERM)
            if elapsed > TERM_SECONDS + KILL_SECONDS:
                pids = sorted(process.pid for process in alive)
                log.warning(
                    "processes %s of a cancelled run survived SIGKILL; abandoning them", pids
                )
                return
            signalled |= alive
            time.sleep(backoff)
            backoff = min(backoff * 2, 0.05)


class _Stat(NamedTuple):
    state: bytes
    parent: int
    started: int


def _read(pid: int, name: str) -> bytes:
    try:
        with open(f"/proc/{pid}/{name}", "rb") as file:
            return file.read()
    except OSError:
        return b""


def _stat(pid: int) -> _Stat | None:
    fields = _read(pid, "stat").rpartition(b")")[2].split()
    return _Stat(fields[0], int(fields[1]), int(fields[19])) if fields else None


def _find(children: list[_Child], known: set[_Process]) -> set[_Process]:
    """The living processes that are `known`, carry a child's mark, or descend from such a one."""
    if not _HAS_PROC:
        return {child.process for child in children if child.poll and child.poll() is None}
    since = min(child.process.started for child in children)
    marks = {child.mark for child in children}
    parents = {
        _Process(pid, stat.started): stat.parent
        for pid in map(int, filter(str.isdigit, os.listdir("/proc")))
        if (stat := _stat(pid)) and stat.started >= since and stat.state not in b"ZX"
    }
    found: set[_Process] = set()
    generation = {
        process
        for process in parents
        if process in known or not marks.isdisjoint(_read(process.pid, "environ").split(b"\0"))
    }
    while generation:
        found |= generation
        pids = {process.pid for process in generation}
        generation = {process for process, parent in parents.items() if parent in pids} - found
    return found


@functools.cache
def watch_popen(owner: Callable[[], ChildProcesses | None]) -> None:
    """Have `owner()` track each new `subprocess.Popen`, which asyncio's subprocesses are too.

    Python has no hook that sees both the environment and the pid, so this wraps the constructor,
    once. Outside a run the wrapper changes nothing.
    """
    original: Callable[..., None] = subprocess.Popen.__init__

    @functools.wraps(original)
    def __init__(self: subprocess.Popen[Any], *args: Any, **kwargs: Any) -> None:
        children = owner()
        if children is None:
            original(self, *args, **kwargs)
        elif len(args) > _ENV_POSITION:
            with children.track(self, args[_ENV_POSITION]) as env:
                original(self, *args[:_ENV_POSITION], env, *args[_ENV_POSITION + 1 :], **kwargs)
        else:
            with children.track(self, kwargs.pop("env", None)) as env:
                original(self, *args, env=env, **kwargs)

    subprocess.Popen.__init__ = __init__  # type: ignore[method-assign]
