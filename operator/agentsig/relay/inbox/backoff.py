"""Keeps an outage from emptying the inbox. No I/O: the time is passed in.

From here a model that is down looks like a row of bad messages. So the first two that run out of
attempts fail, and then none does until a run completes or the first is long ago. Meanwhile
messages are tried one at a time, ever more slowly.
"""

from collections import deque
from collections.abc import Iterable

from agentsig.relay.inbox import retries
from agentsig.relay.tracking.runs import RunEnd, RunStatus

MOST_GIVEN_UP = 2
WINDOW_SECONDS = 900
FAILURES_IN_A_ROW = 7  # as many as the default attempts reach with a third message

_ERROR_LENGTH = 256


class Backoff:
    """Owns the count of failures since a run last completed, and says when intake may go on."""

    def __init__(self, given_up: Iterable[float] = ()) -> None:
        self.given_up = deque(given_up, maxlen=MOST_GIVEN_UP)  # when messages ran out of attempts
        self.error: str | None = None  # the last one, for as long as intake backs off
        self.until = 0.0  # no run starts before this
        self._failures = self._pauses = 0

    def may_give_up(self, now: float) -> bool:
        return sum(now < when + WINDOW_SECONDS for when in self.given_up) < MOST_GIVEN_UP

    def ack_for(self, end: RunEnd, attempt: int, max_attempts: int, now: float) -> str:
        """Count the end of a run. Gives what `retries` would, unless that must wait."""
        ack = retries.ack_for(end, attempt, max_attempts)
        if end.status is RunStatus.COMPLETED:
            self.given_up.clear()
            self.reset()
        elif end.status is not RunStatus.INTERRUPTED and end.retry:
            return self._after_failure(ack, end.error or "The agent reported no cause.", now)
        return ack

    def reset(self) -> None:
        """Intake goes on as usual. What has been given up still counts."""
        self.error, self.until, self._failures, self._pauses = None, 0.0, 0, 0

    def _after_failure(self, ack: str, error: str, now: float) -> str:
        self._failures += 1
        may_give_up = self.may_give_up(now)
        if self.error or not may_give_up or self._failures >= FAILURES_IN_A_ROW:
            self.error = error[:_ERROR_LENGTH]
            if now >= self.until:  # runs that fail side by side lengthen the pause once
                self._pauses += 1
                self.until = now + retries.pause_seconds(self._pauses)
        if ack == retries.GIVE_UP and may_give_up:
            self.given_up.append(now)
            return ack
        # The relay does the waiting, so that an empty pull still means an empty inbox.
        return retries.RETRY_NOW if self.error else ack
