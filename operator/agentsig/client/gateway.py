"""Reaches the gateway through the API server, so a kubeconfig is all one needs.

The service proxy drops `Authorization`, so the caller's token travels in a header of its own. The
Service is therefore never searched for across namespaces: anyone could label one of theirs.
"""

import asyncio
import json
import secrets
import time
from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote, urlencode

import aiohttp

from agentsig.client import errors, validation
from agentsig.client.client import Client
from agentsig.client.errors import translated
from agentsig.client.gateway_transport import GatewayTransport
from agentsig.client.inbox import Inbox, InboxCount
from agentsig.client.outputs import KeptLog, MessageResult
from agentsig.client.reader import RECONNECT_BACKOFF
from agentsig.client.targets import Target
from agentsig.kube import ApiError, Json, path
from agentsig.kube.calls import refusal_of
from agentsig.streams.layout import MESSAGE_BYTES

DEFAULT_SERVICE = "agentsig-system/agentsig-gateway"
TOKEN_HEADER = "Agentsig-Token"
TOKEN_SECONDS = 600  # the least that Kubernetes allows

_LABELS = "app.kubernetes.io/name=agentsig,app.kubernetes.io/component=gateway"


@dataclass(frozen=True, slots=True)
class Receipt:
    """The gateway's word that a message is stored in the inbox."""

    id: str
    url: str
    duplicate: bool
    offset: Any  # every event about the message comes after it
    kept: str | None = None  # failed or interrupted, for a duplicate that only a retry runs again
    cancelled: bool = False  # it is a duplicate of a message that was cancelled


class GatewayConnection:
    """Sends messages and reads history through one gateway's Service.

    It uses its client's connections, so it needs no closing. If that client has no token, it
    borrows one of the chart's service account, and renews it before it expires.
    """

    def __init__(self, client: Client, namespace: str, service: str) -> None:
        self._client, self._namespace, self._service = client, namespace, service
        self._transport = GatewayTransport(client.kube, namespace, service)
        self._borrowed, self._renew_at = "", 0.0

    @classmethod
    async def connect(cls, client: Client, service: str | None = None) -> Self:
        """`service` is NAMESPACE/NAME, or the NAMESPACE alone if you may list Services there."""
        namespace, _, name = (service or DEFAULT_SERVICE).partition("/")
        validation.dns_label("namespace", namespace)
        if not name:
            with translated():
                url = f"{path(namespace, 'services')}?{urlencode({'labelSelector': _LABELS})}"
                found = (await client.kube.call("GET", url))["items"]
            if len(found) != 1:
                raise errors.UnavailableError(
                    f"{len(found)} gateways are in {namespace}; name one as NAMESPACE/NAME"
                )
            name = found[0]["metadata"]["name"]
        return cls(client, namespace, validation.dns_label("Service", name))

    @asynccontextmanager
    async def request(
        self,
        method: str,
        target: str,
        *,
        headers: Mapping[str, str] | None = None,
        body: bytes | None = None,
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        """Any response, unread. `target` is the gateway's path and query, already encoded."""
        segments = target.partition("?")[0].lower().replace("%2e", ".").replace("%2f", "/")
        if not target.startswith("/") or ".." in segments.split("/"):
            raise errors.InvalidRequestError("the path must begin with / and stay in the gateway")
        with translated():
            headers = {**(headers or {}), TOKEN_HEADER: await self._token()}
        async with self._transport.request(method, target, headers, body) as response:
            yield response

    async def call(self, method: str, target: str, body: Any = None) -> Json:
        """A JSON request and its answer. A refusal is raised."""
        data = (
            None if body is None else json.dumps(body, ensure_ascii=False).encode(errors="replace")
        )
        headers = {"Content-Type": "application/json"}
        async with self.request(method, target, headers=headers, body=data) as response:
            await self._check(response)
            return dict(json.loads(await response.read()))

    async def send(
        self,
        target: str,
        text: str | None = None,
        *,
        payload: Any = None,
        id: str | None = None,
        namespace: str | None = None,
    ) -> Receipt:
        """Put a message in an entity's inbox. With the same `id` it is safe to repeat."""
        content = {"payload": payload} if text is None else {"text": text}
        body = {"id": secrets.token_hex(8) if id is None else id, **content}
        if text is None:
            validation.check_json("message", payload, MESSAGE_BYTES)
        else:  # the gateway knows its exact size; here it must only be fit to send
            validation.check_json("message", text[:MESSAGE_BYTES], 8 * MESSAGE_BYTES)
        answer = await self.call("POST", f"{self._route(target, namespace)}/send", body)
        return Receipt(
            answer["id"],
            answer["url"],
            answer["duplicate"],
            answer["offset"],
            answer.get("kept"),
            answer.get("cancelled", False),
        )

    def inbox(self, target: str, *, namespace: str | None = None) -> Inbox:
        """To list, cancel and retry an entity's messages."""
        return Inbox(self.call, f"{self._route(target, namespace)}/inbox")

    async def inboxes(self, *, namespace: str | None = None) -> list[InboxCount]:
        """The entities that have any message."""
        namespace = validation.dns_label("namespace", namespace or self._client.namespace)
        found = (await self.call("GET", f"/namespaces/{namespace}/inboxes"))["inboxes"]
        return [
            InboxCount(name=each["name"], uid=each["uid"], depth=each["depth"], kept=each["kept"])
            for each in found
        ]

    async def events(
        self,
        target: str,
        *,
        offset: Any = None,
        follow: bool = False,
        namespace: str | None = None,
        types: str | Iterable[str] = (),
        run: str | None = None,
        message: str | None = None,
        tail: int | None = None,
    ) -> AsyncGenerator[Json, None]:
        """An entity's history after `offset`. With `follow` it goes on until the entity ends.

        `types`, `run` and `message` select events, and `tail` begins that many before the last.
        """
        route = f"{self._route(target, namespace)}/events"
        names = types if isinstance(types, str) else ",".join(types)
        wanted = {"types": names or None, "run": run, "message": message}
        # A stream gives the end whatever is asked for.
        wants_end = not (run or message) and "end" in (names or "end").lower().split(",")
        backoff = iter(RECONNECT_BACKOFF)
        while True:
            page = await self.call("GET", _with_query(route, offset=offset, tail=tail, **wanted))
            for event in page["events"]:
                yield event
            offset, tail = page["offset"], None
            if page["more"]:
                continue
            if page["ended"] or not follow:
                return
            # After a stream ends, the next page tells whether the entity did, or our right.
            with suppress(errors.NoClusterError):
                async for event in self._stream(_with_query(route, offset=offset, **wanted)):
                    offset, backoff = event["headers"]["offset"], iter(RECONNECT_BACKOFF)
                    if wants_end or event["type"] != "end":
                        yield event
                    if event["type"] == "end":
                        return
            await asyncio.sleep(next(backoff, RECONNECT_BACKOFF[-1]))

    async def result(self, target: str, id: str, *, namespace: str | None = None) -> MessageResult:
        """The reply to one message. One that has had no run yet is a `GatewayError`, NOT_FOUND."""
        if id in ("", ".", "..") or "/" in id:
            raise errors.InvalidRequestError(
                f"{id!r} is not a message id; use the id that `send` returned"
            )
        url = f"{self._route(target, namespace)}/results/{quote(id, errors='replace')}"
        return MessageResult.of(await self.call("GET", url))

    async def logs(self, target: str, *, namespace: str | None = None) -> list[KeptLog]:
        """The end of the log of each of its last few agents that have ended, oldest first."""
        answer = await self.call("GET", f"{self._route(target, namespace)}/logs")
        return [KeptLog.of(each) for each in answer["logs"]]

    async def _stream(self, target: str) -> AsyncGenerator[Json, None]:
        async with self.request("GET", target, headers={"Accept": "text/event-stream"}) as response:
            await self._check(response)
            rest = b""
            async for chunk in response.content.iter_any():
                *lines, rest = (rest + chunk).split(b"\n")
                for line in lines:
                    if line.startswith(b"data:") and "headers" in (event := json.loads(line[5:])):
                        yield event

    def _route(self, target: str, namespace: str | None) -> str:
        namespace = validation.dns_label("namespace", namespace or self._client.namespace)
        return f"/namespaces/{namespace}{Target.parse(target).url}"

    async def _check(self, response: aiohttp.ClientResponse) -> None:
        if response.status < 300:
            return
        with suppress(ValueError, KeyError, TypeError):
            refusal = json.loads(await response.read())["error"]
            raise errors.GatewayError(response.status, refusal["code"], refusal["message"])
        raise self._transport.failure(await refusal_of(response))

    async def _token(self) -> str:
        if token := await self._client.kube.token():
            return token
        if time.monotonic() >= self._renew_at:
            account = f"{self._service.removesuffix('-gateway')}-cli"
            url = path(self._namespace, "serviceaccounts", f"{account}/token")
            try:
                body = {"spec": {"expirationSeconds": TOKEN_SECONDS}}
                answer = await self._client.kube.call("POST", url, body)
            except ApiError as error:
                if error.code != 403:
                    raise self._transport.failure(error) from None
                raise errors.ForbiddenError(
                    "the gateway needs a token, your kubeconfig has none, and you may not create "
                    f"one for the service account {self._namespace}/{account}; give one with "
                    "--token"
                ) from None
            self._borrowed = answer["status"]["token"]
            self._renew_at = time.monotonic() + TOKEN_SECONDS / 2
        return self._borrowed


def _with_query(route: str, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{route}?{urlencode(given, errors='replace')}" if given else route
