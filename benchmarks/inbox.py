"""From a publish to the start of its run, and what a relay that reads the inbox costs a node."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial

from nats.aio.client import Client

from agentsig.streams import inbox, layout
from agentsig.streams.layout import Address
from benchmarks.agents import Samples, Stamps, busy_seconds, plain, running, with_sdk
from hack.testbed import host
from hack.testbed.cluster import Cluster
from hack.testbed.entity import Entity
from hack.testbed.host import HostProcess
from hack.testbed.streams import NodeStreams

ROUNDS = 200
REST_SECONDS = 30
MORE_PODS = 5
MESSAGES = 10  # for each of those


def measure(cluster: Cluster, namespace: str) -> Samples:
    # A port-forward would add its own delay, and twice to the baseline.
    with closing(NodeStreams(cluster)) as streams, ExitStack() as pods:
        agent = pods.enter_context(running(cluster, namespace, with_sdk()))
        address, begun = streams.address(agent), Stamps(agent.log(), "run")
        samples = streams.call(lambda client: _latencies(client, address, begun))

        relay = _relay(agent)
        before = busy_seconds(relay.pid)
        time.sleep(REST_SECONDS)
        samples["relay at rest, % of a core"] = [
            (busy_seconds(relay.pid) - before) / REST_SECONDS * 100
        ]

        def start_relay() -> HostProcess:
            another = pods.enter_context(running(cluster, namespace, with_sdk()))
            for _ in range(MESSAGES):
                last = streams.send(another, "0")
            streams.reply(another, last)
            return _relay(another)

        python = _start_python(cluster, namespace)
        for name, first, start in (
            ("relay", relay, start_relay),
            ("bare Python", python, partial(_start_python, cluster, namespace)),
        ):
            samples[f"{name} MiB"] = [first.status("VmRSS") / 1024]
            samples[f"one more {name}, PSS MiB"] = list(_added_pss(first, start))
        return samples


def _added_pss(first: HostProcess, start: Callable[[], HostProcess]) -> Iterator[float]:
    """By how much the sum over all such processes grows with each. They share their files."""
    processes = [first]

    def total() -> float:
        return sum(process.status("Pss", "smaps_rollup") for process in processes) / 1024

    for _ in range(MORE_PODS):
        before = total()
        processes.append(start())
        yield total() - before


def _relay(agent: Entity) -> HostProcess:
    if (relay := host.relay(agent.pod_uid or "")) is None:
        raise RuntimeError("the relay is not visible from this machine")
    return relay


def _start_python(cluster: Cluster, namespace: str) -> HostProcess:
    pod = Entity(cluster, namespace)
    cluster.call("POST", f"{pod.core}/pods", {**plain(), "metadata": {"name": pod.name}})
    pod.log().wait("pid ")
    (python,) = host.agents(pod.pod_uid or "")
    return python


async def _latencies(client: Client, address: Address, begun: Stamps) -> Samples:
    samples: Samples = defaultdict(list)
    # Of a live entity, or the operator would clear it away; under a name that no relay reads.
    twin = Address(address.namespace, "baseline", address.uid)
    pulls = await client.jetstream().pull_subscribe(twin.inbox, stream=layout.INBOX)
    for round in range(ROUNDS):
        fetching = asyncio.create_task(pulls.fetch(1, 10))
        await asyncio.sleep(0.05)
        began = time.time()
        sending = asyncio.create_task(inbox.send(client, twin, f"bare-{round}", text="0"))
        (message,) = await fetching
        samples["bare publish and fetch"].append(time.time() - began)
        await asyncio.gather(sending, message.ack_sync())

        await asyncio.sleep(0.05)
        began = time.time()
        await inbox.send(client, address, str(round), text="0")
        await asyncio.sleep(0.02)
        samples["publish to run"].append(begun.next() - began)
    return samples
