"""What a relay loads, as a process of its own on a real NATS. Each module costs every pod."""

import asyncio
import inspect
import os
import re
import signal
import sys

from nats.aio import client
from nats.js.api import Header

from agentsig.link import contract
from agentsig.relay import lazy_imports
from agentsig.streams import notes
from hack.testbed.ports import free_port
from tests.relay.inbox.queue import ADDRESS, Inbox, eventually
from tests.relay.pod import KEY, Operator
from tests.streams.conftest import certificates, nats  # noqa: F401

# At SIGUSR1 it prints the modules that have run, and again after importing the other adapters.
LAUNCHER = """
import pkgutil, runpy, signal, sys
from agentsig.link import contract
from agentsig.relay.adapters import ADAPTERS

def show(*_):
    waiting = lambda module: "first_use" in repr(vars(module).get("__getattr__"))
    for adapters in ((), ADAPTERS.values()):
        for adapter in adapters:
            pkgutil.resolve_name(f"agentsig.relay.adapters.{adapter}")
        print(*(name for name, m in list(sys.modules.items()) if m and not waiting(m)), flush=True)

signal.signal(signal.SIGUSR1, show)
sys.modules["aiohttp"] = None  # the NATS client takes it if it is there, and the image has none
contract.PORT, folder = int(sys.argv.pop()), sys.argv.pop()
for name in ("AGENT", "INIT", "RELAY", "STATE", "USAGE"):
    setattr(contract, f"{name}_MOUNT", folder)
runpy.run_module("agentsig.relay", run_name="__main__")
"""
# Each takes 200 KiB or more, with what it brings.
UNWANTED = {
    *lazy_imports.MODULES,
    *("_hashlib", "email.parser", "http.client", "multiprocessing", "shutil", "tempfile"),
    *("agentsig.lifecycle.decide", "agentsig.streams.admin", "agentsig.streams.credentials"),
}


async def loaded_modules(server, folder):
    """Those of an SDK relay that has read and written its notes, and those with every adapter."""
    port, queue = free_port(), Inbox(None, server, await server.admin(), await server.gateway())
    variables = {
        contract.POD_UID_VARIABLE: "uid",
        contract.OPERATOR_KEY_VARIABLE: bytes(KEY.verify_key).hex(),
        contract.RELAY_TOKEN_VARIABLE: "token",
        contract.PRE_STOP_TOKEN_VARIABLE: "hook",
    }
    command = [sys.executable, "-c", LAUNCHER, "--protocol=SDK", str(folder), str(port)]
    relay = await asyncio.create_subprocess_exec(
        *command, env=os.environ | variables, stdout=asyncio.subprocess.PIPE
    )
    try:
        await queue.grant(await eventually(lambda: Operator.dial(port)), max_attempts=1)
        await eventually(lambda: notes.read(queue.client, ADDRESS))
        relay.send_signal(signal.SIGUSR1)
        return [set((await relay.stdout.readline()).decode().split()) for _ in range(2)]
    finally:
        relay.kill()
        await relay.wait()


async def test_a_relay_loads_one_adapter_and_nothing_large(nats, tmp_path, linux):  # noqa: F811
    first, with_every_adapter = await loaded_modules(nats, tmp_path)
    adapters = {name.split(".")[3] for name in first if name.startswith("agentsig.relay.adapters.")}
    assert adapters == {"base", "channel", "sdk"}
    assert "agentsig.relay.adapters.acp.adapter" in with_every_adapter
    assert not with_every_adapter & UNWANTED


async def test_a_relay_loads_tls_when_nats_has_it(nats, certificates, tmp_path, linux):  # noqa: F811
    nats.use_tls(certificates)
    modules, _ = await loaded_modules(nats, tmp_path)
    assert modules & UNWANTED == {"ssl", "asyncio.sslproto"}


def test_the_stand_in_has_every_header_that_the_nats_client_names():
    named = set(re.findall(r"nats\.js\.api\.Header\.(\w+)", inspect.getsource(client)))
    stand_in = lazy_imports.MODULES["nats.js.api"]["Header"]
    assert {each.name: each.value for each in stand_in} == {n: Header[n].value for n in named}
