"""`agentsig signal`, and the six verbs that each stand for one signal."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from agentsig.cli.arguments import completers, connection, options
from agentsig.cli.commands.signals import kill_syntax
from agentsig.cli.inputs import payloads, values
from agentsig.cli.output import terminal

if TYPE_CHECKING:
    from agentsig.client.targets import Target

OUTCOME_SECONDS, READY_SECONDS = 30, 300

VERBS: dict[str, tuple[str | None, str]] = {
    "interrupt": ("SIGINT", "Abort the current run. The agent keeps running."),
    "pause": ("SIGSTOP", "Pause after the current run. Messages queue."),
    "resume": ("SIGCONT", "Resume an entity that a signal paused."),
    "reload": ("SIGHUP", "Replace the pod after the current run, to pick up new code."),
    "stop": ("SIGTERM", "Finish the current run, then stop. To resume later, use pause instead."),
    "kill": ("SIGKILL", "Kill all of the agent's processes, with no grace period."),
    "signal": (None, "Send any signal."),
}

Words = Annotated[
    list[str],
    typer.Argument(
        metavar="[TARGET]... SIGNAL",
        help="Entity names or type/id, then the signal. Case and the SIG prefix do not matter.",
        autocompletion=completers.names_and_signals,
    ),
]
Reason = Annotated[
    str | None,
    typer.Option(
        "--reason", metavar="TEXT", help="The reason. It is passed to the agent and recorded."
    ),
]
Run = Annotated[
    str | None, typer.Option("--run", metavar="RUN", help="Interrupt only the run with this id.")
]
Wait = Annotated[
    bool | None,
    typer.Option(
        "--wait/--no-wait",
        help="Wait until the entity is Ready, or do not wait at all. Default: wait for the "
        "outcome.",
        show_default=False,
    ),
]
Timeout = Annotated[
    str | None,
    typer.Option(
        "--timeout",
        metavar="TIME",
        help="How long to wait; 0 means no limit. Default: 30s, --wait 5m.",
    ),
]
Yes = Annotated[
    bool, typer.Option("--yes", "-y", help="Stop or kill many entities without confirmation.")
]


def command(verb: str) -> Callable[..., None]:
    """Where the verb stands for no signal, the last of its arguments names one."""
    signal, help = VERBS[verb]

    def send(
        ctx: typer.Context,
        targets: options.Targets = None,
        selector: options.Selector = None,
        profile: options.Profile = None,
        all: options.All = False,
        all_namespaces: options.AllNamespaces = False,
        reason: Reason = None,
        payload: options.Payload = None,
        id: options.Id = None,
        run: Run = None,
        wait: Wait = None,
        timeout: Timeout = None,
        yes: Yes = False,
        dry_run: options.DryRun = False,
        output: options.Output = "text",
    ) -> None:
        from agentsig.cli.commands.signals.sender import SignalSender
        from agentsig.client import Selection

        names = list(targets or ())
        # The signal comes off the end first: a name may be repeated, and may look like a signal.
        word = signal or _last_word(names)
        entry = _entry(word, id, reason, run, payload)
        _check_targets(names, selector or [], profile, all, all_namespaces, run)
        kill_syntax.check_targets(names)
        kill_syntax.note_which_stop(verb, word)
        default_timeout = READY_SECONDS if wait else OUTCOME_SECONDS
        sender = SignalSender(
            entry=entry,
            targets=_targets(names, run),
            selection=Selection(
                selector=values.joined(selector), profile=profile, all_namespaces=all_namespaces
            ),
            until="final" if wait is None else "ready" if wait else "sent",
            timeout=default_timeout if timeout is None else values.duration(timeout, "--timeout"),
            confirmed=yes,
            dry_run=dry_run,
            output=output,
        )
        if not connection.run(ctx, sender.run):
            raise typer.Exit(1)

    send.__name__ = verb
    send.__doc__ = f"{help}\n\nIt sends {signal}." if signal else help
    if signal is None:
        send.__annotations__ = {**send.__annotations__, "targets": Words}
    return send


def _last_word(words: list[str]) -> str:
    if not words:
        raise terminal.usage_error("name a signal, as in: agentsig signal demo SIGUSR1")
    kill_syntax.check_order(words)
    return words.pop()


def _targets(words: list[str], run: str | None) -> list["Target"]:
    from agentsig.client import InvalidRequestError
    from agentsig.client.targets import Target

    try:
        targets = list(dict.fromkeys(map(Target.parse, words)))
    except InvalidRequestError as error:
        raise terminal.usage_error(str(error)) from None
    if run and len(targets) != 1:
        raise terminal.usage_error("--run names a run of one entity, so give one target")
    return targets


def _entry(
    signal: str, id: str | None, reason: str | None, run: str | None, payload: str | None
) -> dict[str, Any]:
    from agentsig.client import InvalidRequestError, validation

    try:
        return validation.signal_entry(
            validation.parse_signal(signal),
            id=id,
            reason=reason,
            run=run,
            sender=connection.local_user(),
            payload=payloads.read(payload),
        )
    except InvalidRequestError as error:
        raise terminal.usage_error(str(error)) from None


def _check_targets(
    names: list[str],
    selector: list[str],
    profile: str | None,
    all: bool,
    all_namespaces: bool,
    run: str | None,
) -> None:
    # An unset shell variable must not turn a few entities into all of them.
    if any(each is not None and not each.strip() for each in (*names, *selector, profile, run)):
        raise terminal.usage_error("a target, --selector, --profile or --run is empty")
    if names and (selector or profile or all or all_namespaces):
        raise terminal.usage_error(
            "give either names, or -l, --profile or --all; -A cannot be used with names"
        )
    if not (names or selector or profile or all):
        raise terminal.usage_error(
            "select the entities with a name, type/id, -l SELECTOR, --profile P or --all"
        )
