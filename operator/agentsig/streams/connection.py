"""Connects to NATS, and never gives up on it."""

import asyncio
import base64
import logging
import os
import re
import ssl
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import nkeys
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import ConnectionClosedError, Error

from agentsig.streams.certificates import ClientCertificate
from agentsig.streams.refusals import HandshakeError, RefusalTracker, explain

log = logging.getLogger(__name__)

# What a call may raise when NATS is down, slow or refusing.
FAULTS = (Error, TimeoutError, OSError)

_RETRY_SECONDS = 1  # between attempts to connect


class Key:
    """An NKey pair, made from its seed. Raises ValueError if that is malformed."""

    def __init__(self, seed: str) -> None:
        try:
            self._pair = nkeys.from_seed(bytearray(seed.strip().encode()))
            self.public: str = self._pair.public_key.decode()
        except (nkeys.NkeysError, ValueError, IndexError):
            raise ValueError("not an NKey seed, which is 58 characters and starts with S") from None
        self.seed = seed.strip()

    @classmethod
    def make(cls, kind: str, entropy: bytes | None = None) -> "Key":
        prefix = getattr(nkeys, f"PREFIX_BYTE_{kind.upper()}")
        return cls(nkeys.encode_seed(entropy or os.urandom(32), prefix).decode())

    def sign(self, data: bytes) -> bytes:
        return bytes(self._pair.sign(data))


@dataclass(frozen=True)
class Server:
    """Where NATS is, and how to speak TLS to it."""

    url: str  # several may be joined with commas
    ca: str | None = None  # PEM, if the server's certificate is not from a public authority
    handshake_first: bool = False  # TLS begins before the server's greeting
    certificate: ClientCertificate | None = None

    def checked(self) -> "Server":
        """Connecting never gives up, so what can never work is refused here."""
        for url in self.url.split(","):
            if not re.fullmatch(r"(nats|tls)://([\w.-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?/?", url):
                raise ValueError("write the URL of NATS like tls://nats.example.com:4222")
        try:
            ssl.create_default_context(cadata=self.ca)
        except (ssl.SSLError, TypeError):
            raise ValueError("the CA of NATS is not a PEM certificate") from None
        return self

    def tls(self) -> "ssl.SSLContext | None":
        """None if nothing here asks for TLS. The server still may."""
        if not (self.ca or self.handshake_first or self.certificate or "tls://" in self.url):
            return None
        context = ssl.create_default_context(cadata=self.ca)
        if self.certificate:
            self.certificate.load_into(context)
        return context


class _Client(Client):
    """Also learns the account's `max_payload`, which comes in a later INFO than the server's.

    The library skips that one, and NATS answers a message over the limit by hanging up.
    """

    async def _process_info(self, info: dict[str, Any], initial_connection: bool = False) -> None:
        if info.get("max_payload", 0) > 0:
            self._max_payload = info["max_payload"]
        await super()._process_info(info, initial_connection)


# Gives a JWT and its key. It is asked anew for each attempt, so either may change.
Identity = Callable[[], tuple[str, Key]]


class NatsConnection:
    """Owns a process's NATS client, and keeps it connected for as long as `run` goes on.

    The library reconnects by itself, but closes for good after some refusals. `client` is then
    replaced, so read it for each use and never keep it.
    """

    def __init__(self, name: str, changed: Callable[[], None] = lambda: None) -> None:
        """`changed` is called whenever `ready` or `refusal` changes."""
        self._name, self._changed = name, changed
        self._refusals = RefusalTracker()
        self._last_warning = ""
        self.client = Client()
        self.ready = asyncio.Event()  # connected, subscribed and prepared
        self.epoch = 0  # rises each time it gets ready, after which NATS may have lost anything

    @property
    def refusal(self) -> str | None:
        """Why NATS keeps refusing the connection or its preparation, and the fix."""
        return self._refusals.lasting

    async def run(
        self,
        server: Server,
        identity: Identity,
        *,
        reply_prefix: str,
        subscriptions: Mapping[str, Callable[[Msg], Awaitable[None]]] | None = None,
        prepare: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        """Until cancelled. `prepare` runs after each connection, before `ready` is set."""
        while True:
            self.client, state_changed = _Client(), asyncio.Event()
            try:
                await connect(
                    self.client,
                    server,
                    _last_good(identity),
                    name=self._name,
                    changed=state_changed.set,
                    failed=self._on_fault,
                    inbox_prefix=reply_prefix,
                )
                for subject, receive in (subscriptions or {}).items():
                    await self.client.subscribe(subject, cb=receive)
                while not self.client.is_closed:
                    state_changed.clear()
                    if self.client.is_connected:
                        await self.client.flush()  # by its answer, the account's limits are known
                        if prepare:
                            await prepare()
                        log.info("Connected to NATS", extra={"url": server.url})
                        self._set_ready(True)
                    await state_changed.wait()
                    self._set_ready(False)
                self._on_fault(self.client.last_error or ConnectionClosedError())
            except (*FAULTS, ValueError) as error:
                self._on_fault((self.client.is_closed and self.client.last_error) or error)
            finally:
                self._set_ready(False)
                # It raises if it was never open, and even CancelledError if it was reconnecting.
                await asyncio.gather(self.client.close(), return_exceptions=True)
            await asyncio.sleep(_RETRY_SECONDS)

    def _on_fault(self, error: Exception) -> None:
        before, refusal = self.refusal, explain(error)
        if not self.ready.is_set():  # otherwise it concerns one call, and not the connection
            self._refusals.failed(error)
        warning = refusal.message if refusal else f"NATS: {str(error) or type(error).__name__}"
        if warning != self._last_warning:
            self._last_warning = warning
            log.warning("%s", warning)
        if self.refusal != before:
            self._changed()

    def _set_ready(self, ready: bool) -> None:
        if ready == self.ready.is_set():
            return
        if ready:
            self.epoch += 1
            self._refusals.succeeded()
            self._last_warning = ""
            self.ready.set()
        else:
            self.ready.clear()
        self._changed()


def _last_good(identity: Identity) -> Identity:
    """Raises now or never: a fault inside the library's callback would end all reconnecting."""
    last = identity()

    def newest() -> tuple[str, Key]:
        nonlocal last
        with suppress(OSError, ValueError):
            last = identity()
        return last

    return newest


async def connect(
    client: Client,
    server: Server,
    identity: Identity,
    *,
    name: str,
    changed: Callable[[], None] = lambda: None,
    failed: Callable[[Exception], None] = lambda _: None,
    inbox_prefix: str = "_INBOX",
) -> None:
    """Return once connected. `failed` hears of each fault, now and later."""
    tls = server.tls()

    async def on_change() -> None:
        changed()

    async def on_error(error: Exception) -> None:
        if tls and client.is_connecting and not explain(error):
            error = HandshakeError(str(error) or "timed out")
        failed(error)
        if tls and server.certificate:
            with suppress(OSError):  # it may have been renewed; the next attempt uses this context
                server.certificate.load_into(tls)

    await client.connect(
        server.url.split(","),
        name=name,
        user_jwt_cb=lambda: identity()[0].encode(),
        signature_cb=lambda nonce: base64.b64encode(identity()[1].sign(nonce.encode())),
        tls=tls,
        tls_handshake_first=server.handshake_first,
        inbox_prefix=inbox_prefix,
        max_reconnect_attempts=-1,
        reconnect_time_wait=_RETRY_SECONDS,
        ping_interval=10,
        pending_size=0,  # while disconnected, fail at once instead of sending late
        error_cb=on_error,
        disconnected_cb=on_change,
        reconnected_cb=on_change,
        closed_cb=on_change,
    )
    changed()
