"""A finished entity is restarted only on a request that names its end, and expires on time."""

import asyncio

import pytest

from agentsig import api
from tests.controller.cluster import until

pytestmark = pytest.mark.looptime

WORK = [{"metadata": {"name": "work"}, "spec": {}}]


async def finish(agent, signal="SIGKILL", **fields):
    await agent.signal(signal, **fields)
    return await until(lambda: agent.status.get("finishedAt"))


def exit_for_good(pod):
    ended = {"exitCode": 3, "finishedAt": "2030-01-01T00:00:01Z"}
    pod["status"]["phase"] = "Failed"
    pod["status"]["containerStatuses"][0]["state"] = {"terminated": ended}


@pytest.mark.parametrize("signal", ["SIGTERM", "SIGTRUST"])
async def test_it_starts_again_with_its_claims_and_repeats_no_signal(cluster, signal):
    agent = await cluster.spawn(volumeClaimTemplates=WORK)
    claims = cluster.api.list("persistentvolumeclaims")
    agent.change(restartIfFinishedAt=await finish(agent, signal, declared=True))
    await agent.settled()
    assert (cluster.api.list("persistentvolumeclaims"), len(agent.status["signals"])) == (claims, 1)
    assert "finishedAt" not in agent.status
    await asyncio.sleep(1)
    await cluster.restore(agent.body, "elsewhere").settled()


async def test_a_kill_is_not_taken_for_a_forced_stop_after_the_restart(cluster):
    agent = await cluster.spawn()
    agent.relay.agent_gone.set = lambda: None  # the pod stays until the relay's report is heard
    await agent.signal("SIGKILL")
    agent.relay.report(forced=True)
    agent.change(restartIfFinishedAt=await until(lambda: agent.status.get("finishedAt")))
    assert "forcedStop" not in (await agent.settled()).status


async def test_a_request_that_stays_or_comes_back_undoes_no_later_kill(cluster):
    agent = await cluster.spawn()
    first = await finish(agent)
    agent.change(restartIfFinishedAt=first)
    await finish(await agent.settled())
    for request in (first, "2099-01-01T00:00:00Z", "2030-13-45T00:00:00Z", first):
        agent.change(restartIfFinishedAt=request)
        await agent.settled("Killed")
    await cluster.restore(agent.body, "elsewhere").settled("Killed")
    assert len(cluster.api.seen("POST", "pods")) == 2


async def test_an_agent_that_exited_is_restored_as_failed_and_restarts_in_a_new_pod(cluster):
    agent = await cluster.spawn()
    old = agent.pod_uid
    agent.edit_pod(exit_for_good)
    await agent.settled("Stopped")
    await asyncio.sleep(1)
    copy = await cluster.restore(agent.body, "elsewhere").settled("Stopped")
    assert (copy.status["reason"], copy.status["lastExit"]["code"]) == ("AgentExited", 3)
    agent.change(restartIfFinishedAt=agent.status["finishedAt"])
    assert (await agent.settled()).pod_uid != old


async def test_a_restart_keeps_the_hold_of_the_spec(cluster):
    agent = await cluster.spawn(paused=True)
    agent.change(restartIfFinishedAt=await finish(agent))
    await agent.settled("Paused")
    assert cluster.api.seen("POST", "pods") == []


async def test_the_ttl_counts_from_when_the_agent_is_gone_and_outlives_the_leader(cluster):
    cluster.profile(ttlSecondsAfterFinished=20)
    agent, paused = [await cluster.spawn(profile="kind", paused=each) for each in (False, True)]
    await (await agent.busy()).signal("SIGTERM")
    await asyncio.sleep(25)
    agent.relay.report(runs=0)
    await agent.settled("Stopped")
    await asyncio.sleep(10)
    await cluster.operator.stop()
    cluster.start_operator()
    await asyncio.sleep(9)
    assert agent.body
    await until(lambda: agent.body is None, seconds=2)
    assert paused.body


async def test_without_a_ttl_a_finished_entity_stays(cluster):
    agent = await cluster.spawn()
    await finish(agent)
    await asyncio.sleep(120)
    assert agent.body


async def test_a_restart_that_races_the_ttl_saves_the_entity(cluster):
    agent = await cluster.spawn(ttlSecondsAfterFinished=0)
    deletion = cluster.api.hold(method="DELETE", resource=api.ENTITIES)
    finished_at = await finish(agent)
    await until(lambda: deletion.hits)
    agent.change(restartIfFinishedAt=finished_at)
    deletion.lift()
    await agent.settled()


async def test_a_refused_deletion_is_reported_and_tried_again(cluster):
    agent = await cluster.spawn(ttlSecondsAfterFinished=0)
    cluster.api.refuse(403, "may not delete", method="DELETE", resource=api.ENTITIES, times=3)
    await agent.signal("SIGKILL")
    await until(lambda: agent.body is None)
    await until(lambda: "Expired" in [each["reason"] for each in cluster.events(agent)])
    assert any("may not delete" in each["message"] for each in cluster.events(agent))
