"""`agentsig inbox list`, `cancel` and `retry`. They go through the gateway, and need no pod."""

from collections.abc import Awaitable, Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from agentsig.cli.arguments import connection, options
from agentsig.cli.arguments.help import ClusterCommand, Group
from agentsig.cli.output import terminal

if TYPE_CHECKING:
    from agentsig.client import Client
    from agentsig.client.inbox import Inbox, InboxMessage, InboxResult

_CELL_LENGTH = 60
_DONE = {
    "Cancelled": "is cancelled, and no run of it will start",
    "Interrupted": "is cancelled, and its run {run} was interrupted",
    "Discarded": "is discarded",
    "Queued": "is queued again",
    "AlreadyQueued": "is already in the inbox",
}

Ids = Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="The ids of messages.")]

app = typer.Typer(
    cls=Group,
    name="inbox",
    help="List, cancel and retry an entity's messages.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command("list", cls=ClusterCommand)
def list_messages(
    ctx: typer.Context,
    target: options.Target,
    failed: Annotated[bool, typer.Option("--failed", help="Show only failed messages.")] = False,
    output: options.Document = "text",
) -> None:
    """List waiting and running messages, then failed and interrupted ones."""

    async def work(client: "Client") -> list["InboxMessage"]:
        inbox = (await connection.gateway(ctx, client)).inbox(target)
        kept = [each async for each in inbox.messages(kept=True)]
        if failed:
            return [each for each in kept if each.state == "failed"]
        return [each async for each in inbox.messages()] + kept

    messages = connection.run(ctx, work)
    if output != "text":
        terminal.document([_document(each) for each in messages], output)
    elif messages:
        table = terminal.Table("ID", "STATE", "ATTEMPTS", "AGE", "SENDER", "TEXT", "ERROR")
        table.print([_row(each) for each in messages])
    else:
        which = "failed" if failed else "waiting, running or failed"
        terminal.note(
            f"{target.strip()} has no {which} message. `agentsig events` shows the answered ones."
        )


@app.command(cls=ClusterCommand)
def cancel(
    ctx: typer.Context,
    target: options.Target,
    ids: Ids = None,
    all: Annotated[
        bool, typer.Option("--all", help="Cancel all waiting and running messages.")
    ] = False,
    failed: Annotated[bool, typer.Option("--failed", help="Discard all failed messages.")] = False,
    output: options.Document = "text",
) -> None:
    """Remove messages from the inbox, and interrupt their runs."""
    if bool(ids) + all + failed != 1:
        raise terminal.usage_error(
            "select the messages with exactly one of ID..., --all and --failed"
        )
    _edit(ctx, target, output, lambda inbox: inbox.cancel(*_clean(ids), all=all, failed=failed))


@app.command(cls=ClusterCommand)
def retry(
    ctx: typer.Context,
    target: options.Target,
    ids: Ids = None,
    failed: Annotated[
        bool, typer.Option("--failed", help="Retry all failed messages, but not interrupted ones.")
    ] = False,
    output: options.Document = "text",
) -> None:
    """Requeue failed or interrupted messages."""
    if bool(ids) == failed:
        raise terminal.usage_error("select the messages with either ID... or --failed")
    _edit(ctx, target, output, lambda inbox: inbox.retry(*_clean(ids), failed=failed))


def _edit(
    ctx: typer.Context,
    target: str,
    output: str,
    action: Callable[["Inbox"], Awaitable[list["InboxResult"]]],
) -> None:
    """Exits with 1 unless it was done to every message."""

    async def work(client: "Client") -> list["InboxResult"]:
        return await action((await connection.gateway(ctx, client)).inbox(target))

    results, name = connection.run(ctx, work), target.strip()
    if output != "text":
        terminal.document([asdict(each) for each in results], output)
    elif not results:
        terminal.note(f"{name} has no such message.")
    for each in results:
        if not each.done:
            terminal.failure(f"{name}: message {each.id}: {each.detail or each.outcome}")
        elif output == "text":
            said = _DONE[each.outcome].format(run=each.run)
            typer.echo(terminal.line(f"{name}: message {each.id} {said}"))
    if any(not each.done for each in results):
        raise typer.Exit(terminal.FAILED)


def _clean(ids: list[str] | None) -> list[str]:
    """An id has no space around it, but one that is pasted or piped may."""
    return [id.strip() for id in ids or ()]


def _row(message: "InboxMessage") -> list[object]:
    text, error = (_shortened(each) for each in (message.text, message.error or ""))
    age = terminal.age(message.sent_at)
    return [message.id, message.state, message.attempts, age, message.sender, text, error]


def _shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _CELL_LENGTH else f"{text[: _CELL_LENGTH - 3]}..."


def _document(message: "InboxMessage") -> dict[str, Any]:
    times = {"sent_at": message.sent_at, "ended_at": message.ended_at}
    return asdict(message) | {
        name: when and when.isoformat().replace("+00:00", "Z") for name, when in times.items()
    }
