"""Lets a kill overtake other signals, and new signals overtake routine work.

Only a few entities are reconciled at once. So a burst waits here, where it can be overtaken, and
not in the API server, where it would delay kills and the renewal of the Lease. Within one entity,
signals keep their order: `lifecycle.admission` decides them all in the same cycle.
"""

import asyncio
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum

from agentsig.controller.entity.observed import ObservedEntity
from agentsig.lifecycle.signals import Action, action_of
from agentsig.lifecycle.snapshot import RelayReport, Spec
from agentsig.lifecycle.states import State

_CONCURRENCY = 8
_KILL_CONCURRENCY = 32  # a cycle goes on to delete its pod, which must not hold up other kills
_MAX_HOLD_SECONDS = 1  # after that a slow cycle goes on, but no longer counts


class Priority(IntEnum):
    """How urgent an entity's next cycle is. The lowest number goes first."""

    KILL = 0  # until it is decided, the relay has its order and the pod is deleted
    KILL_WITHOUT_POD = 1  # there is no agent to stop
    SIGNAL = 2  # any other signal, until it is decided and the relay has it
    ROUTINE = 3


def priority_of(
    observed: ObservedEntity, relay: RelayReport | None, resolve_spec: Callable[[], Spec]
) -> Priority:
    """This runs at every wake, so the spec is resolved only if it lists a signal."""
    status, view = observed.entity.status, observed.pod.view
    # The link may come up only after the decision, as it does at the operator's start.
    order_due = relay is not None and relay.order < status.order.number
    if status.state is State.KILLED and view and (order_due or not view.pod.deletion_deadline):
        return Priority.KILL
    new: list[Action] = []
    if observed.has_signals:
        spec, decided = resolve_spec(), {record.id for record in status.signals}
        undecided = (request.signal for request in spec.signals if request.id not in decided)
        new = [action_of(signal, spec.signal_actions) for signal in undecided]
    if Action.KILL in new:
        return Priority.KILL if view or status.pod_name else Priority.KILL_WITHOUT_POD
    relay_waits = order_due or (relay is not None and bool(status.outbox))
    return Priority.SIGNAL if new or relay_waits else Priority.ROUTINE


@dataclass
class _Queue:
    running: dict[object, asyncio.TimerHandle] = field(default_factory=dict)
    # A plain dict takes longer to find its first key with each one that has been removed.
    waiting: OrderedDict[object, asyncio.Future[None]] = field(default_factory=OrderedDict)


class PriorityLimiter:
    """A semaphore with a first-in, first-out queue for each priority.

    A queue's share shrinks while more urgent work runs, but never below one, so none starves.
    """

    def __init__(self) -> None:
        self._queues = [_Queue() for _ in Priority]

    def acquire(self, holder: object, priority: Priority) -> asyncio.Future[None]:
        """Join the queue at once. Await the result, and `release` even if that is cancelled."""
        waiter = asyncio.get_running_loop().create_future()
        self._queues[priority].waiting[holder] = waiter
        self._admit()
        return waiter

    def keeps_waiting(self, holder: object) -> bool:
        return any(holder in queue.waiting for queue in self._queues)

    def promote(self, holder: object, priority: Priority) -> None:
        """If the holder waits at a less urgent priority, move it to this one."""
        for queue in self._queues[priority + 1 :]:
            if waiter := queue.waiting.pop(holder, None):
                self._queues[priority].waiting[holder] = waiter
                self._admit()

    def release(self, holder: object) -> None:
        for queue in self._queues:
            queue.waiting.pop(holder, None)
            if timer := queue.running.pop(holder, None):
                timer.cancel()
        self._admit()

    def _admit(self) -> None:
        kills, without_pod, signals, routine = self._queues
        self._fill(kills, _KILL_CONCURRENCY)
        self._fill(without_pod, 1 if kills.running else _CONCURRENCY)
        share = 1 if kills.running or without_pod.running else _CONCURRENCY
        self._fill(signals, share)
        self._fill(routine, max(1, share - len(signals.running)))

    def _fill(self, queue: _Queue, share: int) -> None:
        while queue.waiting and len(queue.running) < share:
            holder, waiter = queue.waiting.popitem(last=False)
            if not waiter.cancelled():
                loop = asyncio.get_running_loop()
                queue.running[holder] = loop.call_later(_MAX_HOLD_SECONDS, self.release, holder)
                waiter.set_result(None)
