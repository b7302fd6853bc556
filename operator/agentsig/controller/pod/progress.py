"""Reads from a Pod object how far it has come on its way to Ready."""

from collections.abc import Iterator, Mapping
from datetime import timedelta

from agentsig.controller.pod.manifests import RELAY
from agentsig.kube import Json
from agentsig.lifecycle.snapshot import Progress, Step

_SLOW_VOLUMES = ("secret", "configMap", "persistentVolumeClaim", "csi", "nfs", "hostPath", "image")
_LONGEST_PROBE_SECONDS = 7 * 24 * 3600


def read(
    spec: Json, statuses: Mapping[str, Json], conditions: Mapping[str, Json]
) -> Progress | None:
    """`statuses` are by container and `conditions` by type. The first step that is left counts."""
    scheduled = conditions.get("PodScheduled", {})
    if not (statuses or spec.get("nodeName")):
        unschedulable = scheduled.get("reason") == "Unschedulable"
        step = Step.UNSCHEDULABLE if unschedulable else Step.SCHEDULING
        return Progress(step, detail=scheduled.get("message", ""))
    if not any(_has_run(status) for status in statuses.values()):
        volumes = (v for v in spec.get("volumes", ()) if any(kind in v for kind in _SLOW_VOLUMES))
        return Progress(Step.SANDBOX, ", ".join(volume["name"] for volume in volumes))
    return next(_steps_left(spec, statuses, conditions), None)


def _steps_left(
    spec: Json, statuses: Mapping[str, Json], conditions: Mapping[str, Json]
) -> Iterator[Progress]:
    sidecars = []
    for container in spec.get("initContainers", ()):
        name, status = container["name"], statuses.get(container["name"], {})
        if not _has_run(status):
            yield _creating(container)
        elif container.get("restartPolicy") != "Always":
            if status["state"].get("terminated", {}).get("exitCode") != 0:
                yield Progress(Step.INITIALIZING, name)
        elif name != RELAY:  # whose probe only repeats what it reports
            sidecars.append(container)
            if not status.get("started"):  # the containers after it wait for that
                yield _probing(container, status)
    containers = [(c, statuses.get(c["name"], {})) for c in (*spec["containers"], *sidecars)]
    yield from (_creating(container) for container, status in containers if not _has_run(status))
    yield from (_probing(c, status) for c, status in containers if not status.get("ready"))
    for gate in (gate["conditionType"] for gate in spec.get("readinessGates", ())):
        if conditions.get(gate, {}).get("status") != "True":
            yield Progress(Step.READINESS_GATE, gate)


def _has_run(status: Json) -> bool:
    """It stays true across restarts, so that a restart does not begin a wait anew."""
    state = status.get("state", {})
    return "running" in state or "terminated" in state or bool(status.get("lastState"))


def _creating(container: Json) -> Progress:
    return Progress(Step.CREATING, container["name"], container.get("image", ""))


def _probing(container: Json, status: Json) -> Progress:
    probes = {kind: container.get(f"{kind}Probe") for kind in ("startup", "readiness")}
    kind = "startup" if probes["startup"] and not status.get("started") else "readiness"
    state = status.get("state", {})
    probed = probes[kind] and "running" in state
    exited = state.get("terminated") or status.get("lastState", {}).get("terminated") or {}
    code = None if "running" in state else exited.get("exitCode")
    seconds = sum(_seconds_allowed(probe) for probe in probes.values() if probe)
    allowed = timedelta(seconds=min(seconds, _LONGEST_PROBE_SECONDS))
    return Progress(Step.PROBING, container["name"], kind if probed else "", allowed, code)


def _seconds_allowed(probe: Json) -> int:
    period = max(probe.get("periodSeconds", 10), probe.get("timeoutSeconds", 1))
    tries = max(probe.get("failureThreshold", 3), probe.get("successThreshold", 1))
    return int(probe.get("initialDelaySeconds", 0) + period * tries)
