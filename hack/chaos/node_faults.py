"""What can be done to a worker node. Each fault is undone before it returns."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import requests

from hack.chaos.catalog import FaultKind
from hack.chaos.evidence import Fault
from hack.chaos.retry import retry
from hack.testbed.cluster import Cluster, RefusedError
from hack.testbed.entity import Entity
from hack.testbed.nodes import Worker
from hack.testbed.waiting import until

_NODE_SECONDS = 180  # to drain or remove one


def strike(worker: Worker, namespace: str, plan: FaultKind, seconds: float) -> Fault:
    with _entities_on(worker, namespace) as names:
        began = time.time()
        with _ACTIONS[plan.action](worker, namespace):
            time.sleep(seconds)
        ended = time.time()
    return Fault(plan.action, plan.part, sorted(names), began, ended)


@contextmanager
def _drained(worker: Worker, namespace: str) -> Iterator[None]:
    """As `kubectl drain` does it, for the fleet's pods."""

    def cordon(on: bool) -> None:
        path, patch = f"/api/v1/nodes/{worker.name}", {"spec": {"unschedulable": on}}
        retry(lambda: worker.cluster.call("PATCH", path, patch, "merge-patch+json"))

    def empty() -> bool:
        pods = retry(lambda: _pods(worker.cluster, worker, namespace))
        for name, uid in pods.items():
            with suppress(RefusedError, requests.RequestException):
                Entity(worker.cluster, namespace, name).evict(uid)  # and not its successor
        return not pods

    cordon(True)
    try:
        until(empty, f"the drain of {worker.name}", _NODE_SECONDS, 1)
        yield
    finally:
        cordon(False)


@contextmanager
def _powered_off(worker: Worker, _: str) -> Iterator[None]:
    worker.power_off()
    try:
        yield
    finally:
        worker.power_on()


@contextmanager
def _replaced(worker: Worker, _: str) -> Iterator[None]:
    """As a cloud does with a machine that has died: its Node goes, and a new one comes."""
    worker.power_off()
    try:
        yield
    finally:
        retry(worker.remove, _NODE_SECONDS)
        worker.add()


@contextmanager
def _cut_off(worker: Worker, _: str) -> Iterator[None]:
    with worker.cut_off():
        yield


_ACTIONS = {
    "drain": _drained,
    "reboot": _powered_off,
    "power off": _powered_off,
    "replace": _replaced,
    "cut": _cut_off,
}


@contextmanager
def _entities_on(worker: Worker, namespace: str) -> Iterator[set[str]]:
    """Filled meanwhile, since the scheduler goes on using a node that has only just failed."""
    cluster, over = Cluster(), threading.Event()
    names = set(retry(lambda: _pods(cluster, worker, namespace)))

    def follow() -> None:
        while not over.wait(0.5):
            with suppress(RefusedError, requests.RequestException):
                names.update(_pods(cluster, worker, namespace))

    (follower := threading.Thread(target=follow, daemon=True)).start()
    try:
        yield names
    finally:
        over.set()
        follower.join()


def _pods(cluster: Cluster, worker: Worker, namespace: str) -> dict[str, str]:
    """The uid of each, by its name."""
    path = f"/api/v1/namespaces/{namespace}/pods?fieldSelector=spec.nodeName={worker.name}"
    pods = (pod["metadata"] for pod in cluster.call("GET", path)["items"])
    return {pod["name"]: pod["uid"] for pod in pods}
