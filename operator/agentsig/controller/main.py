"""The operator's process: its start, its Unix signals, its probes and its exit.

It exits with 1 if it cannot start, and otherwise only on SIGTERM or SIGINT. What it does in
between is in `replica`.
"""

import asyncio
import gc
import logging
import os
import secrets
import signal
import socket
import sys
import threading
from contextlib import aclosing

from prometheus_client import REGISTRY

from agentsig import __version__
from agentsig.cancelling import race
from agentsig.controller.leader.keys import KeysError
from agentsig.controller.options import Options
from agentsig.controller.replica import Replica
from agentsig.controller.telemetry import health, metrics
from agentsig.controller.watch import watcher
from agentsig.kube import ApiError, Kube, deep_json
from agentsig.kube.versions import RollbackError

log = logging.getLogger(__name__)

# The API server stores JSON up to 10,000 levels deep. At Python's usual limit, one such payload
# would end the watch that every entity shares.
_RECURSION_LIMIT = 50_000
_EXIT_SECONDS = 10
# At the usual 700, objects of one cycle grow old, and bring on full collections that stop all work.
_YOUNG_OBJECTS = 3000


def run(options: Options) -> int:
    """Run the operator until it is told to stop, and return its exit code."""

    async def operate() -> None:
        async with aclosing(await Kube.connect()) as kube:
            await Operator(kube, options).run()

    sys.setrecursionlimit(_RECURSION_LIMIT)
    deep_json.install()
    gc.freeze()  # what has been imported stays, so no collection need look at it
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        asyncio.run(operate())
    except (ApiError, KeysError) as error:
        log.error("The operator cannot start: %s", error)
        return 1
    return 0


class Operator:
    """Owns what a process has only one of: the signal handlers, the health port and kopf."""

    def __init__(self, kube: Kube, options: Options) -> None:
        self._kube, self._options = kube, options
        # With the pod's UID, a restarted container finds that it still holds the Lease.
        self._identity = (
            f"{socket.gethostname()}_{os.environ.get('POD_UID') or secrets.token_hex(8)}"
        )
        self._replica = Replica(kube, options, self._identity)
        self._stopping = asyncio.Event()

    async def run(self) -> None:
        self._install_signal_handlers()
        REGISTRY.register(metrics.EntityCollector(lambda: self._replica.entities.samples()))
        async with health.serving(
            self._options.health_port,
            live=lambda: self._replica.why_unhealthy(),
            ready=lambda: self._replica.why_unready(),
        ):
            await race(self._await_stop(), self._serve())

    async def _await_stop(self) -> None:
        await self._stopping.wait()
        # A task that outlives its cancellation must not keep the process alive.
        timer = threading.Timer(_EXIT_SECONDS, _force_exit)
        timer.daemon = True
        timer.start()

    async def _serve(self) -> None:
        namespaces = self._options.watch_namespaces
        await self._replica.check_installation()
        log.info("Started", extra={"version": __version__, "namespaces": namespaces or "all"})
        while True:
            replica = self._replica
            watching = watcher.run(
                self._kube,
                replica.entities,
                replica.profiles,
                namespaces,
                on_start=self._install_signal_handlers,
            )
            try:
                await race(watching, replica.run())
            except RollbackError as error:
                # Every cached copy and every watch is ahead of what is stored now.
                log.warning("%s is older than before, so etcd was restored. Restarting", error)
                self._replica = Replica(self._kube, self._options, self._identity)

    def _install_signal_handlers(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._stopping.set)


def _force_exit() -> None:
    log.warning(
        "Some tasks are still running %d s after the shutdown began. Exiting", _EXIT_SECONDS
    )
    os._exit(0)  # all state is stored, so nothing is lost
