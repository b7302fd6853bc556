"""The signals, and what each may be used for.

The table repeats the operator's, because the SDK depends on nothing. A test keeps them equal.
"""

from typing import NamedTuple, TypedDict


class Traits(NamedTuple):
    """A signal's default action, and whether it may be masked or have a handler."""

    action: str
    maskable: bool = True
    handler: bool = True


_KILL = Traits("kill", maskable=False, handler=False)

SIGNALS = {
    "SIGINT": Traits("interrupt"),
    "SIGHUP": Traits("reload"),
    "SIGTERM": Traits("terminate"),
    "SIGKILL": _KILL,
    "SIGSTOP": Traits("pause", handler=False),
    "SIGCONT": Traits("resume"),
    "SIGUSR": Traits("deliver"),
    "SIGUSR1": Traits("deliver"),
    "SIGUSR2": Traits("deliver"),
    "SIGPOLICY": _KILL,
    "SIGTRUST": _KILL,
    "SIGBUDGET": Traits("pause"),
    "SIGLOOP": Traits("interrupt"),
    "SIGDRIFT": Traits("deliver"),
}
MASKABLE = tuple(name for name, traits in SIGNALS.items() if traits.maskable)


class SignalRecord(TypedDict):
    """An entry of `Agent.history()`."""

    signal: str
    timestamp: str
    sender: str
    reason: str


def traits_of(name: str) -> Traits:
    if not isinstance(name, str):
        raise TypeError(
            f"give a signal's name, such as 'SIGINT', not {name!r}: numbers differ between systems"
        )
    if name not in SIGNALS:
        raise ValueError(f"unknown signal {name!r}: use one of {', '.join(SIGNALS)}")
    return SIGNALS[name]


def require_maskable(name: str) -> None:
    if not traits_of(name).maskable:
        raise ValueError(f"{name} cannot be masked: it kills the agent immediately")


def require_handled(name: str) -> None:
    traits = traits_of(name)
    if traits.handler:
        return
    if traits.action == "pause":
        raise ValueError(f"{name} cannot have a handler: save state in @agent.checkpoint instead")
    raise ValueError(f"{name} cannot have a handler: it kills the agent immediately")
