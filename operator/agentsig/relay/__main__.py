"""The relay as a process: `python3 -m agentsig.relay`."""

import asyncio
import ctypes
import logging
import os
import signal
import socket
import sys
from argparse import Namespace
from contextlib import suppress

from nacl.signing import VerifyKey

from agentsig import __version__, logs
from agentsig.link import contract
from agentsig.link.messages import TO_OPERATOR, Report
from agentsig.relay import arguments, service
from agentsig.relay.server.link import Credentials
from agentsig.relay.state_machine.machine import Periods

log = logging.getLogger("agentsig.relay")

_PR_SET_DUMPABLE = 4


def main() -> int:
    # Or an agent with the same uid could read the relay's tokens and files through /proc.
    ctypes.CDLL(None).prctl(_PR_SET_DUMPABLE, 0, 0, 0, 0)
    os.umask(0)  # the shared files are for whichever user the agent runs as
    given = arguments.parse(list(service.ADAPTERS))
    logs.configure(given.log_level)
    try:
        credentials = Credentials(
            pod_uid=os.environ[contract.POD_UID_VARIABLE],
            operator_key=VerifyKey(bytes.fromhex(os.environ[contract.OPERATOR_KEY_VARIABLE])),
            relay_token=os.environ[contract.RELAY_TOKEN_VARIABLE],
            pre_stop_token=os.environ[contract.PRE_STOP_TOKEN_VARIABLE],
        )
    except KeyError as missing:
        log.error("%s is not set. The relay runs only in a pod that the operator created.", missing)
        return 2
    return asyncio.run(_run(given, credentials))


async def _run(given: Namespace, credentials: Credentials) -> int:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    options = service.Options(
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
    relay = service.Relay(options, credentials)
    log.info("Started", extra={"version": __version__, "protocol": given.protocol})
    _write_termination_message(await relay.run(_listener(), stop))
    return relay.exit_code


def _usage_folder() -> str | None:
    """A pod that an earlier operator made has none."""
    return contract.USAGE_MOUNT if os.path.isdir(contract.USAGE_MOUNT) else None


def _listener() -> socket.socket:
    if socket.has_dualstack_ipv6():
        return socket.create_server(
            ("", contract.PORT), family=socket.AF_INET6, dualstack_ipv6=True
        )
    return socket.create_server(("", contract.PORT))


def _write_termination_message(report: Report) -> None:
    """kubelet copies this into the pod's status, where the operator finds it with no link."""
    with suppress(OSError), open("/dev/termination-log", "w", encoding="utf-8") as file:
        file.write(TO_OPERATOR.encode(report))


if __name__ == "__main__":
    sys.exit(main())
