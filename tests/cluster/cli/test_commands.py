"""The commands that need only the API server."""

import json
import os
import pty
import subprocess
from contextlib import suppress

import yaml

from hack.testbed.cluster import ENVIRONMENT
from hack.testbed.entity import Entity
from hack.testbed.users import holder
from tests.cluster.specs import witness
from tests.test_spellings import SPELLINGS


def states(cli):
    items = json.loads(cli("ps", "-o", "json").stdout)["items"]
    return {each["metadata"]["name"]: each["status"]["state"] for each in items}


def test_one_agent_through_every_verb(cli, entity, home, tmp_path):
    agent = entity("demo", home).create(witness()).settled()
    log, first = agent.log(), agent.pod_uid
    file = tmp_path / "payload.yaml"
    file.write_bytes("city: Zürich\r\ncode: no\r\n".encode("utf-16"))

    said = cli("signal", "demo", "usr1", "--payload", f"@{file}", "--reason", "look")
    assert said.stdout == "demo: SIGUSR1 Delivered (it is Running)\n"
    heard = json.loads(log.wait("got SIGUSR1").split(" ", 2)[2])
    assert (heard["payload"], heard["reason"]) == ({"city": "Zürich", "code": "no"}, "look")
    assert "Delivered" in cli("interrupt", "agent/demo").stdout

    assert "Applied (Running -> Paused)" in cli("pause", "demo", "--wait").stdout
    assert agent.pod() is None
    assert "Ignored (it is Paused)" in cli("pause", "demo").stdout
    cli("resume", "demo", "--wait")
    second = agent.pod_uid
    cli("reload", "demo", "--wait")
    assert len({first, second, agent.pod_uid, None}) == 4

    result = json.loads(cli("stop", "demo", "--wait", "-o", "json").stdout)
    assert (result["new_state"], result["state"], result["ok"]) == ("Stopping", "Stopped", True)
    assert "it is already Stopped" in cli("kill", "demo").stdout
    assert "Stopped; `agentsig restart`" in cli("resume", "demo", code=1).stderr
    assert [each["signal"] for each in yaml.safe_load(cli("history", "demo", "-oyaml").stdout)] == [
        *("SIGUSR1", "SIGINT", "SIGSTOP", "SIGSTOP", "SIGCONT", "SIGHUP", "SIGTERM")
    ]


def test_a_signal_that_does_not_get_what_it_asks_fails(cli, parked, cluster, home):
    held = parked("held")
    assert "still paused by spec.paused" in cli("resume", "held", code=1).stderr
    Entity(cluster, home, "young").create({"profile": "my-type"})
    assert "only a kill has" in cli("stop", "young", code=1).stderr
    late = cli("interrupt", "young", "--wait", "--timeout", "1s", code=1)
    assert "timed out" in late.stderr

    cli("pause", "held", "--id", "once")
    assert "sent before" in cli("pause", "held", "--id", "once").stdout
    assert "used for another signal" in cli("kill", "held", "--id", "once", code=1).stderr
    assert [record["id"] for record in held.status["signals"]].count("once") == 1


def test_a_fleet_is_chosen_by_label_profile_name_or_all(cli, parked, home):
    for name, team in (("a", "red"), ("b", "red"), ("c", "blue"), ("d", home)):
        parked(name, {"team": team})
    parked("e", **witness(), profile=None)

    def reached(*words, code=0):
        return [line.split("/")[1] for line in cli(*words, "-oname", code=code).stdout.split()]

    assert reached("reload", "-l", "team=red") == ["a", "b"]
    assert reached("reload", "--profile", "my-type", "-l", "team!=red") == ["c", "d"]
    assert reached("reload", "-A", "-l", f"team={home}") == ["d"]
    assert reached("reload", "a", "my-type/a", "my-type/c", "nobody", code=1) == ["a", "c"]
    assert reached("reload", *cli("ps", "-l", "team=red", "-oname").stdout.split()) == ["a", "b"]
    assert "no entity" in cli("pause", "-l", "team=green", code=1).stderr

    assert "would end a, b (this is not a pause)" in cli("kill", "-l", "team=red", code=2).stderr
    assert "5 Accepted" in cli("signal", "--all", "policy", "--dry-run").stderr
    assert set(states(cli).values()) == {"Paused"}
    table = cli("kill", "-l", "team=red", "--yes").stdout.splitlines()
    assert [row.split()[:2] for row in table[1:]] == [["a", "Applied"], ["b", "Applied"]]
    again = cli("resume", "--all", code=1).stderr
    assert "already Stopped or Killed: 2" in again
    assert "did not succeed for 3 of 3" in again
    assert reached("ps", "--state", "killed") == ["a", "b"]


def test_on_a_terminal_it_asks_and_shows_progress(cli, parked, home):
    parked("a"), parked("b")

    def answer(reply):
        ours, theirs = pty.openpty()
        command = ["agentsig", "stop", "--all", "--wait", "-n", home]
        environment = ENVIRONMENT | {"TERM": "xterm"}
        with subprocess.Popen(
            command, env=environment, stdin=theirs, stdout=theirs, stderr=theirs
        ) as process:
            os.close(theirs)
            os.write(ours, reply)
            shown = b""
            with suppress(OSError):
                while chunk := os.read(ours, 4096):
                    shown += chunk
        os.close(ours)
        return process.returncode, shown.decode()

    code, shown = answer(b"\n")
    assert (code, states(cli)) == (1, {"a": "Paused", "b": "Paused"})
    assert "SIGTERM would end a, b (this is not a pause). Continue? [y/N]" in shown
    code, shown = answer(b"y\n")
    assert (code, states(cli)) == (0, {"a": "Stopped", "b": "Stopped"})
    assert "2/2" in shown


def test_spawn_keeps_the_url_and_refuses_a_second(cli, parked):
    cli("spawn", "my_type/Task_1", "--dry-run")
    assert states(cli) == {}
    made = json.loads(cli("spawn", "my_type/Task_1", "-l", "team=red", "-o", "json").stdout)
    assert (made["spec"]["profile"], made["metadata"]["labels"]) == ("my-type", {"team": "red"})
    assert "already exists" in cli("spawn", "my_type/Task_1", code=1).stderr
    parked("plain")
    assert "already exists" in cli("spawn", "my-type/plain", code=1).stderr
    assert "no AgentProfile other" in cli("spawn", "other/x", code=1).stderr
    assert "is not Ready" in cli("spawn", "my_type/2", "--wait", "--timeout=1", code=1).stderr
    assert "Spawning -> Killed" in cli("kill", "my_type/Task_1").stdout
    assert "/my_type/Task_1" in cli("status", made["metadata"]["name"]).stdout


def test_status_names_the_blocker_and_escapes_stay_text(cli, cluster, home):
    agent = Entity(cluster, home, "lost").create({"profile": "missing"})
    agent.condition("Stalled")
    agent.signal("SIGUSR", reason="\x1b]0;owned\x07[bold]\nnext")
    assert "Stalled:      ProfileNotFound: There is no" in cli("status", "lost").stdout
    for command in ("status", "history"):
        assert r"\x1b]0;owned\x07[bold]\nnext" in cli(command, "lost", "--color=always").stdout
    assert "\x1b[33mSpawning" in cli("--color=always", "ps").stdout


def test_ps_watches_until_it_is_interrupted(background, parked, cluster):
    agent = parked("a")
    watching = background("ps", "--watch")
    watching.wait("Paused")
    agent.signal("SIGINT")
    agent.signal("SIGKILL")
    watching.wait("Killed")
    cluster.call("DELETE", agent.path)
    watching.wait("Gone")
    assert watching.end(interrupt=True) == (130, "")
    rows = [row.split()[2] for row in watching.stdout.splitlines()]
    assert rows == ["STATE", "Paused", "Killed", "Killed"]


def test_who_may_not_is_told_in_one_line(cli, parked, cluster, home):
    parked("a"), parked("b")
    viewer = holder(cluster, home, "agentsig-viewer")
    assert "Paused" in cli("ps", "--token", viewer.token).stdout
    for identity in (["--token", viewer.token], ["--as", viewer.name]):
        (line,) = cli(*identity, "pause", "a", code=1).stderr.splitlines()
        assert "cannot patch" in line
        assert "signaller" in line
    assert cli("pause", "--all", "--as", viewer.name, code=1).stdout.count("Refused") == 2
    assert "log in again" in cli("ps", "--token", "stale", code=1).stderr
    assert "no entity z in the namespace" in cli("status", "z", code=1).stderr


def test_names_are_completed_from_the_cluster(parked, cluster, home):
    parked("alpha"), parked("beta")
    offered = cluster.run("kubectl", "__complete", "agentsig", "pause", "-n", home, "al")
    assert offered.startswith("alpha\n:4\n")
    assert "kubectl agentsig pause" in cluster.run("kubectl", "agentsig", "pause", "-h")


def test_selectors_and_states_are_read_as_the_shared_table_says(cli, parked):
    def listed(*flags):
        lines = cli("ps", "-o", "name", *flags).stdout.splitlines()
        return "".join(line.rpartition("/")[2] for line in lines)

    table = SPELLINGS["selectors"]
    first, *_ = [parked(name, labels) for name, labels in table["labels"].items()]
    assert {text: listed("-l", text) for text in table["valid"]} == table["valid"]
    for text in table["invalid"]:
        cli("ps", "-l", text, code=2)
    assert listed("-l", "team!=ml", "-l", "rank") == "b"

    cli("kill", f"ae/{first.name}")
    assert listed("--state", "killed", "--state", "Stopped") == "a"
    assert listed("--state", "killed,paused") == "abcde"
    assert listed("--state", "spawning") == ""
