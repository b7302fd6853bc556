"""Adds up lines of the usage file. No I/O here."""

import json
import re
from dataclasses import dataclass, field
from decimal import Decimal

from agentsig.lifecycle import limits
from agentsig.relay.usage import reports
from agentsig.relay.usage.reports import UsageError, UsageReport

LINE_BYTES = 4096

_QUOTED_LENGTH = 60
# An object is whole at its brace, so it counts even if its writer left out the newline.
_LINE = re.compile(rb"[^\n]*?(?:\n|\}(?=[ \t\r]*+(?:\{|\Z)))")


@dataclass(slots=True)
class Batch:
    """The whole lines at the start of some bytes, as one report."""

    size: int = 0
    total: UsageReport = field(default_factory=UsageReport)
    refusals: list[str] = field(default_factory=list)
    in_long_line: bool = False  # it ends inside a line that has been refused


def add_up(data: bytes, *, in_long_line: bool) -> Batch:
    batch = Batch()
    if in_long_line:
        batch.size = data.find(b"\n") + 1 or len(data)
        batch.in_long_line = b"\n" not in data
    while line := _LINE.match(data, batch.size):
        try:
            total = _plus(batch.total, _parse(line[0]))
        except UsageError as error:
            batch.refusals.append(str(error))
        else:
            if not _fits(total):  # the next batch begins with it
                return batch
            batch.total = total
        batch.size = line.end()
    if len(data) - batch.size > LINE_BYTES:
        batch.refusals.append(_too_long())
        batch.size, batch.in_long_line = len(data), True
    return batch


def _parse(line: bytes) -> UsageReport:
    if len(line) > LINE_BYTES:
        raise UsageError(_too_long())
    if not line.strip():
        return UsageReport()
    try:
        data = json.loads(line, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError):
        text = line.strip().decode(errors="replace")[:_QUOTED_LENGTH]
        example = '{"input_tokens": 900, "cost": 0.02}'
        raise UsageError(f"{text!a} is not JSON: write one line such as {example}") from None
    return reports.parse(data)


def _too_long() -> str:
    return f"a line is longer than {LINE_BYTES} bytes: write only the tokens and the cost"


def _plus(a: UsageReport, b: UsageReport) -> UsageReport:
    return UsageReport(
        a.input_tokens + b.input_tokens, a.output_tokens + b.output_tokens, a.cost + b.cost
    )


def _fits(report: UsageReport) -> bool:
    tokens = max(report.input_tokens, report.output_tokens)
    return tokens <= limits.REPORTED_TOKENS and report.cost <= limits.REPORTED_COST
