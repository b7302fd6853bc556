"""Says which entries may leave `spec.signals`, and when.

A prune costs two writes: it raises the generation, which status must then answer. Deliveries can be
frequent, so they wait to share one. Other signals do not, since a backup that lists one repeats it.
"""

from datetime import datetime, timedelta

from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import Action, action_of
from agentsig.lifecycle.snapshot import Spec
from agentsig.lifecycle.status import Outcome, Status


def prunable(spec: Spec, stored: Status) -> set[str]:
    """The ids that may be removed: those with a stored final outcome."""
    final = {r.id for r in stored.signals if r.outcome is not Outcome.PENDING}
    return {r.id for r in spec.signals if r.prunable and r.id in final}


def delay(ids: set[str], spec: Spec, stored: Status, now: datetime) -> timedelta | None:
    """How much longer these prunable entries wait for more. None if they do not."""
    records = [record for record in stored.signals if record.id in ids]
    actions = {action_of(record.signal, spec.signal_actions) for record in records}
    if actions != {Action.DELIVER} or len(spec.signals) >= limits.PRUNE_BATCH:
        return None
    left = records[-1].received_at + limits.PRUNE_DELAY - now
    # More than the whole delay is left if the record is from a leader whose clock was ahead.
    return left if timedelta(0) < left <= limits.PRUNE_DELAY else None
