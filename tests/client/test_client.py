"""The client, against the faults that a healthy cluster never shows."""

import asyncio

import pytest

from agentsig.client import Client, Entity, Page, UnavailableError, appends


def entity(version, outcome=None):
    metadata = {"name": "a", "namespace": "default", "uid": "u", "resourceVersion": str(version)}
    record = {"id": "x", "sequence": 1, "signal": "SIGINT", "receivedAt": "2026-12-21T10:00:00Z"}
    record |= {"previousState": "Running", "newState": "Running", "outcome": outcome}
    return {"metadata": metadata, "spec": {}, "status": {"signals": [record] if outcome else []}}


async def test_a_signal_gets_through_throttling_a_broken_watch_and_an_expired_one(api_server):
    api_server.answers = [
        (429, {"message": "Too many requests"}),
        (200, entity(5)),
        (200, {"type": "MODIFIED", "object": entity(6, "Pending")}),
        (500, {"message": "restarting"}),
        (200, {"type": "ERROR", "object": {"code": 410, "message": "too old"}}),
        (200, {"items": [entity(9, "Delivered")], "metadata": {"resourceVersion": "9"}}),
        (403, {"message": "enough"}),
    ]
    async with await Client.connect(server=api_server.url) as client:
        result = await client.signal("a", "INT", id="x")
    assert (result.outcome, result.reached, result.error) == ("Delivered", True, None)
    watches = [path for path, _ in api_server.seen if "watch=1" in path]
    assert [path.split("resourceVersion=")[1][0] for path in watches[:3]] == ["5", "6", "6"]


@pytest.mark.parametrize(
    ("signal", "pod", "at_once"), [("KILL", "a", 64), ("KILL", None, 16), ("STOP", "a", 16)]
)
async def test_only_kills_of_running_agents_are_sent_many_at_a_time(
    api_server, mocker, signal, pod, at_once
):
    under_way, counts = [], []

    async def append(kube, path, entry, dry_run):
        under_way.append(path)
        await asyncio.sleep(0)
        counts.append(len(under_way))
        under_way.pop()
        raise UnavailableError("timed out")

    mocker.patch.object(appends, "append", append)
    page = Page((Entity(entity(1) | {"status": {"podName": pod}}),) * 100, "1")
    async with await Client.connect(server=api_server.url) as client:
        results = [each async for each in client.signal_all(page, signal)]
    assert (len(results), max(counts)) == (100, at_once)
