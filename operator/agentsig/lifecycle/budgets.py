"""Keeps `status.usage`, and says what a spent budget asks for. `admission` sets and lifts the hold.

Whether a budget is spent follows from the usage, the spec and the time alone. So the hold comes and
goes with any of the three, whether or not the entity has a pod.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from agentsig.lifecycle import limits
from agentsig.lifecycle.effects import SendLimits
from agentsig.lifecycle.signals import Signal, action_of
from agentsig.lifecycle.snapshot import Problem, Snapshot
from agentsig.lifecycle.status import BUDGET, Status
from agentsig.lifecycle.usage import Accounts, Amount, Usage
from agentsig.lifecycle.usage_limits import NO_LIMITS, Breach, UsageLimits

_UNUSED = Usage()


def update(status: Status, snapshot: Snapshot, now: datetime) -> Status:
    """Take in the relays' readings, and sum them up for the present window."""
    stored, relay = status.usage or _UNUSED, snapshot.relay
    accounts, budget = _accounts(stored.accounts, snapshot), limits_in_force(snapshot)
    total = accounts.total
    time = max(now.timestamp(), total.at)
    used = total.within(budget.window, time)
    usage = Usage(
        tokens=used.tokens,
        cost=used.cost,
        window=budget.window,
        window_end=budget.window.end(time) if used else None,  # or each new window needs a write
        total_tokens=total.lifetime.tokens,
        total_cost=total.lifetime.cost,
        budget_tokens=budget.budget_tokens,
        budget_cost=budget.budget_cost,
        spent=True if budget.budget_reached(used) else None,
        refusal=relay.usage_refusal if relay else stored.refusal,
        accounts=accounts,
    )
    return replace(status, usage=None if usage == _UNUSED else usage)


def limits_in_force(snapshot: Snapshot) -> UsageLimits:
    """The spec's. The loss of a profile lifts no budget, even if its settings are lost too."""
    spec, last = snapshot.spec, _budget_of(snapshot.status.usage)
    if spec.missing_profile and last.has_budget and not spec.usage_limits.has_budget:
        return replace(
            spec.usage_limits,
            budget_tokens=last.budget_tokens,
            budget_cost=last.budget_cost,
            window=last.window,
        )
    return spec.usage_limits


def reached(usage: Usage | None, share: Decimal = Decimal(1)) -> Breach | None:
    """The figure of the budget of which this share is used, if there is one."""
    if usage is None:
        return None
    return _budget_of(usage).budget_reached(Amount(usage.tokens, usage.cost), share)


def plan(status: Status, snapshot: Snapshot) -> list[SendLimits]:
    """Tell a relay that counts usage what to enforce, and what other pods have used."""
    reading = snapshot.relay.usage if snapshot.relay else None
    if reading is None:
        return []
    actions = snapshot.spec.signal_actions
    return [
        SendLimits(
            limits=limits_in_force(snapshot),
            others=(status.usage or _UNUSED).accounts.without(reading.meter),
            budget_action=action_of(Signal.SIGBUDGET, actions),
            loop_action=action_of(Signal.SIGLOOP, actions),
        )
    ]


def describe_hold(status: Status) -> str:
    """What lifts the hold, if it stands. It quotes no usage, which would cost a write to change."""
    if BUDGET not in status.paused_by or not (status.usage and (breach := reached(status.usage))):
        return ""
    end = status.usage.window_end
    wait = f", or wait until {end:%Y-%m-%dT%H:%M:%SZ}" if end else ""
    return f"The budget is used up. To resume, raise {breach.name} from {breach.limit}{wait}."


def warnings(before: Usage | None, after: Usage | None) -> Iterator[Problem]:
    """What a person should hear of, once `after` is stored."""
    if after is None:
        return
    if after.refusal and after.refusal != (before and before.refusal):
        yield Problem("UsageRefused", f"The agent's usage report was rejected: {after.refusal}")
    if before and before.window_end != after.window_end:
        before = None
    percent = limits.BUDGET_WARNING_PERCENT
    share = Decimal(percent) / 100
    if (breach := reached(after, share)) and not reached(before, share):
        yield Problem(
            "BudgetAlmostSpent", f"At least {percent}% of the budget is used: {breach.reason}."
        )
    if (breach := reached(after)) and not reached(before):
        yield Problem("BudgetSpent", f"The budget is used up: {breach.reason}.")


def _accounts(accounts: Accounts, snapshot: Snapshot) -> Accounts:
    if snapshot.relay and snapshot.relay.usage:
        accounts = accounts.with_current(snapshot.relay.usage)
    for reading in snapshot.past_readings:
        accounts = accounts.with_past(reading)
    return accounts


def _budget_of(usage: Usage | None) -> UsageLimits:
    if usage is None:
        return NO_LIMITS
    return UsageLimits(
        budget_tokens=usage.budget_tokens, budget_cost=usage.budget_cost, window=usage.window
    )
