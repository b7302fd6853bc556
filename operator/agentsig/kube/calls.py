"""Requests to the API server, and the paths of what they are about.

Every failure is raised as `ApiError`. Nothing is retried here, and no redirect is followed.
"""

import asyncio
import copy
import json
import os
from collections.abc import (
    AsyncGenerator,
    AsyncIterator,
    Mapping,
)
from contextlib import asynccontextmanager, suppress
from typing import Any, Self
from urllib.parse import urlencode

import aiohttp

from agentsig import __version__, api
from agentsig.kube import deep_json
from agentsig.kube.errors import ApiError
from agentsig.kube.login import (
    TIMEOUT_SECONDS,
    Credentials,
    CredentialSource,
    Login,
    load,
    tls_context,
)

Json = dict[str, Any]

FIELD_MANAGER = "agentsig-operator"
CONNECTIONS = 100  # for calls that end by themselves; each stream has one of its own

_ROOTS = {
    api.ENTITIES: f"/apis/{api.API_VERSION}",
    api.PROFILES: f"/apis/{api.API_VERSION}",
    "leases": "/apis/coordination.k8s.io/v1",
}


def path(namespace: str, plural: str, name: str = "") -> str:
    """With no name it is the collection, and with no namespace that of the whole cluster."""
    scope = f"/namespaces/{namespace}" if namespace else ""
    return f"{_ROOTS.get(plural, '/api/v1')}{scope}/{plural}/{name}".rstrip("/")


class Kube:
    """A client of one API server. It owns the HTTP connections until `aclose`.

    Every write names this client's field manager. A create is validated strictly, so that the API
    server names a misspelt field instead of dropping it.
    """

    def __init__(self, source: CredentialSource, manager: str) -> None:
        self._source, self._manager = source, manager
        self._token: str | None = None
        self._sessions: dict[tuple[bool, bool, str | None], aiohttp.ClientSession] = {}
        self.namespace = source.namespace
        self.request_timeout = source.login.request_timeout

    @classmethod
    async def connect(cls, login: Login | None = None, manager: str = FIELD_MANAGER) -> Self:
        """Use the kubeconfig, or where there is none the pod's service account."""
        return cls(await load(login or Login()), manager)

    def with_token(self, token: str) -> Self:
        """A client that sends this token alone, with no certificate and no impersonation."""
        other = copy.copy(self)
        other._token = token
        return other

    async def aclose(self) -> None:
        if self._token is None:
            for session in self._sessions.values():
                await session.close()

    async def credentials(self) -> Credentials:
        """The present credentials, for a library that makes its own requests."""
        configuration = self._source.configuration
        return Credentials(
            server=configuration.host,
            ca_path=configuration.ssl_ca_cert,
            insecure=not configuration.verify_ssl,
            authorization=await self._source.authorization(),
            certificate_path=configuration.cert_file,
            private_key_path=configuration.key_file,
        )

    async def token(self) -> str | None:
        """The token that tells who the caller is, if one does."""
        if self._token is not None:
            return self._token
        scheme, _, token = (await self._source.authorization() or "").partition(" ")
        return token if scheme.lower() == "bearer" and not self._source.login.as_user else None

    async def get(self, path: str) -> Json | None:
        """The object, or None if there is none."""
        try:
            return await self.call("GET", path)
        except ApiError as error:
            if error.code == 404:
                return None
            raise

    async def create(self, path: str, body: Json, *, dry_run: bool = False) -> Json:
        return await self.call(
            "POST", f"{self._write_url(path, dry_run)}&fieldValidation=Strict", body
        )

    async def put(self, path: str, body: Json) -> Json:
        """Fails with 409 unless the body has the object's current resource version."""
        return await self.call("PUT", self._write_url(path), body)

    async def patch(self, path: str, operations: list[Json], *, dry_run: bool = False) -> Json:
        url = self._write_url(path, dry_run)
        return await self.call("PATCH", url, operations, "application/json-patch+json")

    async def merge_patch(self, path: str, body: Json) -> Json:
        return await self.call("PATCH", self._write_url(path), body, "application/merge-patch+json")

    async def delete(self, path: str, uid: str, grace_seconds: int | None) -> Json:
        """Fails with 409 if the name belongs to an object with another UID by now."""
        options = {"preconditions": {"uid": uid}, "gracePeriodSeconds": grace_seconds}
        return await self.call("DELETE", path, options)

    async def watch(
        self, path: str, query: Mapping[str, str], seconds: int
    ) -> AsyncGenerator[Json, None]:
        """The events of one request, which the server ends after `seconds`."""
        query = {
            **query,
            "watch": "1",
            "allowWatchBookmarks": "true",
            "timeoutSeconds": f"{seconds}",
        }
        silence = seconds + TIMEOUT_SECONDS
        async with self.open("GET", f"{path}?{urlencode(query)}", silence=silence) as response:
            if response.status >= 400:
                _parse_response(response.status, await response.read())
            rest = b""
            async for chunk in response.content.iter_any():
                *lines, rest = (rest + chunk).split(b"\n")
                for line in lines:
                    event = _parse_response(200, line)
                    if event["type"] == "ERROR":
                        raise ApiError(event["object"]["code"], event["object"]["message"])
                    yield event

    async def connect_for_stream(self) -> None:
        """Spare the next stream its TLS handshake, if it comes soon. This never fails."""
        with suppress(ApiError):
            async with self.open("GET", "/version", silence=self.request_timeout) as response:
                await response.read()

    async def call(
        self,
        method: str,
        url: str,
        body: Any = None,
        content_type: str = "application/json",
        accept: str = "application/json",
    ) -> Json:
        """One request with a JSON answer, within the login's request timeout."""
        headers = {"Content-Type": content_type, "Accept": accept}
        data = None if body is None else json.dumps(body).encode()
        timeout = aiohttp.ClientTimeout(total=self.request_timeout)
        async with self._request(method, url, headers, data, timeout) as response:
            return _parse_response(response.status, await response.read())

    @asynccontextmanager
    async def open(
        self,
        method: str,
        url: str,
        headers: Mapping[str, str] | None = None,
        body: bytes | None = None,
        *,
        silence: float | None = None,
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        """A response of any status and length. It fails after `silence` seconds without a byte."""
        timeout = aiohttp.ClientTimeout(connect=self.request_timeout, sock_read=silence)
        async with self._request(method, url, headers or {}, body, timeout) as response:
            yield response

    async def websocket(self, url: str, protocol: str) -> aiohttp.ClientWebSocketResponse[bool]:
        """An open WebSocket, which the caller closes. A refusal has a code and no words."""
        configuration, headers = self._source.configuration, await self._headers()
        try:
            async with asyncio.timeout(self.request_timeout):
                return await self._session(stream=True).ws_connect(
                    configuration.host + url,
                    protocols=[protocol],
                    headers=headers,
                    timeout=aiohttp.ClientWSTimeout(ws_close=1),
                    proxy=configuration.proxy,
                    server_hostname=configuration.tls_server_name,
                )
        except aiohttp.WSServerHandshakeError as error:
            raise ApiError(error.status, f"HTTP {error.status}") from None
        except (aiohttp.ClientError, TimeoutError) as error:
            raise self._no_answer(error) from None

    def _write_url(self, path: str, dry_run: bool = False) -> str:
        return f"{path}?fieldManager={self._manager}{'&dryRun=All' if dry_run else ''}"

    @asynccontextmanager
    async def _request(
        self,
        method: str,
        url: str,
        headers: Mapping[str, str],
        body: bytes | None,
        timeout: aiohttp.ClientTimeout,
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        configuration = self._source.configuration
        # First, since a credential plugin may wait for a person, and may change the certificate.
        common = await self._headers()
        try:
            async with self._session(stream=timeout.total is None).request(
                method,
                configuration.host + url,
                headers=[*headers.items(), *common],
                data=body,
                timeout=timeout,
                proxy=configuration.proxy,
                server_hostname=configuration.tls_server_name,
                allow_redirects=False,
            ) as response:
                if response.status == 401 and self._token is None:
                    self._source.expire()
                yield response
        except (aiohttp.ClientError, TimeoutError) as error:
            raise self._no_answer(error) from None

    def _no_answer(self, error: Exception) -> ApiError:
        cause = str(getattr(error, "os_error", error)) or "timed out"
        host = self._source.configuration.host
        return ApiError(0, f"the API server at {host} did not answer: {cause}")

    async def _headers(self) -> list[tuple[str, str]]:
        return [("User-Agent", f"{self._manager}/{__version__}"), *await self._identity_headers()]

    async def _identity_headers(self) -> list[tuple[str, str]]:
        if self._token is not None:
            if not (self._token and self._token.isascii() and self._token.isprintable()):
                raise ApiError(401, "Unauthorized")
            return [("Authorization", f"Bearer {self._token}")]
        login = self._source.login
        headers = [
            ("Authorization", await self._source.authorization()),
            ("Impersonate-User", login.as_user),
            *(("Impersonate-Group", group) for group in login.as_groups),
        ]
        return [(name, value) for name, value in headers if value]

    def _session(self, stream: bool) -> aiohttp.ClientSession:
        """A client certificate belongs to a connection, so other callers' tokens get their own."""
        own = self._token is None
        key = own, stream, self._source.configuration.cert_file if own else None
        if key not in self._sessions:
            tls = tls_context(self._source.configuration, own)
            self._sessions[key] = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(ssl=tls, limit=0 if stream else CONNECTIONS),
                cookie_jar=aiohttp.DummyCookieJar(),
                # It looks for ~/.netrc in a thread at each request, so only if there is a proxy.
                trust_env=any(name.lower() in ("http_proxy", "https_proxy") for name in os.environ),
            )
        return self._sessions[key]


async def refusal_of(response: aiohttp.ClientResponse) -> ApiError:
    """What the API server, or a proxy in front of it, has said."""
    text = (await response.read()).decode(errors="replace")
    with suppress(ValueError, KeyError, TypeError):
        text = str(json.loads(text)["message"])
    return ApiError(response.status, " ".join(text[:500].split()))


def _parse_response(status: int, text: bytes) -> Json:
    try:
        answer = deep_json.loads(text)
    except ValueError:
        answer = None
    if not isinstance(answer, dict):
        raise ApiError(status, text.decode(errors="replace").strip()[:200])
    if status >= 400:
        raise ApiError(status, answer.get("message", f"HTTP {status}"))
    return answer
