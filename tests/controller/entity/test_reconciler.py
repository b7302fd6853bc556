"""One entity's cycle: what is stored when, and what survives a conflict or a lost answer."""

import asyncio
from itertools import count

import pytest

from agentsig import api
from agentsig.controller import clock
from agentsig.controller.entity import priority
from agentsig.controller.leader.lease import NotLeaderError
from agentsig.link import messages
from tests.controller.cluster import ENTITY_STATUS, intervals, until

pytestmark = pytest.mark.looptime(noop_cycles=0)


def status_writes(cluster, entity):
    found = cluster.api.seen("PATCH", ENTITY_STATUS, name=entity.name, succeeded=True)
    return [request.body[-1]["value"] for request in found]


def outcomes_written(cluster, entity, id):
    records = (r for status in status_writes(cluster, entity) for r in status["signals"])
    return list(dict.fromkeys(record["outcome"] for record in records if record["id"] == id))


@pytest.mark.parametrize(
    ("signal", "goal", "state"),
    [
        ("SIGSTOP", "Pause", "Paused"),
        ("SIGTERM", "Terminate", "Stopped"),
    ],
)
async def test_nothing_is_done_about_a_new_state_until_it_is_stored(cluster, signal, goal, state):
    agent = await cluster.spawn()
    relay, heard = agent.relay, len(agent.relay.received)
    refusal = cluster.api.refuse(500, resource=ENTITY_STATUS)
    agent.send(signal)
    await until(lambda: refusal.hits == 3)
    assert (relay.received[heard:], cluster.api.seen("DELETE")) == ([], [])

    refusal.lift()
    await agent.settled(state)
    assert (relay.goals[-1], agent.pod) == (goal, None)


async def test_a_kill_stops_the_agent_while_it_cannot_be_stored_but_deletes_nothing(cluster):
    agent = await cluster.spawn()
    relay, refusal = agent.relay, cluster.api.refuse(500, resource=ENTITY_STATUS)
    id = agent.send("SIGKILL")
    await until(lambda: refusal.hits == 3)
    told = relay.got(messages.Order)[-1]
    assert (told.goal, told.pod_deleted, cluster.api.seen("DELETE")) == ("Kill", False, [])
    await cluster.operator.crash()
    refusal.lift()
    cluster.start_operator()
    await agent.settled("Killed")
    assert (await agent.outcome(id), len(cluster.api.seen("POST", "pods"))) == ("Applied", 1)


async def test_a_pause_deletes_the_pod_only_after_the_run(cluster):
    agent = await (await cluster.spawn()).busy()
    agent.send("SIGSTOP")
    await agent.shows("Reconciling", "Draining", state="Paused")
    await asyncio.sleep(20)
    assert cluster.api.seen("DELETE") == []
    agent.relay.report(runs=0)
    assert (await agent.settled("Paused")).pod is None


async def test_the_relay_hears_of_a_kill_before_and_after_the_pod_is_deleted(cluster):
    agent = await cluster.spawn()
    relay, delete = agent.relay, cluster.api.hold(method="DELETE")
    agent.send("SIGKILL")
    await until(lambda: delete.hits)
    assert [(o.goal, o.pod_deleted) for o in relay.got(messages.Order)][-1] == ("Kill", False)
    delete.lift()
    await agent.settled("Killed")
    assert relay.got(messages.Order)[-1].pod_deleted
    assert [r.body["gracePeriodSeconds"] for r in cluster.api.seen("DELETE")] == [1]


async def test_a_delivery_does_not_wait_for_the_write(cluster):
    agent = await cluster.spawn()
    write = cluster.api.hold(resource=ENTITY_STATUS)
    id = agent.send("SIGUSR", payload={"n": 1})
    await until(lambda: write.hits)
    assert [(d.id, d.payload) for d in agent.relay.got(messages.Delivery)] == [(id, {"n": 1})]
    write.lift()
    assert await agent.outcome(id) == "Delivered"
    assert outcomes_written(cluster, agent, id) == ["Delivered"], "a quick answer saves a write"


async def test_a_thaw_does_not_wait_for_the_write_and_outlives_its_refusal(cluster):
    agent = await cluster.spawn(pauseMode="Freeze")
    agent.send("SIGSTOP")
    await agent.settled("Paused")
    refusal, heard = cluster.api.refuse(500, resource=ENTITY_STATUS), len(agent.relay.goals)
    id = agent.send("SIGCONT")
    await until(lambda: refusal.hits == 3)
    assert (agent.status["state"], agent.relay.state.frozen) == ("Paused", False)
    refusal.lift()
    await agent.settled("Running")
    assert (await agent.outcome(id), set(agent.relay.goals[heard:])) == ("Applied", {"Work"})


async def test_deliveries_in_a_row_share_their_prunes(cluster):
    agent = await cluster.spawn()
    await asyncio.sleep(1)
    cluster.api.requests = []
    for _ in range(10):
        await agent.signal("SIGUSR")
        await asyncio.sleep(1)
    assert len(agent.listed) == 2
    await asyncio.sleep(2.1)
    assert (agent.listed, agent.condition["type"]) == ([], "Ready")
    assert len(cluster.api.seen("PATCH")) == 10 + 2 * 2


async def test_any_other_signal_is_pruned_at_once_and_takes_deliveries_along(cluster):
    agent = await cluster.spawn()
    await agent.signal("SIGUSR")
    await agent.signal("SIGINT")
    await until(lambda: not agent.listed, seconds=0.1)


async def test_a_slow_answer_is_pending_meanwhile_and_stays_in_the_spec(cluster):
    agent = await cluster.spawn()
    agent.relay.answering = False
    id = agent.send("SIGUSR")
    await agent.shows("Reconciling", "SignalPending")
    await asyncio.sleep(5)
    assert (agent.listed, len(agent.relay.got(messages.Delivery))) == ([id], 1)
    agent.relay.answer(id)
    await until(lambda: not agent.listed)
    assert outcomes_written(cluster, agent, id) == ["Pending", "Delivered"]


async def test_an_unanswered_delivery_and_the_order_are_repeated_on_a_new_connection(cluster):
    agent = await cluster.spawn()
    relay = agent.relay
    relay.answering = False
    id = agent.send("SIGUSR")
    await agent.shows("Reconciling", "SignalPending")
    relay.answering = True
    relay.disconnect()
    assert await agent.outcome(id) == "Delivered"
    assert ([d.id for d in relay.got(messages.Delivery)], relay.goals) == ([id, id], ["Work"] * 2)


async def test_an_answer_outlives_the_pod_while_it_cannot_be_stored(cluster):
    agent = await cluster.spawn()
    relay = agent.relay
    relay.answering = False
    id = agent.send("SIGUSR")
    await agent.shows("Reconciling", "SignalPending")
    refusal = cluster.api.refuse(503, resource=ENTITY_STATUS)
    relay.answer(id)
    old = cluster.api.delete("pods", agent.name)["metadata"]["uid"]
    await until(lambda: agent.pod_uid != old and refusal.hits > 3)
    refusal.lift()
    assert await agent.outcome(id) == "Delivered"


async def test_a_signal_that_is_appended_during_a_write_does_not_fail_it(cluster):
    agent = await cluster.spawn(paused=True)
    write = cluster.api.hold(resource=ENTITY_STATUS, times=1)
    first = agent.send("SIGINT")
    await until(lambda: write.hits)
    second = agent.send("SIGINT")
    write.lift()
    await agent.outcome(second)
    assert agent.record(second)["sequence"] == agent.record(first)["sequence"] + 1
    assert cluster.api.seen("PATCH", ENTITY_STATUS, succeeded=False) == []


async def test_a_decision_that_loses_its_write_has_no_effect_and_is_made_again(cluster):
    agent = await cluster.spawn(paused=True)
    cluster.operator.watch.missing.add(api.ENTITIES)
    agent.change(paused=False)
    stale = agent.body

    def killed_by_another_leader(body):
        body["status"] |= {"state": "Killed", "serial": body["status"]["serial"] + 1}

    agent.edit(killed_by_another_leader)
    cluster.operator.replica.entities.update_entity(stale)
    await agent.settled("Killed")
    assert len(cluster.api.seen("PATCH", ENTITY_STATUS, succeeded=False)) == 1
    assert cluster.api.seen("POST", "pods") == []


async def test_a_write_whose_answer_is_lost_decides_its_signal_once(cluster):
    agent = await cluster.spawn()
    cluster.operator.watch.missing.add(api.ENTITIES)
    lost = cluster.api.lose_answer(resource=ENTITY_STATUS)
    id = agent.send("SIGSTOP")
    cluster.operator.replica.entities.update_entity(agent.body)
    await agent.settled("Paused")
    assert (lost.hits, agent.pod) == (1, None)
    assert [(r["id"], r["outcome"]) for r in agent.status["signals"]] == [(id, "Applied")]
    assert agent.status["order"]["number"] == 1


async def test_a_late_event_does_not_turn_the_entity_back(cluster):
    agent = await cluster.spawn()
    old_entity, old_pod = agent.body, agent.pod
    agent.send("SIGKILL")
    await agent.settled("Killed")
    await asyncio.sleep(1)
    writes = len(cluster.api.seen("PATCH"))
    cluster.operator.replica.entities.update_entity(old_entity)
    cluster.operator.replica.entities.update_pod(old_pod)
    await asyncio.sleep(1)
    assert len(cluster.api.seen("PATCH")) == writes


async def test_only_signals_that_no_manifest_declares_are_pruned(cluster):
    agent = await cluster.spawn()
    ids = [agent.send("SIGUSR", declared=declared) for declared in (False, True, False)]
    await until(lambda: agent.listed == [ids[1]])
    assert [await agent.outcome(id) for id in ids] == ["Delivered"] * 3
    assert [delivery.id for delivery in agent.relay.got(messages.Delivery)] == ids


async def test_pruning_never_removes_a_signal_that_has_moved_into_its_position(cluster):
    agent = await cluster.spawn()
    prune = cluster.api.hold(method="PATCH", resource=api.ENTITIES, times=1)
    agent.send("SIGUSR")
    await until(lambda: prune.hits)
    newer = agent.send("SIGUSR", declared=True)
    agent.edit(lambda body: body["spec"]["signals"].reverse())
    prune.lift()
    await until(lambda: agent.listed == [newer])
    assert await agent.outcome(newer) == "Delivered"


async def test_an_oversized_payload_is_removed_before_any_other_write(cluster):
    agent = await cluster.spawn()
    earlier = len(cluster.api.seen("PATCH"))
    id = agent.send("SIGUSR", payload="x" * 9000, declared=True)
    assert await agent.outcome(id) == "Failed PayloadTooLarge"
    assert cluster.api.seen("PATCH")[earlier].resource == api.ENTITIES
    assert agent.body["spec"]["signals"] == [{"id": id, "signal": "SIGUSR", "payloadDropped": True}]


async def test_a_signal_that_the_agent_raises_is_acknowledged_only_once_it_is_stored(cluster):
    agent = await cluster.spawn()
    relay, write = agent.relay, cluster.api.hold(resource=ENTITY_STATUS)
    relay.report(raised=(messages.Raised(id="1", signal="SIGDRIFT"),))
    await until(lambda: write.hits)
    assert relay.state.raised
    write.lift()
    await until(lambda: not relay.state.raised)
    assert [(r["signal"], r["sender"]) for r in agent.status["signals"]] == [("SIGDRIFT", "agent")]


async def test_a_failing_entity_backs_off_to_ten_seconds_and_holds_up_no_other(cluster):
    broken, sound = [await cluster.spawn(paused=True) for _ in range(2)]
    refusal = cluster.api.refuse(422, "denied by a webhook", method="PATCH", name=broken.name)
    id = broken.send("SIGKILL")
    await until(lambda: refusal.hits == 10, 60)
    tries = cluster.api.seen("PATCH", name=broken.name, succeeded=False)
    assert intervals(tries) == [0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4, 10, 10]
    assert await sound.outcome(sound.send("SIGKILL"), seconds=0.1) == "Applied"
    refusal.lift()
    assert await broken.outcome(id) == "Applied"


async def test_a_kill_overtakes_the_signals_of_other_entities(cluster):
    agents = [cluster.entity(paused=True) for _ in range(20)]
    cluster.start_operator()
    for agent in agents:
        await agent.settled("Paused")
    *others, victim = agents
    slow = [cluster.api.hold(resource=ENTITY_STATUS, name=other.name) for other in others]
    for agent in agents:
        agent.send("SIGINT")
    await asyncio.sleep(0.1)
    assert victim.listed, "it waits behind the others"
    assert await victim.outcome(victim.send("SIGKILL"), seconds=0.1) == "Applied"
    assert sum(fault.hits for fault in slow) == 8


async def test_a_kill_stops_the_agent_while_its_cycle_waits_for_other_kills(cluster, monkeypatch):
    monkeypatch.setattr(priority, "_KILL_CONCURRENCY", 1)
    monkeypatch.setattr(priority, "_CONCURRENCY", 1)
    first, busy, *waiting = [await cluster.spawn() for _ in range(4)]
    writes = cluster.api.hold(resource=ENTITY_STATUS)
    busy.send("SIGSTOP"), waiting[0].send("SIGUSR")  # so that it waits before its kill comes
    await asyncio.sleep(0.1)
    killed = [first, *waiting]
    relays, ids = [each.relay for each in killed], [each.send("SIGKILL") for each in killed]
    await asyncio.sleep(0.1)
    assert ([relay.goals[-1] for relay in relays], writes.hits) == (["Kill"] * 3, 2)
    writes.lift()
    for agent, id in zip(killed, ids, strict=True):
        assert await agent.outcome(id) == "Applied"
        await agent.settled("Killed")


async def test_a_kill_after_the_lease_has_run_out_is_left_to_the_next_leader(cluster, monkeypatch):
    agent, lease, checks = await cluster.spawn(), cluster.operator.replica.lease, count()
    relay, heard = agent.relay, len(agent.relay.received)

    def run_out():
        if next(checks) > 100:
            pytest.fail("it retries without a pause")  # which is no Exception, and so ends that
        raise NotLeaderError

    monkeypatch.setattr(lease, "check", run_out)
    id = agent.send("SIGKILL")
    await asyncio.sleep(1)
    assert (relay.received[heard:], next(checks) < 100) == ([], True)
    await cluster.operator.stop()
    cluster.start_operator()
    assert await agent.outcome(id) == "Applied"


async def test_a_deadline_is_kept_with_no_event_and_across_a_change_of_leader(cluster):
    agent = await (await cluster.spawn(drainTimeoutSeconds=20)).busy()
    agent.relay.disconnect(for_good=True)
    sent_at = clock.monotonic()
    assert await agent.signal("SIGSTOP") == "Applied"
    await asyncio.sleep(7)
    await cluster.operator.stop()
    cluster.start_operator()
    (delete,) = await until(lambda: cluster.api.seen("DELETE"))
    assert delete.time - sent_at == pytest.approx(25, abs=0.1)


async def test_the_count_of_runs_is_written_once_a_second_and_ends_up_right(cluster):
    agent = await cluster.spawn()
    await asyncio.sleep(2)
    earlier = len(cluster.api.seen("PATCH"))
    for runs in range(1, 26):
        agent.relay.report(runs=runs)
        await asyncio.sleep(0.1)
    await agent.shows("Ready", activeRuns=25)
    assert intervals(cluster.api.seen("PATCH")[earlier:]) == [1, 1, 1]


async def test_an_entity_at_rest_costs_no_request(cluster):
    await cluster.spawn(), await cluster.spawn(paused=True)
    await asyncio.sleep(1)
    earlier = len(cluster.api.requests)
    await asyncio.sleep(70)
    later = cluster.api.requests[earlier:]
    assert {r.resource for r in later if r.method != "LIST"} == {"leases", "secrets"}


async def test_a_deleted_entity_is_forgotten_once_its_pod_is_gone(cluster):
    agent = await (await cluster.spawn()).busy()
    relay, entities = agent.relay, cluster.operator.replica.entities
    agent.delete()
    await asyncio.sleep(1)
    assert (entities.size, list(entities.samples())) == (1, [])
    relay.report(runs=0)
    await until(lambda: entities.size == 0)
    assert len(cluster.api.seen("POST", "pods")) == 1
