"""Says when one entity is reconciled: on a change, at a deadline, and after a failure.

An entity has a task only while there is something to do, and never more than one. So its cycles
are strictly ordered, an entity at rest costs no task, and a slow or broken one holds up no other.
"""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Protocol

from agentsig.controller.entity.priority import Priority, PriorityLimiter
from agentsig.controller.leader.lease import NotLeaderError
from agentsig.kube import ApiError

log = logging.getLogger(__name__)

_FIRST_BACKOFF_SECONDS = 0.1
_MAX_BACKOFF_SECONDS = 10


class Reconciler(Protocol):
    """What the loop runs."""

    def priority(self) -> Priority: ...

    def stop_agent(self) -> None: ...

    async def reconcile(self) -> None: ...


class ReconcileLoop:
    """Owns one entity's task and its timer. Every `wake` is followed by a whole new cycle.

    Wakes that come before that cycle begins share it. A cycle that raises is retried with backoff.
    """

    __slots__ = ("_failures", "_limiter", "_log_fields", "_reconciler", "_task", "_timer", "queued")

    def __init__(self, limiter: PriorityLimiter, log_fields: Mapping[str, str]) -> None:
        self._limiter, self._log_fields = limiter, log_fields
        self._task: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._failures = 0
        self.queued = False  # another cycle is due

    def attach(self, reconciler: Reconciler) -> None:
        """Call it before the first `wake`. The reconciler's parts need the loop to be built."""
        self._reconciler = reconciler

    def wake(self) -> None:
        self.queued = True
        if self._task is None:
            self._task = asyncio.create_task(self._run())
        elif self._limiter.keeps_waiting(self):  # and the change may be a kill
            priority = self._priority()
            self._limiter.promote(self, priority)
            self._stop_agent_if_kept_waiting(priority)

    def requeue(self) -> None:
        """From within a cycle, ask for one more."""
        self.queued = True

    def wake_in(self, seconds: float) -> None:
        """Set the timer, unless it is set for sooner. A cycle with nothing to do is harmless."""
        loop = asyncio.get_running_loop()
        when = loop.time() + seconds
        if self._timer and self._timer.when() <= when:
            return
        if self._timer:
            self._timer.cancel()
        self._timer = loop.call_at(when, self._on_timer)

    def stop(self) -> None:
        for pending in (self._task, self._timer):
            if pending:
                pending.cancel()

    def _on_timer(self) -> None:
        self._timer = None
        self.wake()

    async def _run(self) -> None:
        while self.queued:
            try:
                priority = self._priority()
                admitted = self._limiter.acquire(self, priority)
                self._stop_agent_if_kept_waiting(priority)
                await admitted
                self.queued = False  # only now: this cycle sees all that came during the wait
                await self._reconciler.reconcile()
                self._failures = 0
            except Exception as error:
                self._back_off(error)
            finally:
                self._limiter.release(self)
        self._task = None

    def _priority(self) -> Priority:
        """It never raises: the cycle meets the same fault, and only a cycle can back off."""
        with suppress(Exception):
            return self._reconciler.priority()
        return Priority.ROUTINE

    def _stop_agent_if_kept_waiting(self, priority: Priority) -> None:
        """Stopping an agent costs the API server nothing, so that does not wait at the limiter."""
        if priority is Priority.KILL and self._limiter.keeps_waiting(self):
            with suppress(Exception):  # as in `_priority`
                self._reconciler.stop_agent()

    def _back_off(self, error: Exception) -> None:
        wait = min(_FIRST_BACKOFF_SECONDS * 2 ** min(self._failures, 10), _MAX_BACKOFF_SECONDS)
        self._failures += 1
        expected = isinstance(error, ApiError | NotLeaderError)
        log.warning(
            "Trying again in %.1f s: %s", wait, error, extra=self._log_fields, exc_info=not expected
        )
        self.wake_in(wait)
