"""What each user role may do, and whose name a signal carries."""

import pytest

from hack.testbed.cluster import RefusedError
from hack.testbed.entity import Entity
from hack.testbed.users import holder
from tests.cluster.specs import witness


def through(user, agent):
    return Entity(user.cluster, agent.namespace, agent.name)


def test_a_signaller_signals_and_pauses_and_changes_nothing_else(cluster, home, parked):
    agent = parked(labels={"team": "red"}, **witness(), gracePeriodSeconds=9)
    signaller = through(holder(cluster, home, "agentsig-signaller"), agent)
    editor = through(holder(cluster, home, "agentsig-editor"), agent)
    owner = {"apiVersion": "v1", "kind": "Namespace", "name": home, "uid": "0"}
    image = "/spec/template/spec/containers/0/image"
    signal = {"op": "add", "path": "/spec/signals/-", "value": {"id": "s", "signal": "SIGINT"}}
    before = agent.get()
    for operation in (
        {"op": "replace", "path": image, "value": "other"},
        {"op": "remove", "path": "/spec/template"},
        {"op": "replace", "path": "/spec/profile", "value": "other"},
        {"op": "remove", "path": "/spec/gracePeriodSeconds"},
        {"op": "add", "path": "/spec/signalActions", "value": {"SIGBUDGET": "Deliver"}},
        {"op": "replace", "path": "/metadata/labels/team", "value": "blue"},
        {"op": "remove", "path": "/metadata/labels"},
        {"op": "add", "path": "/metadata/annotations", "value": {"a": "b"}},
        {"op": "add", "path": "/metadata/finalizers", "value": ["example.com/hold"]},
    ):
        with pytest.raises(RefusedError, match="you may only add to") as refusal:
            signaller.patch(signal, operation)
        assert refusal.value.code == 403
    # Some clusters refuse this one before any policy is asked.
    with pytest.raises(RefusedError, match=r"you may only add to|cannot set an ownerRef"):
        signaller.patch({"op": "add", "path": "/metadata/ownerReferences", "value": [owner]})
    for method, path in (("DELETE", agent.path), ("PUT", agent.path), ("POST", agent.collection)):
        with pytest.raises(RefusedError, match="cannot"):
            signaller.cluster.call(method, path, before)
    assert agent.get()["metadata"]["generation"] == before["metadata"]["generation"]

    assert signaller.signal("SIGSTOP") == "Applied"
    signaller.change(paused=False)
    assert agent.wait(lambda status: status["pausedBy"] == ["SIGSTOP"], "one hold")
    editor.patch({"op": "replace", "path": image, "value": "other"})
    for user in (signaller, editor):
        with pytest.raises(RefusedError, match="agententities/status"):
            user.cluster.call("PATCH", f"{agent.path}/status", {"status": {}}, "merge-patch+json")


def test_the_built_in_roles_take_in_viewer_and_editor(cluster, home, parked):
    agent = parked()
    viewer, editor = (through(holder(cluster, home, role), agent) for role in ("view", "edit"))
    with pytest.raises(RefusedError, match="cannot patch"):
        viewer.send("SIGINT")
    editor.change(gracePeriodSeconds=3)
    assert viewer.get()["spec"]["gracePeriodSeconds"] == 3


def test_a_sender_cannot_be_forged(stamping, cluster, home, parked):
    user, editor = (holder(cluster, home, f"agentsig-{role}") for role in ("signaller", "editor"))
    agent = parked()
    signaller = through(user, agent)
    for claim in ({}, {"sender": "admin"}, {"sender": "spec.paused"}, {"sender": user.name}):
        assert agent.record(signaller.send("SIGINT", **claim))["sender"] == user.name

    listed = [{"id": "theirs", "signal": "SIGUSR", "payload": "a", "sender": "someone"}]
    born = Entity(editor.cluster, home, "born")
    manifest = born.manifest({"profile": "my-type", "paused": True, "signals": listed})
    editor.cluster.call("PATCH", f"{born.path}?fieldManager=git", manifest, "apply-patch+yaml")
    assert born.record("theirs")["sender"] == editor.name
    signaller = through(user, born)
    claims = ({"op": "replace", "value": name} for name in ("admin", user.name))
    for operation in (*claims, {"op": "remove"}):
        signaller.patch(operation | {"path": "/spec/signals/0/sender"})
        assert born.get()["spec"]["signals"][0]["sender"] == editor.name
    with pytest.raises(RefusedError, match="you may only add to"):
        signaller.patch(
            {"op": "add", "path": "/spec/signals/0/payloadDropped", "value": True},
            {"op": "replace", "path": "/spec/signals/0/payload", "value": "b"},
        )


def test_the_policies_hinder_neither_the_operator_nor_the_schemas_messages(parked):
    agent = parked()
    agent.send("SIGSTOP", id="big", payload="x" * 20_000)
    agent.record("big")
    agent.wait(lambda _: agent.get()["spec"]["signals"] == [], "the pruning")
    for entry, words in (
        ({"signal": "SIGINT"}, r"\.id: Required value"),
        ({"id": 7, "signal": "SIGINT"}, "must be of type string"),
        ("SIGINT", "must be of type object"),
    ):
        with pytest.raises(RefusedError, match=words):
            agent.patch({"op": "add", "path": "/spec/signals/-", "value": entry})
