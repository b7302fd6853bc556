"""The operator's keys, made at first start and kept in one Secret.

NATS and the gateway mount single entries of it, so the chart holds no secret and renders the same
every time. A seed that is missing is made anew, and what is derived from seeds is kept in step, so
removing an entry is how a key is replaced. Only the leader writes, so a replica that starts while
the Secret is missing cannot replace keys that another still remembers.
"""

import asyncio
import base64
import logging
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from nacl.signing import SigningKey

from agentsig.kube import ApiError, Json, Kube, path
from agentsig.streams import credentials
from agentsig.streams.connection import Key
from agentsig.streams.credentials import Account

log = logging.getLogger(__name__)

_LINK, _ACCOUNT, _PODS = "link.seed", "nats-account.seed", "nats-pods.seed"
_TRUST, _GATEWAY = "nats-trust.conf", "gateway.creds"
_RESTORE_SECONDS = 10
_RETRY_SECONDS = 1

Entries = dict[str, bytes]


class KeysError(Exception):
    """The Secret holds a seed that cannot be read. The message says what to do."""


@dataclass(frozen=True)
class Keys:
    """What the leader signs with: its links to relays, and the JWTs of NATS users."""

    for_new_pods: str  # the public key that a new relay is told to trust
    link: Mapping[str, SigningKey]  # by public key: the present one, and any that are retired
    account: Account


class KeyStore:
    """Owns the Secret, and a copy of it in memory. It never replaces a seed that exists."""

    def __init__(self, kube: Kube, namespace: str, name: str, external: Account | None) -> None:
        self._kube, self._namespace, self._name, self._external = kube, namespace, name, external
        self._path = path(namespace, "secrets", name)
        self._entries: Entries = {}  # as they were last seen

    async def check(self) -> None:
        """Raise `KeysError` for a damaged Secret, which halts a rollout before it does harm."""
        await self._read()
        self._derive_or_explain(_fresh_seeds() | self._entries)

    async def load(self) -> Keys:
        """For the leader: complete and store the Secret, waiting for the API server if need be."""
        while True:
            try:
                secret = await self._read()
                entries = _fresh_seeds() | self._entries
                keys = self._derive_or_explain(entries)
                if not secret or entries != self._entries:
                    await self._save(secret, entries)
                return keys
            except ApiError as error:
                log.warning("Cannot load Secret %s: %s", self._name, error)
                await asyncio.sleep(_RETRY_SECONDS)

    async def restore_if_deleted(self, leading: Callable[[], bool]) -> None:
        """Until cancelled, remember the Secret, and as leader put it back if it is deleted."""
        while True:
            await asyncio.sleep(_RESTORE_SECONDS)
            with suppress(ApiError):
                if not await self._read() and self._entries and leading():
                    await self._save(None, self._entries)

    async def _read(self) -> Json | None:
        if secret := await self._kube.get(self._path):
            self._entries = {k: base64.b64decode(v) for k, v in secret.get("data", {}).items()}
        return secret

    def _derive_or_explain(self, entries: Entries) -> Keys:
        try:
            return self._derive(entries)
        except ValueError:
            raise KeysError(
                f"Secret {self._namespace}/{self._name} has a damaged seed. Restore it from a "
                "backup; docs/operations.md says what is lost without one."
            ) from None

    def _derive(self, entries: Entries) -> Keys:
        """Also brings the entries that follow from the seeds up to date, in place."""
        own, pods = (Key(entries[name].decode()) for name in (_ACCOUNT, _PODS))
        if not entries.get(_TRUST, b"").startswith(credentials.fingerprint(own, pods).encode()):
            entries[_TRUST] = credentials.server_config(own, pods).encode()
        account = self._external or Account(own, pods=pods)
        if not _are_current(entries.get(_GATEWAY, b""), account):
            user = Key.make("user")
            entries[_GATEWAY] = credentials.write_creds(account.gateway(user.public), user).encode()
        seeds = {
            name: SigningKey(seed) for name, seed in entries.items() if name.startswith("link.")
        }
        link = {bytes(key.verify_key).hex(): key for key in seeds.values()}
        return Keys(bytes(seeds[_LINK].verify_key).hex(), link, account)

    async def _save(self, secret: Json | None, entries: Entries) -> None:
        data = {name: base64.b64encode(value).decode() for name, value in entries.items()}
        if secret:
            version = secret["metadata"]["resourceVersion"]
            condition = {"op": "replace", "path": "/metadata/resourceVersion", "value": version}
            await self._kube.patch(
                self._path, [condition, {"op": "add", "path": "/data", "value": data}]
            )
        else:
            body = {"metadata": {"name": self._name}, "data": data}
            await self._kube.create(path(self._namespace, "secrets"), body)
            if self._entries:
                log.warning("Secret %s was deleted. Restored it from memory", self._name)
            else:
                log.info("Created new keys in Secret %s", self._name)
        self._entries = entries


def _fresh_seeds() -> Entries:
    return {
        _LINK: bytes(SigningKey.generate()),
        _ACCOUNT: Key.make("account").seed.encode(),
        _PODS: Key.make("account").seed.encode(),
        "nats-route.password": f"p{secrets.token_hex(24)}".encode(),  # never read as a number
    }


def _are_current(creds: bytes, account: Account) -> bool:
    with suppress(ValueError, LookupError):
        jwt, key = credentials.read_creds(creds.decode())
        due = account.gateway(key.public)  # a newer gateway may need more rights
        return credentials.issued_by(jwt, account) and credentials.same_rights(jwt, due)
    return False
