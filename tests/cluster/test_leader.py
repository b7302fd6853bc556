"""Changes of leader, the keys that a leader loads, and the metrics that it shows."""

import os
import signal

import pytest

from agentsig.link import contract
from hack.chaos.faults import link_cut
from hack.testbed import host, leader
from hack.testbed.cluster import SYSTEM_NAMESPACE
from hack.testbed.entity import Entity
from hack.testbed.waiting import until
from tests.cluster.specs import witness

pytestmark = pytest.mark.exclusive

KEYS = f"/api/v1/namespaces/{SYSTEM_NAMESPACE}/secrets/agentsig-keys"


@pytest.fixture(autouse=True)
def _two_replicas(cluster, _turn):
    cluster.await_operator()


def test_a_leader_that_was_frozen_wakes_and_does_no_harm(cluster, entity, on_host):
    killed, spared = (entity().create(witness()) for _ in "ab")
    woken = entity().create(witness(paused=True))
    killed.settled(), spared.settled(), woken.settled("Paused")
    uid, heard = on_host(spared), spared.log()
    heard.wait("up")
    old, process = leader.identity(cluster), leader.process(cluster)
    log = Entity(cluster, SYSTEM_NAMESPACE, old[0]).log("operator")
    log.wait("is now the leader")
    steps_down = log.count("stepped down")

    os.kill(process.pid, signal.SIGSTOP)
    try:
        # What it finds queued on waking would, if acted on, make two pods and repeat a signal.
        woken.change(paused=False)
        delivery = spared.send("SIGUSR")
        killed.send("SIGHUP")
        killed.send("SIGKILL"), woken.send("SIGKILL")
        assert spared.outcome(delivery) == "Delivered"
        assert leader.identity(cluster) != old
        agents = [killed.settled("Killed"), woken.settled("Killed"), spared.settled()]
        until(lambda: not any(agent.get()["spec"]["signals"] for agent in agents), "pruning")
        before = [agent.get() for agent in agents]
    finally:
        os.kill(process.pid, signal.SIGCONT)

    log.wait("stepped down", steps_down + 1)
    cluster.await_operator()
    assert [agent.get() for agent in agents] == before
    assert [agent.pod_uid for agent in agents] == [None, None, uid]
    assert spared.signal("SIGINT") == "Delivered"
    heard.wait("got SIGINT")
    assert heard.count("got SIGUSR1") == 1


def test_keys_are_restored_replaced_and_missed(cluster, spawn):
    def trusted(agent):
        variables = agent.pod()["spec"]["initContainers"][0]["env"]
        return next(v["value"] for v in variables if v["name"] == contract.OPERATOR_KEY_VARIABLE)

    def edit(operation):
        cluster.call("PATCH", KEYS, [operation], "json-patch+json")
        leader.replace(cluster)

    older, stored = spawn(witness()), cluster.get(KEYS)["data"]
    cluster.call("DELETE", KEYS)
    leader.replace(cluster)  # a replica starts while the Secret is missing
    assert until(lambda: cluster.get(KEYS), "the Secret")["data"] == stored

    cluster.await_operator()
    edit({"op": "move", "from": "/data/link.seed", "path": "/data/link.retired.seed"})
    newer = spawn(witness())
    assert trusted(newer) != trusted(older)
    assert (older.signal("SIGUSR"), newer.signal("SIGUSR")) == ("Delivered", "Delivered")

    cluster.await_operator()
    edit({"op": "remove", "path": "/data/link.retired.seed"})
    assert "delete the pod" in older.condition("Stalled", "RelayKeyLost")["message"]
    log = older.log()
    cluster.call("DELETE", older.pod_path)
    assert log.end()[-1] == "finished"
    assert older.settled().signal("SIGUSR") == "Delivered"
    assert trusted(older) == trusted(newer)


def test_metrics_tell_what_happened(cluster, entity, streams, namespace, on_host):
    def grown(series):
        return leader.metrics(cluster).get(series, 0) - before.get(series, 0)

    stubborn = entity().create(witness("stubborn", gracePeriodSeconds=1))
    cut, resting = entity().create(witness()), entity().create(witness(paused=True))
    stubborn.settled().log().wait("up"), resting.settled("Paused")
    relay, before = host.relay(on_host(cut.settled())), leader.metrics(cluster)
    with link_cut(cluster, relay):
        assert stubborn.signal("SIGUSR") == "Delivered"
        stubborn.send("SIGTERM")
        streams.send(resting, "one"), streams.send(resting, "two")
        stubborn.settled("Stopped")
        here = f'entity_namespace="{namespace}"'
        for series, number in {
            'agentsig_signals_total{outcome="Delivered",signal="SIGUSR"}': 1,
            'agentsig_signals_total{outcome="Applied",signal="SIGTERM"}': 1,
            "agentsig_delivery_seconds_count": 1,
            'agentsig_drain_seconds_count{goal="Terminate"}': 1,
            "agentsig_forced_stops_total": 1,
            "agentsig_links_down": 1,
            f'agentsig_entities{{{here},state="Stopped"}}': 1,
            f"agentsig_inbox_messages{{{here}}}": 2,
        }.items():
            until(lambda: grown(series) == number, f"{series} to grow by {number}")  # noqa: B023
        pending = cut.send("SIGUSR")
    assert cut.outcome(pending) == "Delivered"
    assert grown("agentsig_links_down") == 0
