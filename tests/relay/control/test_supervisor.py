"""The state machine's effects, on real processes."""

import asyncio

import pytest

from agentsig.link import messages
from agentsig.relay.control import supervisor
from tests.relay.pod import until

# It works on after SIGTERM, until the file `release` appears.
AGENT = """
import os, signal, subprocess, time
told = []
for number in signal.SIGTERM, signal.SIGINT, signal.SIGUSR1:
    signal.signal(number, lambda got, _: (told.append(got), print("got", signal.Signals(got).name)))
subprocess.Popen(["setsid", "sleep", "1000"])
print("up")
while signal.SIGTERM not in told or not os.path.exists("release"):
    time.sleep(0.01)
print("finished")
"""


@pytest.fixture
async def operator(pod):
    linked = await pod.run("python", "-Sc", AGENT)
    await pod.logged("up")
    return linked


async def test_a_pause_sends_one_sigterm_across_a_restart_and_leaves_nothing(pod, operator, phases):
    await operator.order("Pause")
    await pod.logged("got SIGTERM")
    operator = await pod.restart_relay()
    assert (operator.report.leaving, operator.report.spent) == (True, False)
    assert await operator.signal("SIGINT") == "Delivered"
    await pod.logged("got SIGINT")
    (pod.folder / "release").touch()
    await until(lambda: operator.report.spent)
    assert pod.log() == ["up", "got SIGTERM", "got SIGINT", "finished"]
    assert (pod.states(), phases(), operator.report.forced) == ([], ["stop_intake", "wait"], False)


async def test_an_agent_that_outlasts_the_exit_buffer_is_forced(pod, operator, phases):
    await operator.order("Terminate", seconds=-4.9, pod_deleted=True)
    await until(lambda: operator.report.spent)
    assert phases() == ["stop_intake", "wait", "cancel", "exit_buffer", "force"]
    assert (pod.agent.wait(), pod.states()) == (-9, [])
    assert (await pod.stop_relay()).forced
    assert pod.relay.exit_code == 1


@pytest.mark.parametrize("grace", [None, 605])
@pytest.mark.parametrize("news", [{"goal": "Kill"}, {"goal": "Pause", "deletion_grace": 35}])
async def test_the_hook_leaves_the_runtime_time_after_an_exit_unless_the_grace_is_short(
    pod, operator, monkeypatch, grace, news
):
    monkeypatch.setattr(supervisor, "_RUNTIME_SECONDS", 3600)
    monkeypatch.setattr(supervisor, "_RUNTIME_SECONDS_IF_SHORT_GRACE", 0)
    hook = asyncio.create_task(pod.call_pre_stop())
    (pod.folder / "release").touch()
    await operator.order("Pause")
    # The news of a deletion comes with the number of the order that stands.
    same = {"number": operator.report.order, "goal": "Pause", "seconds": 600}
    await operator.send(messages.Order(**same, pod_deleted=True, deletion_grace=grace))
    await until(lambda: operator.report.spent)
    await operator.order("Pause")  # by whose answer the hook's would be here
    assert not hook.done()
    await operator.order(**news, pod_deleted=True)
    await asyncio.wait_for(hook, 60)


async def test_a_restarted_relay_thaws_what_its_predecessor_froze(pod, operator):
    await operator.order("Freeze")
    await until(lambda: operator.report.frozen and pod.states() == ["T", "T"])
    operator = await pod.restart_relay()
    assert operator.report.frozen
    await operator.order("Work")
    await until(lambda: not operator.report.frozen and "T" not in pod.states())


async def test_a_kill_stops_first_and_ends_any_later_agent_too(pod, operator):
    await operator.order("Kill", pod_deleted=True)
    await until(lambda: set(pod.states()) <= {"T"})
    await until(lambda: operator.report.spent)
    assert (pod.log(), pod.states()) == (["up"], [])
    restarted = pod.start_agent("sleep", "1000")
    assert await asyncio.to_thread(restarted.wait, 30) == -9


async def test_sigterm_to_the_relay_drains_the_agent_first(pod, operator, phases):
    (pod.folder / "release").touch()
    report = await pod.stop_relay()
    assert (pod.log()[-1], report.agent_up, report.spent) == ("finished", False, False)
    await pod.restart_relay()
    await pod.stop_relay()
    assert phases() == ["stop_intake", "wait"], "a shutdown with no agent has no phases"
