"""The keys Secret, and what the operator and the gateway store in NATS and read from it."""

import asyncio
import base64
import json
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from types import SimpleNamespace
from typing import Any, cast

from nats.aio.client import Client

from agentsig.controller.leader.keys import Keys, KeyStore
from agentsig.controller.messaging.client import NatsClient
from agentsig.controller.messaging.history import StatusHistoryWriter
from agentsig.lifecycle.status import Status
from agentsig.streams import history, inbox
from agentsig.streams.connection import Key, Server
from agentsig.streams.credentials import read_creds
from agentsig.streams.layout import AGENT, Address
from agentsig.streams.provisioning import Retention
from hack.compatibility.formats import jetstream, resources
from hack.compatibility.formats.examples import NAME, NAMESPACE, PAYLOAD, TIME, UID
from hack.compatibility.recording import Json, Recording

_LIVE, _DELETED = Address(NAMESPACE, NAME, UID), Address(NAMESPACE, "deleted", UID[::-1])
_TRUST, _GATEWAY = "nats-trust.conf", "gateway.creds"  # which follow from the other entries

_TERMINATE = resources.SIGNAL_RECORD | {
    "id": "term-1",
    "sequence": 2,
    "signal": "SIGTERM",
    "new_state": "Stopping",
    "outcome": "Applied",
    "detail": None,
}
_IGNORED = resources.SIGNAL_RECORD | {"outcome": "Ignored", "detail": "NoHandler"}
_RUNNING = {"state": "Running", "reason": "AgentUp", "journaled": 1}
# The first signal has no outcome yet, so the second overtakes it in the history.
_STOPPING = {
    "state": "Stopping",
    "reason": "TerminateRequested",
    "deadline": TIME,
    "signals": [resources.SIGNAL_RECORD, _TERMINATE],
    "journaled": 3,
}
_STOPPED = _STOPPING | {"state": "Stopped", "signals": [_IGNORED, _TERMINATE], "journaled": 5}


class _Secrets:
    """Stands in for the API server, with room for one Secret."""

    def __init__(self, data: Json | None = None) -> None:
        self.data = data or {}

    async def get(self, path: str) -> Json | None:
        return {"metadata": {"resourceVersion": "1"}, "data": self.data} if self.data else None

    async def create(self, path: str, body: Json) -> None:
        self.data = body["data"]

    async def patch(self, path: str, operations: list[Json]) -> None:
        self.data = operations[-1]["value"]

    def load(self) -> Keys:
        return asyncio.run(KeyStore(cast(Any, self), NAMESPACE, "agentsig-keys", None).load())

    def text(self, entry: str) -> str:
        return base64.b64decode(self.data[entry]).decode()


def record_keys(recording: Recording) -> None:
    fresh = _Secrets()
    fresh.load()
    released = recording.exchange("keys/secret.json", fresh.data)

    seeds = {name: value for name, value in released.items() if name not in (_TRUST, _GATEWAY)}
    whole, derived = _Secrets(released), _Secrets(seeds)
    keys = whole.load()
    kept = {name: whole.data.get(name) == value for name, value in seeds.items()}
    recording.write("keys/loaded.json", {"kept": kept, "for_new_pods": keys.for_new_pods})

    derived.load()
    user = "U" + "A" * 55
    tokens = {
        "operator": keys.account.operator(user),
        "gateway": read_creds(derived.text(_GATEWAY))[0],
        "relay": keys.account.relay(user, _LIVE),
        "producer": keys.account.producer(user, NAMESPACE, NAME, 3600),
        "producer for a namespace": keys.account.producer(user, NAMESPACE, None, None),
    }
    trusted = re.findall(r"eyJ[\w-]+\.[\w-]+\.[\w-]+", derived.text(_TRUST))
    recording.write("keys/users.json", {name: _claims(jwt) for name, jwt in tokens.items()})
    recording.write("keys/accounts.json", [_claims(jwt) for jwt in trusted])


def record_streams(recording: Recording) -> None:
    subjects = {
        "replies": _LIVE.replies,
        "pull": _LIVE.pull,
        "history": _LIVE.history(AGENT),
        "notes": _LIVE.notes,
        "read_notes": _LIVE.read_notes,
    }
    recording.write("nats/relay-subjects.json", subjects)
    secrets = _Secrets(recording.released("keys/secret.json"))
    with jetstream.server(secrets.text(_TRUST)) as url:
        dump = asyncio.run(_fill(url, secrets, secrets.load()))
    # The operator's token in the history's subjects is random.
    stable = re.sub(r"\b[0-9a-f]{32}\b", "a" * 32, json.dumps(dump))
    recording.write("nats/streams.json", json.loads(stable))


def record_reopening(recording: Recording) -> None:
    """An operator and a gateway start on what the release stored, under the release's keys."""
    secrets = _Secrets(recording.released("keys/secret.json"))
    dump = recording.released("nats/streams.json")
    dump["agentsig-history"]["messages"] += recording.released("relay/history.json")
    with jetstream.server(secrets.text(_TRUST)) as url:
        found = asyncio.run(_reopen(url, secrets, secrets.load(), dump))
    recording.write("reopened/nats.json", found)


async def _fill(url: str, secrets: _Secrets, keys: Keys) -> Json:
    async with (
        _operator(url, keys) as operator,
        _gateway(url, secrets) as gateway,
        _store(url, keys) as store,
    ):
        await operator.call(lambda admin: admin.ensure_consumer(_LIVE, 1))
        await inbox.send(gateway, _LIVE, "sea", text="the sea, é", sender="Zoë <zoe@example.com>")
        await inbox.send(gateway, _LIVE, "job", payload=PAYLOAD)

        deleted = StatusHistoryWriter(operator, _DELETED, datetime.now(UTC))
        deleted.add(Status(), _status(_RUNNING), {})
        await deleted.end_as_deleted()

        live = StatusHistoryWriter(operator, _LIVE, datetime.now(UTC))
        live.add(Status(), _status(_RUNNING), {})
        live.add(_status(_RUNNING), _status(_STOPPING), {"term-1": PAYLOAD})
        await _history_until(gateway, _LIVE, "Stopping")
        return await store.dump()


async def _reopen(url: str, secrets: _Secrets, keys: Keys, dump: Json) -> Json:
    async with _store(url, keys) as store:
        await store.restore(dump)
    async with _operator(url, keys) as operator, _gateway(url, secrets) as gateway:
        await operator.call(lambda admin: admin.ensure_consumer(_LIVE, 1))
        # Two events never reached NATS. Only the stored cursor tells which.
        StatusHistoryWriter(operator, _LIVE, datetime.now(UTC)).catch_up(_status(_STOPPED))
        return {
            "history": await _history_until(gateway, _LIVE, "Stopped"),
            "history of a deleted entity": await history.read(gateway, _DELETED),
            "waiting messages": await inbox.depth(gateway, _LIVE),
            "repeated message is stored": await inbox.send(gateway, _LIVE, "sea", text="again"),
        }


def _status(fields: Json) -> Status:
    return resources.entity(status=fields).status


async def _history_until(gateway: Client, address: Address, state: str) -> list[Json]:
    async def read() -> list[Json] | None:
        events = await history.read(gateway, address)
        return events if events and events[-1]["value"].get("state") == state else None

    return await jetstream.eventually(read, f"the state {state} in the history")


@asynccontextmanager
async def _operator(url: str, keys: Keys) -> AsyncIterator[NatsClient]:
    lease = cast(Any, SimpleNamespace(held=True))
    operator, opened = NatsClient(Server(url), keys.account, Retention(), lease), asyncio.Event()
    running = asyncio.create_task(operator.run(lambda address: None, opened.set))
    try:
        async with asyncio.timeout(jetstream.TIMEOUT_SECONDS):
            await opened.wait()
            yield operator
    finally:
        running.cancel()
        await asyncio.wait([running])


@asynccontextmanager
async def _gateway(url: str, secrets: _Secrets) -> AsyncIterator[Client]:
    jwt, key = read_creds(secrets.text(_GATEWAY))
    async with await _connect(url, jwt, key.sign, "_GATEWAY") as client:
        yield client


@asynccontextmanager
async def _store(url: str, keys: Keys) -> AsyncIterator[jetstream.Store]:
    key = Key.make("user")
    async with await _connect(url, keys.account.operator(key.public), key.sign, "_INBOX") as client:
        yield jetstream.Store(client)


async def _connect(url: str, jwt: str, sign: Callable[[bytes], bytes], replies: str) -> Client:
    client = Client()
    await client.connect(
        url,
        user_jwt_cb=jwt.encode,
        signature_cb=lambda nonce: base64.b64encode(sign(nonce.encode())),
        inbox_prefix=replies,
        connect_timeout=jetstream.TIMEOUT_SECONDS,
        allow_reconnect=False,
    )
    return client


def _claims(jwt: str) -> Any:
    return json.loads(base64.urlsafe_b64decode(jwt.split(".")[1] + "=="))
