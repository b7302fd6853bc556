"""From the request until an agent that had no pod runs its first line."""

import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import partial

from benchmarks.agents import Samples, Stamps, plain, rest, running, with_sdk
from hack.testbed.cluster import Cluster, Json
from hack.testbed.entity import Entity
from hack.testbed.streams import Streams
from hack.testbed.waiting import until

ROUNDS = 10


class StatefulSet:
    def __init__(self, cluster: Cluster, namespace: str, name: str, template: Json) -> None:
        self.pod = Entity(cluster, namespace, f"{name}-0")
        collection = f"/apis/apps/v1/namespaces/{namespace}/statefulsets"
        self._cluster, self._path = cluster, f"{collection}/{name}"
        labelled = {**template, "metadata": {"labels": {"set": name}}}
        spec = {"replicas": 0, "selector": {"matchLabels": {"set": name}}, "template": labelled}
        cluster.call("POST", collection, {"metadata": {"name": name}, "spec": spec})

    def scale(self, replicas: int) -> None:
        self._cluster.call(
            "PATCH", self._path, {"spec": {"replicas": replicas}}, "merge-patch+json"
        )


def measure(cluster: Cluster, namespace: str) -> Samples:
    samples: Samples = defaultdict(list)

    def take(name: str, pod: Entity, cause: Callable[[], object], seconds: float = 1) -> float:
        """In `seconds` the pod should be Ready, so that it does not disturb the next."""
        began = time.time()
        cause()
        time.sleep(seconds)  # asking for the log meanwhile would slow kubelet down
        samples[name].append(Stamps(pod.log(), "started").next() - began)
        return began

    def create(pod: Entity, **spec: object) -> None:
        body = {"metadata": {"name": pod.name}, "spec": plain()["spec"] | spec}
        cluster.call("POST", f"{pod.core}/pods", body)

    bare, tokenless = Entity(cluster, namespace), Entity(cluster, namespace)
    scaled = StatefulSet(cluster, namespace, "scaled", plain())
    with (
        running(cluster, namespace, {"template": plain()}) as agent,
        running(cluster, namespace, {**with_sdk(), "idleTimeoutSeconds": 2}) as sleeper,
        closing(Streams(cluster)) as streams,
    ):
        for _ in range(ROUNDS):
            # All pods go together, and none while another is timed.
            agent.send("SIGSTOP")
            rest(agent, "Paused")
            sleeper.settled("Idle")
            until(lambda: not cluster.call("GET", f"{bare.core}/pods")["items"], "the pods to go")
            streams.depth(sleeper)  # connects
            time.sleep(0.5)  # for kubelet to clean up

            take("bare pod", bare, partial(create, bare))
            # kubelet looks at a pod's volumes every 0.3 s, and by default a pod has one: its token.
            without_token = partial(create, tokenless, automountServiceAccountToken=False)
            take("pod with no volume", tokenless, without_token, 0.6)
            take("StatefulSet 0 to 1", scaled.pod, lambda: scaled.scale(1))
            take("resume from zero", agent, lambda: agent.send("SIGCONT"), 1.5)
            agent.settled()
            began = take("wake from Idle", sleeper, lambda: streams.send(sleeper, "0"), 1.3)
            samples["wake from Idle to run"].append(Stamps(sleeper.log(), "run").next() - began)

            scaled.scale(0)
            for pod in (bare, tokenless):
                cluster.call("DELETE", pod.pod_path)
    return samples
