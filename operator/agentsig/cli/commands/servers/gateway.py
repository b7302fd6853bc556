"""`agentsig gateway`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from agentsig.cli.commands.servers.nats_flags import (
    CertFile,
    HandshakeFirst,
    KeyFile,
    client_certificate,
    nats_option,
    nats_server,
)
from agentsig.names import is_dns_label


def gateway(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on. Default: all addresses.")
    ] = None,
    port: Annotated[int, typer.Option(help="The port to listen on.", min=0, max=65535)] = 8080,
    default_namespace: Annotated[
        str, typer.Option(help="The namespace for requests whose path has none.")
    ] = "default",
    watch_namespace: Annotated[
        list[str] | None,
        typer.Option(help="A namespace that the operator watches. Repeatable. Default: all."),
    ] = None,
    allow_origin: Annotated[
        list[str] | None, typer.Option(help="An origin that may call the API (CORS). Repeatable.")
    ] = None,
    rate_limit: Annotated[
        int,
        typer.Option(
            help="Requests per second for each caller. Signals have a separate, equal limit.", min=1
        ),
    ] = 100,
    max_streams: Annotated[
        int,
        typer.Option(
            help="The maximum number of open event streams. One caller may use half.", min=1
        ),
    ] = 1000,
    nats_url: Annotated[
        str | None, nats_option("The URL of NATS. Default: no messages and no history.")
    ] = None,
    nats_creds_file: Annotated[
        Path | None, nats_option("The gateway.creds file from the operator's Secret.", exists=True)
    ] = None,
    nats_ca_file: Annotated[
        Path | None, nats_option("The CA file that verifies the NATS server.", exists=True)
    ] = None,
    nats_handshake_first: HandshakeFirst = False,
    nats_cert_file: CertFile = None,
    nats_key_file: KeyFile = None,
    shutdown_delay_seconds: Annotated[
        int, typer.Option(help="How long to keep serving after SIGTERM.", min=0)
    ] = 0,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], typer.Option(help="The minimum log level.")
    ] = "info",
) -> None:
    """Run the HTTP gateway. It uses its callers' tokens, and needs no permissions of its own."""
    from agentsig import logs
    from agentsig.gateway import server
    from agentsig.gateway.context import Options

    if not is_dns_label(default_namespace):
        raise typer.BadParameter("give a namespace's name", param_hint="--default-namespace")
    if not all(map(is_dns_label, watch_namespace or ())):
        raise typer.BadParameter("give a namespace's name", param_hint="--watch-namespace")
    for origin in allow_origin or ():
        if not re.fullmatch(r"https?://[^/\s*]+", origin):
            raise typer.BadParameter(
                f"{origin!r} is not an origin; write it like https://app.example.com",
                param_hint="--allow-origin",
            )
    if nats_url and not nats_creds_file:
        raise typer.BadParameter("required by --nats-url", param_hint="--nats-creds-file")
    nats, certificate = None, client_certificate(nats_cert_file, nats_key_file)
    if nats_url:
        nats = nats_server(nats_url, nats_ca_file, certificate, nats_handshake_first)
    elif certificate or nats_handshake_first:
        raise typer.BadParameter("required by the other --nats options", param_hint="--nats-url")
    options = Options(
        host=host,
        port=port,
        default_namespace=default_namespace,
        watch_namespaces=watch_namespace or (),
        allowed_origins=[origin.lower() for origin in allow_origin or ()],
        rate_limit=rate_limit,
        max_streams=max_streams,
        nats=nats,
        nats_creds=nats_creds_file,
        shutdown_delay_seconds=shutdown_delay_seconds,
    )
    logs.configure(log_level)
    raise typer.Exit(server.run(options))
