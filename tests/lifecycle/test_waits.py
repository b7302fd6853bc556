"""Every wait names what is awaited, and ends in Stalled with its cause at a stated time.

Time passes through `World.run`, so a limit for which no decision asks to be woken is missed.
"""

from datetime import timedelta

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from agentsig.lifecycle import limits
from agentsig.lifecycle.decide import decide
from agentsig.lifecycle.effects import (
    CheckTemplate,
    CreatePod,
    DeletePod,
    ReadPodEvents,
    SendDelivery,
    SendOrder,
    StopPod,
)
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.snapshot import Answer, Blocker, Problem, Progress, Step
from agentsig.lifecycle.status import Outcome
from tests.lifecycle.world import START, World

NO_SECRET = 'MountVolume.SetUp failed for volume "s" : secret "missing" not found'
NEVER = START + timedelta(days=1000)


def starting(progress, **events):
    world = World().settle().change_pod(progress=progress)
    world.pod_events = events
    return world


def stalls_after(world, seconds, waiting, stalled):
    """Returns the messages from just before and just after."""
    assert world.run(seconds - 1).condition == ("Reconciling", waiting)
    before = world.message
    assert world.run(1).condition == ("Stalled", stalled)
    return before, world.message


def effects(world, kind):
    return [effect for effect in world.effects if isinstance(effect, kind)]


SANDBOX = Progress(Step.SANDBOX, "s")
NO_NODE = Progress(Step.UNSCHEDULABLE, detail="Insufficient cpu")
SLOW_PROBE = Progress(Step.PROBING, "agent", "startup", timedelta(hours=1))
STEPS = {
    "no Secret": (SANDBOX, {"FailedMount": NO_SECRET}, 45, "FailedMount", "a volume", NO_SECRET),
    "a Secret that came, and then a large image": (
        *(SANDBOX, {"FailedMount": NO_SECRET, "Pulling": "relay"}),
        *(900, "ContainerNotCreated", "the first image", "Check its node"),
    ),
    "a slow disk": (
        *(SANDBOX, {"FailedAttachVolume": "Multi-Attach error"}),
        *(900, "ContainerNotCreated", "the volumes (s)", "Multi-Attach"),
    ),
    "no node": (NO_NODE, {}, 30, "Unschedulable", "a node", "Insufficient cpu"),
    "Cluster Autoscaler": (NO_NODE, {"TriggeredScaleUp": ""}, 900, "Unschedulable", "new", "cpu"),
    "Karpenter": (NO_NODE, {"Nominated": ""}, 900, "Unschedulable", "a new node", "cpu"),
    "no scheduler": (Progress(Step.SCHEDULING), {}, 900, "Unschedulable", "scheduled", "Name"),
    "an image": (
        *(Progress(Step.CREATING, "agent", "big:1"), {}),
        *(900, "ContainerNotCreated", "image big:1", "registry"),
    ),
    "an init container": (
        *(Progress(Step.INITIALIZING, "clone"), {}),
        *(900, "InitContainerNotDone", "init container clone", "log"),
    ),
    "a readiness probe": (
        *(Progress(Step.PROBING, "agent", "readiness"), {"Unhealthy": "statuscode: 503"}),
        *(300, "ContainerNotReady", "readiness probe of container agent", "503"),
    ),
    "a crash": (
        *(Progress(Step.PROBING, "agent", exit_code=3), {}),
        *(300, "ContainerNotReady", "restart after exit code 3", "log"),
    ),
    "a generous startup probe": (SLOW_PROBE, {}, 3900, "ContainerNotReady", "startup", "3900 s"),
    "a gate": (Progress(Step.READINESS_GATE, "lb"), {}, 900, "PodNotReady", "gate lb", "sets it"),
}


@pytest.mark.parametrize("case", STEPS)
def test_each_step_of_a_start_is_named_and_has_its_limit(case):
    progress, events, seconds, reason, awaited, cause = STEPS[case]
    world = starting(progress, **events)
    _, overdue = stalls_after(world, seconds, "PodStarting", reason)
    assert (awaited in overdue, cause in overdue) == (True, True), overdue
    assert world.start_agent().settle().condition == ("Ready", "Running")
    assert world.status.awaited is None


@pytest.mark.parametrize(
    ("protocol", "words"),
    [("SDK", "must call agent.serve()"), ("ACP", "initialize"), ("POSIX", "to be found")],
)
def test_an_agent_that_never_comes_up(protocol, words):
    world = World(protocol=protocol).settle().change_pod(agent_running=True, agent_ready=True)
    world.report(agent_up=False)
    assert all(words in each for each in stalls_after(world, 300, "PodStarting", "AgentNotUp"))
    world.link(False)
    assert world.settle().condition == ("Stalled", "AgentNotUp"), "as under a new leader"


def test_a_slow_start_gets_the_whole_time_for_each_step():
    world = starting(NO_NODE, TriggeredScaleUp="")
    for progress in (SANDBOX, Progress(Step.INITIALIZING, "a"), Progress(Step.CREATING, "b")):
        assert world.run(899).condition == ("Reconciling", "PodStarting")
        world.change_pod(progress=progress)


def test_a_quick_start_costs_no_write_for_its_steps():
    world = starting(NO_NODE).run(1)
    before = world.status
    for progress in (SANDBOX, Progress(Step.CREATING, "agent"), SLOW_PROBE):
        assert world.change_pod(progress=progress).run(2).status == before


def test_events_are_read_only_when_overdue_and_then_ever_less_often():
    world = starting(SANDBOX, FailedMount=NO_SECRET)
    assert effects(world.run(44), ReadPodEvents) == []
    assert len(effects(world.run(1), ReadPodEvents)) == 1
    assert len(effects(world.run(3600), ReadPodEvents)) < 15


def test_a_new_leader_keeps_the_clock_and_the_verdict():
    world = starting(SANDBOX, FailedMount=NO_SECRET).run(44)
    world.step(crash="after")
    assert world.run(1).condition == ("Stalled", "FailedMount")
    world.step(crash="after")
    assert decide(world.snapshot, world.now).status == world.status


@pytest.mark.parametrize(
    ("running", "reason", "seconds", "stalled"),
    [
        (False, "Retrying", 120, "PodNotCreated"),
        (False, "AwaitingPredecessor", 150, "PodNotCreated"),
        (True, "Retrying", 120, "PodNotChecked"),
    ],
)
def test_a_transient_fault_that_lasts(running, reason, seconds, stalled):
    world = World().running() if running else World()
    world.change(revision="two")
    world.set(blocker=Blocker(problem=Problem(reason, "no hook"), transient=True, retry_at=NEVER))
    assert "no hook" in stalls_after(world, seconds, reason, stalled)[1]


def test_the_time_that_a_person_took_does_not_count_against_the_next_try():
    world = World(missing_profile="kind").run(3600)
    world.ignored = CreatePod
    world.change(missing_profile=None)
    stalls_after(world, 120, "PodStarting", "PodNotCreated")


def test_a_kill_whose_pod_cannot_be_deleted():
    world = World().running()
    world.ignored = DeletePod
    world.set(delete_error="denied by a webhook")
    world.send("SIGKILL")
    assert "denied" in stalls_after(world, 120, "PodTerminating", "PodNotDeleted")[1]


@pytest.mark.parametrize(("detail", "seconds"), [(None, 300), ("Masked", 3600)])
def test_a_signal_that_gets_no_answer(detail, seconds):
    world = World().running()
    world.answering = False
    id = world.send("SIGUSR").id
    world.set(answers={id: Answer(Outcome.PENDING, detail)})
    assert id in stalls_after(world, seconds, "SignalPending", "SignalNotAnswered")[1]


@pytest.mark.parametrize(
    ("halted", "seconds", "reason"),
    [("Entity a is stalled", 600, "RolloutHalted"), (None, 90000, "RolloutTooSlow")],
)
def test_a_slot_that_does_not_come(halted, seconds, reason):
    world = World(needs_slot=True).running()
    world.change(revision="two")
    world.set(rollout_halted=halted)
    assert (halted or "maxUnavailable") in stalls_after(world, seconds, "AwaitingRollout", reason)[
        1
    ]


def test_a_drain_that_only_the_relay_times_ends_with_its_pod():
    world = World().running()
    world.report(leaving=True)
    assert (world.run(3619).condition, effects(world, DeletePod)) == (
        ("Reconciling", "Draining"),
        [],
    )
    assert len(effects(world.run(1), DeletePod)) == 1


POD_CHANGES = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(("ready", "agent_running", "agent_ready", "agent_quit"), st.booleans()),
        "ended": st.booleans(),
        "progress": st.none() | st.sampled_from(Step).map(Progress),
        "problem": st.sampled_from([None, None, Problem("ErrImagePull", "")]),
    },
)
REPORTS = st.fixed_dictionaries(
    {}, optional=dict.fromkeys(("agent_up", "frozen", "leaving", "spent", "idle"), st.booleans())
)
SPEC_CHANGES = st.sampled_from(
    [{"revision": "two"}, {"paused": True}, {"paused": False}, {"missing_profile": "kind"}]
)
FACTS = st.sampled_from(
    [
        {"blocker": Blocker(problem=Problem("Retrying", ""), transient=True, retry_at=NEVER)},
        {"deleting": True},
        {"message_waiting": False},
        {"slot_granted": True},
    ]
)
KINDS = [CheckTemplate, CreatePod, DeletePod, SendDelivery, SendOrder, StopPod]
MOVES = st.one_of(
    st.sampled_from(Signal).map(lambda signal: lambda w: w.append(signal)),
    POD_CHANGES.map(lambda fields: lambda w: w.pod and w.change_pod(**fields)),
    REPORTS.map(lambda fields: lambda w: w.pod and w.report(**fields)),
    SPEC_CHANGES.map(lambda fields: lambda w: w.change(**fields)),
    FACTS.map(lambda fields: lambda w: w.set(**fields)),
    st.booleans().map(lambda up: lambda w: w.link(up)),
    st.sets(st.sampled_from(KINDS)).map(lambda kinds: lambda w: setattr(w, "ignored", (*kinds,))),
    st.sampled_from([World.remove_pod, lambda w: w.run(40), lambda w: w.step(crash="after")]),
)


@seed(20300101)
@settings(max_examples=400, deadline=None, database=None)
@given(st.booleans(), st.booleans(), st.booleans(), st.lists(MOVES, max_size=10))
def test_no_entity_is_reconciling_for_ever(running, freeze, needs_slot, moves):
    """From any point, in a cluster where nothing more happens. Any effect may come to nothing."""
    world = World(freeze=freeze, needs_slot=needs_slot)
    if running:
        world.running()
    for move in moves:
        move(world)
        world.step()
    latest = world.now + limits.ROLLOUT_TIMEOUT + 2 * world.snapshot.spec.drain_timeout
    while world.settle().condition[0] == "Reconciling":
        assert world.message
        wake_at = decide(world.snapshot, world.now).wake_at
        assert wake_at is not None, world.status
        assert wake_at <= latest, world.status
        world.now = wake_at
