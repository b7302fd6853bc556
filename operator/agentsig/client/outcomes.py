"""Says how far a signal has come, and waits until that is far enough."""

from dataclasses import replace
from functools import partial

from agentsig.client.entity import Entity
from agentsig.client.shared_watch import SharedWatch
from agentsig.client.values import SignalResult, Until
from agentsig.lifecycle.states import State
from agentsig.lifecycle.status import Outcome, SignalRecord


def reached(id: str, until: Until, entity: Entity) -> bool:
    if until == "sent":
        return True
    record = entity.record(id)
    if record is None or _unconfirmed(record, entity):
        return False
    if until == "decided":
        return True
    # A status that holds the record has its conditions from the same decision or a later one.
    return record.outcome is not Outcome.PENDING and (until == "final" or entity.ready)


def _unconfirmed(record: SignalRecord, entity: Entity) -> bool:
    return record.new_state is State.KILLED and entity.kill_unconfirmed


def _wait_is_over(id: str, until: Until, entity: Entity) -> bool:
    """Only a person can confirm the kill of a pod that kubelet has not ended in time."""
    record, condition = entity.record(id), entity.condition
    stuck = condition is not None and condition.reason == "PodNotTerminating"
    gives_up = until != "ready" and stuck and record is not None and _unconfirmed(record, entity)
    return gives_up or reached(id, until, entity)


async def wait(
    watch: SharedWatch, result: SignalResult, until: Until, timeout: float | None
) -> SignalResult:
    test = partial(_wait_is_over, result.id, until)
    entity, error = await watch.wait(result.entity, test, timeout)
    return replace(result, entity=entity, reached=reached(result.id, until, entity), error=error)
