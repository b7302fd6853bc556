"""Knows how kill(1) is typed, and answers that with how it is written here.

None of it is obeyed: `kill -TERM demo` names two signals, and one of them cannot be taken back.
"""

import re
import sys
from collections.abc import Sequence
from typing import Any

import typer

from agentsig.cli.arguments.help import ClusterCommand
from agentsig.cli.output.terminal import note, usage_error
from agentsig.lifecycle.signals import Signal


class SignalCommand(ClusterCommand):
    """A command that sends a signal, and refuses `-9`, `-TERM` and `-s TERM` with a hint."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            self._check_options(args)
        return super().parse_args(ctx, args)

    def _check_options(self, args: list[str]) -> None:
        options: list[Any] = [each for each in self.params if each.param_type_name == "option"]
        take_a_value = {name for each in options if not each.is_flag for name in each.opts}
        words = iter(args)
        for word in words:
            flag, equals, value = word.partition("=")
            if flag in (*take_a_value, "--signal") and not equals:
                value = next(words, "")
            if word == "--":
                return
            if flag == "--signal":
                raise _hint("there is no --signal", value)
            if flag == "-s" and _is_meant_as_signal(value):
                raise _hint("-s names the API server, as in kubectl", value)
            if word.startswith("-") and _is_meant_as_signal(name := word[1:]):
                raise _hint(f"{word} is not an option", name)
            if word.startswith("-s") and _is_meant_as_signal(word[2:]):
                raise _hint("-s names the API server, as in kubectl", word[2:])


def check_order(words: Sequence[str]) -> None:
    """For `signal SIGUSR1 demo`."""
    if not _is_meant_as_signal(words[-1]):
        for word in filter(_is_meant_as_signal, words):
            raise _hint("the signal comes last", word)


def check_targets(words: Sequence[str]) -> None:
    """For `kill TERM demo`. In lower case it may well be an entity's name."""
    for word in words:
        if word.isupper() and _is_signal(word):
            raise _hint(f"{word} is a signal and not a target", word)


def note_which_stop(verb: str, signal: str) -> None:
    """`stop demo` is SIGTERM, and `signal demo stop` is SIGSTOP. Scripts rely on both."""
    if verb == "signal" and signal.strip().lower() == "stop":
        note(
            "note: here `stop` means SIGSTOP, which pauses, like `agentsig pause`. `agentsig "
            "stop` is different: it sends SIGTERM, which stops the entity until it is restarted."
        )
    elif verb == "stop" and sys.stderr.isatty():
        note(
            "note: `stop` sends SIGTERM, which stops the entity. To resume later, use "
            "`agentsig pause` instead."
        )


def _is_signal(word: str) -> bool:
    return "SIG" + word.strip().upper().removeprefix("SIG") in Signal.__members__


def _is_meant_as_signal(word: str) -> bool:
    return _is_signal(word) or re.fullmatch("[0-9]{1,2}|[A-Z]{3,}[0-9]?", word) is not None


def _hint(problem: str, word: str) -> typer.Exit:
    from agentsig.client import InvalidRequestError, parse_signal

    try:
        return usage_error(f"{problem}; write: agentsig signal TARGET {parse_signal(word)}")
    except InvalidRequestError as error:
        return usage_error(f"{problem}, and {error}")
