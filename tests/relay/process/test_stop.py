"""A stop arrives, however the program was launched. The deadline is ten minutes away in each."""

from datetime import timedelta

import pytest

from agentsig.lifecycle import limits

ONCE = ["w up", "w got TERM", "w saved"]
SETUP = "python -Sc 'import time; print(\"setup up\"); time.sleep(600)'"
FORWARDING = "trap 'kill $!; wait $!; echo uploaded; exit 0' TERM; $W w & wait"


def of(name, log):
    return [line.removeprefix(f"{name} ") for line in log if line.startswith(f"{name} ")]


@pytest.mark.parametrize(
    ("shell", "text"),
    [
        ("sh", "$W w; sleep 0.3; echo uploaded"),
        ("bash", "$W w && sh -c 'sleep 0.3; echo uploaded'"),
        ("sh", "$W w; exec python -Sc 'import time; time.sleep(0.3); print(\"uploaded\")'"),
        ("sh", "$W w; node -e 'setTimeout(console.log, 300, \"uploaded\")'"),
        ("sh", "$W w 2>&1 | cat; echo uploaded"),
        ("sh", "$W w | gzip >out && gzip -t out && echo uploaded"),
        ("sh", "sleep 600 & $W w; echo uploaded"),
        ("sh", "$W w & wait; echo uploaded"),
        ("sh", "tail -f /dev/null | $W w; echo uploaded"),
        ("sh", "timeout 600 flock lock sh -c '$W w; true'; echo uploaded"),
        ("bash", "trap 'echo uploaded' EXIT; $W w; true"),
        ("bash", "trap 'echo uploaded' EXIT; $W w & wait"),
        ("sh", "trap 'echo uploaded; exit' TERM; $W w; sleep 600"),
        ("sh", FORWARDING),
        ("bash", FORWARDING.replace("$W w", "node app.js").replace("trap", "trap : EXIT; trap")),
        ("sh", "npm start; echo uploaded"),
        ("sh", "python -Sc 'import os; os.system(\"$W w; true\")'; echo uploaded"),
    ],
)
async def test_the_worker_is_told_once_and_the_clean_up_runs(script, shell, text):
    await script.run(text, "w", shell=shell)
    await script.pause("w")
    assert await script.ended() == [*ONCE, "uploaded"]
    assert script.pod.agent.wait() == 0


@pytest.mark.parametrize(
    "text",
    [
        "while true; do $W w; done",
        "while true; do $W w; sleep 0.2; done",
        "while true; do $W w; sleep 3600; done",
        "while true; do sh -c '$W w; true' | cat; done",
        "for task in w x y z; do $W $task; done",
        "printf 'w\\nx\\ny\\n' | xargs -n 1 $W",
        "while true; do npm start; done",
        "while true; do $W w; done & wait",
        "trap '' TERM; while true; do $W w; done",
        "$W w & while true; do sleep 0.2; done",
        "$W w & sleep infinity",
        "($W w &); tail -f /dev/null",
        "$W w; sleep infinity",
        "exec python -Sc 'import os, time; os.system(\"$W w\"); time.sleep(600)'",
    ],
)
async def test_a_script_that_would_go_on_is_ended(script, text):
    await script.run(text, "w")
    await script.pause("w")
    log = await script.ended()
    assert log[:3] == ONCE
    # On a busy machine one restart can get as far as its handler. It is then told, unless it got
    # there just after the relay's last look, and so ends with the container.
    restart = sorted(line.partition(" ")[2] for line in log[3:])
    assert restart in ([], ["up"], ["got TERM", "saved", "up"])


async def test_a_loops_own_clean_up_runs_and_so_does_the_outer_scripts(script):
    await script.run("sh -c 'while true; do $W w; echo inner; done'; echo outer", "w")
    await script.pause("w")
    log = await script.ended()
    assert (log[:4], log[-1]) == ([*ONCE, "inner"], "outer")


@pytest.mark.parametrize("rest", ["$W w", "$W w; echo uploaded", "exec $W w"])
async def test_an_agent_that_starts_after_its_setup_was_stopped_is_told(script, rest):
    await script.run(f"{SETUP}; {rest}", "setup")
    await script.pause("w")
    log = await script.ended()
    assert sorted(of("w", log)) == ["got TERM", "saved", "up"]
    assert ("uploaded" in log) == ("uploaded" in rest)


async def test_an_agent_never_starts_after_a_setup_that_catches_nothing(script):
    await script.run("echo setup up; sleep 600; $W w", "setup")
    await script.pause()
    assert await script.ended() == ["setup up"]


@pytest.mark.parametrize(
    ("first", "limit"), [("$W setup", "SCRIPT_CLEANUP"), (SETUP, "HANDLER_WAIT")]
)
async def test_nothing_runs_on_untold_beyond_its_limit(script, monkeypatch, first, limit):
    monkeypatch.setattr(limits, limit, timedelta(seconds=1))
    endless = "python -Sc 'import time; time.sleep(601)'"
    await script.run(f"{first}; {endless}; echo never", "setup", grace=0)
    await script.pause()
    assert "never" not in await script.ended()


async def test_at_the_deadline_whatever_has_a_handler_is_told(script):
    await script.run("$W w; node app.js; true", "w")
    script.release("w")
    await script.pause("w")
    await script.pod.logged("w up", times=2)
    await script.operator.order("Terminate", seconds=0, pod_deleted=True)
    await script.pod.logged("w got TERM", times=2)


@pytest.mark.parametrize(
    ("shell", "text"),
    [("sh", "$W a & $W b & wait"), ("sh", "$W a & $W b"), ("bash", "$W a & $W b & wait -n")],
)
async def test_peers_are_told_together_and_the_slowest_has_its_time(script, shell, text):
    await script.run(f"{text}; echo uploaded", "a", "b", shell=shell)
    await script.pause("a", "b")
    script.release("b")
    await script.pod.logged("b saved")
    assert (await script.ended())[-2:] == ["a saved", "uploaded"]


@pytest.mark.parametrize("text", ["$W helper & node app.js", "node app.js | $W helper"])
async def test_a_helper_is_told_once_the_agent_has_gone(script, text):
    await script.run(f"{text}; echo uploaded", "helper", "w")
    await script.pause("w")
    log = await script.ended()
    assert log[2:] == [*ONCE[1:], "helper got TERM", "helper saved", "uploaded"]


async def test_a_heartbeat_loop_goes_on_while_the_agent_finishes(script):
    await script.run("while true; do echo beat; sleep 0.05; done & $W w; true", "w")
    await script.pause("w")
    await script.pod.logged("beat", times=script.pod.log().count("beat") + 10)
    await script.ended()


async def test_a_shell_that_traps_the_signal_finishes_its_turn_and_its_trap(script):
    trap = "trap 'sleep 0.3; echo trapped; exit' TERM"
    turn = 'python -Sc \'import os\nprint("w up")\nwhile not os.path.exists("release"): pass\''
    await script.run(f"{trap}; while :; do {turn} || echo cut; done", "w")
    await script.pause()
    assert await script.ended() == ["w up", "trapped"]


async def test_a_pool_is_told_through_its_parent_alone(script):
    await script.run("$W pool child child; true", "pool")
    await script.pod.logged("child up", times=2)
    await script.pause("pool")
    log = await script.ended()
    assert of("child", log).count("got TERM") == 2
    assert log.index("pool got TERM") < log.index("child got TERM")


async def test_a_restarted_relay_goes_on_and_tells_nobody_twice(script):
    await script.run("while true; do $W helper & node app.js; done", "helper", "w")
    await script.pause("w")
    script.operator = await script.pod.restart_relay()
    log = await script.ended()
    assert log[2:6] == [*ONCE[1:], "helper got TERM", "helper saved"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("exec dumb-init --rewrite 15:12 -- $W w", {}),
        ("exec dumb-init -r 2:0 -r15:12 sh -c '$W w; true'", {}),
        ("$W w; true", {"stop_signal": 12}),
    ],
)
async def test_another_stop_signal(script, text, options):
    await script.run(text, "w", **options)
    await script.pause()
    assert await script.ended() == ["w up", "w got USR2", "w saved"]


async def test_an_sdk_agent_in_a_loop_is_not_started_again(script):
    (script.pod.folder / "agent.py").write_text(
        "import agentsig_sdk\na = agentsig_sdk.Agent()\na.on_message(print)\na.serve()\n"
    )
    await script.run("while true; do python agent.py; echo $?; done", protocol="SDK")
    await script.pause()
    assert (await script.ended())[0] == "0"


@pytest.mark.parametrize("as_file", [False, True], ids=["inline", "file"])
@pytest.mark.parametrize(
    "text",
    [
        "$W w 2>&1 | cat; echo uploaded",
        FORWARDING,
    ],
)
async def test_without_signal_masks_as_under_gvisor(script, text, as_file):
    script.pod.proc.gvisor = True
    await script.run(text, "w", as_file=as_file)
    await script.pause("w")
    assert await script.ended() == [*ONCE, "uploaded"]
