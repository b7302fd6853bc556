"""HTTP to a pod's port by way of its kubelet, as `kubectl port-forward` goes.

Each request has a WebSocket of its own, so nothing outlives it. A frame begins with its channel,
data or errors, and the first two bytes on each channel repeat the port.
"""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass
from urllib.parse import urlencode

import aiohttp

from agentsig.kube.calls import Json, Kube, path
from agentsig.kube.errors import ApiError

_PROTOCOL = "v4.channel.k8s.io"
_DATA, _ERRORS = 0, 1
_PORT_BYTES = 2
_FRAME_BYTES = 32 * 1024
_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class PodPort:
    """One port of one pod."""

    namespace: str
    pod: str
    port: int


async def behind_service(kube: Kube, namespace: str, name: str, port: int) -> list[PodPort]:
    """Where a port of a Service leads, in each of its ready pods."""
    spec = (await kube.call("GET", path(namespace, "services", name)))["spec"]
    targets = [each["targetPort"] for each in spec.get("ports", ()) if each["port"] == port]
    selector = ",".join(f"{key}={value}" for key, value in spec.get("selector", {}).items())
    if not (targets and selector):
        return []
    url = f"{path(namespace, 'pods')}?{urlencode({'labelSelector': selector})}"
    return [
        PodPort(namespace, pod["metadata"]["name"], number)
        for pod in (await kube.call("GET", url))["items"]
        if _is_ready(pod) and (number := _port_number(pod, targets[0]))
    ]


class Tunnel:
    """One connection to a pod's port, which is good for one request.

    aiohttp needs a socket to speak to, so the request passes through one on the loopback address.
    """

    def __init__(self, to: PodPort, websocket: aiohttp.ClientWebSocketResponse[bool]) -> None:
        self._to, self._websocket = to, websocket
        self._copying: list[asyncio.Task[None]] = []
        self._error = b""

    @classmethod
    async def open(cls, kube: Kube, to: PodPort) -> "Tunnel":
        url = path(to.namespace, "pods", f"{to.pod}/portforward?ports={to.port}")
        return cls(to, await kube.websocket(url, _PROTOCOL))

    @asynccontextmanager
    async def request(
        self,
        method: str,
        target: str,
        headers: Mapping[str, str],
        body: bytes | None,
        silence: float,
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        """A response of any status. The tunnel closes with it."""
        try:
            async with AsyncExitStack() as stack:
                stack.push_async_callback(self._close)
                server = await asyncio.start_server(self._accept, _LOOPBACK, 0)
                stack.enter_context(closing(server))
                url = f"http://{_LOOPBACK}:{server.sockets[0].getsockname()[1]}{target}"
                timeout = aiohttp.ClientTimeout(sock_read=silence)
                session = await stack.enter_async_context(aiohttp.ClientSession(timeout=timeout))
                yield await stack.enter_async_context(
                    session.request(method, url, headers=headers, data=body, allow_redirects=False)
                )
        except (aiohttp.ClientError, TimeoutError) as error:
            cause = self._error.decode(errors="replace") or str(error) or "timed out"
            raise ApiError(0, f"the port-forward to {self._to.pod} failed: {cause}") from None

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._copying:
            writer.close()
            return
        self._copying = [
            asyncio.create_task(self._to_pod(reader)),
            asyncio.create_task(self._from_pod(writer)),
        ]

    async def _to_pod(self, reader: asyncio.StreamReader) -> None:
        with suppress(OSError, aiohttp.ClientError):
            while chunk := await reader.read(_FRAME_BYTES):
                await self._websocket.send_bytes(bytes([_DATA]) + chunk)

    async def _from_pod(self, writer: asyncio.StreamWriter) -> None:
        begun: set[int] = set()
        with closing(writer), suppress(OSError):
            async for frame in self._websocket:
                if frame.type is not aiohttp.WSMsgType.BINARY or not frame.data:
                    continue
                channel = frame.data[0]
                data = frame.data[1 if channel in begun else 1 + _PORT_BYTES :]
                begun.add(channel)
                if channel == _ERRORS and data:
                    self._error = data
                    return
                writer.write(data)
                await writer.drain()

    async def _close(self) -> None:
        for task in self._copying:
            task.cancel()
        await asyncio.gather(*self._copying, return_exceptions=True)
        await self._websocket.close()


def _is_ready(pod: Json) -> bool:
    conditions = pod.get("status", {}).get("conditions", ())
    ready = any(each["type"] == "Ready" and each["status"] == "True" for each in conditions)
    return ready and "deletionTimestamp" not in pod["metadata"]


def _port_number(pod: Json, target: int | str) -> int | None:
    if isinstance(target, int):
        return target
    ports = (port for each in pod["spec"]["containers"] for port in each.get("ports", ()))
    return next((port["containerPort"] for port in ports if port.get("name") == target), None)
