"""How many signals are finished each second, while senders keep the API server busy."""

import time
from collections import defaultdict

from agentsig.lifecycle import limits
from benchmarks.agents import Samples, plain, relabel, rest
from benchmarks.fleet import each
from benchmarks.signals import operator_writes
from hack.testbed.cluster import Cluster
from hack.testbed.entity import Entity
from hack.testbed.waiting import until

AGENTS = 50
SIGNALS_EACH = 16
ROUNDS = 2


def measure(cluster: Cluster, namespace: str) -> Samples:
    samples: Samples = defaultdict(list)
    agents = [Entity(cluster, namespace) for _ in range(AGENTS)]
    try:
        each(agents, lambda agent: agent.create({"template": plain()}).settled())
        each(agents, _fill_status)
        each(agents, lambda agent: rest(agent, pruned=True))
        turns = agents * SIGNALS_EACH
        for _ in range(ROUNDS):
            began = time.monotonic()
            each(turns, relabel)
            samples["bare patches each second"].append(len(turns) / (time.monotonic() - began))

            before, began = operator_writes(cluster), time.monotonic()
            ids = each(turns, lambda agent: agent.send("SIGUSR"))
            for number, agent in enumerate(agents):
                _await_delivered(agent, set(ids[number::AGENTS]))
            samples["signals each second"].append(len(turns) / (time.monotonic() - began))
            each(agents, lambda agent: rest(agent, pruned=True))
            samples["writes for each signal"].append(
                (operator_writes(cluster) - before) / len(turns) - 1
            )
    finally:
        each(agents, Entity.discard)
    return samples


def _fill_status(agent: Entity) -> None:
    """Or the first round would write smaller objects than the others."""
    agent.change(signals=[{"id": f"s{n}", "signal": "SIGUSR"} for n in range(limits.HISTORY)])


def _await_delivered(agent: Entity, ids: set[str]) -> None:
    def delivered() -> bool:
        return ids <= {r["id"] for r in agent.status["signals"] if r["outcome"] == "Delivered"}

    until(delivered, f"the deliveries to {agent.name}")
