"""The relay as a process: `python3 -m agentsig.relay`.

Importing the relay takes about as long as kubelet takes to start the agent. What cannot wait for
that is here, and the rest is in `main`.
"""

import ctypes
import logging
import os
import socket
import sys

from agentsig import logs
from agentsig.link import contract
from agentsig.relay import arguments, lazy_imports
from agentsig.relay.adapters import ADAPTERS

log = logging.getLogger("agentsig.relay")

_PR_SET_DUMPABLE = 4
_VARIABLES = (
    contract.POD_UID_VARIABLE,
    contract.OPERATOR_KEY_VARIABLE,
    contract.RELAY_TOKEN_VARIABLE,
    contract.PRE_STOP_TOKEN_VARIABLE,
)


def start() -> int:
    # Or an agent with the same uid could read the relay's tokens and files through /proc.
    ctypes.CDLL(None).prctl(_PR_SET_DUMPABLE, 0, 0, 0, 0)
    os.umask(0)  # the shared files are for whichever user the agent runs as
    given = arguments.parse(list(ADAPTERS))
    logs.configure(given.log_level)
    if missing := next((name for name in _VARIABLES if name not in os.environ), None):
        log.error("%r is not set. The relay runs only in a pod that the operator created.", missing)
        return 2
    listener = _listener()  # whoever connects from now on waits, and need not try again

    lazy_imports.install()
    from agentsig.relay import main

    return main.run(given, listener)


def _listener() -> socket.socket:
    if socket.has_dualstack_ipv6():
        return socket.create_server(
            ("", contract.PORT), family=socket.AF_INET6, dualstack_ipv6=True
        )
    return socket.create_server(("", contract.PORT))


if __name__ == "__main__":
    sys.exit(start())
