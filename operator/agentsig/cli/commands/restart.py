"""`agentsig restart`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from agentsig.cli.arguments import connection, options
from agentsig.cli.inputs import values
from agentsig.cli.output import terminal

if TYPE_CHECKING:
    from agentsig.client import Client


def restart(
    ctx: typer.Context,
    target: options.Target,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Restart a Killed entity without confirmation.")
    ] = False,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the entity is Ready.")] = False,
    timeout: Annotated[
        str | None,
        typer.Option(
            "--timeout",
            metavar="TIME",
            help="How long to wait; 0 means no limit. Default: 30s, --wait 5m.",
        ),
    ] = None,
    dry_run: options.DryRun = False,
) -> None:
    """Start a Stopped or Killed entity again, with its files.

    The entity keeps its volume claims and history. A Killed entity needs confirmation. To replace
    the pod of a running entity, use `reload`.
    """
    from agentsig.client import KilledError, NotReadyError, State

    default = "5m" if wait else "30s"
    seconds = values.duration(default if timeout is None else timeout, "--timeout")
    before = connection.run(ctx, lambda client: client.resolve(target))
    asks = before.state is State.KILLED and "finishedAt" in before.status and not (yes or dry_run)
    if asks:
        _confirm(KilledError(before).cause)

    async def work(client: "Client") -> None:
        try:  # `before`, so that the answer holds for that kill and no later one
            entity = await client.restart(before, force=True, timeout=seconds, dry_run=dry_run)
        except NotReadyError as error:
            message = f"the restart is requested, but has not begun yet: {error.entity.awaiting}"
            raise terminal.failure(message) from None
        change = "dry run" if dry_run else f"{before.state} -> {entity.state}"
        typer.echo(f"{entity.name}: restarted ({terminal.line(change)})")
        if wait and not dry_run:
            entity = await client.wait_ready(entity.name, timeout=seconds)
            typer.echo(f"{entity.name}: {terminal.painted(entity.state)} and Ready")

    connection.run(ctx, work)


def _confirm(cause: str) -> None:
    if not _at_terminal():
        raise terminal.usage_error(f"{cause}; add --yes to let it run again")
    typer.confirm(f"{terminal.line(cause)}. Let it run again?", abort=True, err=True)


def _at_terminal() -> bool:
    return sys.stdin.isatty()
