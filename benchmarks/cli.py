"""What the command costs: its start, a fleet, and the admission policies in the way of a patch."""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from agentsig import api
from agentsig.client.client import CONCURRENT_SIGNALS
from hack.testbed.cluster import ENVIRONMENT, Cluster, Json
from hack.testbed.entity import Entity, template
from hack.testbed.waiting import until

FLEET = int(os.environ.get("BENCH_FLEET", "1000"))
STARTS = 9
PATCHES = 150

_PATIENCE = 600
_PAUSED = {"paused": True, "template": template(["true"])}  # so that no pod is ever made

Series = dict[str, list[float]]


def measure(cluster: Cluster, namespace: str) -> Series:
    with as_installed() as env:

        def run(*command: str) -> None:
            subprocess.run(command, env=env, check=True, capture_output=True)

        one = Entity(cluster, namespace).create(_PAUSED).settled("Paused")
        try:
            series = _starts(run, one) | _policies(one)
        finally:
            cluster.call("DELETE", one.path)
        with cluster.namespace("bench-fleet") as own:
            return series | _fleet(cluster, own, run)


@contextmanager
def as_installed() -> Iterator[dict[str, str]]:
    """An environment in which the first start leaves the bytecode that a checkout may lack."""
    with tempfile.TemporaryDirectory() as cache:
        yield ENVIRONMENT | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}


def timed(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def _starts(run: Callable[..., None], one: Entity) -> Series:
    commands = {
        "agentsig --help": ("agentsig", "--help"),
        "bare Python start": (sys.executable, "-c", ""),
        "agentsig pause NAME": ("agentsig", "pause", one.name, "-n", one.namespace),
    }
    series: Series = defaultdict(list)
    for _ in range(STARTS + 1):
        for name, command in commands.items():
            series[name].append(timed(partial(run, *command)))
    return {name: samples[1:] for name, samples in series.items()}


def _policies(one: Entity) -> Series:
    """Dry runs, which pass admission and leave the list as it is.

    A patch of the status checks the same schema and rules, and no policy matches it.
    """
    entry = {"id": "bench", "signal": "SIGINT"}
    patches = {
        "dry-run signal, through both policies": ("", "/spec/signals/-", entry),
        "dry-run status patch, through neither": ("/status", "/status/reason", "Bench"),
    }
    series: Series = defaultdict(list)
    for _ in range(PATCHES):
        for name, (subresource, path, value) in patches.items():
            url, body = f"{one.path}{subresource}?dryRun=All", [_add(path, value)]
            call = partial(one.cluster.call, "PATCH", url, body, "json-patch+json")
            series[name].append(timed(call))
    return series


def _add(path: str, value: object) -> Json:
    return {"op": "add", "path": path, "value": value}


def _fleet(cluster: Cluster, namespace: str, run: Callable[..., None]) -> Series:
    """Each sample changes the signal's hold on every entity, so the operator does the same work."""
    fleet = [Entity(cluster, namespace, f"agent-{number}") for number in range(FLEET)]
    collection = f"/apis/{api.API_VERSION}/namespaces/{namespace}/{api.ENTITIES}"

    def settle() -> None:
        def quiet() -> bool:
            return all(
                not each["spec"]["signals"]
                and each["status"]["observedGeneration"] == each["metadata"]["generation"]
                for each in cluster.call("GET", collection)["items"]
            )

        until(quiet, "the operator to catch up", timeout=_PATIENCE, interval=1)

    # A session keeps 10 connections, so there are two, lest the baseline pay for handshakes.
    sessions = [Cluster(), Cluster()]
    halves = [fleet[0::2], fleet[1::2]]

    def bare(signal: str) -> None:
        body = [_add("/spec/signals/-", {"id": secrets.token_hex(8), "signal": signal})]

        def send(session: Cluster, half: list[Entity]) -> None:
            with ThreadPoolExecutor(CONCURRENT_SIGNALS // 2) as pool:
                list(
                    pool.map(lambda e: session.call("PATCH", e.path, body, "json-patch+json"), half)
                )

        with ThreadPoolExecutor(2) as both:
            list(both.map(send, sessions, halves))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda each: each.create(_PAUSED), fleet))
    settle()
    command = partial(run, "agentsig", "pause", "--all", "--timeout=0", "-n", namespace)
    series = {f"agentsig pause --all, {FLEET} entities": [timed(command)]}
    settle()
    series[f"bare patches, {FLEET} entities"] = [timed(partial(bare, "SIGCONT"))]
    settle()
    return series
