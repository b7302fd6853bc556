"""Names what keeps a pod from being Ready, and how long that may take.

Stalled fails `helm --wait` and Flux. So a short limit needs evidence that the step has failed,
which is in the pod's Events. Without it, each step gets as long as a slow but healthy one needs.
"""

from collections.abc import Mapping
from datetime import datetime, timedelta

from agentsig.lifecycle import limits, outages, waits
from agentsig.lifecycle.snapshot import Pod, Problem, Progress, Snapshot, Step
from agentsig.lifecycle.waits import Wait

# For each protocol: what makes its agent up, and what to check if that does not happen.
_UP = {
    "SDK": (
        "connect to the relay (with protocol SDK, the program must call agent.serve())",
        "Read its log.",
    ),
    "ACP": (
        "answer the ACP request initialize",
        "Check that its command starts its ACP mode, and spec.acp.port.",
    ),
}
_FOUND = ("be found by the relay", "Check spec.container, and the log of agentsig-relay.")
_MORE_TIME = "If it only starts slowly, give it a startupProbe that allows for that."

# The reasons with which Cluster Autoscaler and Karpenter say that a node is on its way.
_SCALE_UP = ("TriggeredScaleUp", "Nominated")
_SANDBOX_FAULTS = ("FailedAttachVolume", "FailedMount", "FailedCreatePodSandBox")

# What is awaited, the problem once it is overdue, and the limit.
_Terms = tuple[str, Problem, timedelta]


def awaited(pod: Pod, snapshot: Snapshot, now: datetime) -> Wait:
    first, progress = f"start/{pod.uid}", pod.progress
    events_after = None
    if now < pod.created_at + limits.START_DETAIL_DELAY:  # or each step would cost a write
        key = first
        what, overdue, limit = _readiness(pod)
    elif progress is None:
        key = f"{first}/agent"
        what, overdue, limit = _agent(pod, snapshot)
    else:
        key = f"{first}/{progress.step.name.lower()}/{progress.subject}"
        events = waits.events_for(key, snapshot)
        what, overdue, limit = _step(pod, progress, events.messages if events else {})
        events_after = {
            Step.UNSCHEDULABLE: limits.SCHEDULING_TIMEOUT,
            Step.SANDBOX: limits.MOUNT_TIMEOUT,
            Step.PROBING: limit,
        }.get(progress.step)
    return Wait(
        key=key,
        waiting=Problem("PodStarting", f"Waiting for {what}."),
        overdue=overdue,
        limit=limit,
        continues=first,
        events_after=events_after,
    )


def _readiness(pod: Pod) -> _Terms:
    overdue = Problem("PodNotReady", "Check its node, and the log of agentsig-relay.")
    return f"the agent in pod {pod.name} to be ready", overdue, limits.READY_TIMEOUT


def _agent(pod: Pod, snapshot: Snapshot) -> _Terms:
    # With the link down, the relay's own probe tells.
    if snapshot.relay.agent_up if snapshot.relay else pod.ready:
        return _readiness(pod)
    action, check = _UP.get(snapshot.spec.protocol, _FOUND)
    overdue = Problem("AgentNotUp", f"{check} {_MORE_TIME}")
    return f"the agent in pod {pod.name} to {action}", overdue, limits.READY_TIMEOUT


def _step(pod: Pod, progress: Progress, events: Mapping[str, str]) -> _Terms:
    subject, detail, slow = progress.subject, progress.detail, limits.START_STEP_TIMEOUT
    container = f"container {subject} in pod {pod.name}"
    match progress.step:
        case Step.SCHEDULING:
            cause = (
                detail
                or "No scheduler has assigned it to a node. Check the template's schedulerName."
            )
            return f"pod {pod.name} to be scheduled", Problem("Unschedulable", cause), slow
        case Step.UNSCHEDULABLE:
            coming = any(reason in events for reason in _SCALE_UP)
            what = f"{'a new' if coming else 'a'} node that can run pod {pod.name}"
            limit = slow if coming else limits.SCHEDULING_TIMEOUT
            return what, Problem("Unschedulable", detail), limit
        case Step.SANDBOX:
            return _sandbox(pod, progress, events)
        case Step.CREATING:
            overdue = Problem("ContainerNotCreated", "Check the registry, and any postStart hook.")
            return f"image {detail} to be pulled for {container}", overdue, slow
        case Step.INITIALIZING:
            overdue = Problem("InitContainerNotDone", "Read its log.")
            return f"init {container} to finish", overdue, slow
        case Step.PROBING if progress.exit_code is not None:
            what = f"{container} to restart after exit code {progress.exit_code}"
            overdue = Problem("ContainerNotReady", "Read its log.")
            return what, overdue, limits.READY_TIMEOUT + progress.probe_time
        case Step.PROBING:
            what = f"the {detail} probe of {container}" if detail else f"{container} to run"
            cause = f"{events.get('Unhealthy', 'Read its log').rstrip('. ')}. {_MORE_TIME}"
            limit = limits.READY_TIMEOUT + progress.probe_time
            return what, Problem("ContainerNotReady", cause), limit
        case Step.READINESS_GATE:
            overdue = Problem("PodNotReady", "Check the controller that sets it.")
            return f"readiness gate {subject} of pod {pod.name}", overdue, slow


def _sandbox(pod: Pod, progress: Progress, events: Mapping[str, str]) -> _Terms:
    if "Pulling" in events or "Pulled" in events:  # which comes after the volumes and the network
        events = {}
    volumes = f"the volumes ({progress.subject}), " if progress.subject else ""
    what = f"{volumes}the network and the first image of {outages.located(pod)}"
    # A disk may take minutes to attach, and kubelet calls that FailedMount too.
    if "MountVolume.SetUp failed" in (mount := events.get("FailedMount", "")):
        overdue = Problem("FailedMount", mount)
        return f"a volume of pod {pod.name}", overdue, limits.MOUNT_TIMEOUT
    cause = next((events[r] for r in _SANDBOX_FAULTS if r in events), "Check its node and Events.")
    return what, Problem("ContainerNotCreated", cause), limits.START_STEP_TIMEOUT
