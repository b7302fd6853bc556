"""Who gets a delivery, and who an interrupt."""

import asyncio
import os
import signal
import socket
from datetime import timedelta

import pytest

from agentsig.lifecycle import limits
from agentsig.relay.adapters.posix import handlers
from agentsig.relay.process import tree
from agentsig.relay.process.container import AgentContainer
from agentsig.relay.process.procfs import Process
from tests.relay.pod import until


@pytest.fixture
def no_wait(monkeypatch):
    monkeypatch.setattr(limits, "HANDLER_WAIT", timedelta())


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@pytest.mark.parametrize(
    ("shell", "text"),
    [
        ("sh", "exec npm start"),
        ("sh", "sleep 600 & $W w 2>&1 | cat"),
        ("bash", "trap 'echo bye' EXIT; while true; do $W w; done"),
        ("sh", "trap 'kill $!; wait; exit' TERM; $W w & wait"),
        ("sh", "exec dumb-init sh -c '$W w; true'"),
    ],
)
async def test_both_reach_the_program_behind_its_wrappers_and_end_nothing(script, shell, text):
    operator = await script.run(text, "w", shell=shell)
    for name in ("USR1", "INT", "USR1"):
        times = script.pod.log().count(f"w got {name}") + 1
        assert await operator.signal(f"SIG{name}") == "Delivered"
        await script.pod.logged(f"w got {name}", times)
    await script.pause("w")
    assert (await script.ended())[1:6] == [
        *(f"w got {name}" for name in ("USR1", "INT", "USR1", "TERM")),
        "w saved",
    ]


async def test_an_interrupt_reaches_the_agents_tools_and_a_delivery_does_not(script):
    text = "cp ${W##* } other.py; setsid python -S other.py daemon & $W w tool; true"
    operator = await script.run(text, "w", "child", "daemon")
    assert await operator.signal("SIGUSR") == "Delivered"
    assert await operator.signal("SIGINT") == "Delivered"
    await script.pod.logged("child got INT")
    await script.pod.logged("w got INT")
    assert sorted(script.pod.log()[3:]) == [
        "child got INT",
        "w got INT",
        "w got USR1",
    ]


async def test_an_interrupt_that_nothing_would_notice_is_ignored(script):
    text = "python -Sc 'import time; print(\"w up\"); time.sleep(600)' & wait"
    assert await (await script.run(text, "w")).signal("SIGINT") == "Ignored NoHandler"


@pytest.mark.parametrize("between", ["read line <fifo", "cat fifo"])
async def test_a_delivery_waits_for_the_next_worker_of_a_loop(script, monkeypatch, between):
    os.mkfifo(fifo := script.pod.folder / "fifo")
    operator = await script.run(f"echo s up; while true; do {between}; $W w; done", "s")
    main, age = script.pod.agent.pid, Process.age.fget
    monkeypatch.setattr(Process, "age", property(lambda p: 600 if p.pid == main else age(p)))
    delivery = asyncio.create_task(operator.signal("SIGUSR"))
    await asyncio.sleep(0)
    await operator.order("Work")  # by whose answer the relay has tried the delivery
    await asyncio.to_thread(fifo.write_text, "")
    assert await delivery == "Delivered"
    await script.pod.logged("w got USR1")


async def test_a_young_process_gets_time_to_install_its_handler(script, monkeypatch):
    monkeypatch.setattr(limits, "HANDLER_WAIT", timedelta(hours=1))
    os.mkfifo(fifo := script.pod.folder / "fifo")
    (script.pod.folder / "late.py").write_text(
        "import signal, time; print('w up'); open('fifo').read()\n"
        "signal.signal(signal.SIGUSR1, lambda *_: print('w got USR1')); time.sleep(600)"
    )
    operator = await script.run("exec python -S late.py", "w")
    delivery = asyncio.create_task(operator.signal("SIGUSR"))
    await asyncio.sleep(0)
    await operator.order("Work")  # by whose answer the relay has tried the delivery
    await asyncio.to_thread(fifo.write_text, "")
    assert await delivery == "Delivered"
    await script.pod.logged("w got USR1")


BLOCKS_ALL = """
import os, signal, time
signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals()); print('w up')
while not os.path.exists('release') and signal.SIGUSR1 not in signal.sigpending(): {waits}
print('w pending', len(signal.sigpending()))
signal.pthread_sigmask(signal.SIG_SETMASK, []); time.sleep(600)
"""


async def test_a_moment_with_all_signals_blocked_is_not_a_handler(script, monkeypatch, no_wait):
    monkeypatch.setattr(limits, "UNBLOCK_WAIT", timedelta(hours=1))
    (script.pod.folder / "blocks.py").write_text(BLOCKS_ALL.format(waits="pass"))
    operator = await script.run("exec python -S blocks.py", "w")
    delivery = asyncio.create_task(operator.signal("SIGUSR"))
    await asyncio.sleep(0)
    await operator.order("Work")  # by whose answer the relay has tried the delivery
    script.release()
    assert await delivery == "Ignored NoHandler"
    await script.pod.logged("w pending 0")


@pytest.mark.parametrize(("waits", "seconds"), [("time.sleep(0.01)", 3600), ("pass", 0)])
async def test_a_program_that_keeps_all_signals_blocked_gets_it(
    script, monkeypatch, waits, seconds
):
    monkeypatch.setattr(limits, "UNBLOCK_WAIT", timedelta(seconds=seconds))
    (script.pod.folder / "blocks.py").write_text(BLOCKS_ALL.format(waits=waits))
    operator = await script.run("exec python -S blocks.py", "w")
    assert await operator.signal("SIGUSR") == "Delivered"
    await script.pod.logged("w pending 1")


@pytest.mark.parametrize("name", ["SIGUSR", "SIGINT"])
async def test_a_worker_that_ends_just_before_its_signal_has_exited(script, monkeypatch, name):
    operator = await script.run("exec $W w", "w")
    monkeypatch.setattr(AgentContainer, "send", lambda *_: (0, 0))
    assert await operator.signal(name) == "Failed AgentExited"


@pytest.mark.parametrize("name", ["SIGUSR", "SIGINT"])
async def test_an_agent_that_has_just_exited_is_not_said_to_lack_a_handler(
    script, monkeypatch, no_wait, name
):
    operator, read = await script.run("exec $W w", "w"), tree.read

    def after_the_exit(*arguments):
        script.pod.agent.kill()
        script.pod.agent.wait()
        return read(*arguments)

    monkeypatch.setattr(tree, "read", after_the_exit)
    assert await operator.signal(name) == "", "it is returned unseen"


@pytest.mark.parametrize("name", ["SIGUSR", "SIGINT"])
async def test_nor_is_one_that_the_kernel_is_still_ending(script, monkeypatch, no_wait, name):
    """That takes a moment, in which no scan finds it and it is not yet a zombie."""
    operator = await script.run("exec $W w", "w")
    monkeypatch.setattr(AgentContainer, "processes", lambda _: [])
    monkeypatch.setattr(Process, "exiting", lambda _: script.pod.agent.kill() or True)
    monkeypatch.setattr(Process, "alive", lambda _: True)
    assert await operator.signal(name) == "", "it is returned unseen"


async def test_a_delivery_during_a_clean_up_is_kept(script, monkeypatch, no_wait):
    monkeypatch.setattr(handlers, "_PROMPT_EXIT_SECONDS", 0)
    os.mkfifo(fifo := script.pod.folder / "fifo")
    operator = await script.run("$W w; cat fifo; true", "w")
    script.release()
    await script.pause("w")
    await until(lambda: script.pod.stored()["stop"]["cleanup_since"])
    delivery = asyncio.create_task(operator.signal("SIGUSR"))
    await asyncio.sleep(0)
    await operator.order("Pause")
    await asyncio.to_thread(fifo.write_text, "")
    assert await delivery == "", "it is returned unseen"


async def test_every_delivery_takes_the_chosen_signal(script):
    operator = await script.run("exec $W w", "w", delivery_signal=signal.SIGHUP)
    for times, name in enumerate(("SIGUSR2", "SIGDRIFT"), 1):
        assert await operator.signal(name) == "Delivered"
        await script.pod.logged("w got HUP", times)


@pytest.mark.parametrize("title", ["", "process.title = 'agent';"])
async def test_nodejs_with_no_handler_opens_no_debugger(script, no_wait, port, title):
    program = f"{title} console.log('w up'); setInterval(() => {{}}, 1000)"
    text = f'NODE_OPTIONS=--inspect-port={port} exec node -e "{program}"'
    operator = await script.run(text, "w")
    assert await operator.signal("SIGUSR") == "Ignored NoHandler"
    await until(lambda: len(script.pod.log()) > 1)
    assert "address already in use" in script.pod.log()[1]
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))


async def test_nodejs_has_time_to_install_its_handler_and_gets_its_port_back(script, port):
    program = """setInterval(() => {}, 1000);
        process.on('SIGHUP', () => process.on('SIGUSR1', () => console.log('w got USR1')));
        console.log('w up')"""
    operator = await script.run(f'exec node --inspect-port={port} -e "{program}"', "w")
    delivery = asyncio.create_task(operator.signal("SIGUSR"))
    await until(lambda: len(script.pod.log()) > 1)
    os.kill(script.pod.agent.pid, signal.SIGHUP)
    assert await delivery == "Delivered"
    await script.pod.logged("w got USR1")
    socket.create_server(("127.0.0.1", port)).close()


async def test_without_signal_masks_as_under_gvisor_a_delivery_arrives(script, no_wait):
    script.pod.proc.gvisor = True
    operator = await script.run("$W w 2>&1 | cat", "w")
    assert await operator.signal("SIGUSR") == "Delivered"
    await script.pod.logged("w got USR1")


async def test_without_signal_masks_a_shell_with_a_trap_is_the_agent(script, no_wait):
    script.pod.proc.gvisor = True
    text = "trap 'echo trapped' USR1; echo w up; while :; do sleep 0.05; done"
    assert await (await script.run(text, "w", as_file=True)).signal("SIGUSR") == "Delivered"
    await script.pod.logged("trapped")
