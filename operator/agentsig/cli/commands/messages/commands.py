"""`agentsig send` and `agentsig events`. Both go through the gateway."""

from contextlib import aclosing
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from agentsig.cli.arguments import connection, options
from agentsig.cli.inputs import files, payloads, values
from agentsig.cli.output import terminal

if TYPE_CHECKING:
    from agentsig.client import Client
    from agentsig.client.gateway import Receipt


def send(
    ctx: typer.Context,
    target: options.Target,
    text: Annotated[
        str | None, typer.Argument(metavar="[TEXT]", help="The message, or - for stdin.")
    ] = None,
    file: Annotated[
        str | None, typer.Option("--file", "-f", metavar="FILE", help="Send this file's text.")
    ] = None,
    payload: options.Payload = None,
    id: options.Id = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Stream the reply. Ctrl-C then interrupts that run.")
    ] = False,
    timeout: Annotated[
        str, typer.Option(metavar="TIME", help="How long to wait; 0 means no limit.")
    ] = "0",
    output: options.Document = "text",
) -> None:
    """Put a message in an entity's inbox."""
    from agentsig.cli.commands.messages.reply import ReplyFollower

    content = _content(text, file, payload)
    seconds = values.duration(timeout, "--timeout")
    name = target.strip()

    async def work(client: "Client") -> None:
        gateway = await connection.gateway(ctx, client)
        receipt = await gateway.send(name, id=id, **content)
        refusal = _why_not_queued(name, receipt)
        if wait and not refusal:
            await ReplyFollower(client, gateway, name, receipt, output).follow(seconds)
        elif output != "text":
            terminal.document(asdict(receipt), output)
        elif not refusal:
            done = "was sent before" if receipt.duplicate else "is queued"
            typer.echo(terminal.line(f"{name}: message {receipt.id} {done}"))
        if refusal:
            raise terminal.failure(f"{name}: message {receipt.id} was sent before, {refusal}")

    connection.run(ctx, work)


def events(
    ctx: typer.Context,
    target: options.Target,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Stream new events until the entity ends.")
    ] = False,
    offset: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Show only the events after this offset.")
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type", metavar="TYPE", help="Show only these event types, such as run,reply."
        ),
    ] = None,
    run: Annotated[
        str | None, typer.Option(metavar="ID", help="Show only this run's events.")
    ] = None,
    message: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Show only the events of this message and its runs."),
    ] = None,
    tail: Annotated[
        int | None, typer.Option(min=0, max=1000, metavar="N", help="Start with the last N events.")
    ] = None,
    output: options.Document = "text",
) -> None:
    """Show an entity's history, even after the entity was deleted."""
    from agentsig.cli.commands.messages.event_line import event_line

    names = [name.strip() for each in types or () for name in each.split(",")]
    wanted: dict[str, Any] = {"types": names, "run": run, "message": message}
    if "" in (*names, run, message):
        raise terminal.usage_error("--type, --run and --message cannot be empty")

    async def work(client: "Client") -> None:
        gateway = await connection.gateway(ctx, client)
        coming = gateway.events(target, offset=offset, follow=follow, tail=tail, **wanted)
        found = False
        async with aclosing(coming):
            async for event in coming:
                found = True
                if output == "text":
                    typer.echo(event_line(event))
                else:
                    terminal.document(event, output, streamed=True)
        if any(wanted.values()) and not found:
            terminal.note("No event matches. Remove the filters to see every type and id.")

    connection.run(ctx, work)


def _why_not_queued(name: str, receipt: "Receipt") -> str | None:
    if receipt.kept:
        return (
            f"is kept as {receipt.kept}, and is not queued; send it with another --id, or run it "
            f"again with: agentsig inbox retry {name} {receipt.id}"
        )
    if receipt.cancelled:
        return "was cancelled, and is not queued; send it with another --id"
    return None


def _content(text: str | None, file: str | None, payload: str | None) -> dict[str, Any]:
    if sum(each is not None for each in (text, file, payload)) != 1:
        raise terminal.usage_error("give the message as one of TEXT, --file and --payload")
    if payload is not None:
        return {"payload": payloads.read(payload)}
    if text is None or text == "-":
        text = files.normalize(files.read_text("-" if file is None else file))
    if not text.strip():
        raise terminal.usage_error("the message is empty")
    return {"text": text}
