"""Builds the pod of an entity with one container, `agent`, and whatever a test adds."""

from dataclasses import replace

from agentsig.api.entity import AgentEntity
from agentsig.controller.pod import manifests

RELAY = manifests.RelayConfig(
    image="relay:1", pull_policy="Never", pull_secrets=("ours",), resources={}
)
METADATA = {
    "name": "demo",
    "namespace": "team",
    "uid": "uid",
    "resourceVersion": "1",
    "generation": 1,
    "creationTimestamp": "2030-01-01T00:00:00Z",
}


def entity(container=None, pod=None, *, helpers=(), annotations=None, **spec):
    containers = [{"name": "agent", **(container or {})}, *helpers]
    template = {"spec": {"containers": containers, **(pod or {})}}
    if annotations:
        template["metadata"] = {"annotations": annotations}
    return AgentEntity.model_validate(
        {"metadata": METADATA, "spec": {"template": template, **spec}}
    )


def build(container=None, pod=None, *, config=None, **spec):
    made = entity(container, pod, **spec)
    return manifests.build_pod(made, replace(RELAY, **config or {}), "key")


def relay_of(pod):
    return pod["spec"]["initContainers"][0]
