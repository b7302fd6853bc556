"""Names the one thing that an entity waits for, if it is not settled.

A fault that only a person can fix is no wait: `conditions` reports it at once.
"""

from datetime import datetime

from agentsig.lifecycle import conditions, limits, outages, reloads, rollout, startup
from agentsig.lifecycle.snapshot import Pod, Problem, Snapshot
from agentsig.lifecycle.states import FINISHED, WORKING, State
from agentsig.lifecycle.status import DRAINS, Goal, Status
from agentsig.lifecycle.waits import Wait

_CHECK_ADMISSION = "Check the API server, its admission webhooks and the operator's log."


def find(status: Status, snapshot: Snapshot, now: datetime) -> Wait | None:
    wait = None
    if snapshot.pod:
        wait = _from_pod(status, snapshot, snapshot.pod, now)
    elif status.state in WORKING:
        wait = _creation(snapshot)
    return wait or (_answer(status, snapshot) if status.outbox else None)


def _from_pod(status: Status, snapshot: Snapshot, pod: Pod, now: datetime) -> Wait | None:
    relay, order = snapshot.relay, status.order
    if snapshot.restart_requested:
        return _removal(status, snapshot, pod)
    if status.reason == "AgentExited" and not (pod.deletion_deadline and not pod.ended):
        return None if pod.ended else _other_containers(snapshot, pod)
    if pod.deletion_deadline or snapshot.agent_gone or status.state in (State.STOPPING, *FINISHED):
        return _removal(status, snapshot, pod)
    if order.goal in DRAINS or (relay and relay.leaving):
        return _drain(status, snapshot, pod)
    if reloads.wants_new_pod(status, snapshot):
        checking = Problem("CheckingTemplate", "Validating the next pod with a dry run.")
        return _api_server(snapshot, "check", checking, Problem("PodNotChecked", _CHECK_ADMISSION))
    if reloads.awaits_slot(status, snapshot):
        return _slot(snapshot)

    # While the link comes back, as after an operator restart, an entity that was Ready stays so.
    was = conditions.true_condition(snapshot.status)
    was_ready = was is not None and was.type == "Ready" and snapshot.status.order == order
    obeyed = relay.order == order.number if relay else was_ready
    if order.goal is Goal.FREEZE:
        return None if obeyed and (relay is None or relay.frozen) else _drain(status, snapshot, pod)
    if obeyed and pod.ready and status.state is State.RUNNING and (relay is None or relay.agent_up):
        return None
    return startup.awaited(pod, snapshot, now)


def _creation(snapshot: Snapshot) -> Wait | None:
    if snapshot.deleting:
        return Wait(
            key="finalizers",
            waiting=Problem("PodTerminating", "Waiting for this entity's deletion to complete."),
            overdue=Problem("PodNotCreated", "It gets no pod until then. Check its finalizers."),
            limit=limits.API_TIMEOUT,
        )
    making = Problem("PodStarting", "Creating the pod.")
    return _api_server(snapshot, "create", making, Problem("PodNotCreated", _CHECK_ADMISSION))


def _api_server(snapshot: Snapshot, verb: str, waiting: Problem, overdue: Problem) -> Wait | None:
    spec, blocker, limit = snapshot.spec, snapshot.blocker, limits.API_TIMEOUT
    if spec.missing_profile or (blocker and not blocker.transient):
        return None
    if blocker:
        waiting = Problem(blocker.problem.reason, f"{blocker.problem.message.rstrip('.')}.")
        if (earlier := blocker.predecessor) and earlier.deletion_deadline:
            return _predecessor(waiting, earlier, earlier.deletion_deadline)
    if waiting.reason == "AwaitingPredecessor":  # whose grace period is most likely this one's
        limit += spec.pre_stop + spec.grace_period
        overdue = Problem(overdue.reason, "Check its finalizers, and its pod's node.")
    return Wait(key=f"{verb}/{spec.revision}", waiting=waiting, overdue=overdue, limit=limit)


def _predecessor(waiting: Problem, pod: Pod, deadline: datetime) -> Wait:
    if pod.deletion:  # kubelet allows for an eviction, but the relay ends the agent sooner
        deadline = min(deadline, pod.deletion.agent_deadline + limits.EXIT_BUFFER)
    message = (
        f"{waiting.message} The earlier entity's {outages.located(pod)} must be deleted first."
    )
    return Wait(
        key=f"terminate/{pod.uid}",
        waiting=Problem(waiting.reason, message),
        overdue=outages.not_terminating(pod, agent_ended=pod.ended),
        limit=limits.POD_TERMINATION_TIMEOUT,
        not_before=deadline,
    )


def _removal(status: Status, snapshot: Snapshot, pod: Pod) -> Wait:
    kill = "The kill is not confirmed yet. " if status.kill_unconfirmed else ""
    message = f"{kill}Waiting for {outages.located(pod)} to be removed."
    if pod.deletion and pod.deletion.evicted and status.order.goal is Goal.WORK:
        until = f"{pod.deletion.agent_deadline:%Y-%m-%dT%H:%M:%SZ}"
        message += (
            ""
            if snapshot.agent_ended
            else f" It is being evicted, and its agent may work until {until}."
        )
    waiting = Problem("PodTerminating", message)
    if pod.deletion_deadline is None:
        overdue = Problem("PodNotDeleted", snapshot.delete_error or _CHECK_ADMISSION)
        limit = limits.API_TIMEOUT
        return Wait(key=f"delete/{pod.uid}", waiting=waiting, overdue=overdue, limit=limit)
    return Wait(
        key=f"terminate/{pod.uid}",
        waiting=waiting,
        overdue=outages.not_terminating(pod, agent_ended=snapshot.agent_ended),
        limit=limits.POD_TERMINATION_TIMEOUT,
        not_before=pod.deletion_deadline,
    )


def _other_containers(snapshot: Snapshot, pod: Pod) -> Wait:
    """They get the grace period to finish by themselves, and the pod's once `pods` stops them."""
    spec = snapshot.spec
    to_stop = spec.pre_stop + spec.grace_period + limits.EXIT_BUFFER
    message = f"The agent has exited. Waiting for the other containers of pod {pod.name} to exit."
    return Wait(
        key=f"containers/{pod.uid}",
        waiting=Problem("PodTerminating", message),
        overdue=Problem("PodNotTerminating", snapshot.delete_error or "The pod is deleted."),
        limit=spec.grace_period + to_stop + limits.POD_TERMINATION_TIMEOUT,
        deletes_pod=True,
    )


def _drain(status: Status, snapshot: Snapshot, pod: Pod) -> Wait:
    spec, deadline = snapshot.spec, status.order.deadline
    limit = limits.EXIT_BUFFER + limits.POD_TERMINATION_TIMEOUT
    if deadline is None:  # only the relay has one, as after a resume that came too late
        limit += spec.pre_stop + max(spec.drain_timeout, spec.grace_period)
    until = f", until {deadline:%Y-%m-%dT%H:%M:%SZ} at the latest" if deadline else ""
    message = f"Waiting for the agent in pod {pod.name} to finish its work{until}."
    return Wait(
        key=f"drain/{pod.uid}/{status.order.number}",
        waiting=Problem("Draining", message),
        overdue=Problem("DrainOverdue", snapshot.delete_error or "Read the log of agentsig-relay."),
        limit=limit,
        not_before=deadline,
        deletes_pod=snapshot.relay is not None,  # or it may be frozen, with its memory to lose
    )


def _slot(snapshot: Snapshot) -> Wait:
    if snapshot.rollout_halted:
        overdue = Problem("RolloutHalted", snapshot.rollout_halted)
        limit = limits.HALTED_ROLLOUT_TIMEOUT
    else:
        overdue = Problem("RolloutTooSlow", "Raise the profile's rollout.maxUnavailable.")
        limit = limits.ROLLOUT_TIMEOUT + snapshot.spec.drain_timeout
    return Wait(key="slot", waiting=rollout.AWAITING_SLOT, overdue=overdue, limit=limit)


def _answer(status: Status, snapshot: Snapshot) -> Wait:
    id = status.outbox[0].id
    masked = any(record.id == id and record.detail == "Masked" for record in status.signals)
    # A mask may last for a whole run, and the drain timeout says how long that can be.
    limit = max(limits.DELIVERY_WAIT, snapshot.spec.drain_timeout * masked)
    cause = (
        "The agent has masked the signal." if masked else "Look for a handler that never returns."
    )
    return Wait(
        key=f"signal/{id}",
        waiting=Problem("SignalPending", f"The agent has not answered {id} yet."),
        overdue=Problem("SignalNotAnswered", cause),
        limit=limit,
    )
