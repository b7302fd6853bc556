"""The decision function: from a snapshot and the time to the next status and a list of effects.

It looks at the present state, never at the event that led to it, and every effect is safe to
repeat. So after a crash at any point it is enough to decide again.
"""

from dataclasses import dataclass, replace
from datetime import datetime

from agentsig.lifecycle import (
    admission,
    awaited,
    budgets,
    changes,
    checkpoint,
    claims,
    conditions,
    deadlines,
    evictions,
    exits,
    fencing,
    finished,
    idling,
    orders,
    outbox,
    pods,
    unenforced,
    waits,
)
from agentsig.lifecycle.effects import Effect, SendOrder
from agentsig.lifecycle.snapshot import Snapshot, Spec
from agentsig.lifecycle.status import Status


@dataclass(frozen=True, slots=True)
class Decision:
    """What to store, what to do, and when to decide again if nothing else happens."""

    status: Status
    effects: tuple[Effect, ...]  # to be carried out in this order
    write_first: bool  # the effects rest on a change that must be stored before they happen
    ahead: tuple[Effect, ...]  # those of them that may go ahead all the same
    wake_at: datetime | None  # the next deadline


def decide(snapshot: Snapshot, now: datetime) -> Decision:
    """The same snapshot and time always give the same decision."""
    # The state. The pod comes first, so that a signal finds Running if the agent has just come up.
    status = finished.restart(snapshot.status, snapshot)
    status = pods.update_state(status, snapshot, now)
    status = budgets.update(status, snapshot, now)
    status = admission.admit(status, snapshot, now)
    status = pods.update_state(status, snapshot, now)  # again: with no agent, Stopping ends now
    status = idling.update_state(status, snapshot)  # after signals: a Pending one keeps it awake

    # What follows from the state. The outbox needs the new order, for which deliveries may wait.
    status = orders.update(status, snapshot, now)
    status, deliveries = outbox.route(status, snapshot, now)
    status = admission.trim_records(status, snapshot)  # only now is it known which are needed

    # The summary. Counting comes last, because the end of the history depends on the conditions.
    status = _copy_observations(status, snapshot)
    status = exits.update(status, snapshot, now)
    status = exits.note_kill_and_freeze(status, snapshot)
    status = claims.update(status, snapshot)
    wait = awaited.find(status, snapshot, now) or claims.awaited(status, snapshot)
    status = replace(status, awaited=waits.track(wait, status.awaited, now))
    status = conditions.update(status, snapshot, wait, now)
    status = unenforced.update(status, snapshot, now)
    status = finished.record_time(status, snapshot, now)
    status = changes.count_history_events(snapshot.status, status)

    before_order: tuple[Effect, ...] = (
        *deliveries,  # so that a handler hears of a signal before its order acts
        *budgets.plan(status, snapshot),  # since the order may open intake
    )
    for_pod = pods.plan(status, snapshot, wait, now)
    order = next((effect for effect in for_pod if isinstance(effect, SendOrder)), None)
    return Decision(
        status=status,
        effects=(
            *before_order,
            *fencing.plan(status, snapshot, now),
            *for_pod,
            *idling.plan(status, snapshot),
            *evictions.plan(status, snapshot),
            *(waits.plan(wait, status, snapshot, now) if wait else ()),
            *claims.plan(status, snapshot),
            *finished.plan(status, snapshot, now),
        ),
        write_first=_intent(status) != _intent(snapshot.status),
        ahead=(*before_order, order) if order and orders.goes_ahead(status, snapshot) else (),
        wake_at=deadlines.next_after(now, status, snapshot, wait),
    )


def decide_restore(stored: checkpoint.Checkpoint, spec: Spec, now: datetime) -> Status:
    """The first status of a restored entity. Once that is stored, `decide` goes on from it."""
    return changes.count_history_events(Status(), checkpoint.restore(stored, spec, now))


def _copy_observations(status: Status, snapshot: Snapshot) -> Status:
    """Fill in the fields that only report what was seen."""
    pod, relay = snapshot.pod, snapshot.relay
    if snapshot.agent_gone:
        runs = None if status.active_runs is None else 0
    else:
        runs = relay.runs if relay else status.active_runs
    return replace(
        status,
        observed_generation=snapshot.generation,
        url=snapshot.spec.url,
        inbox_subject=snapshot.spec.inbox_subject,
        pod_name=pod.name if pod else None,
        revision=pod.revision if pod else None,
        update_revision=None if snapshot.spec.missing_profile else snapshot.spec.revision,
        active_runs=runs,
        settings=status.settings if snapshot.spec.missing_profile else snapshot.spec.settings,
    )


def _intent(status: Status) -> object:
    """The fields that a successor must find stored in order to continue what an effect begins."""
    return status.state, status.paused_by, status.reload_pending, status.order, status.forced_stop
