"""A real relay, in the test's own process, with real agent processes and no cluster.

Only the container runtime is imitated. The relay sees a /proc that lists the processes started
here and nothing else, with the parent, mount and cgroup that a container would give them.
"""

import asyncio
import json
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

from nacl.signing import SigningKey
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from agentsig.lifecycle.signals import SIGNALS
from agentsig.link import contract, messages, proofs
from agentsig.relay import service
from agentsig.relay.process import procfs
from agentsig.relay.server.link import Credentials
from agentsig.relay.state_machine.machine import Periods

KEY = SigningKey.generate()
CREDENTIALS = Credentials(
    pod_uid="uid", operator_key=KEY.verify_key, relay_token="token", pre_stop_token="hook"
)
_read, _pids = procfs._read, procfs._pids


async def until(condition):
    async with asyncio.timeout(30):
        while not (found := condition()):
            await asyncio.sleep(0.005)
    return found


class Proc:
    """Tells the pod's processes from the machine's by a variable that they inherit."""

    def __init__(self, monkeypatch):
        self.variable = f"POD_{secrets.token_hex(8)}"
        self._outsiders, self._containers = set(_pids()), {}
        self.gvisor = False  # its /proc has no signal masks, cgroups, flags or wchan
        monkeypatch.setattr(procfs, "_pids", lambda: [os.getpid(), *self.members()])
        monkeypatch.setattr(procfs, "_read", self.read)

    def members(self):
        return [pid for pid in _pids() if self.container(pid)]

    def container(self, pid):
        if pid not in self._containers and pid not in self._outsiders:
            _, found, rest = _read(pid, "environ").partition(f"{self.variable}=".encode())
            if found:
                self._containers[pid] = rest.partition(b"\0")[0]
        return self._containers.get(pid)

    def mounts(self, container):
        """A container is NAME-NUMBER. One with a slash is a cgroup below it, with no mounts."""
        log = f"/var/lib/kubelet/pods/0a-1b/containers/{container.partition('-')[0]}/5c1f"
        lines = f"1 1 0:1 / {contract.AGENT_MOUNT} rw - tmpfs tmpfs rw\n"
        lines += "" if self.gvisor else f"2 1 8:1 {log} /dev/termination-log rw - ext4 disk rw\n"
        return b"" if "/" in container else lines.encode()

    def read(self, pid, name):
        text, container = _read(pid, name), self.container(pid)
        if (pid, name) == (os.getpid(), "cgroup"):
            return b"0::/pod/relay\n"
        if not (text and container):
            return text
        if self.gvisor and name in ("cgroup", "wchan"):
            return b""
        if self.gvisor and name.endswith("status"):
            return re.sub(rb"(Sig|Shd)\w+:.*\n", b"", text)
        if name == "cgroup":
            return b"0::/pod/%s\n" % container
        if name == "mountinfo":
            return self.mounts(container.decode())
        if name == "stat":
            head, _, tail = text.rpartition(b") ")
            state, parent, rest = tail.split(b" ", 2)
            return b"%s) %s %s %s" % (
                head,
                state,
                b"0" if int(parent) == os.getpid() else parent,
                rest,
            )
        return text


class Operator:
    """The operator's end of the link, which sends just what the test says."""

    def __init__(self, connection):
        self._connection, self._number, self._sequence = connection, 0, 0
        self.reports, self.answers = [], {}
        self.task = asyncio.create_task(self._read())

    @classmethod
    async def dial(cls, port):
        connection = await connect(f"ws://127.0.0.1:{port}{contract.LINK_PATH}", proxy=None)
        challenge = messages.TO_OPERATOR.decode(await connection.recv()).challenge
        signature = KEY.sign(proofs.operator_claim(challenge, "uid")).signature.hex()
        await connection.send(messages.TO_RELAY.encode(messages.OperatorProof(1, signature, "00")))
        operator = cls(connection)
        await until(lambda: operator.reports)
        operator._number = max(0, operator.report.order)
        return operator

    @property
    def report(self):
        return self.reports[-1]

    async def send(self, message):
        await self._connection.send(messages.TO_RELAY.encode(message))

    async def hang_up(self):
        await self._connection.close()

    async def ping(self):
        await (await self._connection.ping())

    async def order(self, goal, seconds=600, **fields):
        self._number += 1
        await self.send(messages.Order(number=self._number, goal=goal, seconds=seconds, **fields))
        await until(lambda: self.report.order == self._number)

    async def signal(self, name, sequence=None, **fields):
        """The final outcome, with its detail if it has one."""
        self._sequence += 1
        id = secrets.token_hex(4)
        await self.send(
            messages.Delivery(
                id=id,
                sequence=sequence or self._sequence,
                signal=name,
                action=SIGNALS[name].action,
                timestamp="2026-01-01T00:00:00+00:00",
                **fields,
            )
        )
        await until(lambda: id in self.answers and self.answers[id].outcome != "Pending")
        return " ".join(filter(None, (self.answers[id].outcome, self.answers[id].detail)))

    async def _read(self):
        with suppress(ConnectionClosed):
            async for frame in self._connection:
                match messages.TO_OPERATOR.decode(frame):
                    case messages.Report() as report:
                        self.reports.append(report)
                    case messages.Answer() as answer:
                        self.answers[answer.id] = answer


def _default_signals():
    """As a container starts, even if the tests run as a background job."""
    for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


class Pod:
    def __init__(self, folder, monkeypatch):
        self.folder, self.proc = Path(folder), Proc(monkeypatch)
        self._log = self.folder / "log"
        self._log.touch()
        self._agents, self._task, self.operator = [], None, None

    async def start_relay(self, protocol="POSIX", grace=600, eviction=None, **options):
        folders = dict.fromkeys(("shared_folder", "state_folder"), str(self.folder))
        periods = Periods(pre_stop=0, grace=grace, eviction=eviction)
        self.options = service.Options(protocol=protocol, periods=periods, **folders | options)
        return await self.restart_relay()

    async def restart_relay(self):
        """As after a crash: the old one gets no chance to finish anything."""
        await self._crash_relay()
        self.relay, self._stop = service.Relay(self.options, CREDENTIALS), asyncio.Event()
        listener = socket.create_server(("127.0.0.1", 0))
        self._task = asyncio.create_task(self.relay.run(listener, self._stop))
        self.port = listener.getsockname()[1]
        self.operator = await Operator.dial(self.port)
        return self.operator

    async def call_pre_stop(self):
        """As kubelet does. Returns once the relay has answered."""
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        with closing(writer):
            writer.write(f"GET {contract.PRE_STOP_PATH}hook HTTP/1.1\r\nHost: pod\r\n\r\n".encode())
            await reader.read()

    async def stop_relay(self):
        """As on SIGTERM. Gives the final report."""
        self._stop.set()
        return await asyncio.wait_for(self._task, 30)

    def start_agent(self, *command, **variables):
        environment = {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "HOME": str(self.folder),
            "PYTHONUNBUFFERED": "1",
            "AGENTSIG_SOCKET": str(self.folder / contract.SOCKET),
            "AGENTSIG_USAGE": str(self.folder / contract.USAGE_FILE),
            self.proc.variable: f"agent-{len(self._agents)}",
            **variables,
        }
        with open(self._log, "ab") as log:
            self._agents.append(
                subprocess.Popen(
                    command,
                    env=environment,
                    cwd=self.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                    preexec_fn=_default_signals,
                )
            )
        return self._agents[-1]

    async def run(self, *command, protocol="POSIX", options=None, **variables):
        """Start the relay and then the agent, and wait until it is up and has an order to work."""
        operator = await self.start_relay(protocol, **options or {})
        self.agent = self.start_agent(*command, **variables)
        await until(lambda: operator.report.agent_up)
        await operator.order("Work")
        return operator

    def log(self):
        return self._log.read_text().splitlines()

    async def logged(self, line, times=1):
        try:
            await until(lambda: self.log().count(line) >= times)
        except TimeoutError:
            raise AssertionError(f"{line!r} is not in {self.log()}") from None

    def states(self):
        """Of every process that has not ended, as `ps` shows them."""
        stats = (_read(pid, "stat").rpartition(b") ")[2] for pid in self.proc.members())
        return [stat[:1].decode() for stat in stats if stat[:1] not in (b"", b"Z")]

    def stored(self):
        return json.loads((self.folder / "facts.json").read_text())

    async def close(self):
        await self._crash_relay()
        while self.states():
            for pid in self.proc.members():
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        for agent in self._agents:
            agent.wait()

    async def _crash_relay(self):
        if self._task:
            self._task.cancel()
            with suppress(asyncio.CancelledError):
                await self._task
