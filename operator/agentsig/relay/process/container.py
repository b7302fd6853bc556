"""The agent's processes, as seen through the pod's shared process namespace.

A mount marks the main process of the agent's container, and that process's cgroup marks all the
rest, whatever session they start or root they change to. The relay polls only while there is no
agent: a pidfd tells it of the exit.
"""

import asyncio
import logging
import os
import re
import signal
import time
from collections.abc import Iterable
from itertools import zip_longest

from agentsig.lifecycle import limits
from agentsig.link import contract
from agentsig.relay.changes import ChangeNotifier
from agentsig.relay.process import pidfd, procfs
from agentsig.relay.process.procfs import Process

log = logging.getLogger(__name__)

_EAGER_SECONDS = 10  # how long an agent is expected any moment
_STOP_ROUNDS = 100
_RECHECK_SECONDS = 0.2
_REFUSAL_SECONDS = 1  # the runtime soon kills what an agent that has exited leaves behind

# kubelet mounts each container's termination log from a folder that has the container's name.
_TERMINATION_LOG = re.compile(r"/pods/[0-9a-f-]+/containers/([a-z0-9-]+)/[0-9a-f]+ ")


class AgentContainer:
    """Knows the processes of the agent's container, and sends every signal that they get.

    So it also knows which of them the kernel does not let it signal.
    """

    def __init__(self, name: str | None, changes: ChangeNotifier) -> None:
        self._name, self._changes = name, changes
        self._own_cgroups = next(p for p in procfs.scan() if p.pid == os.getpid()).cgroups()
        self._cgroup: tuple[str, ...] | None = None  # of the newest agent, even after its exit
        self._refused_at: float | None = None
        self.main: Process | None = None
        self.exited_at: float | None = None  # of the last main process
        self.cannot_signal: tuple[str, ...] = ()  # the labels of those that go on refusing
        self.find()

    @property
    def identity(self) -> str | None:
        return self.main.identity if self.main else None

    @property
    def exited(self) -> bool:
        """Looks now, since `main` is cleared only once the pidfd has been read."""
        return not self.main or self.main.exiting() or not self.main.alive()

    @property
    def refused(self) -> bool:
        """A signal did not reach a process, which may still be at work."""
        return self._refused_at is not None

    def find(self) -> Process | None:
        """The main process of the agent's container, looking now if none is known."""
        if self.main:
            return self.main
        # `kubectl exec` and probes also start processes with no parent, but later, and a container
        # whose main process has ended never gets another.
        candidates = [
            process
            for process in procfs.scan()
            if process.parent == 0
            and process.executed
            and self._has_agents_mounts(process.mounts())
            and not self._in_agents_cgroup(process)
        ]
        if candidates:
            self.main = min(candidates, key=lambda process: process.start_order)
            self._cgroup = self._container_cgroup(self.main) or self._cgroup
            self._changes.notify()
        return self.main

    async def run(self) -> None:
        await asyncio.gather(self._follow_main(), self._follow_refusals())

    def processes(self) -> list[Process]:
        """Every process of the agent's container and of the template's init containers."""
        return [
            process
            for process in procfs.scan()
            if self._in_agents_cgroup(process)
            or self._has_agents_mounts(mounts := process.mounts())
            or f" {contract.INIT_MOUNT} " in mounts
        ]

    def send(self, processes: Iterable[Process], number: int) -> tuple[int, int]:
        """Signal each process. Counts those that it reached, and those that refused it."""
        reached = refused = 0
        for process in processes:
            try:
                os.kill(process.pid, number)
                reached += 1
            except PermissionError:
                refused += 1
            except ProcessLookupError:
                pass
        if refused and not self.refused:
            self._refused_at = time.monotonic()
            self._changes.notify()
        return reached, refused

    def freeze_all(self) -> None:
        """SIGSTOP every process, and then any that they forked meanwhile."""
        stopped: set[str] = set()
        for _ in range(_STOP_ROUNDS):
            new = [process for process in self.processes() if process.identity not in stopped]
            if not self.send(new, signal.SIGSTOP)[0]:
                return
            stopped.update(process.identity for process in new)

    def thaw_all(self) -> None:
        # Children first: a shell that wakes to find its job stopped would act on that.
        youngest_first = sorted(self.processes(), key=lambda p: p.start_order, reverse=True)
        self.send(youngest_first, signal.SIGCONT)
        self._forget_refusal()  # one that could not be stopped is meant to work now

    def kill_all(self) -> bool:
        """SIGKILL every process. False if there was none that the relay has the right to signal."""
        return self.send(self.processes(), signal.SIGKILL)[0] > 0

    async def _follow_main(self) -> None:
        while True:
            since = time.monotonic()
            while (main := self.find()) is None:
                await asyncio.sleep(0.02 if time.monotonic() < since + _EAGER_SECONDS else 0.1)
            log.info("Found the agent's process", extra={"pid": main.pid})
            await pidfd.wait_for_any_exit([main])
            log.info("The agent's process has exited", extra={"pid": main.pid})
            self.main, self.exited_at = None, time.monotonic()
            self._changes.notify()

    async def _follow_refusals(self) -> None:
        """Asks about all processes again, since one that was not stopped may have forked."""
        while await self._changes.wait_for(lambda: self.refused):
            await asyncio.sleep(_RECHECK_SECONDS)
            if (since := self._refused_at) is None:
                continue
            refusing = [process for process in self.processes() if self.send([process], 0)[1]]
            oldest = sorted(refusing, key=lambda p: p.start_order)[: limits.NAMED_PROCESSES]
            labels = tuple(process.label() for process in oldest)
            if not labels:
                self._forget_refusal()
            elif labels != self.cannot_signal and time.monotonic() >= since + _REFUSAL_SECONDS:
                log.warning("The relay may not signal %s", ", ".join(labels))
                self.cannot_signal = labels
                self._changes.notify()

    def _forget_refusal(self) -> None:
        self._refused_at, self.cannot_signal = None, ()
        self._changes.notify()

    def _has_agents_mounts(self, mounts: str) -> bool:
        """An injector, such as Vault's, may have copied the agent's volume mounts to a sidecar."""
        if f" {contract.AGENT_MOUNT} " not in mounts:
            return False
        names = _TERMINATION_LOG.findall(mounts)
        return self._name is None or not names or self._name in names

    def _in_agents_cgroup(self, process: Process) -> bool:
        return self._cgroup is not None and self._container_cgroup(process) == self._cgroup

    def _container_cgroup(self, process: Process) -> tuple[str, ...] | None:
        """Its cgroups without any that its container has made below them, as Docker does.

        A container's cgroup is where its path parts from the relay's. None if it does not.
        """
        pairs = zip(process.cgroups(), self._own_cgroups, strict=False)
        return tuple(filter(None, (_up_to_fork(*pair) for pair in pairs))) or None


def _up_to_fork(path: str, own: str) -> str | None:
    parts = path.split("/")
    for index, (part, own_part) in enumerate(zip_longest(parts, own.split("/"))):
        if part not in (own_part, "..", "", None):  # ".." leads out of a cgroup namespace
            return "/".join(parts[: index + 1])
    return None
