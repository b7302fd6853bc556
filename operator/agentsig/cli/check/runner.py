"""Runs a program for `agentsig check`, disturbs it, and records what it does. It grades nothing.

Each run has a session of its own, which is killed at the end, and a fresh `TMPDIR`. No file of the
user's is removed.
"""

import contextlib
import fnmatch
import itertools
import os
import selectors
import signal
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from agentsig.cli.check.grading import EXIT_SECONDS, ClosedStdoutRun, SigtermRun

KEPT_BYTES = 1024 * 1024
READY_SECONDS = 60.0
WRITE_SECONDS = 1.0
WATCHED_DEPTH = 4
WATCHED_ENTRIES = 50_000

_SCRATCH_NAMES = (
    *("*.lock", "*.lck", "*.pid", "lock", "lockfile"),
    *("*.tmp", "*.tmp.*", "*.temp", "*.part", "*.partial", "*.swp", "*~", "tmp*", ".tmp*"),
)
_UNWATCHED = {"node_modules", ".venv", "__pycache__"}


class NotBusyError(Exception):
    """The program was not at work when the time came to disturb it."""


@dataclass(frozen=True, slots=True)
class RunOptions:
    """The program, and the flags that say when to disturb it and where to look afterwards."""

    command: Sequence[str]
    after: float
    when: str | None
    within: float
    watch: Sequence[Path]


def terminate(options: RunOptions) -> SigtermRun:
    """Send SIGTERM to the program at work."""
    before = _scratch_files(options.watch)
    with _start(options.command) as program:
        program.let_work(options)
        # Before the signal, since /proc has nothing on a program that has ended.
        ignores = _ignores_sigterm(program.process.pid)
        sent = time.monotonic()
        program.process.terminate()
        program.follow(options.within + EXIT_SECONDS)
        left = [
            str(path)
            for path, changed in _scratch_files(options.watch).items()
            if before.get(path) != changed
        ]
        left += [f"$TMPDIR/{name}" for name in os.listdir(program.tmpdir)]
        return SigtermRun(
            code=program.process.returncode,
            ignored=ignores,
            stdout=program.stdout.decode(errors="replace"),
            last_output=program.stdout_at - sent if program.stdout_at > sent else None,
            leftovers=sorted(left),
        )


def close_stdout(options: RunOptions) -> ClosedStdoutRun:
    """Stop reading the program's output, as `head` does."""
    with _start(options.command) as program:
        try:
            program.let_work(options)
        except NotBusyError as error:
            return ClosedStdoutRun(stderr="", ended=False, not_tried=str(error))
        program.stderr.clear()
        program.close_stdout()
        program.follow(WRITE_SECONDS)
        # One that has had nothing to write has not noticed. Its partial result will be a write.
        program.process.terminate()
        program.follow(options.within + EXIT_SECONDS)
        ended = program.process.returncode is not None
        return ClosedStdoutRun(program.stderr.decode(errors="replace"), ended)


def ask_manifest(options: RunOptions) -> str:
    """What the program prints when `--manifest` is added to its arguments."""
    with _start([*options.command, "--manifest"]) as program:
        program.follow(options.after + options.within + EXIT_SECONDS)
        return program.stdout.decode(errors="replace")


class _Program:
    def __init__(self, process: subprocess.Popen[bytes], tmpdir: str) -> None:
        assert process.stdout is not None
        assert process.stderr is not None
        self.process = process
        self.tmpdir = tmpdir
        self.stdout, self.stderr = bytearray(), bytearray()
        self.stdout_at = 0.0
        self._stdout_pipe = process.stdout
        self._pipes = selectors.PollSelector()
        self._pipes.register(process.stdout, selectors.EVENT_READ, self.stdout)
        self._pipes.register(process.stderr, selectors.EVENT_READ, self.stderr)

    def let_work(self, options: RunOptions) -> None:
        text = os.fsencode(options.when or "")

        def ready() -> bool:
            return text in self.stdout or text in self.stderr

        self.follow(READY_SECONDS, until=ready)
        if ready():
            self.follow(options.after)
        if (code := self.process.poll()) is not None:
            said = self.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise NotBusyError(
                f"it exited by itself with code {code}"
                + (f", saying {said!r:.200}" if said else "")
            )
        if not ready():
            raise NotBusyError(f"it did not print {options.when!r} in {READY_SECONDS:g} s")

    def close_stdout(self) -> None:
        with contextlib.suppress(KeyError):
            self._pipes.unregister(self._stdout_pipe)
        self._stdout_pipe.close()

    def follow(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        """Collect output until the program ends, `until()` holds or the time is up."""
        deadline = time.monotonic() + seconds
        while self.process.poll() is None and not until() and time.monotonic() < deadline:
            self._read(0.01)
        # Not to the end of the file: a child that outlives the program may hold the pipe open.
        for _ in range(16):
            self._read(0)

    def _read(self, timeout: float) -> None:
        for key, _ in self._pipes.select(timeout):
            chunk = os.read(key.fd, 64 * 1024)
            if not chunk:
                self._pipes.unregister(key.fileobj)
            elif key.data is self.stdout:
                self.stdout_at = time.monotonic()
            key.data.extend(chunk)
            del key.data[:-KEPT_BYTES]


@contextlib.contextmanager
def _start(command: Sequence[str]) -> Iterator[_Program]:
    env = {name: value for name, value in os.environ.items() if name != "AGENTSIG_SOCKET"}
    with (
        tempfile.TemporaryDirectory(prefix="agentsig-check-", ignore_cleanup_errors=True) as tmpdir,
        subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**env, "TMPDIR": tmpdir},
            start_new_session=True,
        ) as process,
    ):
        try:
            yield _Program(process, tmpdir)
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def _ignores_sigterm(pid: int) -> bool:
    with contextlib.suppress(OSError), open(f"/proc/{pid}/status", "rb") as status:
        for line in status:
            if line.startswith(b"SigIgn:"):
                return bool(int(line.split()[1], 16) >> (signal.SIGTERM - 1) & 1)
    return False


def _scratch_files(folders: Sequence[Path]) -> dict[Path, int]:
    """Whatever is named like a lock or a temporary file, with the time of its last change."""
    found = {}
    for folder in folders:
        for entry in itertools.islice(_walk(folder), WATCHED_ENTRIES):
            name = entry.name.lower()
            if any(fnmatch.fnmatchcase(name, pattern) for pattern in _SCRATCH_NAMES):
                with contextlib.suppress(OSError):
                    # A folder changes with its contents, so only a new one counts.
                    is_folder = entry.is_dir(follow_symlinks=False)
                    changed = 0 if is_folder else entry.stat(follow_symlinks=False).st_mtime_ns
                    found[Path(entry.path)] = changed
    return found


def _walk(folder: Path) -> Iterator[os.DirEntry[str]]:
    """Breadth first, so that the limit on entries costs only the deepest."""
    queue = deque([(str(folder), 1)])
    while queue:
        path, depth = queue.popleft()
        with contextlib.suppress(OSError), os.scandir(path) as entries:
            for entry in entries:
                yield entry
                descend = depth < WATCHED_DEPTH and entry.name not in _UNWATCHED
                if descend and entry.is_dir(follow_symlinks=False):
                    queue.append((entry.path, depth + 1))
