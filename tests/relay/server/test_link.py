"""The operator's link against a real relay, on a loopback address and with no agent."""

import asyncio
import random
import socket
from contextlib import suppress

import pytest
from nacl.signing import SigningKey

from agentsig.controller.pod.link import RelayLink
from agentsig.controller.pod.view import Endpoint
from agentsig.lifecycle.effects import SendOrder
from agentsig.lifecycle.status import Goal, Order
from agentsig.link import contract
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.server import preauth
from agentsig.relay.service import Relay
from agentsig.relay.storage.store import StateStore
from tests.relay.pod import CREDENTIALS, KEY, until


class Pod:
    def __init__(self, options):
        self.address = f"127.{random.randrange(1, 255)}.{random.randrange(255)}.1"
        self.options, self.links = options, []

    def start(self):
        self.stopping = asyncio.Event()
        listener = socket.create_server((self.address, contract.PORT))
        self.task = asyncio.create_task(
            Relay(self.options, CREDENTIALS).run(listener, self.stopping)
        )

    async def stop(self):
        self.stopping.set()
        await self.task

    def dial(self, uid="uid", token="token", key=KEY):
        self.links.append(
            RelayLink(Endpoint(uid, self.address, token, ""), key, {}, lambda: None, {})
        )
        return self.links[-1]

    async def get(self, path):
        reader, writer = await asyncio.open_connection(self.address, contract.PORT)
        writer.write(f"GET {path} HTTP/1.1\r\nHost: pod\r\n\r\n".encode())
        status = int((await reader.readline()).split()[1])
        writer.close()
        return status


@pytest.fixture
async def pod(options):
    running = Pod(options)
    running.start()
    yield running
    for link in running.links:
        link.close()
    with suppress(Exception):
        await running.stop()


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        ({"key": SigningKey.generate()}, "Rejected a link"),
        ({"uid": "another-pod"}, "Rejected a link"),
        ({"token": "another"}, "is not the pod's relay"),
    ],
    ids=["operator-key", "reused-address", "relay-token"],
)
async def test_each_end_must_prove_itself(pod, caplog, wrong, complaint):
    caplog.set_level("INFO", "agentsig")
    impostor, genuine = pod.dial(**wrong), pod.dial()
    await until(lambda: complaint in caplog.text and genuine.relay)
    impostor.send_order(SendOrder(Order(number=9, goal=Goal.KILL), pod_deleted=True))
    genuine.send_order(SendOrder(Order(number=1), pod_deleted=False))
    await until(lambda: genuine.relay.order == 1)
    assert impostor.relay is None


async def test_a_deposed_operator_is_not_obeyed_even_after_a_restart(pod):
    new = pod.dial()
    await until(lambda: new.relay)
    new.send_order(SendOrder(Order(number=5), pod_deleted=False))
    await until(lambda: new.relay.order == 5)
    await pod.stop()
    await until(lambda: new.relay is None)
    pod.start()

    old = pod.dial()
    await until(lambda: old.relay)
    old.send_order(SendOrder(Order(number=4, goal=Goal.KILL), pod_deleted=False))
    old.send_order(SendOrder(Order(number=6), pod_deleted=False))
    await until(lambda: old.relay.order == 6)
    assert not old.relay.spent


async def test_a_signal_that_is_newer_than_the_relay_is_obeyed_and_remembered(pod):
    link = pod.dial()
    await until(lambda: link.relay)
    link.send_order(
        SendOrder(Order(number=1, goal=Goal.FREEZE, signal="SIGQUOTA"), pod_deleted=False)
    )
    await until(lambda: link.relay and link.relay.order == 1)
    await pod.stop()
    store = StateStore(pod.options.state_folder, ChangeNotifier())
    assert store.machine.order.signal == "SIGQUOTA"


async def test_kubelets_paths(pod):
    paths = ["/ready", "/pre-stop/hook", "/pre-stop/guess", "/pre-stop/", "/"]
    assert [await pod.get(path) for path in paths] == [503, 200, 404, 404, 404]


async def test_silent_callers_are_bounded_and_keep_nobody_out(pod, monkeypatch):
    earlier = pod.dial()
    await until(lambda: earlier.relay)
    held = earlier.connection
    callers = [await asyncio.open_connection(pod.address, contract.PORT) for _ in range(200)]
    await until(
        lambda: sum(not reader.at_eof() for reader, _ in callers) <= preauth.MOST_CONNECTIONS
    )
    later = pod.dial()
    await until(lambda: later.relay)
    assert await pod.get(contract.READY_PATH) == 503
    monkeypatch.setattr(preauth, "TIMEOUT_SECONDS", 0.01)
    for _ in range(preauth.MOST_CONNECTIONS):
        callers.append(await asyncio.open_connection(pod.address, contract.PORT))
    await until(lambda: callers[-1][0].at_eof())
    assert earlier.relay
    assert earlier.connection is held


async def test_it_remembers_that_a_relay_has_answered(pod):
    link = pod.dial()
    assert not link.has_answered
    await until(lambda: link.relay)
    await pod.stop()
    await until(lambda: link.down_since)
    assert link.has_answered
