"""What an entity does and says while its node, or NATS, is out of reach."""

from dataclasses import replace
from datetime import timedelta

import pytest

from agentsig.lifecycle import changes
from agentsig.lifecycle.decide import decide
from agentsig.lifecycle.effects import SendOrder, SetInbox
from agentsig.lifecycle.snapshot import Blocker, Pod, Problem
from agentsig.lifecycle.status import Exit
from tests.lifecycle.world import START, World

REMEDY = "kubectl taint node node7 node.kubernetes.io/out-of-service=nodeshutdown:NoExecute"


def running(**spec):
    world = World(**spec).running().change_pod(node="node7", relay_started_at=START)
    world.set(relay_has_answered=True)
    return world.run(3600)


def cut_off(**spec):
    world = running(**spec)
    world.link(False)
    return world


def new_leader(world):
    world.set(relay=None, link_down_since=world.now, relay_has_answered=False, spent_pod=None)
    return world.settle()


def inbox(world):
    """What the next decision asks for, if anything."""
    effects = decide(world.snapshot, world.now).effects
    return next(
        ("closed" if e.closed else "open" for e in effects if isinstance(e, SetInbox)), None
    )


def evict(world, grace=35):
    return world.change_pod(deletion_deadline=world.now + timedelta(seconds=grace)).settle()


@pytest.mark.parametrize("signal", ["SIGKILL", "SIGSTOP", "SIGTERM", "SIGTRUST"])
@pytest.mark.parametrize("freeze", [False, True])
def test_the_decision_that_stops_an_agent_closes_its_inbox(signal, freeze):
    world = cut_off(freeze=freeze)
    world.append(signal)
    assert inbox(world) == "closed"
    assert inbox(new_leader(world.run(7200))) == "closed"


def test_an_agent_that_is_cut_off_gets_messages_until_its_pod_is_deleted():
    world = cut_off()
    world.send("SIGSTOP")
    world.send("SIGCONT")
    assert inbox(world.run(10)) == "open"
    assert inbox(evict(world)) == "closed"
    assert inbox(world.remove_pod()) == "open"


def test_the_inbox_opens_once_the_paused_agent_has_ended_so_a_resume_finds_it_open():
    world = running()
    world.send("SIGSTOP")
    world.finish_drain().set(spent_pod=world.pod.uid)
    assert inbox(world.settle()) == "open"
    world.link(False)
    assert inbox(world) == "open"
    assert inbox(world.remove_pod()) is None


def test_no_call_is_spent_on_a_posix_agent_or_by_a_new_leader_or_on_going_idle():
    posix = running(protocol="POSIX")
    posix.send("SIGKILL")
    assert (inbox(posix), inbox(new_leader(running()))) == (None, None)
    world = running()
    world.set(message_waiting=False)
    world.report(idle=True)
    assert world.settle().finish_drain().settle().status.state == "Idle"
    assert SetInbox(closed=True) not in world.effects


@pytest.mark.parametrize(
    "proof",
    [World.finish_drain, World.remove_pod, lambda world: world.change_pod(ended=True)],
    ids=["relay", "no pod", "kubelet"],
)
def test_a_kill_is_unconfirmed_until_the_agent_is_known_to_be_gone(proof):
    world = cut_off()
    assert (world.send("SIGKILL").outcome, world.status.kill_unconfirmed) == ("Applied", True)
    assert new_leader(world.run(16)).condition == ("Stalled", "PodNotTerminating")
    assert world.status.kill_unconfirmed
    assert all(words in world.message for words in ("not confirmed", "may still be", REMEDY))
    world.link(True)
    assert proof(world).settle().status.kill_unconfirmed is None
    assert new_leader(world).status.kill_unconfirmed is None


def test_a_kill_with_no_pod_needs_no_confirmation():
    world = World(paused=True).settle()
    assert (world.send("SIGKILL").new_state, world.status.kill_unconfirmed) == ("Killed", None)


@pytest.mark.parametrize("grace", [35, 605])
@pytest.mark.parametrize(
    ("signal", "freeze"), [(None, False), ("SIGSTOP", False), ("SIGSTOP", True), ("SIGHUP", False)]
)
def test_it_is_stalled_and_names_the_node_for_the_whole_outage(signal, freeze, grace):
    world = cut_off(freeze=freeze).run(10)
    moves = {
        5: lambda: signal and world.send(signal),
        40: lambda: world.change_pod(ready=False),  # the node is NotReady
        100: lambda: new_leader(world),
        340: lambda: evict(world, grace),
        345: lambda: new_leader(world),
    }
    for second in range(0, 1000, 5):
        moves.get(second, bool)()
        assert (world.run(5).condition[0], REMEDY in world.message) == ("Stalled", True), second
    assert world.condition == ("Stalled", "PodNotTerminating")


def test_a_leader_that_came_during_the_outage_does_not_take_an_old_pod_for_a_new_one():
    world = new_leader(running().change_pod(ready=False))
    assert world.run(10).condition == ("Stalled", "RelayUnreachable")
    assert "pod demo on node node7" in world.message


def test_a_pod_that_goes_slowly_after_its_agent_has_ended_is_no_outage():
    world = evict(running())
    world.set(spent_pod=world.pod.uid)
    world.link(False)
    assert world.run(30).condition == ("Reconciling", "PodTerminating")


def test_a_predecessor_on_a_lost_node_stalls_its_successor():
    deadline = START + timedelta(seconds=35)
    earlier = Pod(name="demo", uid="old", revision="", created_at=START, node="node7")
    world = World()
    world.set(
        blocker=Blocker(
            problem=Problem("AwaitingPredecessor", "Waiting for claim work."),
            transient=True,
            retry_at=START + timedelta(days=1),
            predecessor=replace(earlier, deletion_deadline=deadline),
        )
    )
    assert world.run(49).condition == ("Reconciling", "AwaitingPredecessor")
    assert (world.run(1).condition, REMEDY in world.message) == (
        ("Stalled", "PodNotTerminating"),
        True,
    )


def test_an_outage_of_nats_stalls_until_a_leader_has_seen_it_end():
    world = running()
    world.set(nats_down=True)
    assert world.settle().condition == ("Stalled", "NatsUnavailable")
    world.set(nats_down=None)
    world.report(nats_unreachable=True)
    assert world.settle().message.startswith("The operator cannot reach NATS")
    world.report(nats_unreachable=False)
    world.set(nats_down=False)
    assert world.settle().condition == ("Ready", "Running")
    world.set(nats_down=None)
    assert world.settle().condition == ("Ready", "Running")


def test_a_relay_that_alone_cannot_reach_nats_stalls_its_entity():
    world = running()
    world.report(nats_unreachable=True)
    assert new_leader(world.settle()).condition == ("Stalled", "NatsUnavailable")
    assert "node7" in world.message


def test_a_relay_that_would_not_freeze_its_agent_is_named_with_the_fix():
    limit = timedelta(seconds=60)
    world = running(max_disconnected=limit)
    assert (world.condition, "SIGHUP" in world.message) == (("Stalled", "RelayTooOld"), True)
    assert new_leader(world).condition == ("Stalled", "RelayTooOld")
    world.link(True)
    world.report(fencing=True)
    assert world.settle().condition == ("Ready", "Running")
    assert {e.max_disconnected for e in world.effects if isinstance(e, SendOrder)} == {limit}


@pytest.mark.parametrize(
    "end",
    [
        lambda world: world.set(last_exit=Exit(code=137), last_exit_pod=world.pod.uid),
        lambda world: world.change_pod(agent_running=False),
        World.remove_pod,
    ],
    ids=["restarted", "rebooted", "evicted"],
)
def test_the_end_of_a_frozen_agent_is_told_until_it_is_resumed(end):
    world = running(freeze=True)
    world.send("SIGSTOP")
    before = world.status
    end(world)
    assert (world.settle().condition, world.status.memory_lost) == (("Ready", "Paused"), True)
    assert "memory is lost" in world.message
    assert [each.reason for each in changes.between(before, world.status)] == ["MemoryLost"]
    assert (world.send("SIGCONT").detail, world.status.memory_lost) == ("MemoryLost", None)


@pytest.mark.parametrize("freeze", [True, False])
def test_an_ordinary_pause_tells_of_no_lost_memory(freeze):
    world = running(freeze=freeze)
    world.set(last_exit=Exit(code=1), last_exit_pod=world.pod.uid)
    world.settle().send("SIGSTOP")
    if not freeze:
        world.finish_drain().settle().remove_pod()
    assert (world.settle().status.memory_lost, world.send("SIGCONT").detail) == (None, None)
