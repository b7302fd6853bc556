"""Reduces a Pod object to the few facts that the lifecycle and the link need.

Only this view is cached, and never the Pod itself, which is many times larger.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

from agentsig import api
from agentsig.controller.pod import autoscalers, evictions, exits, logs, progress
from agentsig.controller.pod.evictions import Eviction
from agentsig.controller.pod.manifests import RELAY
from agentsig.controller.pod.periods import PodPeriods
from agentsig.kube import Json
from agentsig.kube.versions import ObjectVersion
from agentsig.lifecycle.snapshot import Pod, Problem
from agentsig.lifecycle.status import Exit
from agentsig.lifecycle.usage import Reading
from agentsig.link import contract

# Reasons for which a waiting container needs no help.
_KEEPS_EXITING = "It keeps exiting. Read its log with kubectl logs --previous."
_STARTING = ("ContainerCreating", "PodInitializing")

# As a pod's activeDeadlineSeconds, it has always passed: kubelet ends the containers at once.
STOP_DEADLINE_SECONDS = 1


@dataclass(frozen=True, slots=True)
class Endpoint:
    """Where a pod's relay listens, and what each end of the link must prove."""

    pod_uid: str
    address: str
    token: str
    operator_key: str


@dataclass(frozen=True, slots=True, kw_only=True)
class PodView:
    """One version of a pod, as far as the operator needs it."""

    pod: Pod
    version: ObjectVersion
    endpoint: Endpoint | None  # while the relay should answer
    exit: Exit | None
    forced: bool  # the agent was killed for not stopping in time, or because a kill was asked for
    deleted_at: datetime | None  # when its deletion was first asked for
    grace_ends_at: datetime | None  # the end of the grace period that it was first given
    periods: PodPeriods | None
    eviction: Eviction | None
    log_sources: tuple[logs.LogSource, ...]  # those whose end is to be kept
    managed_annotations: tuple[str, ...]  # those for autoscalers that are ours to change
    usage: Reading | None  # as a relay that has exited left it


def owner(body: Json) -> Json | None:
    """The reference to the entity that controls this object, if one does."""
    for reference in body["metadata"].get("ownerReferences", ()):
        if reference.get("controller") and reference["kind"] == api.ENTITY_KIND:
            return dict(reference)
    return None


def has_controller(body: Json) -> bool:
    return any(owner.get("controller") for owner in body["metadata"].get("ownerReferences", ()))


def labelled_for(body: Json) -> str | None:
    """The entity that this object's label names, if nothing controls the object."""
    name: str | None = body["metadata"].get("labels", {}).get(api.ENTITY_LABEL)
    return None if has_controller(body) else name


def read(body: Json, earlier: PodView | None = None) -> PodView:
    """`earlier` is the view that this one replaces, if any."""
    metadata, status = body["metadata"], body.get("status", {})
    listed = (*status.get("initContainerStatuses", ()), *status.get("containerStatuses", ()))
    containers = {container["name"]: container for container in listed}
    agent = containers.get(metadata.get("annotations", {}).get(api.CONTAINER_ANNOTATION), {})
    relay = containers.get(RELAY, {})
    conditions = {condition["type"]: condition for condition in status.get("conditions", ())}
    true = {kind for kind, condition in conditions.items() if condition["status"] == "True"}

    spec, final_report = body.get("spec", {}), exits.final_report(relay)
    deleted_at, grace_ends_at = _deletion(metadata, earlier)
    last_exit = exits.last_exit(agent, final_report, deleted_at)
    ended = status.get("phase") in ("Succeeded", "Failed")
    deletion_deadline = exits.parse_time(metadata.get("deletionTimestamp"))
    disrupted = status.get("reason") or "DisruptionTarget" in true
    told_to_end = deletion_deadline or final_report.spent or disrupted
    finished = last_exit is not None and (ended or exits.is_final(spec, agent))
    starting = not ("Ready" in true or ended or deletion_deadline)
    relays = (c for c in spec.get("initContainers", ()) if c["name"] == RELAY)
    periods, annotations = PodPeriods.of_relay(next(relays, {})), metadata.get("annotations", {})
    pod = Pod(
        name=metadata["name"],
        uid=metadata["uid"],
        revision=metadata.get("labels", {}).get(api.REVISION_LABEL, ""),
        created_at=datetime.fromisoformat(metadata["creationTimestamp"]),
        node=spec.get("nodeName"),
        relay_started_at=exits.parse_time(_running(relay).get("startedAt")),
        deletion_deadline=deletion_deadline,
        deletion=evictions.deletion(body, deleted_at, periods),
        protected=autoscalers.is_protected(annotations),
        ready="Ready" in true,
        agent_running="running" in agent.get("state", {}),
        agent_ready=agent.get("ready", False),
        ended=ended,
        agent_quit=finished and not told_to_end,
        stopping=spec.get("activeDeadlineSeconds") == STOP_DEADLINE_SECONDS,
        ownerless=not has_controller(body),
        problem=_problem(status, containers),
        progress=progress.read(spec, containers, conditions) if starting else None,
    )
    evicted = ended and bool(disrupted)
    relay_started = "running" in relay.get("state", {}) or relay.get("restartCount")
    reachable = relay_started and status.get("podIP") and not ended
    return PodView(
        pod=pod,
        version=ObjectVersion.of(metadata),
        endpoint=_endpoint(body) if reachable else None,
        exit=last_exit,
        forced=exits.forced_by_relay(agent, last_exit, final_report)
        or exits.forced_by_kubelet(last_exit, grace_ends_at, evicted=evicted),
        deleted_at=deleted_at,
        grace_ends_at=grace_ends_at,
        periods=periods,
        eviction=evictions.eviction(body, pod.deletion),
        log_sources=tuple(logs.sources(agent, last=bool(deletion_deadline or ended or finished))),
        managed_annotations=autoscalers.managed_keys(annotations),
        usage=final_report.usage,
    )


def _running(container: Json) -> Json:
    return dict(container.get("state", {}).get("running", {}))


def _deletion(metadata: Json, earlier: PodView | None) -> tuple[datetime | None, datetime | None]:
    """When it was asked for, and when its grace period ends if it has one."""
    # kubelet's own last delete moves the timestamp to that moment.
    if earlier and earlier.pod.uid == metadata["uid"] and earlier.deleted_at:
        return earlier.deleted_at, earlier.grace_ends_at
    deadline = exits.parse_time(metadata.get("deletionTimestamp"))
    grace = timedelta(seconds=metadata.get("deletionGracePeriodSeconds", 0))
    return deadline and deadline - grace, deadline if grace else None


def _endpoint(body: Json) -> Endpoint:
    relay = next(c for c in body["spec"]["initContainers"] if c["name"] == RELAY)
    given = {variable["name"]: variable.get("value", "") for variable in relay["env"]}
    token, key = given[contract.RELAY_TOKEN_VARIABLE], given[contract.OPERATOR_KEY_VARIABLE]
    return Endpoint(body["metadata"]["uid"], body["status"]["podIP"], token, key)


def _problem(status: Json, containers: dict[str, Json]) -> Problem | None:
    if status.get("phase") == "Failed":
        ends = filter(None, (_describe_exit(n, c) for n, c in containers.items() if n != RELAY))
        return Problem("PodFailed", status.get("message") or " ".join(ends))
    for name, container in containers.items():
        state = container.get("state", {})
        waiting = state.get("waiting", {})
        # kubelet can leave a container shown as terminated for most of its back-off.
        crashing = container.get("restartCount", 0) > 1 and state.get("terminated", {}).get(
            "exitCode"
        )
        if crashing or waiting.get("reason") == "CrashLoopBackOff":
            message = f"{_describe_exit(name, container)} {_KEEPS_EXITING}"
            return Problem("CrashLoopBackOff", message)
        if waiting.get("reason") not in (None, *_STARTING):
            return Problem(waiting["reason"], f"Container {name}: {waiting.get('message')}")
    return None


def _describe_exit(name: str, container: Json) -> str:
    if not (end := exits.termination(container)):
        return ""
    cause = ": ".join(filter(None, (end.get("reason"), end.get("message"))))
    return f"Container {name} exited with code {end['exitCode']} ({cause})."
