"""The Unix socket that an SDK connects to. What comes over it is bounded in size and rate.

asyncio's streams are not used: once a write fails they drop whatever is still unread, and the last
lines of an agent that has just exited are its partial result.
"""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import closing, suppress

from agentsig.link.codec import MalformedError
from agentsig.rates import TokenBucket
from agentsig.relay.adapters.channel import Channel
from agentsig.relay.adapters.sdk import messages

log = logging.getLogger(__name__)

_HELLO_SECONDS = 5
_MOST_CONNECTIONS = 4
_MOST_UNREAD_BYTES = 8 * 1024 * 1024


class SdkListener:
    """Owns the socket, and talks to whichever connection last said hello.

    `receive` gets every line that this connection has written, and then None when it ends.
    """

    def __init__(self, path: str, receive: Callable[[object | None], None]) -> None:
        self._path, self._receive = path, receive
        self._tasks: dict[Channel, asyncio.Task[None]] = {}
        self._current: Channel | None = None
        self._rate_limit = TokenBucket(per_second=5000, burst=20_000)
        self._log_limit = TokenBucket(per_second=1, burst=10)

    @property
    def connected(self) -> bool:
        return self._current is not None

    async def run(self) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self._path)
        with socket.create_server(self._path, family=socket.AF_UNIX) as listener:
            listener.setblocking(False)
            async with asyncio.TaskGroup() as group:
                while True:
                    connection, _ = await asyncio.get_running_loop().sock_accept(listener)
                    if len(self._tasks) < _MOST_CONNECTIONS:
                        channel = Channel.of_socket(connection)
                        self._tasks[channel] = group.create_task(self._serve(channel))
                    else:
                        connection.close()
                        self._warn(f"more than {_MOST_CONNECTIONS} connections")
                    await asyncio.sleep(0)  # or a flood of connections would never yield

    def send(self, message: object) -> None:
        if channel := self._current:
            channel.send(messages.TO_AGENT.encode(message).encode() + b"\n")
            if len(channel.unsent) > _MOST_UNREAD_BYTES:
                self._warn("the agent is not reading from the socket")
                self._tasks[channel].cancel()

    async def _serve(self, channel: Channel) -> None:
        try:
            with closing(channel):
                await self._pass_on(channel)
        except MalformedError as error:
            self._warn(str(error))
        except TimeoutError:
            self._warn(f"no hello within {_HELLO_SECONDS} s")
        except Exception:  # it costs the connection, and never the relay
            log.exception("Cannot handle a line from the agent")
        finally:
            del self._tasks[channel]
            if self._current is channel:
                self._current = None
                self._receive(None)

    async def _pass_on(self, channel: Channel) -> None:
        incoming = self._read(channel)
        async with asyncio.timeout(_HELLO_SECONDS):
            try:
                hello = await anext(incoming)
            except StopAsyncIteration:
                return
        if not isinstance(hello, messages.Hello):
            raise MalformedError("the first message must be hello")
        if self._current:
            self._tasks[self._current].cancel()
        self._current = channel
        self._receive(hello)
        async for message in incoming:
            if message is not None and not isinstance(message, messages.Hello):
                self._receive(message)

    async def _read(self, channel: Channel) -> AsyncIterator[object | None]:
        line = bytearray()
        while True:
            await channel.readable()
            if (data := channel.take()) is None:
                return
            pieces = data.split(b"\n")
            for number, piece in enumerate(pieces, 1):
                line += piece
                if len(line) > messages.LINE_BYTES:
                    raise MalformedError(f"a line is longer than {messages.LINE_BYTES} bytes")
                if number < len(pieces):
                    # Always yields, so that a flood of lines cannot keep an order waiting.
                    await asyncio.sleep(self._rate_limit.delay(1 + len(line) / 1024))
                    yield messages.FROM_AGENT.decode(bytes(line))
                    line.clear()

    def _warn(self, fault: str) -> None:
        if self._log_limit.allow():
            log.warning("Rejected a connection to the SDK socket: %s", fault)
