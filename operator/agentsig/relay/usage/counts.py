"""What the meter stores, in a file of its own, since it changes far more often than other state."""

import logging
import secrets
from dataclasses import dataclass, replace
from typing import Any

from agentsig.lifecycle.usage import EMPTY_LEDGER, NOTHING, Amount, Ledger, Reading, format_cost
from agentsig.lifecycle.usage_limits import Breach
from agentsig.link import codec
from agentsig.relay.usage.reports import UsageReport

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Stop:
    """A limit has been passed, so a run is to be interrupted."""

    id: str
    run: str | None  # None for an agent that has no runs
    breach: Breach


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The part of a run's tokens that an exact figure will replace."""

    input_tokens: int = 0
    output_tokens: int = 0
    counted: Ledger = EMPTY_LEDGER  # in which windows


@dataclass(frozen=True, kw_only=True)
class RunCount:
    """What one run has used so far."""

    run: str
    began: float  # on the monotonic clock
    input_tokens: int = 0
    output_tokens: int = 0
    used: Amount = NOTHING
    steps: int = 0
    estimate: Estimate | None = None
    stop: Stop | None = None

    def plus(self, report: UsageReport, time: float, *, estimated: bool) -> "RunCount":
        estimate = self.estimate
        if estimated and report.tokens:
            before = estimate or Estimate()
            estimate = Estimate(
                input_tokens=before.input_tokens + report.input_tokens,
                output_tokens=before.output_tokens + report.output_tokens,
                counted=before.counted + Ledger.of(Amount(report.tokens), time),
            )
        return replace(
            self,
            input_tokens=self.input_tokens + report.input_tokens,
            output_tokens=self.output_tokens + report.output_tokens,
            used=self.used + amount_of(report),
            estimate=estimate,
        )

    def without_estimate(self) -> "RunCount":
        estimate = self.estimate or Estimate()
        input_tokens = self.input_tokens - estimate.input_tokens
        output_tokens = self.output_tokens - estimate.output_tokens
        return replace(
            self,
            input_tokens=input_tokens,
            output_tokens=output_tokens,
            used=Amount(input_tokens + output_tokens, self.used.cost),
            estimate=None,
        )

    def for_history(self) -> dict[str, Any]:
        """The fields that it adds to the event of the run's end."""
        usage = {
            "input_tokens": self.input_tokens,
            "output_tokens": self.output_tokens,
            "tokens": self.used.tokens,
            "cost": self.used.cost,
            "steps": self.steps,
        } | ({"estimated": True} if self.estimate else {})
        fields = {"usage": usage} if self.used or self.steps else {}
        return fields | ({"limit": codec.members(self.stop.breach)} if self.stop else {})


@dataclass(frozen=True, kw_only=True)
class Counts:
    """The keys of the file."""

    reading: Reading
    inherited: Reading | None = None
    runs: tuple[RunCount, ...] = ()
    cursors: Any = None
    refusal: str | None = None
    reported: tuple[str, ...] = ()  # which of tokens, cost, steps and calls the agent ever has
    expected: tuple[str, ...] = ()  # those that it has had a whole run to report


def amount_of(report: UsageReport) -> Amount:
    return Amount(report.tokens, format_cost(report.cost))


def load(path: str) -> Counts:
    """A meter that has lost its file is a new meter, so what it had reported stays counted."""
    try:
        with open(path, "rb") as file:
            return codec.build(Counts, codec.loads(file.read()))
    except FileNotFoundError:
        pass
    except codec.MalformedError as error:
        log.error("Counting usage from zero, because %s cannot be read: %s", path, error)
    return Counts(reading=Reading(meter=secrets.token_hex(8)))
