"""Runs the relay with what its pod gives it: arguments, variables, mounts and signals."""

import asyncio
import logging
import os
import signal
import socket
from argparse import Namespace
from contextlib import suppress

from nacl.signing import VerifyKey

from agentsig import __version__
from agentsig.link import contract
from agentsig.link.messages import TO_OPERATOR, Report
from agentsig.relay import service
from agentsig.relay.server.link import Credentials
from agentsig.relay.state_machine.machine import Periods

log = logging.getLogger("agentsig.relay")


def run(given: Namespace, listener: socket.socket) -> int:
    """Returns the exit code."""
    return asyncio.run(_run(given, listener))


async def _run(given: Namespace, listener: socket.socket) -> int:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    relay = service.Relay(_options(given), _credentials())
    log.info("Started", extra={"version": __version__, "protocol": given.protocol})
    _write_termination_message(await relay.run(listener, stop))
    return relay.exit_code


def _options(given: Namespace) -> service.Options:
    return service.Options(
        protocol=given.protocol,
        periods=Periods(
            pre_stop=given.pre_stop_seconds,
            grace=given.grace_period,
            eviction=given.eviction_grace_period,
        ),
        acp=given.acp,
        container=os.environ.get(contract.CONTAINER_VARIABLE),
        stop_signal=given.stop_signal,
        delivery_signal=given.delivery_signal,
        shared_folder=contract.RELAY_MOUNT,
        state_folder=contract.STATE_MOUNT,
        usage_folder=_usage_folder(),
    )


def _credentials() -> Credentials:
    return Credentials(
        pod_uid=os.environ[contract.POD_UID_VARIABLE],
        operator_key=VerifyKey(bytes.fromhex(os.environ[contract.OPERATOR_KEY_VARIABLE])),
        relay_token=os.environ[contract.RELAY_TOKEN_VARIABLE],
        pre_stop_token=os.environ[contract.PRE_STOP_TOKEN_VARIABLE],
    )


def _usage_folder() -> str | None:
    """A pod that an earlier operator made has none."""
    return contract.USAGE_MOUNT if os.path.isdir(contract.USAGE_MOUNT) else None


def _write_termination_message(report: Report) -> None:
    """kubelet copies this into the pod's status, where the operator finds it with no link."""
    with suppress(OSError), open("/dev/termination-log", "w", encoding="utf-8") as file:
        file.write(TO_OPERATOR.encode(report))
