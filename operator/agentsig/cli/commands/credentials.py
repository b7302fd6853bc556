"""`agentsig credentials`: a NATS user that may add to inboxes and do nothing else."""

import base64
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agentsig.cli.arguments import connection
from agentsig.cli.inputs import files, values
from agentsig.cli.output import terminal
from agentsig.names import is_dns_label

if TYPE_CHECKING:
    from agentsig.client import Client
    from agentsig.streams.credentials import Account


def credentials(
    ctx: typer.Context,
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="The entity. It need not exist yet."),
    ] = None,
    all: Annotated[
        bool, typer.Option("--all", help="Cover all current and future entities in the namespace.")
    ] = False,
    expires: Annotated[
        str,
        typer.Option(metavar="TIME", help="How long the credentials are valid; 0 means no expiry."),
    ] = "90d",
    file: Annotated[
        Path | None,
        typer.Option(
            "--file", "-f", help="Write to this new file, which only you can read. Default: stdout."
        ),
    ] = None,
    keys_secret: Annotated[
        str, typer.Option(metavar="NAMESPACE/NAME", help="The operator's Secret.")
    ] = "agentsig-system/agentsig-keys",
    signing_key_file: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="For an external NATS: the file with the seed of an account key."
        ),
    ] = None,
    account: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="The account's public key, if the seed is a signing key."),
    ] = None,
) -> None:
    """Create a NATS .creds file for a system that publishes to inboxes.

    It cannot be revoked before it expires.
    """
    from agentsig.streams.connection import Key
    from agentsig.streams.credentials import write_creds

    if bool(name) == all:
        raise terminal.usage_error("give either an entity's name or --all")
    if account and not signing_key_file:
        raise terminal.usage_error("--account requires --signing-key-file")
    name = name and _without_kind(name)
    seconds = values.duration(expires, "--expires")
    own = _from_file(signing_key_file, account) if signing_key_file else None

    async def look_up(client: "Client") -> tuple["Account", str]:
        return own or await _from_secret(client, keys_secret), client.namespace

    given = connection.namespace(ctx)
    signer, namespace = (own, given) if own and given else connection.run(ctx, look_up)
    if wrong := [each for each in (namespace, name) if each and not is_dns_label(each)]:
        raise terminal.usage_error(f"{wrong[0]!r} is not a name; `agentsig ps` shows the names")
    user = Key.make("user")
    jwt = signer.producer(user.public, namespace, name, math.ceil(seconds) if seconds else None)
    _write(write_creds(jwt, user), file)
    terminal.note(
        f"They may publish to agentsig.inbox.{namespace}.{name or '*'}.*; an entity's own subject "
        "is its status.inboxSubject."
    )


def _without_kind(text: str) -> str:
    from agentsig.client import InvalidRequestError
    from agentsig.client.targets import Target

    try:
        target = Target.parse(text)
    except InvalidRequestError as error:
        raise terminal.usage_error(str(error)) from None
    return target.id if target.is_kind else text


def _from_file(path: str, public: str | None) -> "Account":
    from agentsig.streams.connection import Key
    from agentsig.streams.credentials import Account

    try:
        key = Key(files.read_text(path))
    except ValueError as error:
        raise terminal.usage_error(f"{path} is {error}") from None
    if not key.public.startswith("A"):
        raise terminal.usage_error(f"{path} is not an account's seed, which starts with SA")
    if public and not (public.startswith("A") and len(public) == len(key.public)):
        raise terminal.usage_error(
            "--account must be a public key: 56 characters that start with A"
        )
    return Account(key, public)


async def _from_secret(client: "Client", where: str) -> "Account":
    from agentsig.client import errors
    from agentsig.kube import path
    from agentsig.streams.connection import Key
    from agentsig.streams.credentials import Account, issuer, read_creds

    namespace, _, name = where.partition("/")
    if not (is_dns_label(namespace) and is_dns_label(name)):
        raise terminal.usage_error("--keys-secret must be NAMESPACE/NAME")
    try:
        with errors.translated():
            secret = await client.kube.get(path(namespace, "secrets", name))
    except errors.ForbiddenError:
        raise terminal.failure(
            f"you may not read the Secret {where}; ask an administrator"
        ) from None
    try:
        entries = {
            entry: base64.b64decode((secret or {})["data"][entry]).decode()
            for entry in ("nats-account.seed", "nats-pods.seed", "gateway.creds")
        }
        key, pods = Key(entries["nats-account.seed"]), Key(entries["nats-pods.seed"])
        in_use = issuer(read_creds(entries["gateway.creds"])[0]) == key.public
    except (KeyError, ValueError):
        message = f"there is no Secret {where} with the operator's keys; name it with --keys-secret"
        raise terminal.failure(message) from None
    if not in_use:
        raise terminal.failure("this release uses an external NATS; give --signing-key-file")
    return Account(key, pods=pods)


def _write(text: str, file: Path | None) -> None:
    if file is None:
        typer.echo(text, nl=False)
        return
    try:
        with open(file, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
            stream.write(text)
    except OSError as error:
        raise terminal.failure(f"cannot create {file}: {error.strerror}") from None
