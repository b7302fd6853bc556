"""Intake, stops and deadlines in a pod."""

import signal

import pytest

from agentsig_sdk._engine import dispatch, shutdown
from agentsig_sdk._pod import connection


def worker(on_term=None):
    return f"""
    agent = with_hooks(Agent(on_term={on_term!r}))
    agent.cleanup(lambda cause: print("goodbye"))

    async def main():
        async with agent:
            for number in range(1, 9):
                async with agent.run(id=f"r{{number}}") as run:
                    for step in ("one", "two"):
                        async with run.step(step):
                            print("no newline", end="")
                            await gate(f"{{run.id}}-{{step}}")
        note("after")

    asyncio.run(main())
    """


def test_the_times_that_other_tests_shorten_are_the_manuals():
    after_the_deadline = [
        shutdown.UNWIND_SECONDS,
        shutdown.CHECKPOINT_ENDS,
        shutdown.CLEANUP_ENDS,
        shutdown.FLUSH_ENDS,
        shutdown.PROCESS_ENDS,
    ]
    assert after_the_deadline == [1.5, 3.2, 4.2, 4.5, 4.7]
    assert (dispatch.HANDLER_SECONDS, connection.STALL_SECONDS) == (5, 5)


def test_no_run_begins_until_intake_opens_and_idle_waits_for_the_run(pod, relay):
    agent = pod(worker(), intake=None)
    relay.sync()
    relay.intake("closing")
    relay.sync()
    assert not relay.seen("run_started")

    relay.intake("open")
    relay.expect("run_started", run="r1")
    number = relay.intake("closed", signal="SIGSTOP")
    relay.sync()
    assert not relay.seen("idle")

    agent.open("r1-one")
    agent.open("r1-two")
    relay.expect("idle", number=number)
    assert len(relay.seen("run_started")) == 1

    relay.intake("open")
    relay.expect("run_started", run="r2")
    assert agent.notes == []


@pytest.mark.parametrize("cause", ["terminate", "evict", "pause", "reload", "idle"])
def test_a_stop_ends_code_that_waits_for_a_run_and_calls_the_hooks(pod, relay, cause):
    agent = pod(worker(), intake="closed")
    relay.send("stop", cause=cause, seconds=120)
    assert agent.wait() == 0
    saved = [] if cause == "terminate" else [f"checkpoint {cause}"]
    assert agent.notes == [*saved, f"cleanup {cause}", "after"]
    assert agent.stderr == ""


@pytest.mark.parametrize(("on_term", "cause"), [(None, "terminate"), ("cancel", "pause")])
def test_the_run_finishes_first(pod, relay, on_term, cause):
    agent = pod(worker(on_term))
    relay.expect("step", name="one")
    relay.send("stop", cause=cause, seconds=120)
    relay.sync()
    agent.open("r1-one")
    agent.open("r1-two")
    assert agent.wait() == 0
    relay.expect("run_ended", run="r1", outcome="completed")
    assert len(relay.seen("run_started")) == 1


def test_finish_step_stops_at_the_next_boundary(pod, relay):
    agent = pod(worker("finish_step"))
    relay.expect("step", name="one")
    relay.send("stop", cause="evict", seconds=120)
    relay.sync()
    agent.open("r1-one")
    assert agent.wait() == 143
    assert (agent.result["completed_steps"], agent.result["resume_from"]) == (["one"], "two")


def test_cancel_prints_the_result_last_and_sends_it(pod, relay):
    agent = pod(worker("cancel"))
    relay.expect("step", name="one")
    relay.send("stop", cause="terminate", seconds=120, signal="SIGTERM")
    assert agent.wait() == 143
    assert agent.result["error"] == {"code": "CANCELLED", "message": "Cancelled by SIGTERM"}
    assert relay.expect("result")["result"] == agent.result
    assert relay.expect("run_ended", outcome="cancelled")["result"] == agent.result
    assert agent.notes == ["cleanup terminate"]
    assert agent.stderr == "goodbye\n"


def test_a_terminate_during_a_drain_brings_its_deadline_and_cause(pod, relay):
    agent = pod('    shorten("_pod.connection", STALL_SECONDS=0.1)' + worker())
    relay.expect("step", name="one")
    relay.send("stop", cause="pause", seconds=3600)
    relay.send("stop", cause="terminate", seconds=0.1)
    relay.crash()
    assert agent.wait() == 143
    assert agent.notes == ["cleanup terminate"]


def test_a_real_sigterm_is_an_eviction(pod, relay):
    agent = pod(worker(), env={"GRACE_PERIOD": "100ms"})
    relay.expect("step", name="one")
    agent.signal(signal.SIGTERM)
    assert agent.wait() == 143
    assert agent.notes == ["checkpoint evict", "cleanup evict"]


def test_a_real_sigterm_after_a_stop_changes_nothing(pod, relay):
    agent = pod(worker("cancel"), env={"GRACE_PERIOD": "0"})
    relay.expect("step", name="one")
    relay.send("stop", cause="reload", seconds=120)
    relay.sync()
    agent.signal(signal.SIGTERM)
    agent.open("r1-one")
    relay.expect("step", name="two")
    agent.open("r1-two")
    assert agent.wait() == 0
    assert agent.notes[:2] == ["checkpoint reload", "cleanup reload"]


MASKED = """
    agent = with_hooks(Agent(on_term="cancel"))

    @agent.on_message
    async def answer(run):
        with agent.mask("SIGTERM"):
            async with run.step("commit"):
                await gate("commit")
        async with run.step("report"):
            await forever()

    agent.serve()
"""


def test_a_mask_delays_the_cancel(pod, relay):
    agent = pod(MASKED)
    relay.message("r1")
    relay.expect("step", name="commit")
    relay.send("stop", cause="evict", seconds=120)
    relay.sync()
    agent.open("commit")
    assert agent.wait() == 143
    assert (agent.result["completed_steps"], agent.result["resume_from"]) == (["commit"], "report")


@pytest.mark.parametrize("enforcer", ["relay", "sdk"])
def test_a_mask_does_not_hold_past_the_deadline(pod, relay, enforcer):
    agent = pod(MASKED)
    relay.message("r1")
    relay.expect("step", name="commit")
    relay.send("stop", cause="terminate", seconds=120 if enforcer == "relay" else 0.1)
    if enforcer == "relay":
        relay.send("cancel")
    assert agent.wait() == 143
    assert (agent.result["completed_steps"], agent.result["resume_from"]) == ([], "commit")


def test_idle_waits_for_a_mask_and_for_the_handler_behind_it(pod, relay):
    agent = pod("""
        agent = Agent()

        @agent.on_signal("SIGBUDGET")
        async def spent(signal):
            await gate("handled")

        async def main():
            async with agent:
                with agent.mask("SIGBUDGET"):
                    note("masked")
                    await gate("release")
                await forever()

        asyncio.run(main())
    """)
    agent.noted("masked")
    relay.signal("k", "SIGBUDGET", "pause")
    number = relay.intake("closed", signal="SIGBUDGET")
    relay.sync()
    agent.open("release")
    relay.expect("answer", key="k", outcome="Delivered")
    relay.sync()
    assert not relay.seen("idle")
    agent.open("handled")
    relay.expect("idle", number=number)


def test_runs_are_cancelled_side_by_side_and_a_hung_one_blocks_nothing(pod, relay):
    agent = pod("""
        shorten("_engine.shutdown", EXIT_AFTER_CANCEL_SECONDS=0)
        agent = with_hooks(Agent())

        @agent.on_message
        async def answer(run):
            while True:
                try:
                    async with run.step("work"):
                        await forever()
                except asyncio.CancelledError:
                    if run.id != "hung":
                        raise
                    while True:
                        try:
                            await forever()
                        except asyncio.CancelledError:
                            pass

        agent.serve()
    """)
    for run in ("hung", "a", "b"):
        relay.message(run)
        relay.expect("step", run=run)
    relay.send("stop", cause="evict", seconds=120)
    relay.send("cancel")
    assert agent.wait() == 143
    agent.until(lambda: len(relay.seen("result")) == 3)
    assert {line["run"] for line in relay.seen("run_ended", outcome="cancelled")} == {"a", "b"}
    assert agent.notes == ["checkpoint evict", "cleanup evict"]
    assert "run hung did not end" in agent.stderr


def test_a_blocked_loop_still_gives_its_result_and_cleans_up(pod, relay):
    agent = pod("""
        shorten("_engine.shutdown", UNWIND_SECONDS=0.05)
        agent = with_hooks(Agent(on_term="cancel"))

        @agent.on_message
        async def answer(run):
            async with run.step("crunch"):
                time.sleep(600)

        agent.serve()
    """)
    relay.message("r1")
    relay.expect("step", name="crunch")
    relay.send("stop", cause="terminate", seconds=120)
    assert agent.wait() == 143
    assert relay.expect("result")["result"]["resume_from"] == "crunch"
    assert agent.notes == ["cleanup terminate"]


def test_hooks_that_hang_or_raise_do_not_cost_the_cleanup(pod, relay):
    agent = pod("""
        shorten("_engine.shutdown", CHECKPOINT_ENDS=0.2)
        agent = Agent()
        agent.checkpoint(lambda cause: time.sleep(600))
        agent.cleanup(lambda cause: note("cleanup", cause))
        agent.cleanup(lambda cause: 1 / 0)
        agent.serve()
    """)
    relay.send("stop", cause="pause", seconds=0)
    assert agent.wait() == 0
    assert agent.notes == ["cleanup pause"]
    assert "the checkpoint hook did not end" in agent.stderr
    assert "ZeroDivisionError" in agent.stderr


def test_a_hung_handler_delays_neither_idle_nor_the_exit_for_long(pod, relay):
    agent = pod("""
        shorten("_engine.dispatch", HANDLER_SECONDS=0.2)
        agent = with_hooks(Agent())
        agent.on_signal("SIGUSR")(lambda signal: time.sleep(600))
        agent.serve()
    """)
    relay.signal("k", "SIGUSR")
    relay.expect("answer", key="k", outcome="Delivered")
    relay.expect("idle", number=relay.intake("closed"))
    relay.send("stop", cause="terminate", seconds=3600)
    assert agent.wait() == 0


def test_an_error_in_the_agents_own_loop_cleans_up_and_shows(pod, relay):
    agent = pod("""
        agent = with_hooks(Agent())

        async def main():
            async with agent, agent.run():
                raise KeyError("oops")

        asyncio.run(main())
    """)
    assert agent.wait() == 1
    assert relay.expect("run_ended", outcome="failed")["error"] == "KeyError: 'oops'"
    assert agent.notes == ["cleanup error"]
    assert "KeyError" in agent.stderr
