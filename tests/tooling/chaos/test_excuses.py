"""Each excuse is earned by one fault: of its kind, on its entity and at its time."""

from dataclasses import replace

import pytest

from hack.chaos import catalog, report
from hack.chaos.catalog import Effect, FaultKind
from hack.chaos.checker.findings import Kind
from hack.chaos.evidence import Fault, Program, Result
from tests.tooling.chaos.scene import NAME, START, Scene, fault


def posix():
    return Scene(Program.POSIX)


def cut_run(program=Program.SDK):
    return Scene(program).agent(ended=100).run(99.5, None)


def terminating(program):
    return Scene(program).signal("SIGTERM", 99, "Applied", state="Stopping")


def late_kill(seconds):
    return Scene().agent(ended=100 + seconds).signal("SIGKILL", 100, "Applied", state="Killed")


def late_pause(seconds):
    scene = posix().agent().signal("SIGSTOP", 100, "Applied", state="Paused")
    return scene.run(100 + seconds)


def unrecorded():
    scene = Scene().signal("SIGCONT", 100, "Ignored EntityRunning", recorded=False)
    return scene.event("gap", 105, cause="NotWritten", events=1)


def spent(attempt=3):
    scene = Scene().message(90)
    return scene.event("run", 130, message="m0", status="failed", final=True, attempt=attempt)


def interrupted(outcome="Delivered"):
    scene = Scene().signal("SIGINT", 99.8, outcome, takes=1).message(99.9)
    scene.seen.drained = 1
    scene.event("run", 100, message="m0", status="started")
    return scene.event("gap", 105, cause="RelayLost", events=1)


def thawed(note):
    scene = posix().agent().note(note, 100)
    scene.seen.pauses.append((START + 99, START + 101))
    return scene


def failed(detail):
    return Scene().agent(ended=100).signal("SIGUSR", 99.9, f"Failed {detail}", takes=1)


def heard_twice(pod):
    scene = Scene().agent(ended=101).signal("SIGUSR", 100, "Delivered", takes=20, heard=True)
    return scene.agent(119, pod=pod).note("heard", 119.5, "s0")


def ignored_interrupt():
    scene = Scene().agent(ended=103).run(99, "aborted")
    return scene.signal("SIGINT", 99.9, "Ignored NoActiveRun", takes=15)


# What went wrong at about 100 s, what that is called, and the fault that accounts for it.
CASES = {
    "a run ends with its agent": (cut_run(), Kind.RUN_CUT, fault("kill agent", 99.9)),
    "kubelet ends the shell, and so the worker": (
        terminating(Program.WRAPPED).agent(ended=100).run(99.8, None),
        Kind.RUN_CUT,
        fault("kill relay", 99),
    ),
    "a prompt is cancelled": (
        Scene(Program.ACP).agent().run(100, "aborted"),
        Kind.RUN_CUT,
        fault("kill relay", 100),
    ),
    "kubelet repeats the stop": (
        terminating(Program.POSIX).agent().note("told", 99.1).note("told", 100),
        Kind.TOLD_TWICE,
        fault("kill relay", 99.5),
    ),
    "a worker starts after the stop": (
        Scene(Program.WRAPPED).agent(ended=100).note("told", 99).agent(100, 108),
        Kind.UNTOLD,
        fault("freeze relay", 99.5, 8),
    ),
    "an agent dies with a delivery in hand": (
        Scene().agent(ended=100).signal("SIGUSR", 99.9, "Delivered"),
        Kind.SIGNAL_LOST,
        fault("kill agent", 99.95),
    ),
    "a relay dies after the receipt": (
        posix().agent().signal("SIGUSR", 100, "Delivered", takes=3),
        Kind.SIGNAL_LOST,
        fault("kill relay", 100.1),
    ),
    "the next pod gets a delivery too": (
        heard_twice("second"),
        Kind.SIGNAL_REPEATED,
        fault("freeze operator", 100.01, 15),
    ),
    "a reboot loses a receipt": (
        heard_twice("first"),
        Kind.SIGNAL_REPEATED,
        fault("reboot node", 100.01, 5),
    ),
    "an interrupt is decided again": (
        ignored_interrupt(),
        Kind.RUN_CUT,
        fault("freeze operator", 100.01, 12),
    ),
    "the agent dies": (failed("AgentExited"), Kind.SIGNAL_FAILED, fault("kill agent", 99.95)),
    "the agent exits unseen": (failed("AgentExited"), Kind.SIGNAL_FAILED, fault("kill relay", 99)),
    "the pod is evicted": (failed("PodLost"), Kind.SIGNAL_FAILED, fault("evict pod", 99)),
    "the pod goes unseen": (failed("PodLost"), Kind.SIGNAL_FAILED, fault("cut link", 95, 10)),
    "an interrupt expires": (
        Scene().signal("SIGINT", 100, "Failed RelayUnreachable", takes=30),
        Kind.SIGNAL_FAILED,
        fault("freeze operator", 99, 15),
    ),
    "an interrupt is Forced": (
        Scene().signal("SIGINT", 100, "Forced NoAnswer", takes=5),
        Kind.SIGNAL_FORCED,
        fault("freeze agent", 99, 7),
    ),
    "an event is under a gap": (unrecorded(), Kind.EVENT_LOST, fault("kill operator", 100.2)),
    "a run's end is under a gap": (interrupted(), Kind.EVENT_LOST, fault("kill relay", 100.2)),
    "an answer is not acknowledged": (
        Scene().agent().message(98).run(99, message="m0").run(115, message="m0"),
        Kind.MESSAGE_REPEATED,
        fault("kill NATS", 99.5),
    ),
    "a frozen agent cleans up": (thawed("told"), Kind.WORK_WHILE_PAUSED, fault("evict pod", 99.5)),
    "a pause is late": (late_pause(12), Kind.WORK_WHILE_PAUSED, fault("cut link", 99, 10)),
    "a kill is late": (late_kill(12), Kind.SURVIVOR, fault("freeze kube-apiserver", 99, 10)),
}
each_case = pytest.mark.parametrize(("scene", "kind", "cause"), CASES.values(), ids=list(CASES))


def moved(cause, seconds):
    return replace(cause, began=cause.began + seconds, ended=cause.ended + seconds)


@each_case
def test_the_fault_that_earns_it_is_named_with_a_bound(scene, kind, cause):
    (found,) = scene.check(moved(cause, -70), cause, moved(cause, 70))
    assert (found.kind, found.excuse.faults) == (kind, (cause,))
    assert cause.ended <= found.excuse.until <= cause.ended + 35


@each_case
def test_no_fault_earns_nothing(scene, kind, cause):
    assert scene.verdicts() == [(kind, None)]


@each_case
def test_a_fault_outside_its_time_earns_nothing(scene, kind, cause):
    recovery = catalog.KINDS[cause.action, cause.part].recovery
    just_over = moved(cause, START + 98 - recovery - cause.ended)
    assert scene.verdicts(just_over, moved(cause, 10)) == [(kind, None)]


@each_case
def test_a_fault_on_another_entity_earns_nothing(scene, kind, cause):
    assert scene.verdicts(replace(cause, entities=["theirs"])) == [(kind, None)]


@each_case
def test_a_fault_with_another_effect_earns_nothing(scene, kind, cause):
    assert scene.verdicts(replace(cause, action="freeze", part="kubelet")) == [(kind, None)]


def test_a_fault_stops_counting_once_a_signal_has_gone_through():
    scene, cause = Scene().agent(ended=100), fault("kill operator", 85, on=None)
    scene.signal("SIGUSR", 99.9, "Failed PodLost")
    assert scene.verdicts(cause) == [(Kind.SIGNAL_FAILED, "kill operator")]
    scene.signal("SIGUSR", 90, "Delivered", heard=True)
    assert scene.verdicts(cause) == [(Kind.SIGNAL_FAILED, None)]


def test_a_pause_that_was_decided_is_not_late_for_want_of_a_leader():
    earlier, relay = fault("kill kube-apiserver", 81, on=None), fault("freeze relay", 100.3, 11)
    assert late_pause(11).verdicts(earlier) == [(Kind.WORK_WHILE_PAUSED, None)]
    assert relay in late_pause(11).check(earlier, relay)[0].excuse.faults


def test_kubelet_accounts_only_for_the_first_moment_of_a_pod_that_it_started_late():
    def started_late(run_at):
        return posix().signal("SIGSTOP", 100, "Applied", state="Paused").agent(106).run(run_at)

    kubelet = fault("freeze kubelet", 101, 5, on=None)
    assert started_late(106.5).verdicts(kubelet) == [(Kind.WORK_WHILE_PAUSED, "freeze kubelet")]
    assert started_late(106.5).verdicts() == [(Kind.WORK_WHILE_PAUSED, None)]
    assert started_late(108.5).verdicts(kubelet) == [(Kind.WORK_WHILE_PAUSED, None)]


def test_a_late_kill_is_excused_only_until_the_part_should_be_back():
    cause = fault("freeze relay", 99, 3)  # back by 107, and then the kill has its 5 s
    assert late_kill(11.9).verdicts(cause) == [(Kind.SURVIVOR, "freeze relay")]
    assert late_kill(12.1).verdicts(cause) == [(Kind.SURVIVOR, None)]


def test_faults_in_a_row_excuse_a_minute_at_most():
    causes = [fault("freeze relay", at, 10) for at in range(99, 200, 10)]
    assert late_kill(59).verdicts(*causes) == [(Kind.SURVIVOR, "freeze relay")]
    assert late_kill(61).verdicts(*causes) == [(Kind.SURVIVOR, None)]


def test_faults_with_time_enough_between_them_excuse_no_delay():
    causes = fault("freeze relay", 99, 1), fault("freeze relay", 111, 10)
    assert late_kill(20).verdicts(*causes) == [(Kind.SURVIVOR, None)]


def test_kubelet_delays_a_kill_only_while_it_has_a_relay_to_restart():
    relay, kubelet = fault("kill relay", 99), fault("kill kubelet", 105, on=None)
    assert late_kill(25).verdicts(relay, kubelet) == [(Kind.SURVIVOR, "kill kubelet + kill relay")]
    assert late_kill(25).verdicts(relay) == [(Kind.SURVIVOR, None)]
    assert late_kill(25).verdicts(kubelet) == [(Kind.SURVIVOR, None)]


def test_the_final_kill_accounts_only_for_the_run_that_it_cut():
    scene = posix().agent(ended=90).run(89.5, None)  # its agent had ended before
    scene.agent(91, 100.1).run(92, None)  # should have ended long before
    scene.run(95, "aborted").run(99.8, None).signal("SIGKILL", 100, "Applied", state="Killed")
    assert scene.verdicts() == [(Kind.RUN_CUT, None)] * 3 + [(Kind.RUN_CUT, "SIGKILL entity")]


def test_a_kill_accounts_for_the_run_of_an_agent_that_was_frozen_in_it():
    scene = posix().agent(ended=100.1, frozen_at=50).run(49.8, None)
    scene.signal("SIGKILL", 100, "Applied", state="Killed")
    assert scene.verdicts() == [(Kind.RUN_CUT, "SIGKILL entity")]


def test_a_killed_agent_accounts_for_nothing_of_its_successor():
    scene = cut_run().agent(100.5, 101).run(100.6, None)
    assert scene.verdicts(fault("kill agent", 99.9)) == [
        (Kind.RUN_CUT, "kill agent"),
        (Kind.RUN_CUT, None),
    ]


def test_a_forced_interrupt_passes_on_only_the_excuse_that_it_has():
    scene = Scene().agent(ended=105, frozen_at=99).run(98.5, None)
    scene.signal("SIGINT", 100, "Forced NoAnswer", takes=5)
    for cause, label in (
        (fault("freeze agent", 99, 7), "freeze agent"),
        (fault("freeze agent", 99, 2), None),
    ):
        assert scene.verdicts(cause) == [(Kind.SIGNAL_FORCED, label), (Kind.RUN_CUT, label)]


@pytest.mark.parametrize("program", [Program.SDK, Program.POSIX])
def test_sigterm_from_kubelet_cuts_no_run_of_a_program_that_handles_it(program):
    scene = terminating(program).agent(ended=100).run(99.8, None)
    assert scene.verdicts(fault("kill relay", 99)) == [(Kind.RUN_CUT, None)]


def test_kubelet_sends_no_sigterm_to_a_pod_that_stays():
    relay, scene = fault("kill relay", 99), cut_run(Program.WRAPPED)
    assert scene.verdicts(relay) == [(Kind.RUN_CUT, None)]
    assert scene.verdicts(relay, fault("evict pod", 99.5)) == [(Kind.RUN_CUT, "kill relay")]


def test_a_killed_relay_accounts_for_one_delivery():
    scene = posix().agent().signal("SIGUSR", 100, "Delivered").signal("SIGUSR", 100, "Delivered")
    assert scene.verdicts(fault("kill relay", 100.05)) == [
        (Kind.SIGNAL_LOST, "kill relay"),
        (Kind.SIGNAL_LOST, None),
    ]


def test_a_killed_agent_accounts_for_no_delivery_that_it_had_time_for_or_passed_over():
    scene = Scene().agent(ended=100).signal("SIGUSR", 90, "Delivered")
    scene.signal("SIGUSR", 99.5, "Delivered").signal("SIGUSR", 99.6, "Delivered", heard=True)
    assert scene.verdicts(fault("kill agent", 99.9)) == [(Kind.SIGNAL_LOST, None)] * 2


def test_a_killed_agent_accounts_for_no_failure_under_its_successor():
    scene = Scene().agent(ended=100).agent(100.5).signal("SIGUSR", 101, "Failed AgentExited")
    assert scene.verdicts(fault("kill agent", 99.9)) == [(Kind.SIGNAL_FAILED, None)]


def test_a_gap_accounts_for_no_more_events_than_it_counts():
    scene = unrecorded().signal("SIGCONT", 100, "Ignored EntityRunning", recorded=False)
    assert scene.verdicts(fault("kill operator", 100.2)) == [
        (Kind.EVENT_LOST, "kill operator"),
        (Kind.EVENT_LOST, None),
    ]


def test_an_ignored_interrupt_accounts_for_its_message_only_as_for_its_run():
    scene = Scene().message(98).agent(ended=103).run(99, "aborted", message="m0")
    scene.signal("SIGINT", 99.9, "Ignored NoActiveRun", takes=15)
    scene.event("run", 100, message="m0", status="interrupted", final=True, attempt=1)
    kinds = Kind.RUN_CUT, Kind.MESSAGE_LOST
    assert dict(scene.verdicts()) == dict.fromkeys(kinds)
    assert dict(scene.verdicts(fault("kill operator", 100))) == dict.fromkeys(
        kinds, "kill operator"
    )


def test_a_gap_accounts_for_no_message_that_nobody_interrupted():
    scene = interrupted("Ignored NoActiveRun")
    assert scene.verdicts(fault("kill relay", 100.2)) == [(Kind.MESSAGE_LOST, None)]


@pytest.mark.parametrize(("awake", "verdicts"), [(100.5, []), (108, [(Kind.RUN_CUT, None)])])
def test_an_interrupt_waits_only_for_an_agent_that_is_frozen(awake, verdicts):
    scene = posix().agent().run(99).signal("SIGINT", 100.2, "Delivered").run(108, "aborted")
    scene.seen.diary[-2]["awake"] = awake
    assert scene.verdicts() == verdicts


def test_an_eviction_accounts_for_no_paused_agent_that_works_on_untold():
    assert thawed("heard").verdicts(fault("evict pod", 99.5)) == [(Kind.WORK_WHILE_PAUSED, None)]


def test_each_attempt_that_a_message_spends_needs_a_fault_of_its_own():
    two = fault("kill relay", 95), fault("kill NATS", 105, on=None)
    third = fault("freeze relay", 115, 12)
    (found,) = spent().check(*two, third)
    assert (found.kind, found.excuse.faults) == (Kind.MESSAGE_FAILED, (*two, third))
    for other in moved(third, -60), moved(third, 20), replace(third, entities=["theirs"]):
        assert spent().verdicts(*two, other) == [(Kind.MESSAGE_FAILED, None)]
    assert spent(attempt=2).verdicts(*two, third) == [(Kind.MESSAGE_FAILED, None)]


def test_a_new_fault_needs_only_its_effects(monkeypatch):
    kind = FaultKind("power off", "node", Effect.AGENT_ENDED | Effect.NO_LINK, 30, 20)
    monkeypatch.setitem(catalog.KINDS, (kind.action, kind.part), kind)
    for entities, label in (["theirs", NAME], "power off node"), (["theirs"], None):
        cause = Fault(kind.action, kind.part, entities, START + 99.9, START + 120)
        assert cut_run().verdicts(cause) == [(Kind.RUN_CUT, label)]


def test_the_report_names_each_excuse_and_counts_them_apart():
    scene, cause = cut_run().agent(101, 110).run(109.5, None), fault("kill agent", 99.9)
    findings = [(NAME, found) for found in scene.check(cause)]
    lines = "\n".join(report.lines(Result([scene.seen], [cause]), findings)).splitlines()
    assert lines[:3] == [
        "excused: ours: runs cut: r0, begun at 08:01:39.50, ended with its agent",
        "    by kill agent on ours from 08:01:39.90 to 08:01:39.90, good until 08:01:41.90",
        "BROKEN: ours: runs cut: r1, begun at 08:01:49.50, ended with its agent",
    ]
    assert "runs cut 1 1 1 kill agent" in [" ".join(line.split()) for line in lines]


def test_a_lost_leader_does_not_excuse_a_repeat_in_one_pod():
    verdicts = heard_twice("first").verdicts(fault("freeze operator", 100.01, 15))
    assert verdicts == [(Kind.SIGNAL_REPEATED, None)]
