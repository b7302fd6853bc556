"""The operator's memory and one signal's time, in a fleet and in one that is ten times as large."""

import os
from contextlib import closing

from benchmarks.agents import Samples
from benchmarks.fleet import Fleet
from hack.testbed.cluster import Cluster

LARGE = int(os.environ.get("BENCH_GROWTH", "20000"))


def measure(cluster: Cluster, namespace: str) -> Samples:
    with closing(Fleet(namespace)) as fleet:
        return _measure(fleet)


def _measure(fleet: Fleet) -> Samples:
    samples = Samples()
    fleet.replace_operator()
    alone = fleet.operator_mebibytes()
    for size in (LARGE // 10, LARGE):
        fleet.grow(paused=size - 1)
        samples |= fleet.latency(f"among {size}")
        memory = fleet.operator_mebibytes()
        samples[f"operator with {size}, MiB"] = [memory]
        samples[f"KiB for each of {size}"] = [(memory - alone) * 1024 / size]
    return samples
