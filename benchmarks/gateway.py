"""The gateway in its pod: the time of a signal request, and its memory with many open streams."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import requests

from benchmarks.agents import WriteToWatch, rest
from hack.testbed import host
from hack.testbed.cluster import SYSTEM_NAMESPACE, Cluster
from hack.testbed.entity import Entity, template
from hack.testbed.gateway import EVERY_RIGHT, Http, User

ROUNDS = 60
WARM_UP = 5
STREAMS = 200

_GATEWAY = ("-n", SYSTEM_NAMESPACE, "deployment/agentsig-gateway")


def measure(cluster: Cluster, namespace: str) -> dict[str, list[float]]:
    token = User(cluster, namespace, EVERY_RIGHT).token
    # Paused from the start, so that the figures are the gateway's and the operator's, not a pod's.
    spec = {"paused": True, "protocol": "SDK", "template": template(["true"])}
    agent, bystander = (Entity(cluster, namespace).create(spec).settled("Paused") for _ in "ab")
    with ThreadPoolExecutor(1) as thread:
        signals = thread.submit(_signals, token, namespace, agent.name, bystander.name).result()
    return signals | _streams(
        cluster, Http.through_proxy(cluster).acting_as(token, namespace), agent
    )


def _signals(token: str, namespace: str, *names: str) -> dict[str, list[float]]:
    """From the node's network, as an application in the cluster would call the Service."""
    host.join_network(host.daemons("containerd")[0])
    cluster = Cluster()
    cluster.server = "https://127.0.0.1:6443"
    agent, bystander = (Entity(cluster, namespace, name) for name in names)
    service = f"/api/v1/namespaces/{SYSTEM_NAMESPACE}/services/agentsig-gateway"
    session = requests.Session()
    session.trust_env = False
    direct = Http(session, f"http://{cluster.call('GET', service)['spec']['clusterIP']}")
    routes = {
        "": direct.acting_as(token, namespace),
        " through the service proxy": Http.through_proxy(cluster).acting_as(token, namespace),
    }
    series: dict[str, list[float]] = {}
    same = WriteToWatch(agent)  # whose full `status.signals` makes every write dearer
    version = bystander.get()["metadata"]["resourceVersion"]
    watch = f"{bystander.collection}?watch=1&resourceVersion={version}"
    watch += f"&fieldSelector=metadata.name={bystander.name}"
    with closing(bystander.cluster.open(watch)) as response:
        seen = response.iter_lines(chunk_size=65536)
        for number in range(WARM_UP + ROUNDS):
            mark, began = {"mark": str(number)}, time.perf_counter()
            bystander.patch({"op": "add", "path": "/metadata/labels", "value": mark})
            while json.loads(next(seen))["object"]["metadata"].get("labels") != mark:
                pass
            series.setdefault("write to watch (floor)", []).append(time.perf_counter() - began)
            for name, http in routes.items():
                began = time.perf_counter()
                answer = http.ok("POST", f"/agent/{agent.name}/signal", {"signal": "SIGUSR"})
                series.setdefault(f"signal request{name}", []).append(time.perf_counter() - began)
                if "outcome" not in answer:
                    raise RuntimeError(f"the operator did not decide in time: {answer}")
                rest(agent, "Paused")
            series.setdefault("write to watch, same entity", []).append(same.sample())
    return {name: samples[WARM_UP:] for name, samples in series.items()}


def _streams(cluster: Cluster, http: Http, agent: Entity) -> dict[str, list[float]]:
    def resident() -> list[float]:
        status = cluster.run("kubectl", "exec", *_GATEWAY, "--", "cat", "/proc/1/status")
        return [int(size) / 1024 for size in re.findall(r"VmRSS:\s*(\d+)", status)]

    idle = resident()
    with ExitStack() as stack:
        path = f"/agent/{agent.name}/events"
        streams = [stack.enter_context(http.open(path)) for _ in range(STREAMS)]
        readers = [stream.iter_lines(chunk_size=65536) for stream in streams]
        id = agent.send("SIGUSR").encode()
        if not all(any(id in line for line in lines) for lines in readers):
            raise RuntimeError("a stream ended before it had shown a new event")
        return {
            "gateway with no stream MiB": idle,
            f"gateway with {STREAMS} streams MiB": resident(),
        }
