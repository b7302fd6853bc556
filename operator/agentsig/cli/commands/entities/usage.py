"""What entities have spent: the table of `top`, and the lines of `status`."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

from agentsig.cli.output import terminal
from agentsig.client import Entity, Usage

Spender = tuple[Entity, Usage]

ONLY_REPORTED = "A budget counts only what the agent reports: see docs/usage.md."

_ORDERS: dict[str, Callable[[Usage], tuple[Any, ...]]] = {
    "cost": lambda usage: (usage.total_cost, usage.total_tokens),
    "tokens": lambda usage: (usage.total_tokens, usage.total_cost),
    "budget": lambda usage: (usage.percent is not None, usage.percent or 0, usage.total_cost),
}


def ranked(entities: Iterable[Entity], sort_by: str) -> list[Spender]:
    """Those that have usage, the most first. Equal ones stay in the order given."""
    spenders = [(entity, usage) for entity in entities if (usage := entity.usage)]
    return sorted(spenders, key=lambda each: _ORDERS[sort_by](each[1]), reverse=True)


def print_ranking(spenders: Sequence[Spender], format: str, *, all_namespaces: bool) -> None:
    if format != "text":
        terminal.document([_document(*each) for each in spenders], format)
    elif spenders:
        first = 0 if all_namespaces else 1
        titles = ("NAMESPACE", "NAME", "PROFILE", "STATE", "COST", "TOKENS", "USED", "BUDGET")
        terminal.Table(*titles[first:]).print([_row(*each)[first:] for each in spenders])


def is_reported(usage: Usage) -> bool:
    """An entity with a budget has a `Usage` before its agent has reported any."""
    return bool(usage.total_cost or usage.total_tokens)


def facts(usage: Usage | None) -> dict[str, str | None]:
    if usage is None:
        return {}
    end = f"until {usage.to_json()['window_end']}" if usage.window_end else None
    parts = ("used up" if usage.spent else f"{usage.percent}% used", _budget(usage), end)
    total = f"cost {_cost(usage.total_cost)}, {usage.total_tokens:,} tokens in total"
    return {
        "Usage": total if is_reported(usage) else f"none reported yet. {ONLY_REPORTED}",
        "Budget": None if usage.percent is None else ", ".join(filter(None, parts)),
        "Bad report": usage.refusal,
    }


def _row(entity: Entity, usage: Usage) -> Sequence[object]:
    return (
        *(entity.namespace, entity.name, entity.profile, entity.state),
        *(_cost(usage.total_cost), usage.total_tokens),
        None if usage.percent is None else f"{usage.percent}%",
        _budget(usage),
    )


def _document(entity: Entity, usage: Usage) -> dict[str, Any]:
    named = {"name": entity.name, "namespace": entity.namespace, "profile": entity.profile}
    return named | {"state": str(entity.state), "usage": usage.to_json()}


def _budget(usage: Usage) -> str | None:
    figures = []
    if usage.budget_cost is not None:
        figures.append(f"cost {_cost(usage.cost)} of {_cost(usage.budget_cost)}")
    if usage.budget_tokens is not None:
        figures.append(f"{usage.tokens:,} of {usage.budget_tokens:,} tokens")
    per = "" if usage.window == "Lifetime" else f" per {usage.window.lower()}"
    return " and ".join(figures) + per if figures else None


def _cost(cost: Decimal) -> str:
    """Every digit, and at least two places."""
    whole, _, places = f"{cost:f}".partition(".")
    return f"{whole}.{places:0<2}"
