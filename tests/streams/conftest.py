import asyncio
import hashlib
import json
import re
import subprocess
import sys
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import pytest
from nats.aio.client import Client

from agentsig.streams import connection, credentials
from agentsig.streams.admin import StreamAdmin
from agentsig.streams.certificates import ClientCertificate
from agentsig.streams.connection import Key, Server
from agentsig.streams.provisioning import Retention
from hack.testbed.ports import free_port
from hack.testbed.waiting import until


class Nats:
    """A real server on loopback, trusting keys made as the operator makes them."""

    def __init__(self, folder):
        self.folder, self.clients, self.process = folder, [], None
        key, pods = Key.make("account"), Key.make("account")
        self.account = credentials.Account(key, pods=pods)
        self.trust = credentials.server_config(key, pods)
        self.port, self._jetstream = free_port(), ""
        self.server = Server(f"nats://127.0.0.1:{self.port}")

    def limit(self, jetstream="", **limits):
        """Restart with these limits on the one account, as `nsc edit account` writes them."""
        self._jetstream = jetstream
        self.write_limits(limits)
        self.restart()

    def write_limits(self, limits):
        key = self.account.signer
        self.account = credentials.Account(key)
        seed = hashlib.sha256(f"operator for {key.seed}".encode()).digest()
        unlimited = ["subs", "data", "payload", "conn"]
        if "tiered_limits" not in limits:
            unlimited += ["disk_storage", "streams", "consumer"]
        claims = {"type": "account", "limits": dict.fromkeys(unlimited, -1) | limits}
        jwt = credentials._jwt(Key.make("operator", seed), key.public, "limited", claims)
        self.trust = re.sub(f'(?<="{key.public}": ")[^"]+', jwt, self.trust)

    def use_tls(self, certificates, **settings):
        files = {"cert_file": "server.crt", "key_file": "server.key", "ca_file": "ca.crt"}
        paths = {name: str(certificates.folder / file) for name, file in files.items()}
        self.restart(f"tls {json.dumps(paths | settings | {'timeout': 30})}")
        self.server = Server(f"tls://127.0.0.1:{self.port}", certificates.ca)

    def restart(self, more=""):
        self.kill()
        self.start(more)

    def start(self, more=""):
        config, log = self.folder / "nats.conf", self.folder / "nats.log"
        store = f'store_dir: "{self.folder}", max_file: 10GB, sync_interval: always'
        store = f"jetstream {{ {store}\n{self._jetstream} }}"
        config.write_text(f"listen: 127.0.0.1:{self.port}\n{store}\n{self.trust}{more}")
        log.write_text("")
        self.process = subprocess.Popen(
            [Path(sys.executable).with_name("nats-server"), "-c", config, "-l", log]
        )
        until(lambda: "Server is ready" in log.read_text(), log.read_text, interval=0.02)

    def kill(self):
        self.process.kill()
        self.process.wait()

    async def close(self):
        for client in self.clients:
            with suppress(Exception):
                await client.close()
        self.kill()

    async def connect(self, mint, prefix="_INBOX"):
        client, key = Client(), Key.make("user")
        self.clients.append(client)
        connecting = connection.connect(
            client, self.server, lambda: (mint(key.public), key), name="test", inbox_prefix=prefix
        )
        await asyncio.wait_for(connecting, 30)
        return client

    async def admin(self, **retention):
        admin = StreamAdmin(await self.connect(self.account.operator), Retention(**retention))
        await admin.ensure_streams()
        return admin

    async def gateway(self):
        return await self.connect(self.account.gateway, "_GATEWAY")

    async def relay(self, address):
        return await self.connect(lambda user: self.account.relay(user, address), address.replies)


class Certificates:
    """An authority, which has issued `server` for loopback."""

    def __init__(self, folder):
        self.folder = folder
        self._request("ca", "-addext", "keyUsage=critical,keyCertSign")
        self.ca = (folder / "ca.crt").read_text()
        self.issue("server")

    def issue(self, name, *, trusted=True):
        signer = ["-CA", "ca.crt", "-CAkey", "ca.key"] if trusted else []
        leaf = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
        self._request(name, *leaf, *signer)
        return ClientCertificate(self.folder / f"{name}.crt", self.folder / f"{name}.key")

    def _request(self, name, *details):
        request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
        files = ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt"]
        command = [*request.split(), *files, *details]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)


@pytest.fixture
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
async def nats(tmp_path):
    server = Nats(tmp_path)
    server.start()
    yield server
    await server.close()


@asynccontextmanager
async def three_servers(folder, **limits):
    """A cluster that holds three copies of the streams. Gives its first server."""
    servers, ports = [Nats(folder / name) for name in "abc"], [free_port() for _ in range(3)]
    first, routes = servers[0], ", ".join(f'"nats://127.0.0.1:{port}"' for port in ports)
    first.write_limits(limits)
    async with AsyncExitStack() as stack:
        for server, port in zip(servers, ports, strict=True):
            server.folder.mkdir()
            server.trust = first.trust
            cluster = f"cluster {{ name: test, listen: 127.0.0.1:{port}, routes: [{routes}] }}"
            stack.push_async_callback(server.close)
            server.start(f"server_name: {server.folder.name}\n{cluster}")
        async with asyncio.timeout(120):
            while True:
                with suppress(*connection.FAULTS):  # until they have elected a leader
                    await first.admin(replicas=3)
                    break
                await asyncio.sleep(0.1)
        yield first
