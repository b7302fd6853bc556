"""The signals, and the action that each asks for.

This is the one table of signals. The CRD, the CLI, the gateway and the docs are made from it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum


class Signal(StrEnum):
    """A signal, by name."""

    SIGINT = "SIGINT"
    SIGHUP = "SIGHUP"
    SIGTERM = "SIGTERM"
    SIGKILL = "SIGKILL"
    SIGSTOP = "SIGSTOP"
    SIGCONT = "SIGCONT"
    SIGUSR = "SIGUSR"
    SIGUSR1 = "SIGUSR1"
    SIGUSR2 = "SIGUSR2"
    SIGPOLICY = "SIGPOLICY"
    SIGTRUST = "SIGTRUST"
    SIGBUDGET = "SIGBUDGET"
    SIGLOOP = "SIGLOOP"
    SIGDRIFT = "SIGDRIFT"


class Action(StrEnum):
    """What a signal asks for. States and relays act on this, never on the signal's name."""

    INTERRUPT = "Interrupt"
    RELOAD = "Reload"
    TERMINATE = "Terminate"
    KILL = "Kill"
    PAUSE = "Pause"
    RESUME = "Resume"
    DELIVER = "Deliver"


@dataclass(frozen=True, slots=True)
class SignalTraits:
    """One row of the table of signals."""

    action: Action
    meaning: str
    reason: str = ""  # becomes `status.reason` if the signal changes the state
    maskable: bool = True  # an agent may defer it
    handler: bool = True  # an agent may register a handler for it


SIGNALS: dict[Signal, SignalTraits] = {
    Signal.SIGINT: SignalTraits(Action.INTERRUPT, "stop this run"),
    Signal.SIGHUP: SignalTraits(Action.RELOAD, "pick up new code"),
    Signal.SIGTERM: SignalTraits(Action.TERMINATE, "finish and stop", "TerminateRequested"),
    Signal.SIGKILL: SignalTraits(
        Action.KILL, "end immediately", "KillRequested", maskable=False, handler=False
    ),
    Signal.SIGSTOP: SignalTraits(Action.PAUSE, "pause", "PauseRequested", handler=False),
    Signal.SIGCONT: SignalTraits(Action.RESUME, "resume", "Resumed"),
    Signal.SIGUSR: SignalTraits(Action.DELIVER, "whatever the payload means to the agent"),
    Signal.SIGUSR1: SignalTraits(Action.DELIVER, "diagnostics"),
    Signal.SIGUSR2: SignalTraits(Action.DELIVER, "checkpoint"),
    Signal.SIGPOLICY: SignalTraits(
        Action.KILL, "a policy was violated", "PolicyViolated", maskable=False, handler=False
    ),
    Signal.SIGTRUST: SignalTraits(
        Action.KILL,
        "a trust boundary was crossed",
        "TrustBoundaryCrossed",
        maskable=False,
        handler=False,
    ),
    Signal.SIGBUDGET: SignalTraits(Action.PAUSE, "the budget is used up", "BudgetSpent"),
    Signal.SIGLOOP: SignalTraits(Action.INTERRUPT, "a loop was detected", "LoopDetected"),
    Signal.SIGDRIFT: SignalTraits(Action.DELIVER, "the goal is drifting", "GoalDrift"),
}


def action_of(signal: Signal, overrides: Mapping[Signal, Action]) -> Action:
    """The action of a signal, given an entity's `spec.signalActions`."""
    return overrides.get(signal, SIGNALS[signal].action)
