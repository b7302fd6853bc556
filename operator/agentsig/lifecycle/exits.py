"""Records how the agent last ended, and whether its stop had to be forced.

The relay reports a forced stop before kubelet reports the exit, and either report may be lost. So
`status.forcedStop` rests on whichever comes first, once for each pod.
"""

from dataclasses import replace
from datetime import datetime

from agentsig.lifecycle.snapshot import Problem, Snapshot
from agentsig.lifecycle.states import State
from agentsig.lifecycle.status import DRAINS, Exit, ForcedStop, Goal, Status

MEMORY_LOST = Problem(
    "MemoryLost",
    "The frozen agent's process has ended, for example because its node rebooted, so its memory "
    "is lost. A new process starts when the entity is resumed.",
)


def update(status: Status, snapshot: Snapshot, now: datetime) -> Status:
    seen, stored, stop = snapshot.last_exit, status.last_exit, status.forced_stop
    known = seen is None or (stored is not None and _same(seen, stored))
    uid = snapshot.forced_pod
    if uid and not (stop and stop.pod_uid == uid) and snapshot.status.state is not State.KILLED:
        stop = ForcedStop(cause=_cause(snapshot), time=now.replace(microsecond=0), pod_uid=uid)
    elif stop and not known and stop.pod_uid not in (uid, snapshot.last_exit_pod):
        stop = None
    if seen is None:
        return replace(status, forced_stop=stop)

    if known and stored and seen.result is None:  # it may have come over a link that is gone
        seen = replace(seen, result=stored.result)
    # While kubelet shows the agent as running, the exit that it shows is an earlier one.
    pod = snapshot.pod
    earlier = pod is not None and pod.uid == snapshot.last_exit_pod and pod.agent_running
    forced = stop is not None and stop.pod_uid == snapshot.last_exit_pod and not earlier
    return replace(status, forced_stop=stop, last_exit=replace(seen, forced=forced or None))


def note_kill_and_freeze(status: Status, snapshot: Snapshot) -> Status:
    """Note an agent that should have ended and may not have, and one that should not and has."""
    before, pod = snapshot.status, snapshot.pod
    confirmed = before.order.goal is Goal.KILL and not before.kill_unconfirmed
    unconfirmed = status.state is State.KILLED and not (confirmed or snapshot.agent_ended)
    ended = pod is None or not pod.agent_running or _exited_since(before.last_exit, status)
    lost = before.memory_lost or (before.order.goal is Goal.FREEZE and ended)
    lost = lost and before.state is status.state is State.PAUSED
    return replace(status, kill_unconfirmed=unconfirmed or None, memory_lost=lost or None)


def _exited_since(known: Exit | None, status: Status) -> bool:
    return status.last_exit is not None and not (known and _same(status.last_exit, known))


def describe(stop: ForcedStop) -> str:
    return (
        f"The last stop ({stop.cause}) was forced at {stop.time:%Y-%m-%dT%H:%M:%SZ}: the agent "
        "did not exit in time and was killed."
    )


def _same(one: Exit, other: Exit) -> bool:
    return replace(one, result=other.result, forced=other.forced) == other


def _cause(snapshot: Snapshot) -> str:
    """From the stored order, which is the one that the agent failed to follow."""
    goal, pod = snapshot.status.order.goal, snapshot.pod
    if goal is Goal.TERMINATE or goal in DRAINS:
        return goal.value
    if pod is None or pod.deletion_deadline or pod.ended:
        return "Eviction"
    return "Pause" if goal is Goal.FREEZE else "Unresponsive"
