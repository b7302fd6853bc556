"""A fleet of paused entities with a few running agents, and what is measured in any fleet."""

import signal
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from requests.adapters import HTTPAdapter

from benchmarks.agents import Samples, Stamps, WriteToWatch, busy_seconds, plain, rest
from hack.testbed import host, leader
from hack.testbed.cluster import Cluster
from hack.testbed.entity import Entity
from hack.testbed.waiting import until

T = TypeVar("T")
R = TypeVar("R")

SENDERS = 64
HANDLED = f"signal-{signal.SIGUSR1}"
_LATENCY_ROUNDS = 50
_PATIENCE_SECONDS = 900
_QUIET_SHARE = 0.08  # of a core


class Fleet:
    """Owns the entities of one namespace. They go with it, since deleting each would be slow."""

    def __init__(self, namespace: str) -> None:
        self.cluster, self.namespace = Cluster(), namespace
        # A connection for each sender, or they would load the API server with handshakes.
        self.cluster.session.mount("https://", HTTPAdapter(pool_maxsize=SENDERS))
        self.paused: list[Entity] = []
        self.running: list[Entity] = []
        # Lists go by name, so a new operator's watch learns of this one after the fleet.
        self.agent = self.start_agent("last")
        self.handled = Stamps(self.agent.log(), HANDLED)

    def start_agent(self, name: str | None = None) -> Entity:
        agent = Entity(self.cluster, self.namespace, name).create({"template": plain()})
        self.running.append(agent.settled())
        return agent

    def grow(self, *, paused: int, running: int = 1) -> None:
        """Add entities until there are that many, and wait for all that follows from it."""
        new = [Entity(self.cluster, self.namespace) for _ in range(paused - len(self.paused))]
        each(new, lambda entity: entity.create({"template": plain(), "paused": True}))
        self.paused += new
        for entity in new[-20:]:  # an operator that waits for a core would pass for quiet
            until(partial(_is_paused, entity), "the new entities", _PATIENCE_SECONDS, 1)
        self.await_quiet()
        each(range(running - len(self.running)), lambda _: self.start_agent())
        self.await_quiet()

    def close(self) -> None:
        """A namespace that still has a pod is looked at again only after half its grace period."""
        each(self.running, Entity.discard)
        pods = f"{self.agent.core}/pods?limit=1"
        until(lambda: not self.cluster.call("GET", pods)["items"], "the pods to go", interval=1)

    def await_quiet(self) -> None:
        """Until the leader has no queue of cycles, Events or history left."""
        pid = leader.process(self.cluster).pid

        def quiet() -> bool:
            before = busy_seconds(pid)
            time.sleep(1)
            return busy_seconds(pid) - before < _QUIET_SHARE

        until(lambda: quiet() and quiet(), "the operator to catch up", timeout=_PATIENCE_SECONDS)

    def replace_operator(self) -> None:
        """So that its memory owes nothing to an earlier benchmark."""
        with self.cluster.operator_down():
            pass
        self.await_quiet()

    def operator_mebibytes(self) -> float:
        return leader.process(self.cluster).status("VmRSS") / 1024

    def latency(self, where: str) -> Samples:
        floor, floors, ours = WriteToWatch(self.agent), [], []
        for _ in range(_LATENCY_ROUNDS):
            floors.append(floor.sample())
            time.sleep(0.05)
            began = time.time()
            self.agent.send("SIGUSR")
            time.sleep(0.03)
            ours.append(self.handled.next() - began)
            rest(self.agent)
        rest(self.agent, pruned=True)
        return {f"write to watch, {where}": floors, f"patch to handler, {where}": ours}


def _is_paused(entity: Entity) -> bool:
    return entity.status.get("state") == "Paused"


def each(items: Iterable[T], action: Callable[[T], R], threads: int = 8) -> list[R]:
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(action, items))


def agent_pids(agent: Entity) -> list[int]:
    if not (found := host.agents(agent.pod_uid or "")):
        raise RuntimeError("the agent's processes are not visible from this machine")
    return [process.pid for process in found]
