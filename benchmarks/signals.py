"""From a patch to its effect in a running agent."""

import signal
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from typing import Any

from kubernetes import client, config, stream

from benchmarks.agents import Samples, Stamps, WriteToWatch, plain, rest, running, with_sdk
from hack.testbed.cluster import KUBECONFIG, Cluster
from hack.testbed.entity import Entity
from hack.testbed.streams import Streams

ROUNDS = 200
SLOW_ROUNDS = 30


def measure(cluster: Cluster, namespace: str) -> Samples:
    samples: Samples = defaultdict(list)
    with (
        running(cluster, namespace, {"template": plain(), "pauseMode": "Freeze"}) as agent,
        running(cluster, namespace, with_sdk()) as worker,
        closing(Streams(cluster)) as streams,
    ):
        log, floor = agent.log(), WriteToWatch(agent)
        handled, thawed = (Stamps(log, f"signal-{n}") for n in (signal.SIGUSR1, signal.SIGCONT))
        begun, cancelled = Stamps(worker.log(), "run"), Stamps(worker.log(), "cancelled")
        kill = ["sh", "-c", f"kill -USR1 {log.wait('pid').split()[1]}"]

        def take(name: str, entity: Entity, cause: Callable[[], object], effect: Stamps) -> None:
            began = time.time()
            cause()
            time.sleep(0.03)  # looking for the effect takes processor time from it
            samples[name].append(effect.next() - began)
            rest(entity)

        execute = _exec_api(agent)
        for round in range(ROUNDS):
            samples["write to watch"].append(floor.sample())
            time.sleep(0.05)
            take("patch to handler", agent, lambda: agent.send("SIGUSR"), handled)
            if round % (ROUNDS // SLOW_ROUNDS):
                continue
            samples["signal to watch"].append(floor.sample(lambda entity: entity.send("SIGUSR")))
            handled.next()
            rest(agent)
            take("exec API to handler", agent, lambda: execute(kill), handled)
            take("kubectl exec to handler", agent, lambda: agent.execute(*kill), handled)
            streams.send(worker, "1000")
            begun.next()
            worker.wait(lambda status: status["activeRuns"], "the run")
            take("patch to run cancelled", worker, lambda: worker.send("SIGINT"), cancelled)
            agent.send("SIGSTOP")
            rest(agent, "Paused")
            take("resume from Freeze", agent, lambda: agent.send("SIGCONT"), thawed)
        samples["writes for each signal"] = [_writes(agent, handled, 50)]
        samples["writes for a lone signal"] = [_writes(agent, handled, 1)]
    return samples


def _exec_api(agent: Entity) -> Callable[[list[str]], object]:
    core: Any = client.CoreV1Api(config.new_client_from_config(str(KUBECONFIG)))
    connect = core.connect_get_namespaced_pod_exec
    return lambda command: stream.stream(
        connect, agent.name, agent.namespace, container="agent", command=command, stdout=True
    )


def _writes(agent: Entity, handled: Stamps, signals: int) -> float:
    """Each is sent when the one before has its outcome. The last prune is counted too."""
    rest(agent, pruned=True)
    time.sleep(0.5)  # for the Events of earlier signals
    before = operator_writes(agent.cluster)
    for _ in range(signals):
        agent.send("SIGUSR")
        handled.next()
        rest(agent)
    rest(agent, pruned=True)
    return (operator_writes(agent.cluster) - before - signals) / signals


def operator_writes(cluster: Cluster, *, events: bool = True) -> float:
    """By the API server's own count: all writes to what the operator may write, less Leases."""
    kinds = [f'resource="{name}"' for name in ("agententities", "agentprofiles")]
    kinds += ['resource="events"'] if events else []
    verbs = [f'verb="{verb}"' for verb in ("POST", "PUT", "PATCH", "DELETE")]
    lines = cluster.session.get(f"{cluster.server}/metrics").text.splitlines()
    return sum(
        float(line.rpartition(" ")[2])
        for line in lines
        if line.startswith("apiserver_request_total")
        and all(any(word in line for word in words) for words in (kinds, verbs))
    )
