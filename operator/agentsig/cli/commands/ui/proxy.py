"""The proxy behind `agentsig ui`: it lends the user's credentials to one browser, and no other.

The link holds a secret that works once, and the page trades it for a key. Every request but those
for the dashboard's public files must carry that key in a header. It is no cookie, because a browser
would send that to any other port of this host. Requests for another host name, which is how DNS
rebinding arrives, and from another origin are refused before anything else.
"""

import re
import secrets
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import aiohttp
from aiohttp import web
from aiohttp.typedefs import Handler

from agentsig.client import errors
from agentsig.client.gateway import TOKEN_HEADER, GatewayConnection

HOST = "127.0.0.1"
BODY_BYTES = 2 * 1024 * 1024

_PUBLIC = re.compile(r"/-/ui/(([a-z-]+/)*[a-z-]+\.(html|js|css|svg))?")
_REQUEST_HEADERS = ("Accept", "Content-Type", "If-None-Match", "Last-Event-ID")
_RESPONSE_HEADERS = (
    *("Cache-Control", "Content-Security-Policy", "Content-Type", "ETag"),
    *("Referrer-Policy", "Retry-After"),
)
_ALWAYS = {"X-Content-Type-Options": "nosniff", "Cross-Origin-Resource-Policy": "same-origin"}


class Proxy:
    """Owns the link's secret and the browser's key, and forwards only what carries that key."""

    def __init__(self, gateway: GatewayConnection, port: int) -> None:
        self._gateway, self._port = gateway, port
        self._secret: str | None = secrets.token_urlsafe(32)
        self._key = secrets.token_urlsafe(32)

    def link(self, namespace: str) -> str:
        """The secret is in the fragment, which a browser puts in no request and no Referer."""
        return f"http://{HOST}:{self._port}/-/ui/#/{namespace}?launch={self._secret}"

    async def handle(self, request: web.Request) -> web.StreamResponse:
        host = request.headers.get("Host")
        if host not in (f"{HOST}:{self._port}", f"localhost:{self._port}"):
            return _refusal(403, "FORBIDDEN", f"this proxy answers only as {HOST}:{self._port}")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _refusal(403, "FORBIDDEN", "no other web page may use this proxy")

        path = request.rel_url.raw_path
        if (request.method, path) == ("GET", "/"):
            raise web.HTTPFound("-/ui/")
        if request.method == "GET" and _PUBLIC.fullmatch(path):
            return await self._forward(request, path, None)
        if (request.method, path) == ("POST", "/-/session"):
            return self._redeem((await request.read()).decode(errors="replace"))
        if not _matches(request.headers.get(TOKEN_HEADER, ""), self._key):
            return _link_required()
        return await self._forward(request, request.rel_url.raw_path_qs, await request.read())

    def _redeem(self, given: str) -> web.Response:
        if self._secret is None or not _matches(given, self._secret):
            return _link_required()
        self._secret = None
        return web.json_response({"key": self._key}, headers={"Cache-Control": "no-store"})

    async def _forward(
        self, request: web.Request, target: str, body: bytes | None
    ) -> web.StreamResponse:
        headers = {
            name: request.headers[name] for name in _REQUEST_HEADERS if name in request.headers
        }
        response = web.StreamResponse(headers=_ALWAYS)
        try:
            async with self._gateway.request(
                request.method, target, headers=headers, body=body or None
            ) as answer:
                if answer.status == 401:
                    raise errors.UnauthorizedError("the cluster refuses your credentials")
                await _copy(answer, request, response)
        except (errors.AgentsigError, ConnectionError) as error:
            if not response.prepared:
                return _failure(error)
            if request.transport:
                request.transport.abort()  # so that what was cut short does not look whole
        return response


@asynccontextmanager
async def serving(gateway: GatewayConnection, port: int) -> AsyncIterator[Proxy]:
    """Port 0 takes a free one. Raises OSError if it cannot listen."""
    with socket.create_server((HOST, port)) as listener:
        proxy = Proxy(gateway, listener.getsockname()[1])
        app = web.Application(client_max_size=BODY_BYTES, middlewares=[_too_large])
        app.router.add_route("*", "/{path:.*}", proxy.handle)
        runner = web.AppRunner(
            app, access_log=None, handler_cancellation=True, shutdown_timeout=0.1
        )
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            yield proxy
        finally:
            await runner.cleanup()


@web.middleware
async def _too_large(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPRequestEntityTooLarge:
        return _refusal(413, "TOO_LARGE", f"the request is over {BODY_BYTES >> 20} MiB; send less")


async def _copy(
    answer: aiohttp.ClientResponse, request: web.Request, response: web.StreamResponse
) -> None:
    response.set_status(answer.status)
    for name in _RESPONSE_HEADERS:
        if name in answer.headers:
            response.headers[name] = answer.headers[name]
    await response.prepare(request)
    async for chunk in answer.content.iter_any():
        await response.write(chunk)


def _matches(given: str, wanted: str) -> bool:
    return given.isascii() and secrets.compare_digest(given, wanted)


def _failure(error: Exception) -> web.Response:
    match error:
        case errors.UnauthorizedError():
            message = "the cluster refuses your credentials; log in, then run `agentsig ui` again"
            return _refusal(401, "KUBECONFIG_REFUSED", message)
        case errors.ForbiddenError():
            return _refusal(403, "FORBIDDEN", str(error))
        case errors.InvalidRequestError():
            return _refusal(400, "INVALID_REQUEST", str(error))
    return _refusal(503, "UNAVAILABLE", str(error))


def _link_required() -> web.Response:
    message = "a link opens the dashboard only once, in one browser; run `agentsig ui` again"
    return _refusal(401, "LINK_REQUIRED", message)


def _refusal(status: int, code: str, message: str) -> web.Response:
    body = {"error": {"code": code, "message": message}}
    return web.json_response(body, status=status, headers=_ALWAYS)
