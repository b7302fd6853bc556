"""`logs`, `result` and the filters of `events`, with a real kubelet behind them."""

import json

import pytest

from hack.testbed.entity import template
from hack.testbed.gateway import await_service
from hack.testbed.users import holder
from hack.testbed.waiting import until
from tests.cluster.specs import witness, worker


@pytest.fixture(autouse=True)
def _served(cluster):
    await_service(cluster)


def shown(cli, *words):
    """What it prints, or nothing while it fails."""
    try:
        return cli(*words).stdout
    except AssertionError:
        return ""


def test_an_empty_log_says_so(cli, entity, home):
    entity("quiet", home).create({"template": template(["sleep", "600"])}).settled()
    shown = cli("logs", "quiet")
    assert (shown.stdout, "--previous" in shown.stderr) == ("", True)


def test_a_log_is_live_and_then_outlives_its_pod_and_entity(cli, background, entity, home, cluster):
    agent = entity("demo", home).create(witness()).settled()
    viewer = holder(cluster, home, "agentsig-viewer")
    following = background("logs", "demo", "--follow")
    following.wait("up as")
    assert "no log of an earlier agent" in cli("logs", "demo", "-p", code=1).stderr
    assert "--previous" in cli("logs", "demo", "--token", viewer.token, code=1).stderr

    agent.signal("SIGHUP")
    assert (following.end(), following.stdout.splitlines()[-1]) == ((0, ""), "finished")
    previous = ("logs", "demo", "-p", "--token", viewer.token)
    until(lambda: shown(cli, *previous) == following.stdout, "the kept log")

    agent.settled().log().wait("up as")
    agent.signal("SIGUSR", payload="last words")
    until(lambda: "last words" in cli("logs", "demo", "--tail=1").stdout, "the new agent's line")
    agent.signal("SIGKILL")
    agent.settled("Killed")
    cluster.call("DELETE", agent.path)
    until(lambda: "last words" in shown(cli, "logs", "demo"), "the killed agent's log")
    last = cli("logs", "demo", "--tail=1")
    assert (last.stdout.count("\n"), "the agent that ended at" in last.stderr) == (1, True)


def test_one_message_is_found_among_others(cli, entity, home):
    entity("demo", home).create(worker(inbox={"maxAttempts": 2})).settled()
    for id, text in (("long", "flood 1"), ("bad", "fail"), ("odd", "echo \x1b[2J")):
        cli("send", "demo", text, "--id", id)
    assert cli("result", "demo", "odd", "--wait").stdout == "\\x1b[2J\n"
    assert cli("result", "demo", "long", "--wait").stdout == f"{'r' * 10_000}\n"
    assert "no model today" in cli("result", "demo", "bad", code=1).stderr
    assert "no run of the message nope" in cli("result", "demo", "nope", code=1).stderr

    lines = cli("events", "demo", "--message=bad", "--type=run", "--tail=3", "-ojson").stdout
    runs = [json.loads(line)["value"] for line in lines.splitlines()]
    assert [(run["attempt"], run["status"]) for run in runs] == [
        (1, "failed"),
        (2, "started"),
        (2, "failed"),
    ]
    assert "No event matches" in cli("events", "demo", "--type", "runs").stderr
