"""From the request until every process of an agent that ignores SIGTERM has stopped, or ended."""

import os
import select
import time
from collections import defaultdict
from collections.abc import Callable

from benchmarks.agents import Samples, Stops, WriteToWatch, plain, running
from benchmarks.fleet import agent_pids
from hack.testbed.cluster import Cluster
from hack.testbed.entity import Entity
from hack.testbed.pidfd import open_pidfd

ROUNDS = 10
_SETTLE_SECONDS = 2  # kubelet is slow to notice the deletion of a pod that it has just started


def measure(cluster: Cluster, namespace: str) -> Samples:
    samples: Samples = defaultdict(list)
    spec = {"template": plain(stubborn=True)}
    with running(cluster, namespace, spec) as bystander:
        floor = WriteToWatch(bystander)
        for _ in range(ROUNDS):
            with running(cluster, namespace, spec) as agent:
                _settle(agent)
                samples["write to watch"] += (floor.sample() for _ in range(3))
                samples["SIGKILL"].append(_time_kill(agent))
            with running(cluster, namespace, spec) as agent:
                stopped, gone = _time_stop_and_end(agent)
                samples["SIGKILL to stopped, new pod"].append(stopped)
                samples["SIGKILL, new pod"].append(gone)
            bare = Entity(cluster, namespace)
            pod = {**plain(stubborn=True), "metadata": {"name": bare.name}}
            cluster.call("POST", f"{bare.core}/pods", pod)
            _settle(bare)
            samples["forced pod delete"].append(_time_forced_delete(bare))
    return samples


def _settle(agent: Entity) -> None:
    agent.log().wait("pid")
    time.sleep(_SETTLE_SECONDS)


def _time_kill(agent: Entity) -> float:
    return _until_gone(agent, lambda: agent.send("SIGKILL"))


def _time_stop_and_end(agent: Entity) -> tuple[float, float]:
    pids = _processes(agent)
    descriptors, stops = list(map(open_pidfd, pids)), Stops(pids)
    began = time.time()
    agent.send("SIGKILL")
    return stops.wait() - began, _await_exits(descriptors) - began


def _time_forced_delete(pod: Entity) -> float:
    forced = f"{pod.pod_path}?gracePeriodSeconds=0"
    return _until_gone(pod, lambda: pod.cluster.call("DELETE", forced))


def _until_gone(agent: Entity, cause: Callable[[], object]) -> float:
    descriptors = list(map(open_pidfd, _processes(agent)))
    began = time.time()
    cause()
    return _await_exits(descriptors) - began


def _processes(agent: Entity) -> list[int]:
    agent.log().wait("pid")
    if len(pids := agent_pids(agent)) != 2:
        raise RuntimeError("the agent's child is not visible from this machine")
    return pids


def _await_exits(descriptors: list[int]) -> float:
    for descriptor in descriptors:
        select.select([descriptor], [], [])
        os.close(descriptor)
    return time.time()
