"""Turns an SDK's running totals into reports for the meter."""

from decimal import Decimal

from agentsig.relay.adapters.sdk import messages
from agentsig.relay.usage import reports
from agentsig.relay.usage.meter import UsageMeter

_CURSOR = "sdk"
_FIGURES = ("input_tokens", "output_tokens", "cost")
_MOST_TOTAL = 10**18


def count(meter: UsageMeter, agent: str | None, line: messages.Usage) -> None:
    """Count what this agent's totals have grown by, since the last line that any relay counted."""
    counted_for, *counted = meter.cursors.get(_CURSOR, [None])
    before = map(Decimal, counted if counted_for == agent and counted else ("0", "0", "0"))
    try:
        totals = [_total(name, getattr(line, name)) for name in _FIGURES]
    except reports.UsageError as error:
        meter.refuse(line.run, str(error))
        return
    added = {name: new - old for name, new, old in zip(_FIGURES, totals, before, strict=True)}
    if fallen := [name for name in _FIGURES if added[name] < 0]:
        cause = f"{fallen[0]} has decreased: send the total since the process started"
        meter.refuse(line.run, cause)
    elif any(added.values()):
        meter.add(line.run, added, cursors={_CURSOR: [agent, *(f"{t:f}" for t in totals)]})


def _total(name: str, value: object) -> Decimal:
    if value is None:
        return Decimal(0)
    if name == "cost":
        return reports.parse_cost(value, most=_MOST_TOTAL)
    return Decimal(reports.parse_tokens(name, value, most=_MOST_TOTAL))
