"""`agentsig ui`: open the gateway's dashboard with the credentials of the kubeconfig."""

import os
from contextlib import AsyncExitStack, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from agentsig.cli.arguments import connection
from agentsig.cli.output import terminal

if TYPE_CHECKING:
    from agentsig.client import Client


def ui(
    ctx: typer.Context,
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, metavar="N", help="The port on 127.0.0.1; 0 picks a free port."
        ),
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Also open the printed link in a browser.")] = True,
) -> None:
    """Open the dashboard with your own permissions. Runs until Ctrl-C."""
    import asyncio
    import signal
    import tempfile

    from agentsig.cli.commands.ui.proxy import serving
    from agentsig.client.validation import dns_label

    async def work(client: "Client") -> None:
        namespace = dns_label("namespace", client.namespace)
        gateway = await connection.gateway(ctx, client)
        user = (await gateway.call("GET", "/-/meta"))["user"]
        async with AsyncExitStack() as stack:
            try:
                proxy = await stack.enter_async_context(serving(gateway, port))
            except OSError as error:
                problem = f"cannot listen on port {port} ({os.strerror(error.errno or 0)})"
                raise terminal.failure(f"{problem}; choose another with --port") from None
            stopped = asyncio.Event()
            with suppress(NotImplementedError):  # on Windows
                asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopped.set)
            link = proxy.link(namespace)
            terminal.note(
                f"The dashboard acts as {user}. This link works once. Press Ctrl-C to stop."
            )
            typer.echo(link)
            if browser:
                _open(link, stack.enter_context(tempfile.TemporaryDirectory(prefix="agentsig-")))
            await stopped.wait()

    connection.run(ctx, work)


def _open(link: str, private_folder: str) -> None:
    """By way of a file, because every local user can read the arguments of a browser."""
    import html
    import threading
    import webbrowser
    from pathlib import Path

    page = Path(private_folder, "dashboard.html")
    page.write_text(f'<meta http-equiv="refresh" content="0; url={html.escape(link)}">\n')
    # Some browsers return only when they are closed.
    threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
