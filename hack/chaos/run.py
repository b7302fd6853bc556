"""One seeded run. The seed fixes the moves of each sender and saboteur, not their timing."""

import itertools
import random
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import closing
from pathlib import Path

from hack.chaos import catalog, faults, node_faults
from hack.chaos.catalog import Effect, FaultKind
from hack.chaos.evidence import Json, Program, Result
from hack.chaos.retry import retry
from hack.chaos.subject import Subject
from hack.testbed.cluster import Cluster
from hack.testbed.entity import Entity
from hack.testbed.nodes import Worker
from hack.testbed.streams import NodeStreams

_BUDGET_TOKENS = 800  # a few runs
FLEET: list[tuple[Program, Json]] = [
    (Program.SDK, {}),
    (Program.POSIX, {}),
    (Program.SDK, {"pauseMode": "Freeze"}),
    (Program.POSIX, {"pauseMode": "Freeze"}),
    (Program.SDK, {"idleTimeoutSeconds": 1}),
    (Program.ACP, {}),
    (Program.WRAPPED, {}),
    (Program.SDK, {"budget": {"tokens": _BUDGET_TOKENS}}),
]
# What a sender does next, by weight. Those that cost a new pod are rare.
_MOVES = {
    "SIGUSR": 50,
    "burst": 70,
    "message": 40,
    "SIGINT": 20,
    "SIGCONT": 6,
    "SIGSTOP": 2,
    "rest": 2,
    "SIGHUP": 1,
    "spec.paused": 0.5,
    "lull": 0.5,
    "SIGKILL": 0.7,
    "SIGTERM": 0.3,
}


class Run:
    """Goes on until both counts or the deadline. Then the fleet settles, and is ended."""

    def __init__(
        self,
        cluster: Cluster,
        folder: Path,
        seed: int,
        signals: int,
        faults: int,
        deadline: float = float("inf"),
        workers: Sequence[Worker] = (),
    ) -> None:
        self._cluster, self._folder, self._seed = cluster, folder, seed
        self._workers = workers
        self._wanted, self._deadline = (signals, faults), deadline
        self._subjects: list[Subject] = []
        self._current: dict[int, Entity] = {}
        self._abandoned = threading.Event()
        self._saboteurs: list[Future[None]] = []
        self.result = Result()

    @property
    def progress(self) -> tuple[int, int]:
        return sum(len(s.evidence.signals) for s in self._subjects), len(self.result.faults)

    def perform(self) -> Result:
        with (
            self._cluster.namespace("chaos") as namespace,
            closing(NodeStreams(self._cluster)) as streams,
            ThreadPoolExecutor(len(FLEET) + 3) as pool,
        ):
            self._saboteurs = [pool.submit(self._sabotage, shared) for shared in (False, True)]
            if self._workers:
                self._saboteurs.append(pool.submit(self._sabotage_nodes, namespace))
            jobs = [pool.submit(self._send, namespace, streams, slot) for slot in range(len(FLEET))]
            try:
                for job in as_completed(jobs + self._saboteurs):
                    job.result()
            finally:
                self.abandon()
            # Soon after the API server's restart, a namespace can go and leave them behind.
            retry(lambda: self._cluster.call("DELETE", Entity(self._cluster, namespace).collection))
        return self.result

    def abandon(self) -> None:
        self._abandoned.set()

    def _over(self) -> bool:
        reached = all(done >= goal for done, goal in zip(self.progress, self._wanted, strict=True))
        return reached or self._cut_short()

    def _cut_short(self) -> bool:
        return self._abandoned.is_set() or time.monotonic() > self._deadline

    def _ahead(self) -> bool:
        """Faults keep pace with the signals, so that no stretch of the run is left in peace."""
        (signals, struck), (all_signals, all_faults) = self.progress, self._wanted
        return struck * all_signals > signals * all_faults

    def _send(self, namespace: str, streams: NodeStreams, slot: int) -> None:
        rng = random.Random(f"{self._seed}/{slot}")
        for life in itertools.count():
            entity = Entity(Cluster(), namespace, f"seed{self._seed}-{slot}-{life}")
            program, settings = FLEET[slot]
            subject = Subject(entity, streams, self._folder, program, **settings)
            self._subjects.append(subject)
            self._current[slot] = entity
            try:
                if life == 0:  # so that even the shortest run watches each program pause
                    subject.rest()
                if not (ending := self._live(subject, rng)):
                    wait(self._saboteurs)
                    subject.settle()
                subject.end(ending or ("SIGKILL", "SIGTERM")[slot // 2 % 2])
            except TimeoutError as error:
                subject.evidence.stuck = str(error)
            self.result.entities.append(subject.gather())
            if self._over():
                return

    def _live(self, subject: Subject, rng: random.Random) -> str | None:
        """Make moves, and give the signal that is to end the entity early, if one comes up."""
        pause, moves = 0.0, self._moves(rng)
        while not self._over():
            time.sleep(pause)
            pause = rng.choice([0, rng.uniform(0, 0.9)])
            if subject.budget_spent and rng.random() < 0.2:
                subject.raise_budget(_BUDGET_TOKENS)
            match move := next(moves):
                case "SIGKILL" | "SIGTERM":
                    return move
                case "message":
                    if subject.evidence.program.protocol != "POSIX":
                        subject.post(round(rng.uniform(0, 1.5), 2))
                case "burst":
                    subject.signal(
                        *rng.choices(["SIGUSR", "SIGINT"], [12, 1], k=rng.randint(2, 10))
                    )
                case "hold" | "release":
                    subject.hold(move == "hold")
                case "rest":
                    subject.rest()
                case "lull":
                    pause = 6  # long enough to go Idle
                case _:
                    subject.signal(move)
        return None

    def _moves(self, rng: random.Random) -> Iterator[str]:
        """A hold is lifted a few moves later, or the fleet would be paused for most of the run."""
        lifts: dict[int, list[str]] = {}
        for turn in itertools.count():
            yield from lifts.pop(turn, ())
            (move,) = rng.choices(list(_MOVES), list(_MOVES.values()))
            if lift := {"SIGSTOP": "SIGCONT", "spec.paused": "release"}.get(move):
                lifts.setdefault(turn + rng.randint(1, 12), []).append(lift)
            yield "hold" if move == "spec.paused" else move

    def _sabotage(self, shared: bool) -> None:
        rng, cluster = random.Random(f"{self._seed}/{shared}"), Cluster()
        kinds = catalog.OF_THE_CLUSTER if shared else catalog.OF_ONE_POD
        allowed_at: dict[FaultKind, float] = {}
        for plan, seconds in faults.deal(kinds, rng):
            if time.monotonic() < allowed_at.get(plan, 0):
                continue
            time.sleep(rng.uniform(4, 12) if shared else rng.uniform(0, 4))
            while self._ahead() and not self._over():
                time.sleep(0.2)
            exposed = [slot for slot, (_, spec) in enumerate(FLEET) if _may_strike(plan, spec)]
            slots = itertools.cycle(rng.sample(exposed, len(exposed)))
            while self.progress[1] < self._wanted[1] and not self._cut_short():
                victim = None if shared else self._current.get(next(slots))
                if (shared or victim) and (fault := faults.strike(cluster, plan, seconds, victim)):
                    self.result.faults.append(fault)
                    allowed_at[plan] = time.monotonic() + plan.interval
                    break
                time.sleep(0.2)
            else:
                return

    def _sabotage_nodes(self, namespace: str) -> None:
        rng = random.Random(f"{self._seed}/nodes")
        # One that is struck again before it has recovered may never start a pod.
        recovered_at = dict.fromkeys(self._workers, 0.0)
        for plan, seconds in faults.deal(catalog.OF_A_NODE, rng):
            worker = min(recovered_at, key=recovered_at.__getitem__)
            self._abandoned.wait(max(rng.uniform(5, 20), recovered_at[worker] - time.monotonic()))
            if self.progress[1] >= self._wanted[1] or self._cut_short():
                return
            self.result.faults.append(node_faults.strike(worker, namespace, plan, seconds))
            recovered_at[worker] = time.monotonic() + plan.recovery


def _may_strike(plan: FaultKind, settings: Json) -> bool:
    """Thawing an agent that the relay has frozen meanwhile would undo the pause."""
    return not (plan.effects & Effect.AGENT_FROZEN and settings.get("pauseMode") == "Freeze")
