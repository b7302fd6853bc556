"""Each signal's effect, seen in the process of an unmodified program."""

import json

import pytest

from hack.testbed import host
from hack.testbed.waiting import until
from tests.cluster.specs import RELAY, RESTRICTED_CONTAINER, RESTRICTED_POD, witness


def test_deliveries_and_interrupts_reach_the_process_with_their_payload(spawn):
    agent = spawn(witness())
    log, uid = agent.log(), agent.pod_uid
    sender = agent.cluster.recorded_sender("a claim")
    log.wait("up")
    for signal, real in [
        ("SIGUSR", "SIGUSR1"),
        ("SIGUSR1", "SIGUSR1"),
        ("SIGUSR2", "SIGUSR2"),
        ("SIGDRIFT", "SIGUSR1"),
        ("SIGINT", "SIGINT"),
        ("SIGLOOP", "SIGINT"),
    ]:
        payload = {"text": "<é>\n\u2028\x1b[31m", "list": [1, 2.5, None, True]}
        id = agent.send(signal, payload=payload, reason="a test", sender="a claim")
        record = agent.record(id)
        _, got, line = log.wait(id).split(" ", 2)
        assert got == real
        sent = {"signal": signal, "payload": payload, "sender": sender, "reason": "a test"}
        assert json.loads(line).items() >= sent.items()
        assert (record["outcome"], record["previousState"], record["newState"]) == (
            "Delivered",
            "Running",
            "Running",
        )
    agent.settled()
    assert log.count("got ") == 6
    assert agent.pod_uid == uid


def test_a_burst_arrives_once_each_and_in_order(spawn):
    agent = spawn(witness())
    ids = [agent.send("SIGUSR", payload=number) for number in range(100)]
    assert agent.outcome(ids[-1]) == "Delivered"
    until(lambda: not agent.get()["spec"]["signals"], "pruning")

    lines = agent.execute("sh", "-c", "cat $AGENTSIG_SIGNAL_LOG").splitlines()
    assert [json.loads(line)["id"] for line in lines] == ids
    kept = agent.settled().status["signals"]
    assert [(r["id"], r["sequence"]) for r in kept] == list(zip(ids, range(1, 101), strict=True))[
        -32:
    ]


def test_a_delivery_that_would_kill_the_process_is_ignored_and_holds_up_no_interrupt(spawn):
    agent = spawn(witness("deaf"))
    log = agent.log()
    log.wait("up")
    delivery = agent.send("SIGUSR")
    assert agent.signal("SIGINT") == "Delivered"
    assert agent.outcome(delivery) == "Ignored NoHandler"
    assert agent.pod()["status"]["containerStatuses"][0]["restartCount"] == 0


@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        ("SIGKILL", "KillRequested"),
        ("SIGPOLICY", "PolicyViolated"),
        ("SIGTRUST", "TrustBoundaryCrossed"),
    ],
)
def test_a_kill_leaves_no_descendant_and_no_restart(spawn, on_host, cluster, signal, reason):
    agent = spawn(witness("stubborn", "family", gracePeriodSeconds=3600))
    log, relay_log, uid = agent.log(), agent.log(RELAY), on_host(agent)
    until(lambda: len(host.agents(uid)) == 4, "the agent and its three descendants")

    assert agent.signal(signal) == "Applied"
    relay_log.wait("Every process of the agent has been killed")
    assert host.agents(uid) == []
    status = agent.settled("Killed").status
    assert (status["reason"], status["lastExit"]["code"]) == (reason, 137)
    assert agent.pod() is None
    assert len(log.end()) == 1, "it printed `up` and saw no signal"
    relay_log.end()
    assert relay_log.count("Found the agent's process") == 1


def test_a_kill_overtakes_a_terminate(spawn, on_host):
    agent = spawn(witness("stubborn", gracePeriodSeconds=3600))
    log, uid = agent.log(), on_host(agent)
    log.wait("up")
    agent.send("SIGTERM")
    log.wait("got SIGTERM")
    assert agent.signal("SIGINT") == "Ignored EntityStopping"
    agent.send("SIGKILL")
    agent.settled("Killed")
    assert host.processes(uid) == []


def test_a_root_agent(spawn):
    agent = spawn(witness(container={"securityContext": {"runAsUser": 0}}))
    log = agent.log()
    log.wait("up as 0")
    assert agent.signal("SIGUSR") == "Delivered"
    log.wait("got SIGUSR1")


def test_an_agent_under_the_restricted_level_cannot_read_its_relay(cluster, entity):
    with cluster.namespace(
        "restricted", {"pod-security.kubernetes.io/enforce": "restricted"}
    ) as ns:
        spec = witness(pod=RESTRICTED_POD, container={"securityContext": RESTRICTED_CONTAINER})
        agent = entity(namespace=ns).create(spec).settled()
        log = agent.log()
        log.wait("up as 1234")
        assert agent.signal("SIGUSR") == "Delivered"
        log.wait("got SIGUSR1")

        relay = "$(grep -l 'agentsig[.]relay' /proc/[0-9]*/cmdline | cut -d/ -f3)"
        peek = f"cd /proc/{relay}; cat environ root/agentsig/memory/facts.json; ls /run/secrets; :"
        seen = agent.execute("sh", "-c", peek)
        assert seen.count("Permission denied") == 2
        assert "No such file" in seen, "no service-account token is mounted"
        agent.send("SIGKILL")
        agent.settled("Killed")


def test_signal_actions_escalate_under_the_name_that_was_sent(spawn):
    agent = spawn(witness(signalActions={"SIGDRIFT": "Pause", "SIGBUDGET": "Terminate"}))
    paused = agent.record(agent.send("SIGDRIFT"))
    assert (paused["signal"], paused["newState"]) == ("SIGDRIFT", "Paused")
    assert agent.settled("Paused").status["reason"] == "GoalDrift"
    agent.send("SIGBUDGET")
    status = agent.settled("Stopped").status
    assert status["reason"] == "BudgetSpent"
    assert [record["newState"] for record in status["signals"]] == ["Paused", "Stopping"]


def test_events_tell_the_story(spawn):
    agent = spawn(witness())
    agent.send("SIGTERM", id="bye", reason="all done", sender="ops")
    agent.settled("Stopped")
    wanted = {
        "Spawning",
        "PodCreated",
        "Running",
        "SignalApplied",
        "Stopping",
        "PodDeleted",
        "Stopped",
    }
    until(
        lambda: {event["reason"] for event in agent.events()} == wanted, lambda: str(agent.events())
    )
    sender = agent.cluster.recorded_sender("ops")
    assert f"SIGTERM bye from {sender}: Applied. Reason given: all done" in [
        e["message"] for e in agent.events()
    ]
