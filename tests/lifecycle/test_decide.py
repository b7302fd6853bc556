"""What takes minutes or a broken node on a cluster, on a virtual clock."""

from dataclasses import replace
from datetime import timedelta

import pytest

from agentsig.lifecycle import changes
from agentsig.lifecycle.decide import decide
from agentsig.lifecycle.effects import CheckTemplate, CreatePod, DeletePod, SendDelivery
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.snapshot import Answer, Blocker, Problem, Request
from agentsig.lifecycle.status import Exit, Outcome
from tests.lifecycle.world import START, World


@pytest.fixture
def world():
    return World().running()


def outcome(record):
    return record.outcome, record.detail


def deletions(world):
    return [effect for effect in world.effects if isinstance(effect, DeletePod)]


def test_a_change_of_state_is_stored_first_and_a_delivery_need_not_be(world):
    world.append("SIGUSR")
    delivery = decide(world.snapshot, world.now)
    assert (delivery.write_first, type(delivery.effects[0])) == (False, SendDelivery)
    world.append("SIGSTOP")
    assert decide(world.snapshot, world.now).write_first


def test_an_entity_created_paused_gets_no_pod():
    world = World(paused=True)
    id = world.append("SIGBUDGET")
    world.settle()
    assert (world.effects, world.record(id).outcome) == ([], "Applied")
    assert world.status.paused_by == ("SIGBUDGET", "spec.paused")


def test_an_entity_that_is_being_deleted_gets_no_new_pod(world):
    world.set(deleting=True)
    assert world.remove_pod().settle().pod is None


def test_an_entity_paused_at_zero_passes_through_stopping(world):
    world.send("SIGSTOP")
    before = world.remove_pod().settle().status
    world.append("SIGTERM")
    after = decide(world.snapshot, world.now).status
    record, *states, end = changes.between(before, after)
    assert (end, after.journaled - before.journaled) == (changes.Ended(), 4)
    assert (record.new_state, after.state, after.deadline) == ("Stopping", "Stopped", None)
    assert [(change.previous, change.state) for change in states] == [
        ("Paused", "Stopping"),
        ("Stopping", "Stopped"),
    ]


def test_a_delivery_waits_300_seconds_for_a_pod_and_holds_up_nothing(world):
    world.remove_pod().settle()
    id = world.send("SIGUSR").id
    assert outcome(world.send("SIGINT")) == ("Ignored", "NoActiveRun")
    assert world.run(299).record(id).outcome == "Pending"
    assert outcome(world.run(1).record(id)) == ("Failed", "AgentNotUp")


@pytest.mark.parametrize(
    ("then", "expected"),
    [
        ("SIGSTOP", ("Ignored", "EntityPaused")),
        ("SIGTERM", ("Rejected", "EntityStopped")),
        ("SIGKILL", ("Rejected", "EntityKilled")),
    ],
)
def test_a_waiting_delivery_is_overtaken(world, then, expected):
    world.remove_pod().settle()
    id = world.send("SIGUSR").id
    world.send(then)
    assert outcome(world.remove_pod().settle().record(id)) == expected


def test_a_delivery_is_never_sent_to_a_second_pod(world):
    world.answering = False
    id = world.send("SIGUSR").id
    world.remove_pod().running()
    assert outcome(world.record(id)) == ("Failed", "PodLost")
    assert world.seen_by_agents == [id]


def test_a_delivery_that_is_returned_goes_to_the_next_pod(world):
    world.answering = False
    id = world.send("SIGUSR").id
    world.finish_drain().set(answers={id: Answer(None)})
    world.answering = True
    assert world.settle().remove_pod().running().record(id).outcome == "Delivered"


def test_only_an_interrupt_overtakes_a_delivery_that_is_returned(world):
    world.answering = False
    first = world.send("SIGUSR").id
    world.set(answers={first: Answer(None)})
    second, interrupt = world.append("SIGUSR"), world.append("SIGINT")

    def sent():
        decision = decide(world.snapshot, world.now)
        world.set(status=decision.status, answers={})
        return [each.record.id for each in decision.effects if isinstance(each, SendDelivery)]

    assert sent() == [interrupt]
    assert sent() == [first, second, interrupt]


def test_a_masked_signal_stays_pending_for_as_long_as_the_relay_says_so(world):
    world.answering = False
    id = world.send("SIGINT").id
    world.set(answers={id: Answer(Outcome.PENDING, "Masked")})
    assert outcome(world.wait(3600).record(id)) == ("Pending", "Masked")
    world.link(False)
    assert outcome(world.wait(10).record(id)) == ("Failed", "RelayUnreachable")


@pytest.mark.parametrize("crashed", [False, True])
def test_an_interrupt_gives_up_on_the_link_after_30_seconds(world, crashed):
    if crashed:
        crash_agent(world)
    world.link(False)
    id = world.send("SIGINT").id
    assert world.wait(29).record(id).outcome == "Pending"
    assert outcome(world.wait(1).record(id)) == ("Failed", "RelayUnreachable")


def crash_agent(world):
    world.change_pod(agent_running=False, agent_ready=False, ready=False).report(agent_up=False)
    world.set(last_exit_pod=world.pod.uid)


@pytest.mark.parametrize("linked", [True, False])
def test_a_successor_asks_the_relay_about_an_interrupt_whose_agent_has_exited(world, linked):
    id = world.append("SIGINT")
    world.step(crash="before")
    assert world.seen_by_agents == [id]
    crash_agent(world)
    world.link(linked)
    world.wait(5).link(True)
    assert outcome(world.settle().record(id)) == ("Delivered", None)


def test_an_interrupt_that_the_relay_returns_waits_for_no_later_agent(world):
    crash_agent(world)
    world.answering = False
    id = world.send("SIGINT").id
    world.set(answers={id: Answer(None)})
    assert outcome(world.settle().record(id)) == ("Ignored", "NoActiveRun")


def test_no_relay_is_asked_about_an_interrupt_before_its_first_agent(world):
    world.remove_pod().settle().report()
    assert outcome(world.send("SIGINT")) == ("Ignored", "NoActiveRun")
    assert world.seen_by_agents == []


def test_with_the_link_down_a_drain_waits_until_its_deadline(world):
    world.link(False)
    assert world.wait(9).condition == ("Ready", "Running")
    world.send("SIGSTOP")
    assert world.wait(3604).condition == ("Stalled", "RelayUnreachable")
    assert deletions(world) == []
    assert deletions(world.wait(1)) == [DeletePod(world.pod.uid)]


@pytest.mark.parametrize(
    ("ready", "met", "seconds"), [(False, False, 60), (False, True, 10), (True, False, 10)]
)
def test_only_a_relay_that_may_be_starting_gets_time_to_start(world, ready, met, seconds):
    world.set(pod=replace(world.pod, ready=ready), relay_has_answered=met)
    world.link(False)
    assert world.wait(seconds - 1).condition[0] != "Stalled"
    assert world.wait(1).condition == ("Stalled", "RelayUnreachable")


def test_on_a_lost_node_it_stays_stopping_and_nothing_is_forced(world):
    world.link(False)
    world.send("SIGTERM")
    assert world.wait(86400).condition == ("Stalled", "PodNotTerminating")
    assert (world.status.state, deletions(world)) == ("Stopping", [DeletePod(world.pod.uid, 35)])


def test_a_terminate_never_lengthens_a_drain_or_an_eviction(world):
    world.send("SIGSTOP")
    world.wait(3590).send("SIGTERM")
    assert world.status.deadline == START + timedelta(seconds=3600)

    evicted = World().running()
    evicted.set(pod=replace(evicted.pod, deletion_deadline=START + timedelta(seconds=35)))
    evicted.wait(20).send("SIGTERM")
    assert evicted.status.deadline == START + timedelta(seconds=30)


def test_a_reload_outlives_a_pause_and_a_resume(world):
    for signal in ("SIGHUP", "SIGSTOP", "SIGCONT"):
        world.wait(100).send(signal)
    order = world.status.order
    assert (order.goal, order.deadline) == ("Reload", START + timedelta(seconds=3700))


def test_a_delivery_after_sighup_is_for_the_new_agent(world):
    world.ignored = CheckTemplate
    reload, delivery = world.append("SIGHUP"), world.append("SIGUSR")
    assert world.settle().seen_by_agents == [reload]
    world.ignored = ()
    world.report(leaving=True, agent_up=False)
    assert world.settle().finish_drain().remove_pod().running().seen_by_agents == [reload, delivery]


def test_reverting_the_template_calls_the_reload_off(world):
    world.change(revision="two")
    assert world.settle().status.order.goal == "Reload"
    world.change(revision="one")
    assert (world.settle().condition, deletions(world)) == (("Ready", "Running"), [])


def test_old_code_is_not_thawed_while_the_new_template_is_checked():
    world = World(freeze=True, automatic_updates=False).running()
    world.send("SIGSTOP")
    world.change(revision="two")
    world.append("SIGCONT")
    goals = []
    while world.step():
        goals.append(world.status.order.goal)
    assert (set(goals), goals[-1]) == ({"Freeze", "Reload"}, "Reload")


def test_a_refused_pod_is_tried_again_only_after_its_back_off():
    world = World(protocol="POSIX")
    world.set(
        blocker=Blocker(
            problem=Problem("QuotaExceeded", "full"),
            transient=False,
            retry_at=START + timedelta(seconds=4),
        )
    )
    assert (world.settle().condition, world.effects) == (("Stalled", "QuotaExceeded"), [])
    assert world.wait(4).effects == [CreatePod()]


def test_pods_that_a_node_turns_away_are_not_replaced_in_a_tight_loop():
    world = World().settle()
    world.set(pod=replace(world.pod, ended=True, problem=Problem("PodFailed", "OutOfcpu")))
    assert (world.wait(9).condition, deletions(world)) == (("Stalled", "PodFailed"), [])
    assert len(deletions(world.wait(1))) == 1


def test_a_partial_result_outlives_the_link_that_brought_it(world):
    ended = Exit(code=143, finished_at=START)
    world.set(last_exit=replace(ended, result={"partial": True}))
    world.settle().set(last_exit=ended)
    assert world.settle().status.last_exit.result == {"partial": True}


def test_an_agent_cannot_fill_status_but_can_always_raise_a_kill(world):
    world.answering = False
    for number in range(100):
        world.report(raised=(Request(id=f"agent/{number}", signal=Signal.SIGDRIFT),))
        world.settle()
    assert len(world.status.outbox) == 16
    world.report(raised=(Request(id="agent/kill", signal=Signal.SIGPOLICY),))
    assert world.settle().status.state == "Killed"


def test_an_agent_cannot_lift_its_own_hold(world):
    world.send("SIGBUDGET")
    world.report(raised=(Request(id="agent/1", signal=Signal.SIGCONT),))
    assert world.settle().status.state == "Paused"
    assert world.record("agent/1").detail == "RaisedByAgent"


def test_an_outcome_is_stored_even_if_a_burst_pushes_it_straight_out_of_status():
    world = World(paused=True)
    for _ in range(40):
        world.append("SIGINT")
    world.step()
    assert [record.sequence for record in world.status.signals] == list(range(1, 42))
