"""A real NATS server, and so the real clock: only the waits between retries are shortened."""

import asyncio
from types import SimpleNamespace

import pytest

from agentsig.controller.messaging import client
from agentsig.controller.messaging.client import NatsClient
from agentsig.controller.options import NatsOptions
from agentsig.streams import connection, history, inbox
from agentsig.streams.layout import Address
from agentsig.streams.provisioning import Retention
from tests.controller.cluster import end, until
from tests.streams.conftest import certificates, nats  # noqa: F401


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr(connection, "_RETRY_SECONDS", 0.02)
    for name in ("_RETRY_SECONDS", "_REFUSED_RETRY_SECONDS", "_CERTIFICATE_SECONDS"):
        monkeypatch.setattr(client, name, 0.02)


class Messaging:
    """Connects the operator's side to the server, and reads and sends as the gateway does."""

    def __init__(self, server):
        self.server, self.lease = server, SimpleNamespace(held=True)
        self.notified, self.connects, self._tasks = [], 0, []
        self._gateway = None

    def options(self, relay_certificate=None, **retention):
        nats_server, account = self.server.server, self.server.account
        return NatsOptions(
            server=nats_server,
            account=account,
            retention=Retention(**retention),
            relay_certificate=relay_certificate,
        )

    def start_client(self, **retention):
        def on_connect():
            self.connects += 1

        options = self.options(**retention)
        made = NatsClient(options.server, options.account, options.retention, self.lease)
        self.background(made.run(self.notified.append, on_connect))
        return made

    async def client(self, **retention):
        made = self.start_client(**retention)
        await until(made.ready.is_set)
        return made

    def background(self, work):
        self._tasks.append(asyncio.create_task(work))
        return self._tasks[-1]

    def restart(self, *, lose_data=False):
        """Call `server.kill` first."""
        if lose_data:
            (self.server.folder / "jetstream").rename(self.server.folder / "lost")
        self.server.start()
        self._gateway = None

    async def gateway(self):
        self._gateway = self._gateway or await self.server.gateway()
        return self._gateway

    @staticmethod
    def address(entity):
        return Address(entity.namespace, entity.name, entity.body["metadata"]["uid"])

    async def send(self, address, id="one"):
        await inbox.send(await self.gateway(), address, id, text="hello")

    async def depth(self, address):
        return await inbox.depth(await self.gateway(), address)

    async def history(self, address, events=0):
        """All of it, once it has at least so many events."""
        found = []

        async def enough():
            found[:] = await history.read(await self.gateway(), address)
            return len(found) >= events

        await until(enough, describe=lambda: f"{events} events in {found}")
        return found

    async def outline(self, address, events=0):
        """Each event's type, and the state or else the key."""
        found = await self.history(address, events)
        return [f"{event['type']} {event['value'].get('state', event['key'])}" for event in found]

    async def close(self):
        for task in self._tasks:
            await end(task)


@pytest.fixture
async def messaging(nats):  # noqa: F811
    yield (made := Messaging(nats))
    await made.close()
