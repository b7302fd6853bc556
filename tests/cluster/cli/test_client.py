"""`agentsig.client` against the API server, and the watchdog that is its example."""

import asyncio
import json
import sys
from contextlib import aclosing

import pytest

from agentsig.client import (
    FinishedError,
    ForbiddenError,
    NotFoundError,
    Selection,
    SignalIdConflictError,
    SignalListFullError,
    UnauthorizedError,
)
from agentsig.kube import Kube
from hack.testbed.gateway import User
from hack.testbed.users import holder
from tests.cluster.specs import begin, release, witness, worker


def requests(spy):
    return ["WATCH" if "watch=1" in call.args[2] else call.args[1] for call in spy.call_args_list]


async def test_a_signal_costs_a_patch_and_a_watch_and_a_fleet_shares_one(client, parked, mocker):
    agents = [parked() for _ in range(5)]
    spy = mocker.spy(Kube, "_request")
    result = await client.signal(agents[0].name, "stop", reason="why")
    assert (result.outcome, result.record.reason, result.reached) == ("Applied", "why", True)
    assert requests(spy) == ["PATCH", "WATCH"]

    page = await client.list()
    spy.reset_mock()
    results = [each async for each in client.signal_all(page, "SIGKILL", until="ready")]
    assert [each.entity.state for each in results] == ["Killed"] * 5
    assert sorted(requests(spy)) == ["PATCH"] * 5 + ["WATCH"]
    with pytest.raises(FinishedError, match="Cannot signal a killed entity"):
        await client.signal(agents[0].name, "SIGINT")
    assert (await client.signal(agents[0].name, "stop", id=result.id)).record == result.record


async def test_the_same_id_from_many_at_once_is_one_signal(client, parked):
    agent = parked()
    results = await asyncio.gather(*(client.signal(agent.name, "STOP", id="x") for _ in range(8)))
    assert {each.record.sequence for each in results} == {2}
    assert sum(not each.duplicate for each in results) == 1


async def test_a_wait_ends_as_asked_and_always_gives_a_result(
    client, entity, home, streams, cluster
):
    agent = entity(None, home).create(worker(gracePeriodSeconds=1)).settled()
    begin(streams, agent, agent.log(), "mask")
    decided = await client.signal(agent.name, "USR", id="held", until="decided")
    assert (decided.outcome, decided.reached) == ("Pending", True)
    late = await client.signal(agent.name, "USR", id="held", timeout=0.2)
    assert (late.outcome, late.reached, late.duplicate) == ("Pending", False, True)
    with pytest.raises(SignalIdConflictError):
        await client.signal(agent.name, "INT", id="held")
    waiting = asyncio.create_task(client.signal(agent.name, "USR", id="held", timeout=None))
    await asyncio.to_thread(release, agent)
    assert (await waiting).outcome == "Delivered"


async def test_a_deletion_or_a_missing_right_ends_a_wait(client, cluster, home, parked):
    blind = User(cluster, home, {"agententities": ["patch"]})
    result = await client.with_token(blind.token).signal(parked().name, "STOP", timeout=None)
    assert (result.sent, result.outcome, type(result.error)) == (True, None, ForbiddenError)

    never = await client.spawn("my-type", "never")
    waiting = asyncio.create_task(client.wait_ready(never.name, timeout=None))
    await client.signal(never.name, "INT")
    cluster.call(
        "DELETE", f"/apis/agentsig.io/v1alpha1/namespaces/{home}/agententities/{never.name}"
    )
    with pytest.raises(NotFoundError, match="deleted during the wait"):
        await waiting


async def test_a_full_list_still_takes_a_retry_and_a_kill(client, parked):
    agent = parked()
    signals = [{"id": f"git-{number}", "signal": "SIGINT"} for number in range(63)]
    manifest = agent.manifest({"signals": signals})
    agent.cluster.call("PATCH", f"{agent.path}?fieldManager=git", manifest, "apply-patch+yaml")
    with pytest.raises(SignalListFullError, match="kept for a kill"):
        await client.signal(agent.name, "STOP")
    assert (await client.signal(agent.name, "INT", id="git-7")).duplicate
    assert (await client.signal(agent.name, "KILL")).entity.state == "Killed"


async def test_a_guest_token_never_gains_the_clients_own_rights(client, cluster, home, parked):
    agent, viewer = parked(), holder(cluster, home, "agentsig-viewer")
    own = await client.whoami()
    guest = client.with_token(viewer.token)
    assert await guest.whoami() == viewer.name != own
    with pytest.raises(ForbiddenError):
        await guest.signal(agent.name, "KILL")
    for token in ("stale", "", "a\r\nb"):
        with pytest.raises(UnauthorizedError):
            await client.with_token(token).list()
    await guest.aclose()
    assert await client.whoami() == own


async def test_pages_and_a_watch_that_is_renewed_miss_nothing(client, parked, mocker):
    mocker.patch("agentsig.client.reader.WATCH_SECONDS", 1)
    mocker.patch("agentsig.client.reader.PAGE_SIZE", 2)
    for name in "abc":
        parked(name)
    first = await client.list(limit=2)
    rest = await client.list(limit=2, cursor=first.cursor)
    assert ([each.name for each in first.entities + rest.entities], rest.cursor) == ([*"abc"], None)
    assert len((await client.list()).entities) == 3

    spy = mocker.spy(Kube, "watch")
    async with aclosing(client.watch(Selection(state="killed"))) as changes:
        coming = asyncio.ensure_future(anext(changes))
        while spy.call_count < 2:
            await asyncio.sleep(0.05)
        await client.signal("b", "KILL", until="sent")
        assert (await coming).entity.name == "b"


def test_the_watchdog_pauses_an_agent_once_it_is_over_budget(cluster, entity, home, parked):
    agent, frugal = entity("demo", home).create(witness()).settled(), parked("frugal")
    spending = [("demo", 6), ("frugal", 9), ("nobody", 99), ("demo", 6), ("demo", 6)]
    lines = "junk\n" + "".join(json.dumps({"agent": n, "usd": usd}) + "\n" for n, usd in spending)
    program = (sys.executable, "examples/watchdog/watchdog.py", "--budget=10", "-n", home)
    assert "demo: Applied, now Paused" in cluster.run(*program, stdin=lines)
    (record,) = agent.status["signals"]
    assert (record["signal"], record["reason"]) == ("SIGBUDGET", "spent $12.00 of $10.00")
    assert [each["sender"] for each in frugal.status["signals"]] == ["spec.paused"]
