"""Shares the sealed node's processors among its daemons and its pods as systemd would."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hack.testbed import host

_GROUPS = {
    "control-plane": ("kube-apiserver", "etcd"),
    "system": ("kubelet", "containerd"),
}


@contextmanager
def daemons_grouped() -> Iterator[None]:
    """Under cgroup v1 they have no cgroup, so each busy thread gets half the share of all pods."""
    if not host.SEALED or (node := _node_cgroup()) is None:
        yield
        return
    try:
        for name, daemons in _GROUPS.items():
            (node / name).mkdir(exist_ok=True)
            for process in (found for daemon in daemons for found in host.daemons(daemon)):
                (node / name / "cgroup.procs").write_text(str(process.pid))
        yield
    finally:
        for name in _GROUPS:
            for pid in (node / name / "cgroup.procs").read_text().split():
                with suppress(ProcessLookupError):
                    (node / "cgroup.procs").write_text(pid)


def _node_cgroup() -> Path | None:
    """That of its v1 `cpu` controller."""
    (scheduler,) = host.daemons("kube-scheduler")
    for line in Path(f"/proc/{scheduler.pid}/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if "cpu" in controllers.split(","):
            return Path(f"/sys/fs/cgroup/{controllers}{path}")
    return None
