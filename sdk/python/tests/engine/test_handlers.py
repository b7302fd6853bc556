"""Handlers, masks and the API's own checks, in process. These also test the test helper."""

import asyncio
import logging
import signal
import sys
import threading

import pytest

from agentsig_sdk import Agent, IntakeClosed
from agentsig_sdk.testing import Harness


@pytest.fixture
def agent():
    agent = Agent()

    @agent.on_message
    async def answer(run):
        for step in ("plan", "act"):
            if step not in run.completed_steps:
                async with run.step(step):
                    run.emit(step)
                    if step == run.text:
                        await asyncio.Event().wait()
        return "done"

    return agent


async def stuck(harness):
    run = harness.send("act")
    await harness.until(lambda: run.current_step == "act")
    return run


async def test_a_handler_runs_beside_the_run_and_may_report(agent):
    @agent.on_signal("SIGUSR", "SIGDRIFT")
    async def steer(signal):
        agent.emit_event(signal.name, [signal.payload, signal.run.current_step])
        agent.raise_signal("SIGLOOP", reason="again")

    async with Harness(agent) as harness:
        run = await stuck(harness)
        assert await harness.signal("SIGUSR", payload=1, sender="ops", reason="why") == "Delivered"
        assert await harness.signal("SIGUSR2") == "Ignored"
        assert run.outcome is None
        assert harness.events == [("SIGUSR", [1, "act"])]
        assert [(raised.name, raised.reason) for raised in harness.raised] == [("SIGLOOP", "again")]
    first, second = agent.history()
    assert (first["signal"], first["sender"], first["reason"]) == ("SIGUSR", "ops", "why")
    assert second["signal"] == "SIGUSR2"


async def test_a_plain_handler_gets_a_thread(agent):
    threads = []
    agent.on_signal("SIGUSR")(lambda signal: threads.append(threading.current_thread()))
    async with Harness(agent) as harness:
        await harness.signal("SIGUSR")
    assert threads not in ([], [threading.main_thread()])


async def test_a_handler_that_raises_is_logged_and_harms_nothing(agent, caplog):
    called = []
    agent.on_signal("SIGUSR")(lambda signal: 1 / 0)
    agent.on_signal()(called.append)
    async with Harness(agent) as harness:
        run = await stuck(harness)
        assert await harness.signal("SIGUSR") == "Delivered"
        assert (len(called), run.outcome) == (1, None)
    assert "the SIGUSR handler raised" in caplog.text


async def test_an_interrupts_handler_sees_the_cut_run_and_ends_before_the_next_begins(agent):
    seen = []

    @agent.on_signal("SIGINT")
    async def interrupted(signal):
        following = harness.send("")
        for _ in range(20):
            await asyncio.sleep(0)
        seen.extend([signal.run.cancelled, signal.run.output, following.output])

    async with Harness(agent) as harness:
        run = await stuck(harness)
        assert await harness.signal("SIGINT") == "Delivered"
        assert await harness.reply(run) is None
    assert seen == [True, "planact", ""]


async def test_an_interrupt_can_be_aimed(agent):
    async with Harness(agent) as harness:
        assert await harness.signal("SIGINT") == "Ignored"
        one, other = await stuck(harness), await stuck(harness)
        await harness.signal("SIGLOOP", run=one)
        assert (one.outcome, other.outcome) == ("interrupted", None)


async def test_masks_nest_and_release_in_order_of_arrival(agent):
    seen = []

    @agent.on_signal()
    async def record(signal):
        seen.append(signal.payload)

    async with Harness(agent) as harness:
        await stuck(harness)
        with agent.mask("SIGUSR", "SIGINT", "SIGCONT"):
            with agent.mask("SIGUSR", "SIGDRIFT"):
                for number, name in enumerate(["SIGUSR", "SIGDRIFT", "SIGINT", "SIGUSR"]):
                    assert await harness.signal(name, payload=number) == "Pending"
                await harness.signal("SIGUSR2", payload="unmasked")
            await harness.until(lambda: len(seen) == 2)
            assert seen == ["unmasked", 1]
        await harness.until(lambda: len(seen) == 5)
    assert seen == ["unmasked", 1, 0, 2, 3]


async def test_a_released_interrupt_lands_between_two_masks_not_inside_the_second():
    agent, done, go = Agent(), [], asyncio.Event()

    @agent.on_message
    async def answer(run):
        try:
            for name in ("first", "second"):
                with agent.mask("SIGINT"):
                    done.append(f"begin {name}")
                    await go.wait()
                    await asyncio.sleep(0)
                    done.append(f"end {name}")
        finally:
            with agent.mask():
                await asyncio.sleep(0)
                done.append("rollback")

    async with Harness(agent) as harness:
        run = harness.send("")
        await harness.until(lambda: done)
        assert await harness.signal("SIGINT") == "Pending"
        go.set()
        await harness.reply(run)
    assert (run.outcome, done) == ("interrupted", ["begin first", "end first", "rollback"])


async def test_a_run_whose_last_act_was_masked_keeps_its_reply():
    agent, go = Agent(on_term="cancel"), asyncio.Event()

    @agent.on_message
    async def answer(run):
        with agent.mask():
            run.emit("committing")
            await go.wait()
        return "committed"

    async with Harness(agent) as harness:
        run = harness.send("")
        await harness.until(lambda: run.output)
        assert await harness.signal("SIGTERM") == "Applied"
        go.set()
        assert await harness.reply(run) == "committed"
        assert await harness.stopped() == 0


async def test_a_second_attempt_skips_finished_steps(agent):
    async with Harness(agent) as harness:
        await stuck(harness)
        harness.expire()
        assert await harness.stopped() == 143
    async with Harness(agent) as next_life:
        run = next_life.send("", previous=harness.results[0])
        assert await next_life.reply(run) == "done"
    assert (run.attempt, run.output, run.completed_steps) == (2, "act", ["plan", "act"])


async def test_a_failed_run_ends_its_tasks_and_a_completed_one_does_not():
    agent, tasks = Agent(), {}

    @agent.on_message
    async def answer(run):
        tasks[run.text] = asyncio.create_task(asyncio.Event().wait())
        return run.payload

    async with Harness(agent) as harness:
        await harness.reply(harness.send("good"))
        with pytest.raises(AssertionError, match="must return a str or None, not int"):
            await harness.reply(harness.send("bad", payload=7))
        assert (tasks["good"].done(), tasks["bad"].done()) == (False, True)
        tasks["good"].cancel()


@pytest.mark.parametrize("also_interrupted", [False, True])
async def test_anyone_elses_cancellation_passes_through(agent, also_interrupted):
    if also_interrupted and sys.version_info < (3, 11):
        pytest.skip("Python 3.10 cannot count cancellations")
    runs = []

    async def work():
        async with agent.run() as run:
            runs.append(run)
            try:
                await asyncio.Event().wait()
            finally:
                task.cancel()
                await asyncio.sleep(0)

    async with Harness(agent) as harness:
        task = asyncio.create_task(work())
        await harness.until(lambda: runs)
        if also_interrupted:
            await harness.signal("SIGINT")
        else:
            task.cancel()
        await harness.until(task.done)
    assert task.cancelled()
    assert runs[0].outcome == ("interrupted" if also_interrupted else "cancelled")


async def test_sigusr1_switches_diagnostics_unless_a_handler_names_it(agent):
    root = logging.getLogger()
    level = root.level
    async with Harness(agent) as harness:
        await harness.signal("SIGUSR1")
        assert (agent.diagnostic, root.level) == (True, logging.DEBUG)
        await harness.signal("SIGUSR1")
        assert (agent.diagnostic, root.level) == (False, level)
        agent.on_signal("SIGUSR1")(lambda signal: None)
        await harness.signal("SIGUSR1")
        assert not agent.diagnostic


async def test_there_is_a_limit_to_runs_and_to_held_signals(agent):
    async with Harness(agent) as harness:
        for _ in range(256):
            harness.send("act")
        with pytest.raises(IntakeClosed, match="256 runs"):
            await agent.run(inbound=True).__aenter__()
        with agent.mask():
            outcomes = [await harness.signal("SIGUSR") for _ in range(1025)]
        assert outcomes == ["Pending"] * 1024 + ["Ignored"]
        assert len(agent.history()) == 256


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda agent: agent.on_signal("SIGKILL"), "cannot have a handler"),
        (lambda agent: agent.on_signal("SIGPOLICY"), "cannot have a handler"),
        (lambda agent: agent.on_signal("SIGTRUST"), "cannot have a handler"),
        (lambda agent: agent.on_signal("SIGSTOP"), "@agent.checkpoint"),
        (lambda agent: agent.on_signal("sigusr"), "unknown signal"),
        (lambda agent: agent.on_signal(signal.SIGINT), "a signal's name"),
        (lambda agent: agent.on_signal(print), "needs parentheses"),
        (lambda agent: agent.on_message(print), "only one"),
        (lambda agent: agent.mask("SIGPOLICY"), "cannot be masked"),
        (lambda agent: agent.run(), "async with agent"),
        (lambda agent: agent.run(id="a b"), "a run id must be"),
        (lambda agent: agent.raise_signal("SIGUSR", payload="x" * 8192), "the limit is 8192"),
        (lambda agent: agent.emit_event("e", {1, 2}), "plain JSON"),
        (lambda agent: agent.emit_event("a\nb"), "printable"),
        (lambda agent: Agent(on_term="later"), "finish_step"),
    ],
)
def test_misuse_is_refused_at_once(agent, misuse, complaint):
    with pytest.raises((TypeError, ValueError, RuntimeError), match=complaint):
        misuse(agent)


async def test_runs_do_not_nest_or_share_an_id(agent):
    async with Harness(agent) as harness:
        going = await stuck(harness)
        with pytest.raises(ValueError, match="already in progress"):
            await agent.run(id=going.id).__aenter__()
        async with agent.run() as run:
            with pytest.raises(RuntimeError, match="already in run"):
                await agent.run().__aenter__()
        with pytest.raises(RuntimeError, match="has ended"):
            run.emit("late")
