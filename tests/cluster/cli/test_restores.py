"""Restores and restarts, with the API server's own rules, garbage collector and kubelet."""

import pytest

from agentsig.streams.direct import count_by_entity
from agentsig.streams.layout import NOTES, Address
from hack.testbed import users
from hack.testbed.backup import checkpointed, restored
from hack.testbed.cluster import RefusedError
from hack.testbed.entity import Entity, template
from hack.testbed.waiting import until
from tests.cluster.specs import CLAIM, worker

COUNTER = template(
    ["sh", "-c", "echo >>/work/starts; echo start $(wc -l </work/starts); exec sleep infinity"],
    volumeMounts=[{"name": "work", "mountPath": "/work"}],
)


def test_a_namespace_is_restored_as_it_was(cluster, home, parked, cli):
    live = Entity(cluster, home, "live").create(
        {"template": COUNTER, "volumeClaimTemplates": [CLAIM]}
    )
    ends = {"SIGTRUST": "Killed", "SIGTERM": "Stopped", "SIGBUDGET": "Paused"}
    held = {signal: parked(signal.lower()) for signal in ends}
    for signal, agent in held.items():
        agent.signal(signal)
        agent.change(paused=False)
    bodies = [checkpointed(agent) for agent in (live.settled(), *held.values())]
    claim = restored(cluster.get(f"{live.core}/persistentvolumeclaims/work-live"))
    del claim["spec"]["volumeName"], claim["metadata"]["annotations"]
    profile = cluster.get(f"{live.collection.replace('entities', 'profiles')}/my-type")

    with cluster.namespace("restored") as there:
        copy = Entity(cluster, there, "live")
        cluster.call("POST", f"{copy.core}/persistentvolumeclaims", claim)
        uid = cluster.call("POST", f"{copy.core}/pods", restored(live.pod()))["metadata"]["uid"]
        for body in bodies:
            cluster.call("POST", copy.collection, restored(body))
        cluster.call("POST", copy.collection.replace("entities", "profiles"), restored(profile))

        for signal, state in ends.items():
            agent = Entity(cluster, there, signal.lower()).settled(state)
            assert (agent.status["pausedBy"], agent.pod()) == (
                held[signal].status["pausedBy"],
                None,
            )
        assert copy.settled().pod_uid == uid
        for path in (copy.pod_path, f"{copy.core}/persistentvolumeclaims/work-live"):
            (owner,) = cluster.get(path)["metadata"]["ownerReferences"]
            assert owner["uid"] == copy.get()["metadata"]["uid"]
        cli("kill", "live", "--wait", "-n", there)
        assert copy.pod() is None
    live.discard()


def test_a_restored_agent_answers_from_the_inbox_of_its_original(cluster, home, cli, streams):
    agent = Entity(cluster, home, "demo").create(worker(paused=True)).settled("Paused")
    body = checkpointed(agent)
    cluster.call("DELETE", agent.path)
    cli("events", "demo", "--follow")
    marker = Address(home, "demo", body["metadata"]["uid"]).cleanup_marker
    until(
        lambda: not streams.call(lambda nats: count_by_entity(nats, NOTES, marker)), "the cleanup"
    )
    cluster.call("POST", agent.collection, restored(body))
    assert agent.settled("Paused").status["inboxSubject"] == body["status"]["inboxSubject"]
    agent.change(paused=False)
    cli("send", "demo", "hello", "--wait")
    history = cli("events", "demo").stdout
    assert history.index("Created") < history.index("Restored") < history.index("completed")
    agent.discard()


def test_a_killed_agent_restarts_with_its_files_and_expires_without_them(cluster, home, cli):
    agent = Entity(cluster, home, "demo")
    agent.create({"template": COUNTER, "volumeClaimTemplates": [CLAIM]})
    agent.settled().log().wait("start 1")
    cli("kill", "demo", "--wait", "--reason", "a leak")
    assert "a leak); add --yes" in cli("restart", "demo", code=2).stderr
    signaller = Entity(users.holder(cluster, home, "agentsig-signaller").cluster, home, "demo")
    with pytest.raises(RefusedError, match="you may only add"):
        signaller.change(restartIfFinishedAt=agent.status["finishedAt"])
    assert cli("restart", "demo", "--yes", "--wait").stdout.endswith("demo: Running and Ready\n")
    agent.log().wait("start 2")

    retain = {"whenDeleted": "Retain"}
    agent.change(ttlSecondsAfterFinished=0, persistentVolumeClaimRetentionPolicy=retain)
    agent.send("SIGKILL")
    until(lambda: cluster.get(agent.path) is None, "the entity to expire")
    assert cli("events", "demo", "--follow").stdout.count("SIGKILL Applied") == 2
    kept = cluster.get(f"{agent.core}/persistentvolumeclaims/work-demo")["metadata"]
    assert not kept.keys() & {"ownerReferences", "deletionTimestamp"}
