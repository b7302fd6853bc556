"""`agentsig operator`."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from agentsig.cli.commands.servers.nats_flags import (
    CertFile,
    HandshakeFirst,
    KeyFile,
    client_certificate,
    nats_option,
    nats_server,
)

if TYPE_CHECKING:
    from agentsig.streams.credentials import Account


def _json_object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except ValueError:
        value = None
    if not isinstance(value, dict):
        example = '{"requests": {"memory": "40Mi"}}'
        raise typer.BadParameter(
            f"give a JSON object, such as {example}", param_hint="--relay-resources"
        )
    return value


def _size(text: str, flag: str) -> int:
    if not (found := re.fullmatch("([1-9][0-9]*)([KMGT]i)?", text)):
        raise typer.BadParameter(
            f"{text!r} is not a size; write it like 512Mi or 2Gi", param_hint=flag
        )
    return int(found[1]) << 10 * (" KMGT".index((found[2] or " ")[0]))


def _account(seed_file: Path | None, public: str | None) -> "Account | None":
    from agentsig.streams.connection import Key
    from agentsig.streams.credentials import Account

    if public and not (seed_file and re.fullmatch("A[A-Z2-7]{55}", public)):
        advice = "give 56 characters that start with A, along with --nats-signing-key-file"
        raise typer.BadParameter(advice, param_hint="--nats-account")
    if seed_file is None:
        return None
    try:
        key = Key(seed_file.read_text("utf-8-sig"))
        if not key.public.startswith("A"):
            raise ValueError("not an account's seed, which starts with SA")
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--nats-signing-key-file") from None
    return Account(key, public)


def operator(
    relay_image: Annotated[str, typer.Option(help="The image of the relay in each agent's pod.")],
    relay_pull_policy: Annotated[
        Literal["Always", "IfNotPresent", "Never"],
        typer.Option(help="The pull policy of the relay's image."),
    ] = "IfNotPresent",
    relay_pull_secret: Annotated[
        list[str] | None,
        typer.Option(
            help="A pull Secret for the relay's image, in each agent's namespace. Repeatable."
        ),
    ] = None,
    relay_resources: Annotated[
        str, typer.Option(help="The relay's requests and limits, as JSON.")
    ] = "{}",
    uid_from_admission: Annotated[
        bool,
        typer.Option(help="Let admission assign the uid if a template sets none, as on OpenShift."),
    ] = False,
    mesh_annotations: Annotated[
        bool, typer.Option(help="Annotate agents' pods for Istio and Linkerd.")
    ] = True,
    mesh_bypass_port: Annotated[
        list[int] | None,
        typer.Option(
            help="An outbound port that bypasses the mesh's proxy. Repeatable.", min=1, max=65535
        ),
    ] = None,
    watch_namespace: Annotated[
        list[str] | None, typer.Option(help="A namespace to manage. Repeatable. Default: all.")
    ] = None,
    own_namespace: Annotated[
        str,
        typer.Option(
            envvar="POD_NAMESPACE", help="The namespace of the operator's keys and Lease."
        ),
    ] = "agentsig-system",
    keys_secret: Annotated[
        str, typer.Option(help="The Secret with the operator's keys. It is created if missing.")
    ] = "agentsig-keys",
    lease: Annotated[
        str, typer.Option(help="The Lease for leader election.")
    ] = "agentsig-operator",
    nats_url: Annotated[
        str | None,
        nats_option("The URL of NATS, as reached from pods. Default: no inbox and no history."),
    ] = None,
    nats_ca_file: Annotated[
        Path | None,
        nats_option("The CA file that verifies the NATS server.", exists=True, dir_okay=False),
    ] = None,
    nats_handshake_first: HandshakeFirst = False,
    nats_cert_file: CertFile = None,
    nats_key_file: KeyFile = None,
    nats_relay_cert_file: Annotated[
        Path | None,
        nats_option("The client certificate for all relays.", exists=True, dir_okay=False),
    ] = None,
    nats_relay_key_file: KeyFile = None,
    nats_signing_key_file: Annotated[
        Path | None,
        nats_option(
            "For an external NATS: the file with the seed of an account key.",
            exists=True,
            dir_okay=False,
        ),
    ] = None,
    nats_account: Annotated[
        str | None,
        nats_option("The account's public key, if the seed is a signing key."),
    ] = None,
    nats_replicas: Annotated[
        int, nats_option("The number of replicas of each stream.", min=1, max=5)
    ] = 1,
    inbox_max_messages: Annotated[
        int, nats_option("The maximum number of messages in one inbox.", min=1)
    ] = 1000,
    inbox_max_bytes: Annotated[str, nats_option("The maximum total size of all inboxes.")] = "2Gi",
    kept_max_messages: Annotated[
        int, nats_option("How many failed or interrupted messages to keep for each entity.", min=1)
    ] = 500,
    kept_max_bytes: Annotated[
        str, nats_option("The maximum total size of all kept messages.")
    ] = "1Gi",
    kept_max_age_seconds: Annotated[
        int, nats_option("How long a failed or interrupted message is kept.", min=1)
    ] = 604_800,
    history_max_events: Annotated[
        int, nats_option("How many events to keep for each entity.", min=1)
    ] = 10_000,
    history_max_bytes: Annotated[
        str, nats_option("The maximum total size of all histories.")
    ] = "4Gi",
    history_max_age_seconds: Annotated[
        int, nats_option("How long an event is kept.", min=1)
    ] = 604_800,
    keep_logs: Annotated[bool, nats_option("Keep the end of each agent's log.")] = True,
    health_port: Annotated[
        int, typer.Option(help="The port of /healthz, /readyz and /metrics.", min=0, max=65535)
    ] = 8080,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], typer.Option(help="The minimum log level.")
    ] = "info",
) -> None:
    """Run the operator. It must be able to reach pod IP addresses."""
    from agentsig import logs
    from agentsig.controller import main
    from agentsig.controller.options import NatsOptions, Options
    from agentsig.controller.pod import manifests
    from agentsig.controller.pod.mesh import MeshConfig
    from agentsig.streams.provisioning import Retention

    relay = manifests.RelayConfig(
        image=relay_image,
        pull_policy=relay_pull_policy,
        pull_secrets=tuple(relay_pull_secret or ()),
        resources=_json_object(relay_resources),
        uid_from_admission=uid_from_admission,
        mesh=MeshConfig(outbound_ports=tuple(mesh_bypass_port or ())) if mesh_annotations else None,
    )
    nats, certificate = None, client_certificate(nats_cert_file, nats_key_file)
    for_relays = client_certificate(nats_relay_cert_file, nats_relay_key_file, "--nats-relay")
    if bool(certificate) != bool(for_relays):
        raise typer.BadParameter(
            "give both or neither, since servers that verify the operator also verify relays",
            param_hint="--nats-cert-file and --nats-relay-cert-file",
        )
    if nats_url:
        retention = Retention(
            replicas=nats_replicas,
            inbox_messages=inbox_max_messages,
            inbox_bytes=_size(inbox_max_bytes, "--inbox-max-bytes"),
            kept_messages=kept_max_messages,
            kept_bytes=_size(kept_max_bytes, "--kept-max-bytes"),
            kept_seconds=kept_max_age_seconds,
            history_events=history_max_events,
            history_bytes=_size(history_max_bytes, "--history-max-bytes"),
            history_seconds=history_max_age_seconds,
        )
        server = nats_server(nats_url, nats_ca_file, certificate, nats_handshake_first)
        account = _account(nats_signing_key_file, nats_account)
        nats = NatsOptions(
            server=server,
            account=account,
            retention=retention,
            relay_certificate=for_relays,
            keep_logs=keep_logs,
        )
    elif (
        nats_ca_file or nats_signing_key_file or nats_account or certificate or nats_handshake_first
    ):
        raise typer.BadParameter("required by the other --nats options", param_hint="--nats-url")
    options = Options(
        nats=nats,
        relay=relay,
        watch_namespaces=watch_namespace or (),
        own_namespace=own_namespace,
        keys_secret=keys_secret,
        lease=lease,
        health_port=health_port,
    )
    logs.configure(log_level)
    raise typer.Exit(main.run(options))
