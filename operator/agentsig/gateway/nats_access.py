"""The gateway's connection to NATS. Only messages and history ever wait for it."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nats.aio.client import Client
from nats.errors import NoRespondersError

from agentsig.cancelling import race
from agentsig.gateway import limits
from agentsig.gateway.errors import ErrorCode, HttpError
from agentsig.streams import credentials
from agentsig.streams.connection import FAULTS, Key, NatsConnection, Server

_RETRY_SECONDS = 1
_CREDENTIALS_SECONDS = 2  # between looks for new ones


class NatsAccess:
    """Lends the connection to the routes. While NATS is down they get a 503 and no wait."""

    def __init__(self, server: Server | None, creds: Path | None) -> None:
        self._server, self._creds = server, creds
        self._connection = NatsConnection("agentsig-gateway")
        self.read_slots = asyncio.Semaphore(limits.READS_AT_ONCE)

    @property
    def configured(self) -> bool:
        return self._server is not None

    def require(self) -> None:
        if self._server is None:
            raise HttpError(
                ErrorCode.UNAVAILABLE,
                "this installation has no NATS, so it has no messages or history; "
                "set nats.enabled or nats.external.url in the chart",
            )
        if not self._connection.client.is_connected:
            cause = self._connection.refusal or self._connection.client.last_error
            raise _down(cause or "not connected")

    @contextmanager
    def client(self) -> Iterator[Client]:
        """Within it, every fault of NATS becomes a 503 with the cause."""
        self.require()
        try:
            yield self._connection.client
        except NoRespondersError:
            raise _down(
                "its streams are missing or have no leader; see the operator's log"
            ) from None
        except FAULTS as error:
            raise _down(error) from None

    async def run(self) -> None:
        while self._server:
            connecting = self._connection.run(
                self._server, self._read_identity, reply_prefix=credentials.GATEWAY_REPLIES
            )
            await race(connecting, self._await_new_credentials())

    async def _await_new_credentials(self) -> None:
        """A connection keeps the rights that it began with, and an upgrade may have added some."""
        seen: set[str] = set()
        while len(seen) < 2:
            with suppress(OSError, ValueError):
                seen.add(self._read_identity()[0])
            await asyncio.sleep(_CREDENTIALS_SECONDS)

    def _read_identity(self) -> tuple[str, Key]:
        """The operator rewrites the file when the account changes."""
        assert self._creds is not None
        return credentials.read_creds(self._creds.read_text("utf-8-sig"))


def _down(cause: object) -> HttpError:
    return HttpError(
        ErrorCode.UNAVAILABLE,
        f"NATS, which stores messages and history, is not answering ({str(cause) or 'timed out'}); "
        "signals still work, and it is safe to try again with the same id",
        retry_after=_RETRY_SECONDS,
    )
