"""Turns the entity's state into the relay's order: a goal, the signal behind it, and a deadline.

An order's number rises with each new goal, so a relay can ignore a former leader. An order always
concerns the pod that exists, because a pod is created only under a Work order that is stored.

A kill or a thaw may be sent before it is stored, and be lost from status in a crash. Nothing undoes
a kill. But a relay ignores a number that it has had, so the one after a Freeze is kept for a thaw.
"""

from dataclasses import replace
from datetime import datetime

from agentsig.lifecycle import admission, deadlines, reloads
from agentsig.lifecycle.signals import SIGNALS, Action, Signal
from agentsig.lifecycle.snapshot import Snapshot
from agentsig.lifecycle.states import FINISHED, WORKING, State
from agentsig.lifecycle.status import BUDGET, SPEC_PAUSED, Goal, Order, Status

_HIGHEST_BELIEVED = 2**31  # a relay must not be able to overflow the number, and so block a kill


def update(status: Status, snapshot: Snapshot, now: datetime) -> Status:
    """Issue a new order if the goal has changed."""
    # The goal depends on these two fields, so they come first.
    if snapshot.pod is None or status.state in FINISHED:
        status = replace(status, reload_pending=None)
    status = replace(status, rolling=reloads.holds_slot(status, snapshot) or None)

    goal = _goal(status, snapshot)
    number = max(status.order.number, _obeyed(snapshot))
    behind, frozen = number > status.order.number, status.order.goal is Goal.FREEZE
    # A Freeze that is behind begins anew: a thawed agent may have a run, which needs its time.
    if goal is status.order.goal and not (behind and frozen):
        return replace(status, order=replace(status.order, number=number + 1)) if behind else status
    order = Order(
        number=number + (2 if frozen and goal is not Goal.WORK else 1),
        goal=goal,
        signal=_signal_behind(goal, status),
        deadline=deadlines.for_order(goal, status, snapshot, now),
    )
    return replace(status, order=order)


def goes_ahead(status: Status, snapshot: Snapshot) -> bool:
    """Whether the new order may be sent before it is stored: a kill or a thaw, for a signal.

    A signal stays in the spec until its outcome is stored, so a successor will decide it too.
    `spec.paused`, a budget or `signalActions` could be changed back, and leave no record.
    """
    before, relay = snapshot.status, snapshot.relay
    if relay is None or relay.order != before.order.number:
        return False
    if status.state is State.KILLED:
        decided = {record.id for record in before.signals}
        new = (SIGNALS[r.signal].action for r in snapshot.spec.signals if r.id not in decided)
        # If it were Stopping, a successor would find it Stopped, and reject the kill.
        return before.state not in (State.STOPPING, *FINISHED) and Action.KILL in new
    return (
        (before.order.goal, status.order.goal) == (Goal.FREEZE, Goal.WORK)
        and before.state is State.PAUSED
        and {SPEC_PAUSED, BUDGET}.isdisjoint(before.paused_by)
        and relay.frozen
    )


def _obeyed(snapshot: Snapshot) -> int:
    """After a restore a relay may be ahead of status, and would take each new order for an old."""
    number = snapshot.relay.order if snapshot.relay else 0
    return number if number < _HIGHEST_BELIEVED else 0


def _goal(status: Status, snapshot: Snapshot) -> Goal:
    old, pod = status.order.goal, snapshot.pod
    if pod is None:
        return Goal.WORK if status.state in WORKING else old
    match status.state:
        case State.KILLED:
            return Goal.KILL
        case State.STOPPED if status.reason == "AgentExited":
            return old  # the finished pod stays, for its logs
        case State.STOPPING | State.STOPPED:
            return Goal.TERMINATE
        case State.IDLE:
            return Goal.IDLE
        case State.PAUSED:
            freezable = old is Goal.FREEZE or (
                old not in (Goal.PAUSE, Goal.IDLE) and pod.agent_running
            )
            freeze = snapshot.spec.freeze or (old is Goal.FREEZE and snapshot.spec.missing_profile)
            return Goal.FREEZE if freeze and freezable else Goal.PAUSE
    if not reloads.wants_new_pod(status, snapshot):
        return Goal.WORK
    if snapshot.template_valid:
        return Goal.RELOAD
    # The old goal stays during the dry run, so that frozen old code is not thawed meanwhile.
    refused = snapshot.blocker is not None and not snapshot.blocker.transient
    return Goal.WORK if refused else old


def _signal_behind(goal: Goal, status: Status) -> Signal | None:
    match goal:
        case Goal.PAUSE | Goal.FREEZE:
            return admission.signal_behind(status.paused_by) or Signal.SIGSTOP
        case Goal.RELOAD:
            return Signal.SIGHUP
        case Goal.TERMINATE:
            return next((r.signal for r in status.signals if r.new_state is State.STOPPING), None)
    return None
