"""Checks a report of usage. Whatever the protocol, nothing is counted that has not passed here."""

import re
from dataclasses import dataclass
from decimal import Decimal

from agentsig.lifecycle import limits

_KEYS = ("input_tokens", "output_tokens", "cost")
_NUMBER = re.compile(r"-?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][-+]?[0-9]{1,3})?")
_SMALLEST_COST = Decimal(10) ** -limits.COST_PLACES
_QUOTED_LENGTH = 40


class UsageError(ValueError):
    """A report that is refused whole. The message names the cause and the fix."""


@dataclass(frozen=True, slots=True)
class UsageReport:
    """What one report adds. No figure is negative or huge."""

    input_tokens: int = 0
    output_tokens: int = 0
    cost: Decimal = Decimal(0)

    @property
    def tokens(self) -> int:
        return self.input_tokens + self.output_tokens


def parse(data: object) -> UsageReport:
    """From a JSON object. A key that is null counts as absent."""
    expected = "input_tokens, output_tokens or cost"
    if not isinstance(data, dict):
        raise UsageError(f"{_quote(data)} is not a JSON object: give one with {expected}")
    for key in data:
        if key not in _KEYS:
            raise UsageError(f"the key {_quote(key)} is unknown: use {expected}")
    given = {key: value for key, value in data.items() if value is not None}
    if not given:
        raise UsageError(f"it contains no usage: give {expected}")
    return UsageReport(
        parse_tokens("input_tokens", given.get("input_tokens", 0)),
        parse_tokens("output_tokens", given.get("output_tokens", 0)),
        parse_cost(given.get("cost", 0)),
    )


def parse_cost(value: object, most: int = limits.REPORTED_COST) -> Decimal:
    """From a number, or a decimal in a string. It is rounded to `limits.COST_PLACES`."""
    number = Decimal(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value
    return _parse_number("cost", number, most).quantize(_SMALLEST_COST)


def parse_tokens(name: str, value: object, most: int = limits.REPORTED_TOKENS) -> int:
    number = _parse_number(name, value, most)
    if number != int(number):
        raise UsageError(f"{name} is {_quote(value)}: give a whole number")
    return int(number)


def _parse_number(name: str, value: object, most: int) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise UsageError(f"{name} is {_quote(value)}: give a plain number, with no unit")
    # A float stands for the digits that its sender wrote, not for its value in binary.
    number = Decimal(repr(value) if isinstance(value, float) else value)
    if not number.is_finite():
        raise UsageError(f"{name} is {number}: give a finite number")
    if number < 0:
        raise UsageError(f"{name} is negative: a report can only add")
    if number > most:
        raise UsageError(f"{name} is over {most:,}: report each call, and not a running total")
    return abs(number)  # not -0


def _quote(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = str(value) if isinstance(value, Decimal) else ascii(value)
    return text if len(text) <= _QUOTED_LENGTH else f"{text[:_QUOTED_LENGTH]}..."
