"""A new operator acts on running agents before its watch has listed anything."""

import asyncio

import pytest

from agentsig import api
from agentsig.controller.watch import backlog
from tests.controller.cluster import ENTITY_STATUS

pytestmark = pytest.mark.looptime(noop_cycles=0)


async def start_with_a_slow_list(cluster):
    cluster.api.hold(method="LIST", resource=api.PROFILES)  # which is where a resync begins
    operator = cluster.start_operator(missing={api.ENTITIES})
    await asyncio.sleep(1)
    return operator.replica.entities


@pytest.mark.parametrize("signal", ["SIGKILL", "SIGTRUST"])
async def test_waiting_signals_are_carried_out_and_a_kill_goes_first(cluster, signal):
    first, quiet = await cluster.spawn(), await cluster.spawn()
    last = await cluster.spawn(signalActions={"SIGTRUST": "Kill"})
    paused = await cluster.spawn(paused=True)
    await cluster.operator.stop()
    delivery, kill, _ = first.send("SIGUSR"), last.send(signal), paused.send("SIGKILL")
    entities = await start_with_a_slow_list(cluster)
    cluster.api.requests.clear()
    await backlog.load(cluster.api.client(), entities, ())
    assert (await last.outcome(kill, 1), await first.outcome(delivery, 1)) == (
        "Applied",
        "Delivered",
    )
    assert cluster.api.seen("PATCH", ENTITY_STATUS)[0].name == last.name
    assert {each.name for each in entities.entity_versions().values()} == {first.name, last.name}
    assert quiet.pod


@pytest.mark.parametrize("refused", [True, False])
async def test_a_list_that_fails_or_hangs_does_not_keep_the_watch_from_starting(cluster, refused):
    entities = await start_with_a_slow_list(cluster)
    match = {"client": "backlog"}
    fault = cluster.api.refuse(400, **match) if refused else cluster.api.hold(**match)
    await asyncio.wait_for(backlog.load(cluster.api.client("backlog"), entities, ()), 3)
    assert fault.hits == 1
