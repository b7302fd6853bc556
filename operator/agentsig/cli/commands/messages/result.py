"""`agentsig result`: prints the reply to one message."""

from contextlib import aclosing, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from agentsig.cli.arguments import connection, options
from agentsig.cli.inputs import values
from agentsig.cli.output import terminal

if TYPE_CHECKING:
    from agentsig.client import Client
    from agentsig.client.gateway import GatewayConnection
    from agentsig.client.outputs import MessageResult


def result(
    ctx: typer.Context,
    target: options.Target,
    id: Annotated[str, typer.Argument(metavar="ID", help="The message id that `send` printed.")],
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait until the message's last attempt has ended.")
    ] = False,
    timeout: Annotated[
        str, typer.Option(metavar="TIME", help="How long to wait; 0 means no limit.")
    ] = "0",
    output: options.Document = "text",
) -> None:
    """Print the reply to one message. Fails if the message was not completed."""
    import asyncio
    from dataclasses import asdict

    seconds, message = values.duration(timeout, "--timeout"), id.strip()

    async def work(client: "Client") -> "MessageResult":
        gateway = await connection.gateway(ctx, client)
        if wait:
            with suppress(TimeoutError):  # what there is by then says where it stands
                async with asyncio.timeout(seconds):
                    await _await_final(gateway, target, message)
        return await gateway.result(target, message)

    found = connection.run(ctx, work)
    if output != "text":
        terminal.document(asdict(found), output)
    elif found.reply:
        typer.echo(terminal.prose(found.reply), nl=not found.reply.endswith("\n"))
    if fault := _fault(found):
        raise terminal.failure(f"message {found.id} {fault}")


async def _await_final(gateway: "GatewayConnection", target: str, id: str) -> None:
    """Or until the entity has ended. The newest event comes at once, in case it is over already."""
    coming = gateway.events(target, types=("run", "inbox"), message=id, tail=1, follow=True)
    async with aclosing(coming):
        async for _ in coming:
            if (await gateway.result(target, id)).final:
                return


def _fault(found: "MessageResult") -> str | None:
    if found.status == "completed":
        return None if found.complete else "was completed, but a part of its reply is missing"
    if found.status in ("waiting", "started"):
        where = f"is in run {found.run}" if found.run else "is waiting in the inbox"
        return f"{where}; add --wait to wait for its reply"
    ending = "failed" if found.status == "failed" else f"was {found.status}"
    ending += "" if found.final else f" in attempt {found.attempt}, and will be redelivered"
    return f"{ending}: {found.error}" if found.error else ending
