"""The file in which a POSIX or Stdin agent finds its signals' payloads, one JSON object a line."""

import json
import logging
import os
import stat

from agentsig.link import contract
from agentsig.link.messages import Delivery

log = logging.getLogger(__name__)

_MOST_BYTES = 1024 * 1024


class SignalLog:
    """Owns that file and bounds its size. The agent may replace it, so each write checks it."""

    def __init__(self, folder: str) -> None:
        self._path = os.path.join(folder, contract.SIGNAL_LOG)

    def create(self) -> None:
        try:
            os.close(self._open())
        except OSError as error:
            log.warning("The signal log cannot be created: %s", error)

    def append(self, delivery: Delivery) -> bool:
        """False, with a warning in the relay's log, if the line could not be written."""
        entry = {
            "id": delivery.id,
            "signal": delivery.signal,
            "action": delivery.action.lower(),
            "sender": delivery.sender,
            "reason": delivery.reason,
            "payload": delivery.payload,
            "timestamp": delivery.timestamp,
        }
        try:
            with open(self._open(), "ab") as file:
                if file.tell() > _MOST_BYTES:
                    file.truncate(0)
                file.write(json.dumps(entry).encode() + b"\n")
        except OSError as error:
            log.warning("The signal log cannot be written: %s", error, extra={"id": delivery.id})
            return False
        return True

    def _open(self) -> int:
        # The agent can write to this folder, so the name may lead to a link or a pipe by now.
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK
        descriptor = os.open(self._path, flags, 0o666)
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.close(descriptor)
            raise OSError(f"{self._path} is not a regular file")
        return descriptor
