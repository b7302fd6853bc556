"""A pod's processes, seen by root on this machine: on the sealed cluster, or kind on Linux."""

import ctypes
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from agentsig.relay.process import procfs
from hack.testbed.cluster import DRIVER, ROOT

IS_ROOT = os.geteuid() == 0
SEALED = DRIVER == "node" and IS_ROOT  # the sealed cluster's daemons and network are in reach


@dataclass(frozen=True)
class HostProcess:
    pid: int
    command: str
    state: str

    @property
    def is_relay(self) -> bool:
        return "agentsig.relay" in self.command

    @property
    def started(self) -> float:
        """As a time of day."""
        if (process := procfs.read(self.pid)) is None:
            raise ProcessLookupError(self.pid)
        return time.time() - process.age

    def status(self, key: str, file: str = "status") -> int:
        lines = Path(f"/proc/{self.pid}/{file}").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{key}:"))


def processes(pod_uid: str) -> list[HostProcess]:
    """All but the pod's sandbox."""
    found = _scan(lambda folder: pod_uid in (folder / "cgroup").read_text().replace("_", "-"))
    return [process for process in found if process.command != "/pause"]


def daemons(name: str) -> list[HostProcess]:
    """Those of the sealed cluster's first node, and never a namesake elsewhere on the machine."""
    ask = [f"{ROOT}/hack/cluster/node.sh", "exec", "readlink", "/proc/self/ns/pid"]
    node = subprocess.check_output(ask, text=True).strip()
    return _scan(
        lambda folder: (
            (folder / "comm").read_text().strip() == name and os.readlink(folder / "ns/pid") == node
        )
    )


def children(pid: int) -> list[HostProcess]:
    return _scan(lambda folder: f"\nPPid:\t{pid}\n" in (folder / "status").read_text())


def _scan(wanted: Callable[[Path], bool]) -> list[HostProcess]:
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if not wanted(folder):
                continue
            command = (folder / "cmdline").read_text(errors="replace").replace("\0", " ").strip()
            state = (folder / "stat").read_text(errors="replace").rpartition(") ")[2][0]
            if state != "Z":
                found.append(HostProcess(int(folder.name), command, state))
    return found


def agents(pod_uid: str) -> list[HostProcess]:
    return [process for process in processes(pod_uid) if not process.is_relay]


def relay(pod_uid: str) -> HostProcess | None:
    return next((process for process in processes(pod_uid) if process.is_relay), None)


def join_network(process: HostProcess) -> None:
    """Move the calling thread into the network of a process of the node."""
    with open(f"/proc/{process.pid}/ns/net") as network:
        if ctypes.CDLL(None, use_errno=True).setns(network.fileno(), 0):
            raise OSError(ctypes.get_errno(), "cannot join the node's network; run this as root")


@contextmanager
def dropping(process: HostProcess, match: str) -> Iterator[None]:
    """Drop the packets that arrive in its pod and fit this nftables expression."""
    with open(f"/proc/{process.pid}/ns/net") as network:  # which outlives the process

        def nft(script: str) -> None:
            command = ["nsenter", f"--net=/proc/self/fd/{network.fileno()}", "nft", "-f", "-"]
            subprocess.run(
                command, input=script, text=True, check=True, pass_fds=[network.fileno()]
            )

        chain = f"type filter hook input priority 0; {match} drop;"
        nft(f"table ip fault {{ chain input {{ {chain} }}; }}")
        try:
            yield
        finally:
            nft("delete table ip fault")
