"""Server-sent events.

A source is asked for more only when the last chunk has been taken, so a slow reader holds one
chunk, however far behind it is. A stream that ends for any reason of ours says why in a comment;
the client connects again, and gets the error in full if it still stands.
"""

import asyncio
import json
from collections import Counter
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from agentsig.cancelling import race
from agentsig.gateway import errors, limits
from agentsig.gateway.errors import ErrorCode, HttpError

MEDIA_TYPE = "text/event-stream"

Source = AsyncGenerator[bytes, None]


def wanted(request: Request) -> bool:
    return MEDIA_TYPE in request.headers.get("accept", "").lower()


def documented(page: type, *streamed: type) -> dict[str, Any]:
    """OpenAPI's response for a route that gives either a page or a stream."""
    data = {"oneOf": [{"$ref": f"#/components/schemas/{each.__name__}"} for each in streamed]}
    event = {
        "type": "object",
        "properties": {
            "id": {"type": "string"},
            "data": {
                "type": "string",
                "contentMediaType": "application/json",
                "contentSchema": data,
            },
        },
    }
    return {
        "model": page,
        "description": "One page, or a stream if the request accepts text/event-stream.",
        "content": {MEDIA_TYPE: {"schema": event}},
    }


def frame(id: object, data: Any) -> bytes:
    """JSON in ASCII has no line break of any kind, so no data can end its own frame."""
    head = "" if id is None else f"id: {id}\n"
    return f"{head}data: {json.dumps(data, separators=(',', ':'))}\n\n".encode()


class StreamLimiter:
    """The streams that are open. No caller may have more than half of the slots."""

    def __init__(self, most: int) -> None:
        self.closing = asyncio.Event()
        self._most, self._each = most, max(1, most // 2)
        self._open: Counter[str] = Counter()

    def acquire(self, user: str) -> None:
        if self._open[user] >= self._each or self._open.total() >= self._most:
            raise HttpError(
                ErrorCode.RATE_LIMITED,
                f"a gateway allows {self._most} open streams, and {self._each} for one caller; "
                "close some, or add replicas",
                retry_after=limits.RECHECK_SECONDS,
            )
        self._open[user] += 1

    def release(self, user: str) -> None:
        self._open -= Counter([user])


class EventStream(Response):
    """Holds one slot until its source ends, the caller leaves or loses access, or we shut down."""

    media_type = MEDIA_TYPE

    def __init__(
        self,
        streams: StreamLimiter,
        user: str,
        source: Source,
        recheck: Callable[[], Awaitable[None]],
    ) -> None:
        """`recheck` raises once the caller may no longer read."""
        self.status_code, self.background = 200, None
        self.init_headers({"X-Accel-Buffering": "no"})  # or nginx holds events back
        self._streams, self._user, self._source, self._recheck = streams, user, source, recheck

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def write(chunk: bytes, *, more: bool = True) -> None:
            await send({"type": "http.response.body", "body": chunk, "more_body": more})

        self._streams.acquire(self._user)
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            await write(b": open\n\n")
            try:
                await race(
                    self._pump(write),
                    self._recheck_forever(write),
                    _disconnect(receive),
                    self._shutdown(),
                )
                last = b""
            except errors.KNOWN as error:
                last = f": closed {errors.as_http_error(error).code}\n\n".encode()
            await write(last, more=False)
        finally:
            self._streams.release(self._user)

    async def _pump(self, write: Callable[[bytes], Awaitable[None]]) -> None:
        async with aclosing(self._source):
            async for chunk in self._source:
                await write(chunk)

    async def _recheck_forever(self, write: Callable[[bytes], Awaitable[None]]) -> None:
        while True:
            await asyncio.sleep(limits.RECHECK_SECONDS)
            await self._recheck()
            await write(b":\n\n")

    async def _shutdown(self) -> None:
        await self._streams.closing.wait()
        raise HttpError(ErrorCode.UNAVAILABLE, "this gateway is shutting down")


async def _disconnect(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
