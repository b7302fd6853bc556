"""Signals, kills, the operator's start and its memory among 5,000 entities, 50 of them running."""

import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import cycle, islice

from agentsig.client.client import CONCURRENT_KILLS
from benchmarks.agents import Samples, Stamps, Stops, WriteToWatch, plain, relabel, rest
from benchmarks.cli import as_installed, timed
from benchmarks.fleet import HANDLED, SENDERS, Fleet, agent_pids, each
from benchmarks.signals import operator_writes
from hack.testbed import leader
from hack.testbed.cluster import Cluster
from hack.testbed.entity import Entity

SIZE = int(os.environ.get("BENCH_SCALE", "5000"))
RUNNING = 50
PAUSED = SIZE - RUNNING
KILLS = 20
BEHIND = 1000

_SPARE = 100  # signals beyond `BEHIND`, for those that are decided while a kill is on its way
_TOP_UPS = 20


def measure(cluster: Cluster, namespace: str) -> Samples:
    with closing(Fleet(namespace)) as fleet:
        return _measure(fleet)


def _measure(fleet: Fleet) -> Samples:
    samples: Samples = defaultdict(list)
    fleet.replace_operator()
    samples["operator alone, MiB"].append(fleet.operator_mebibytes())
    samples |= fleet.latency("alone")
    fleet.grow(paused=PAUSED, running=RUNNING)
    samples[f"operator with {SIZE}, MiB"].append(fleet.operator_mebibytes())
    samples |= fleet.latency(f"among {SIZE}")
    for step in (_restart_at_rest, _start, _waiting_kill, _kills_behind, _bursts, _kill_of_all):
        print(f"    {time.strftime('%T')} {step.__name__.strip('_')}", file=sys.stderr)
        step(fleet, samples)
    return samples


def _restart_at_rest(fleet: Fleet, samples: Samples) -> None:
    # Events are left out, since kubelet makes some about the operator.
    before = operator_writes(fleet.cluster, events=False)
    fleet.replace_operator()
    time.sleep(3)
    writes = operator_writes(fleet.cluster, events=False) - before
    samples["writes at a restart and at rest"].append(writes)


def _start(fleet: Fleet, samples: Samples) -> None:
    """From the start of the new leader's process until a signal that was waiting is handled."""
    last = Entity(fleet.cluster, fleet.namespace, "last-paused")
    last.create({"template": plain(), "paused": True}).settled("Paused")

    def decided(id: str) -> float:
        last.record(id)
        return time.time()

    with ThreadPoolExecutor(1) as background, fleet.cluster.operator_down():
        samples[f"bare list of {SIZE}"] += (timed(partial(_list, last)) for _ in range(3))
        fleet.agent.send("SIGUSR")
        without_pod = background.submit(decided, last.send("SIGINT"))
    started = leader.process(fleet.cluster).started
    samples[f"operator start, {SIZE}"].append(fleet.handled.next() - started)
    samples[f"operator start to a paused one, {SIZE}"].append(without_pod.result() - started)
    fleet.cluster.call("DELETE", last.path)


def _list(member: Entity) -> None:
    """In pages of 500, as kubectl does."""
    cursor = ""
    while True:
        page = member.cluster.call("GET", f"{member.collection}?limit=500&continue={cursor}")
        if not (cursor := page["metadata"].get("continue")):
            return


def _waiting_kill(fleet: Fleet, samples: Samples) -> None:
    """A signal waits for each running agent, and a kill for the one that is listed after them."""
    others = [agent for agent in fleet.running if agent is not fleet.agent]
    pids = agent_pids(fleet.agent)
    with fleet.cluster.operator_down():
        each(others, lambda agent: agent.send("SIGUSR"))
        fleet.agent.send("SIGKILL")
        stops = Stops(pids)
    started = leader.process(fleet.cluster).started
    samples["operator start to a waiting kill"].append(stops.wait() - started)
    handled = (Stamps(agent.log(), HANDLED).next() - started for agent in others)
    samples["start to the signals listed before it"] += handled
    fleet.running = others
    fleet.await_quiet()


def _kills_behind(fleet: Fleet, samples: Samples) -> None:
    """Each signal is for another entity. The queue is topped up, since a new one takes long."""
    targets, sent = cycle(fleet.paused), _decided(fleet.cluster)

    def send(count: int) -> None:
        nonlocal sent
        each(list(islice(targets, count)), lambda entity: entity.send("SIGINT"), SENDERS)
        sent += count

    def waiting() -> int:
        return sent - _decided(fleet.cluster)

    for _ in range(KILLS):
        time_kill = _kill_timer(fleet.running.pop())
        for _ in range(_TOP_UPS):
            if (short := BEHIND + _SPARE - waiting()) <= 0:
                break
            send(short + SENDERS)
        else:
            raise RuntimeError("the operator decides signals as fast as this machine sends them")
        seen, stopped = time_kill(partial(send, SENDERS))
        samples["a bare watch sees that kill"].append(seen)
        samples["SIGKILL behind a burst"].append(stopped)
        samples["signals still waiting after that kill"].append(waiting())
    fleet.await_quiet()


def _kill_timer(victim: Entity) -> Callable[[Callable[[], None]], tuple[float, float]]:
    """It kills right after a burst, and gives the times until a watch sees that, and the stop."""
    pids, watch = agent_pids(victim), WriteToWatch(victim)

    def time_kill(burst: Callable[[], None]) -> tuple[float, float]:
        with watch.watching() as seen:
            burst()
            stops, began = Stops(pids), time.time()
            victim.send("SIGKILL")
            return seen() - began, stops.wait() - began

    return time_kill


def _decided(cluster: Cluster) -> int:
    counted = leader.metrics(cluster).items()
    return int(sum(n for name, n in counted if "signals_total" in name and "SIGINT" in name))


def _bursts(fleet: Fleet, samples: Samples) -> None:
    some, burst = fleet.paused[:250], [{"id": f"b{n}", "signal": "SIGUSR"} for n in range(40)]
    samples["operator before 10,000 signals, MiB"].append(fleet.operator_mebibytes())
    before = operator_writes(fleet.cluster)
    each(some, lambda entity: entity.change(signals=burst))
    each(some, lambda entity: rest(entity, "Paused", pruned=True))
    fleet.await_quiet()
    writes = operator_writes(fleet.cluster) - before - len(some)
    samples["writes for each signal in bursts"].append(writes / len(some) / len(burst))
    samples[f"operator with {SIZE} after bursts, MiB"].append(fleet.operator_mebibytes())


def _kill_of_all(fleet: Fleet, samples: Samples) -> None:
    """The command is ended once no agent works, since killing the paused would take minutes."""
    fleet.grow(paused=PAUSED, running=RUNNING)
    patch_all = partial(each, fleet.running, relabel, CONCURRENT_KILLS)
    samples[f"{RUNNING} bare patches"] += (timed(patch_all) for _ in range(5))
    kill = ["agentsig", "kill", "-n", fleet.namespace]
    with as_installed() as env:
        one = [*kill, fleet.running[0].name, "--dry-run"]
        dry_run = partial(subprocess.run, one, env=env, check=True, capture_output=True)
        dry_run()
        samples["agentsig kill NAME --dry-run"].append(timed(dry_run))
        stops = Stops([pid for agent in fleet.running for pid in agent_pids(agent)])
        began = time.time()
        with subprocess.Popen([*kill, "--all", "--yes"], env=env) as command:
            try:
                samples[f"agentsig kill --all, {SIZE}"].append(stops.wait() - began)
            finally:
                command.terminate()
