"""Which processes are the agent's, and what is reported when one refuses a signal."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from agentsig.relay.process import procfs
from agentsig.relay.process.container import _up_to_fork
from tests.relay.pod import until


@pytest.fixture
def refusing(monkeypatch):
    """Makes `sleep` refuse signals, as under another user. A cluster test has a real one."""
    kill = os.kill

    def checked(pid, number):
        if (process := procfs.read(pid)) and process.name == "sleep":
            raise PermissionError
        kill(pid, number)

    monkeypatch.setattr(
        "agentsig.relay.process.container.os", SimpleNamespace(kill=checked, getpid=os.getpid)
    )


def sleeper():
    return next((p for p in procfs.scan() if p.name == "sleep"), None)


async def test_a_process_is_exiting_only_once_all_its_threads_are():
    program = (
        "import ctypes, threading; threading.Thread(target=input).start();"
        "ctypes.CDLL(None).pthread_exit(None)"
    )
    with subprocess.Popen([sys.executable, "-Sc", program], stdin=subprocess.PIPE) as child:
        process = procfs.read(child.pid)
        await until(lambda: process.dispositions() and not process.mounts())  # its first thread
        assert (process.alive(), process.exiting()) == (True, False)
        child.kill()
        await until(process.exiting)


async def test_a_freeze_that_misses_a_process_names_it_until_it_ends(script, refusing):
    operator = await script.run("sleep 600 & $W w; true", "w")
    tool = await until(sleeper)
    await operator.order("Freeze")
    await until(lambda: operator.report.cannot_signal)
    assert operator.report.cannot_signal == (f"sleep (pid {tool.pid}, uid {os.getuid()})",)
    restarted = await script.pod.restart_relay()
    await until(lambda: restarted.report.cannot_signal)
    assert not any(report.frozen for report in (*operator.reports, *restarted.reports))
    os.kill(tool.pid, 9)
    await until(lambda: restarted.report.frozen and not restarted.report.cannot_signal)


async def test_a_kill_that_misses_a_process_is_not_spent(script, refusing):
    operator = await script.run("sleep 600 & $W w; true", "w")
    tool = await until(sleeper)
    await operator.order("Kill", pod_deleted=True)
    await until(lambda: script.pod.agent.poll() == -9 and operator.report.cannot_signal)
    assert not any(report.spent for report in operator.reports)
    os.kill(tool.pid, 9)
    await until(lambda: operator.report.spent)


async def test_an_interrupt_that_misses_a_tool_has_failed(script, refusing):
    program = "import os, signal; signal.signal(2, print); os.spawnlp(0, 'sleep', 'sleep', '600')"
    operator = await script.run(f'exec python -Sc "{program}"')
    await until(sleeper)
    assert await operator.signal("SIGINT") == "Failed CannotSignal"
    await until(lambda: operator.report.cannot_signal)


async def test_a_sidecar_with_the_agents_mounts_is_never_taken_for_it(pod):
    sidecar = pod.start_agent("sleep", "600", **{pod.proc.variable: "vault-1"})
    operator = await pod.run("sleep", "600", options={"container": "agent"})
    pod.agent.kill()
    await until(lambda: not operator.report.agent_up)
    await operator.order("Kill", pod_deleted=True)
    await until(lambda: operator.report.spent)
    assert sidecar.poll() is None


async def test_a_process_in_a_cgroup_below_the_agents_is_frozen_too(script):
    below = f"{script.pod.proc.variable}=agent-0/docker/1"
    operator = await script.run(f"{below} $W inner & $W w; true", "w", "inner")
    await operator.order("Freeze")
    await until(lambda: script.pod.states() == ["T"] * 3)


@pytest.mark.parametrize(
    ("path", "own", "container"),
    [
        ("0::/../agent.scope/init", "0::/", "0::/../agent.scope"),
        ("0::/../../agent.scope/container", "0::/", "0::/../../agent.scope"),
        ("4:memory:/pods/a/agent/docker/1", "4:memory:/pods/a/relay", "4:memory:/pods/a/agent"),
        ("0::/", "0::/", None),
        ("0::/pods/a", "0::/pods/a/relay", None),
    ],
)
def test_a_containers_cgroup(path, own, container):
    assert _up_to_fork(path, own) == container
