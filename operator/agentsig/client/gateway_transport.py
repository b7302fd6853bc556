"""The two ways from a kubeconfig to the gateway, and the choice between them.

The API server's service proxy comes first, since the chart opens it to every user. It needs the
control plane to reach the pod's port, which managed clusters often do not allow. A port-forward
goes through the kubelet instead, and needs more rights.
"""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any

import aiohttp

from agentsig.client import errors
from agentsig.kube import ApiError, Kube, path
from agentsig.kube.calls import refusal_of
from agentsig.kube.port_forward import PodPort, Tunnel, behind_service

PROXY_HEAD_START_SECONDS = 1  # a firewall drops packets, so a closed way is only silent
SILENCE_SECONDS = 30  # the gateway answers, and keeps a stream alive, well within this

_PORT = 80
_PROBE = "/healthz"
_NOT_PASSED_ON = (502, 503, 504)
_CHECK_PODS = "check its pods and their nodes"
_ELSEWHERE = "specify it with --gateway or AGENTSIG_GATEWAY"


class GatewayTransport:
    """Carries requests to one gateway's Service. It holds no connection between them.

    A way is chosen with a probe, so no request is ever sent twice. After a failure it chooses anew.
    """

    def __init__(self, kube: Kube, namespace: str, service: str) -> None:
        self._kube, self._namespace, self._service = kube, namespace, service
        self._name = f"{namespace}/{service}"
        self._proxy = path(namespace, "services", f"{service}:{_PORT}/proxy")
        self._lock = asyncio.Lock()
        self._chosen = False
        self._pod: PodPort | None = None  # None for the service proxy

    @asynccontextmanager
    async def request(
        self, method: str, target: str, headers: Mapping[str, str], body: bytes | None
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        """Any response, unread."""
        try:
            async with await self._begin(method, target, headers, body) as response:
                if response.status in _NOT_PASSED_ON:
                    self._chosen = False
                yield response
        except ApiError as error:
            self._chosen = False
            if error.code == 0:  # the API server is just as silent while it waits for a lost node
                raise errors.NoClusterError(
                    f"the request to the gateway {self._name} was interrupted ({error}); "
                    f"{_CHECK_PODS}"
                ) from None
            raise errors.translate(error) from None

    def failure(self, error: ApiError) -> errors.AgentsigError:
        """What to say when the API server answers in the gateway's place."""
        if error.code == 404:
            return errors.UnavailableError(
                f"there is no gateway {self._name} ({error}); {_ELSEWHERE}"
            )
        if error.code in _NOT_PASSED_ON:
            return errors.UnavailableError(
                f"the gateway {self._name} does not answer ({error}); {_CHECK_PODS}"
            )
        return errors.translate(error)

    async def _begin(
        self, method: str, target: str, headers: Mapping[str, str], body: bytes | None
    ) -> AbstractAsyncContextManager[aiohttp.ClientResponse]:
        try:
            tunnel = await self._tunnel()
        except ApiError:  # its pod may have been replaced, and nothing is sent yet
            self._chosen = False
            tunnel = await self._tunnel()
        if tunnel:
            return tunnel.request(method, target, headers, body, SILENCE_SECONDS)
        return self._kube.open(method, self._proxy + target, headers, body, silence=SILENCE_SECONDS)

    async def _tunnel(self) -> Tunnel | None:
        async with self._lock:
            if not self._chosen:
                self._pod, self._chosen = await self._choose(), True
        return await Tunnel.open(self._kube, self._pod) if self._pod else None

    async def _choose(self) -> PodPort | None:
        """Whichever way answers first, given the proxy's head start."""
        proxy = asyncio.create_task(self._probe_proxy())
        probes: list[asyncio.Task[object]] = [proxy]
        try:
            await asyncio.wait(probes, timeout=PROXY_HEAD_START_SECONDS)
            if proxy.done() and proxy.result() is None:
                return None
            forward = asyncio.create_task(self._probe_port_forward())
            probes.append(forward)
            await asyncio.wait(probes, return_when=asyncio.FIRST_COMPLETED)
            # A slow proxy is still waited for, unless the port-forward works.
            if not (forward.done() and isinstance(forward.result(), PodPort)):
                if (closed := await proxy) is None:
                    return None
                if isinstance(problem := await forward, str):
                    raise _no_way(closed, problem)
            pod = forward.result()
            assert isinstance(pod, PodPort)
            return pod
        finally:
            await _end(probes)

    async def _probe_proxy(self) -> errors.AgentsigError | None:
        """Why this way is closed, if it is. It raises what no other way would cure."""
        try:
            async with (
                asyncio.timeout(self._kube.request_timeout),
                self._kube.open("GET", self._proxy + _PROBE) as response,
            ):
                if response.status < 300:
                    return None
                refusal = await refusal_of(response)
        except TimeoutError:
            refusal = ApiError(504, f"no answer in {self._kube.request_timeout:g} s")
        except ApiError as error:
            raise errors.translate(error) from None
        if refusal.code == 403:
            return errors.ForbiddenError(
                f"you may not use the service proxy of the gateway {self._name} (get on "
                "services/proxy, which the chart gives to gateway.proxyGroups)"
            )
        if refusal.code not in _NOT_PASSED_ON or "no endpoints available" in str(refusal):
            raise self.failure(refusal)
        return errors.UnavailableError(
            f"the API server cannot reach the port of the gateway {self._name} ({refusal}), as "
            "when its node is lost, or a firewall or a NetworkPolicy is between the control plane "
            "and the pods"
        )

    async def _probe_port_forward(self) -> PodPort | str:
        """A pod that answers, or else why none does."""
        problem = "a port-forward finds no ready pod; check the gateway's pods"
        try:
            pods = await behind_service(self._kube, self._namespace, self._service, _PORT)
        except ApiError as error:
            return self._port_forward_problem(error)
        probes = [asyncio.create_task(self._probe_pod(pod)) for pod in pods]
        try:
            for probe in asyncio.as_completed(probes):  # so that a lost node holds up no other
                try:
                    return await probe
                except ApiError as error:
                    problem = self._port_forward_problem(error)
        finally:
            await _end(probes)
        return problem

    async def _probe_pod(self, pod: PodPort) -> PodPort:
        tunnel = await Tunnel.open(self._kube, pod)
        async with tunnel.request("GET", _PROBE, {}, None, self._kube.request_timeout):
            return pod

    def _port_forward_problem(self, error: ApiError) -> str:
        if error.code != 403:
            return f"a port-forward failed too: {error}"
        return (
            "a port-forward would avoid this, but needs these permissions in the namespace "
            f"{self._namespace}: get on the Service, list on pods, and get and create on "
            "pods/portforward; ask an administrator to add your group to the chart's "
            "gateway.portForwardGroups"
        )


async def _end(tasks: Sequence[asyncio.Task[Any]]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def _no_way(proxy: errors.AgentsigError, port_forward: str) -> errors.AgentsigError:
    return type(proxy)(f"{proxy}; {port_forward}")
