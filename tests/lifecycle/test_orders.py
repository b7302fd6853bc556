"""The order for a thaw or a kill goes ahead of its write, and a crash in between loses nothing."""

import pytest

from agentsig.lifecycle.decide import decide
from agentsig.lifecycle.effects import CreatePod, SendDelivery, SendOrder
from agentsig.lifecycle.signals import Action, Signal
from tests.lifecycle.world import World


@pytest.fixture
def frozen():
    world = World(freeze=True).running()
    world.send("SIGSTOP")
    assert world.snapshot.relay.frozen
    return world


@pytest.fixture
def thawed(frozen):
    """By an operator that crashed before its write."""
    frozen.append("SIGCONT", id="resume")
    frozen.step(crash="before")
    assert (frozen.status.state, frozen.snapshot.relay.frozen) == ("Paused", False)
    return frozen


def ahead(world):
    return [type(effect) for effect in decide(world.snapshot, world.now).ahead]


def test_the_handler_hears_of_the_resume_before_the_thaw(frozen):
    frozen.append("SIGCONT")
    assert ahead(frozen) == [SendDelivery, SendOrder]


def test_a_change_of_the_spec_is_stored_first_since_it_can_be_taken_back():
    world = World(freeze=True).running()
    world.change(paused=True)
    world.settle().change(paused=False)
    assert (world.snapshot.relay.frozen, ahead(world)) == (True, [])


@pytest.mark.parametrize("change", [{"paused": True}, {"revision": "two"}])
def test_a_resume_that_is_not_for_this_agent_thaws_nothing(frozen, change):
    frozen.change(**change)
    frozen.append("SIGCONT")
    assert ahead(frozen) == []


def test_a_successor_records_the_resume_and_calls_no_handler_again(thawed):
    thawed.settle()
    assert (thawed.record("resume").outcome, thawed.condition) == ("Applied", ("Ready", "Running"))
    assert thawed.seen_by_agents.count("resume") == 1


@pytest.mark.parametrize("signal", ["SIGKILL", "SIGTERM", "SIGSTOP"])
def test_a_successor_with_no_link_yet_is_obeyed_once_it_has_one(thawed, signal):
    thaw_number = thawed.snapshot.relay.order
    thawed.link(False)
    thawed.send(signal)
    thawed.link(True)
    thawed.settle()
    assert thawed.snapshot.relay.order == thawed.status.order.number > thaw_number


def test_a_run_that_began_after_the_thaw_has_a_whole_drain(frozen):
    frozen.wait(7200).append("SIGCONT")
    frozen.step(crash="before")
    frozen.send("SIGSTOP")
    assert frozen.status.order.deadline == frozen.now + frozen.snapshot.spec.drain_timeout


@pytest.mark.parametrize("since", ["nothing", "the agent ended", "the pod went"])
def test_a_successor_records_a_kill_that_went_ahead_and_starts_no_pod(since):
    world = World().running()
    id = world.append("SIGKILL")
    assert ahead(world) == [SendOrder]
    world.step(crash="before")
    if since != "nothing":
        world.finish_drain()
    if since == "the pod went":
        world.remove_pod()
    world.effects.clear()
    world.settle()
    assert (world.record(id).outcome, world.status.state) == ("Applied", "Killed")
    assert CreatePod() not in world.effects


def test_a_kill_that_a_successor_might_decide_otherwise_is_stored_first():
    stopping, mapped = World().running(), World(signal_actions={Signal.SIGLOOP: Action.KILL})
    stopping.send("SIGTERM")
    stopping.append("SIGKILL")
    mapped.running().append("SIGLOOP")
    for world in (stopping, mapped):
        assert (ahead(world), world.settle().status.state) == ([], "Killed")
