"""`agentsig logs`: the live log from Kubernetes, or else the end of one that was kept."""

from contextlib import aclosing
from typing import TYPE_CHECKING, Annotated

import typer

from agentsig.cli.arguments import connection, options
from agentsig.cli.output import terminal

if TYPE_CHECKING:
    from agentsig.client import Client


def logs(
    ctx: typer.Context,
    target: options.Target,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Stream the log until the agent exits.")
    ] = False,
    tail: Annotated[
        int | None, typer.Option(min=-1, max=2**31, metavar="N", help="Show only the last N lines.")
    ] = None,
    previous: Annotated[
        bool, typer.Option("--previous", "-p", help="Show the log of the last agent that exited.")
    ] = False,
) -> None:
    """Show the agent's log, or its last lines if the pod was deleted."""
    from agentsig.client import ForbiddenError, NotFoundError, pod_log

    lines = None if tail == -1 else tail  # as in kubectl

    async def work(client: "Client") -> None:
        entity, empty = None, True
        try:
            entity = await client.resolve(target)
            live = pod_log.read(client.kube, entity, follow=follow, tail=lines, previous=previous)
            async with aclosing(live):
                async for text in live:
                    typer.echo(terminal.prose(text), nl=False)
                    empty = empty and not text
            if empty and not previous and lines != 0:
                terminal.note("The log is empty. If an agent has exited, --previous shows its log.")
        except NotFoundError as error:
            await _print_kept(ctx, client, target, lines, str(error))
        except ForbiddenError as error:
            if entity is None:
                raise
            if not previous:  # or an old log would pass for the present one
                raise ForbiddenError(f"{error}; --previous needs no permission on pods") from None
            await _print_kept(ctx, client, target, lines, str(error))

    connection.run(ctx, work)


async def _print_kept(
    ctx: typer.Context, client: "Client", target: str, lines: int | None, why_not_live: str
) -> None:
    kept = await (await connection.gateway(ctx, client)).logs(target)
    if not kept:
        raise terminal.failure(f"{why_not_live}, and no log of an earlier agent is kept")
    newest = kept[-1]
    part = "end of the log" if newest.truncated else "log"
    terminal.note(f"This is the {part} of the agent that ended at {newest.ended_at:%FT%TZ}.")
    all_lines = newest.text.removesuffix("\n").split("\n")
    for line in all_lines[0 if lines is None else max(0, len(all_lines) - lines) :]:
        typer.echo(terminal.prose(f"{line}\n"), nl=False)
