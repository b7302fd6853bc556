"""What an agent spends: tokens and money."""

import decimal
import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import SupportsIndex

MAX_TOKENS = 1_000_000_000
MAX_COST = 1_000_000

# Not the thread's context, in which the agent may have set another precision, or traps.
_EXACT = decimal.Context(prec=40, rounding=decimal.ROUND_HALF_EVEN, traps=[])
_SMALLEST_COST = Decimal("1e-9")


@dataclass(frozen=True)
class Usage:
    """Tokens and cost: of one report, or the sum of several."""

    input_tokens: int = 0
    output_tokens: int = 0
    cost: Decimal = Decimal(0)

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.input_tokens + other.input_tokens,
            self.output_tokens + other.output_tokens,
            _EXACT.add(self.cost, other.cost),
        )


def checked_usage(input_tokens: object, output_tokens: object, cost: object) -> Usage:
    """Raises `ValueError`. None is 0, since it is what model clients give for an unknown figure."""
    return Usage(
        _tokens("input_tokens", input_tokens), _tokens("output_tokens", output_tokens), _cost(cost)
    )


def _tokens(name: str, value: object) -> int:
    if value is None:
        return 0
    if isinstance(value, SupportsIndex) and not isinstance(value, bool):
        count = int(value)
        if 0 <= count <= MAX_TOKENS:
            return count
    raise ValueError(f"{name} must be an integer from 0 to {MAX_TOKENS:,}, not {_shown(value)}")


def _cost(value: object) -> Decimal:
    if value is None:
        return Decimal(0)
    if isinstance(value, numbers.Real | Decimal | str) and not _enormous(value):
        cost = _EXACT.create_decimal(str(value))  # by its text, so that 0.1 stays 0.1
        if cost.is_finite() and 0 <= cost <= MAX_COST:
            rounded = _EXACT.normalize(_EXACT.quantize(cost.copy_abs(), _SMALLEST_COST))
            return Decimal(f"{rounded:f}")
    raise ValueError(
        f'cost must be a number from 0 to {MAX_COST:,}, such as 0.02 or "0.02", not {_shown(value)}'
    )


def _enormous(value: object) -> bool:
    """Python refuses to print such an integer."""
    return isinstance(value, int) and value.bit_length() > 128


def _shown(value: object) -> str:
    return "a number of over 38 digits" if _enormous(value) else f"{value!r:.40}"
