"""The programs that are measured, and ways to wait for them."""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import requests

from agentsig.lifecycle import limits
from hack.testbed.cluster import Cluster, Json, Stream
from hack.testbed.entity import Entity, template
from hack.testbed.waiting import PATIENCE_SECONDS, until

Samples = dict[str, list[float]]

PLAIN = """
import os, signal, time
os.write(1, b"started %f\\n" % time.time())
for number in (signal.SIGUSR1, signal.SIGCONT):
    signal.signal(number, lambda n, _: os.write(1, b"signal-%d %f\\n" % (n, time.time())))
if os.environ.get("STUBBORN"):
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.system("setsid sleep 1000 &")
else:
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
os.write(1, b"pid %d\\n" % os.getpid())
while True:
    signal.pause()
"""

WITH_SDK = """
import os, time
os.write(1, b"started %f\\n" % time.time())
import asyncio
from agentsig_sdk import Agent
agent = Agent()

@agent.on_message
async def answer(run):
    os.write(1, b"run %f\\n" % time.time())
    try:
        await asyncio.sleep(float(run.text))
    except asyncio.CancelledError:
        os.write(1, b"cancelled %f\\n" % time.time())
        raise
    os.write(1, b"finished\\n")

agent.serve(argv=[])
"""


def plain(*, stubborn: bool = False) -> Json:
    return template(["python3", "-c", PLAIN], env=[{"name": "STUBBORN", "value": "1" * stubborn}])


def with_sdk() -> Json:
    return {"protocol": "SDK", "template": template(["python3", "-c", WITH_SDK])}


class Stamps:
    """The times that an agent prints after a word, one after another."""

    def __init__(self, log: Stream, word: str) -> None:
        self._log, self._word, self._taken = log, f"{word} ", 0

    def next(self) -> float:
        self._taken += 1
        return float(self._log.wait(self._word, self._taken).split()[1])


def relabel(entity: Entity) -> None:
    """A bare patch: it is stored and watched, and asks nothing of the operator."""
    entity.patch({"op": "add", "path": "/metadata/labels", "value": {"n": str(time.time_ns())}})


class WriteToWatch:
    """The floor for any operator: from sending a patch until a watcher has it."""

    def __init__(self, entity: Entity) -> None:
        self._entity = entity
        # A closed watch spoils its connection, and no timed call should pay for a new one.
        self._watcher = Cluster()
        self._watcher.server = entity.cluster.server
        self._seen: queue.Queue[float] = queue.Queue()

    def sample(self, write: Callable[[Entity], object] = relabel) -> float:
        with self.watching() as seen:
            began = time.time()
            write(self._entity)
            return seen() - began

    @contextmanager
    def watching(self) -> Iterator[Callable[[], float]]:
        """What it gives waits for the entity's next change, and returns the time of day of that."""
        # The watch is open for one sample only, or it would slow the others down.
        entity = self._entity
        selector = f"watch=1&resourceVersion=0&fieldSelector=metadata.name={entity.name}"
        with self._watcher.open(f"{entity.collection}?{selector}") as response:
            lines = response.iter_lines(chunk_size=65536)
            next(lines)
            time.sleep(0.05)
            threading.Thread(target=self._watch, args=[lines]).start()
            yield lambda: self._seen.get(timeout=30)

    def _watch(self, lines: Iterator[bytes]) -> None:
        next(lines)
        self._seen.put(time.time())


class Stops:
    """Finds when the last of some processes stops working: it is stopped, or it has ended.

    Nothing tells a stranger of a SIGSTOP, so a thread looks every millisecond.
    """

    def __init__(self, pids: Iterable[int]) -> None:
        self._stopped_at: queue.Queue[float] = queue.Queue()
        files = [os.open(f"/proc/{pid}/stat", os.O_RDONLY) for pid in pids]
        threading.Thread(target=self._follow, args=[files], daemon=True).start()

    def wait(self) -> float:
        """As a time of day."""
        return self._stopped_at.get(timeout=PATIENCE_SECONDS)

    def _follow(self, files: list[int]) -> None:
        for file in files:
            with suppress(ProcessLookupError):
                while os.pread(file, 512, 0).rpartition(b") ")[2][:1] not in b"TZX":
                    time.sleep(0.001)
            os.close(file)
        self._stopped_at.put(time.time())


def busy_seconds(pid: int) -> float:
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def rest(entity: Entity, state: str = "Running", *, pruned: bool = False) -> None:
    """Wait until the last sample's writes are over, and if `pruned` for those that come later."""

    def only_deliveries_are_left() -> bool:
        listed = [entry["signal"] for entry in entity.get()["spec"]["signals"]]
        return set(listed) <= {"SIGUSR"} and len(listed) < (1 if pruned else limits.PRUNE_BATCH)

    until(only_deliveries_are_left, "pruning", interval=0.03)
    entity.settled(state)
    time.sleep(0.05)


@contextmanager
def running(
    cluster: Cluster, namespace: str, spec: Json, name: str | None = None
) -> Iterator[Entity]:
    entity = Entity(cluster, namespace, name).create(spec)
    try:
        yield entity.settled()
    finally:
        with suppress(requests.RequestException):
            entity.discard()
