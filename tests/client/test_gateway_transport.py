"""The choice between the service proxy and a port-forward, and what each failure blames.

The API server here is a stand-in, for faults that a healthy cluster does not have.
"""

import asyncio
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from agentsig.client import Client, ForbiddenError, UnavailableError
from agentsig.client.gateway import GatewayConnection

ROOT = "/api/v1/namespaces/agentsig-system"
SILENT = None
REFUSED = (503, "error trying to reach service: connection refused")
ANSWER = b'HTTP/1.1 200 OK\r\nContent-Length: 14\r\n\r\n{"via": "%s"}'


def pod(name, ready="True"):
    spec = {"containers": [{"ports": [{"name": "http", "containerPort": 8080}]}]}
    status = {"conditions": [{"type": "Ready", "status": ready}]}
    return {"metadata": {"name": name}, "spec": spec, "status": status}


@pytest.fixture
async def cluster(no_kubeconfig):
    state = SimpleNamespace(proxy=(200, ""), forward=101, pods=[pod("one")], tunnels=[], error=b"")

    async def proxy(_):
        if state.proxy is SILENT:
            await asyncio.Event().wait()
        return web.json_response({"via": "proxy", "message": state.proxy[1]}, status=state.proxy[0])

    async def service(_):
        ports = [{"port": 80, "targetPort": "http"}]
        return web.json_response({"spec": {"selector": {"a": "b"}, "ports": ports}})

    async def pods(_):
        return web.json_response({"items": state.pods})

    async def forward(request):
        name = request.match_info["pod"]
        if name == "lost":
            await asyncio.Event().wait()
        known = name in [each["metadata"]["name"] for each in state.pods]
        if state.forward != 101 or not known:
            return web.Response(status=state.forward if known else 404)
        websocket = web.WebSocketResponse(protocols=["v4.channel.k8s.io"])
        await websocket.prepare(request)
        for channel in (b"\0", b"\1"):
            await websocket.send_bytes(channel + int(request.query["ports"]).to_bytes(2, "little"))
        async for frame in websocket:
            if b" HTTP/1.1" in frame.data:
                state.tunnels.append(frame.data[1:].partition(b" HTTP")[0].decode())
                answer = b"\1" + state.error if state.error else b"\0" + ANSWER % name.encode()
                await websocket.send_bytes(answer)
        return websocket

    app = web.Application()
    app.router.add_route("*", f"{ROOT}/services/agentsig-gateway:80/proxy/{{rest:.*}}", proxy)
    app.router.add_get(f"{ROOT}/services/agentsig-gateway", service)
    app.router.add_get(f"{ROOT}/pods", pods)
    app.router.add_get(f"{ROOT}/pods/{{pod}}/portforward", forward)
    async with (
        TestServer(app) as server,
        await Client.connect(server=str(server.make_url("")), token="t") as client,
    ):
        gateway = await GatewayConnection.connect(client)

        async def via():
            return (await gateway.call("POST", "/x", {}))["via"]

        state.via, state.client = via, client
        yield state


async def test_a_proxy_that_works_needs_no_other_right(cluster, mocker):
    mocker.patch("agentsig.client.gateway_transport.PROXY_HEAD_START_SECONDS", 0)
    cluster.forward = 403
    assert await cluster.via() == "proxy"


@pytest.mark.parametrize("proxy", [SILENT, REFUSED, (403, "forbidden")])
async def test_a_port_forward_is_taken_and_nothing_is_sent_twice(cluster, proxy):
    cluster.proxy, cluster.pods = proxy, [pod("new", ready="False"), pod("one")]
    assert [await cluster.via(), await cluster.via()] == ["one", "one"]
    assert cluster.tunnels == ["GET /healthz", "POST /x", "POST /x"]


async def test_a_replica_on_a_lost_node_holds_up_no_other(cluster):
    cluster.proxy, cluster.pods = REFUSED, [pod("lost"), pod("one")]
    cluster.client.kube.request_timeout = 3600
    assert await asyncio.wait_for(cluster.via(), 30) == "one"


async def test_a_gateway_that_falls_silent_ends_the_request(cluster, mocker):
    cluster.forward = 403
    assert await cluster.via() == "proxy"
    mocker.patch("agentsig.client.gateway_transport.SILENCE_SECONDS", 0.01)
    cluster.proxy = SILENT
    with pytest.raises(UnavailableError, match=r"to the gateway .* was interrupted .* their nodes"):
        await cluster.via()


async def test_it_chooses_anew_when_its_way_is_lost(cluster):
    cluster.forward = 403
    assert await cluster.via() == "proxy"
    cluster.proxy, cluster.forward = REFUSED, 101
    with pytest.raises(UnavailableError):
        await cluster.via()
    assert await cluster.via() == "one"
    cluster.pods = [pod("two")]
    assert await cluster.via() == "two"


@pytest.mark.parametrize(
    ("faults", "error", "said"),
    [
        ({"forward": 403}, UnavailableError, "API server cannot reach.*firewall.*pods/portforward"),
        ({"proxy": (403, ""), "forward": 403}, ForbiddenError, "services/proxy.*pods/portforward"),
        (
            {"proxy": (503, "no endpoints available")},
            UnavailableError,
            "check its pods and their nodes$",
        ),
        ({"proxy": (404, "not found")}, UnavailableError, "there is no gateway.*--gateway"),
        ({"pods": []}, UnavailableError, "finds no ready pod"),
        ({"forward": 500}, UnavailableError, "a port-forward failed too: HTTP 500"),
        ({"error": b"connection refused"}, UnavailableError, "to one failed: connection refused"),
    ],
)
async def test_an_error_blames_what_is_at_fault(cluster, faults, error, said):
    vars(cluster).update({"proxy": REFUSED} | faults)
    with pytest.raises(error, match=said):
        await cluster.via()
