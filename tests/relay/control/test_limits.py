"""Limits, enforced by a real relay on real agents. There is no NATS."""

import signal
import time
from datetime import timedelta

import pytest

from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import Action
from agentsig.lifecycle.usage import Accounts, Amount, Ledger, Window
from agentsig.lifecycle.usage_limits import UsageLimits
from agentsig.link import messages
from tests.relay.pod import until

pytestmark = pytest.mark.slow

# Each file that the test makes in `do` is one run. Its name says what the run does.
AGENT = """
import asyncio, contextlib, os, time
from agentsig_sdk import Agent
agent = Agent()

@agent.on_signal("SIGLOOP")
def loop(signal):
    print("SIGLOOP from", signal.sender)

async def work(run, what):
    with agent.mask() if what == "mask" else contextlib.nullcontext():
        for number in range(3):
            run.report_usage(input_tokens=10, cost="0.1")
            async with run.step("tool", input=number if what != "loop" else 0) as step:
                step.result = "same"
        print("reported")
        if what == "block":
            time.sleep(600)
        if what != "short":
            await asyncio.sleep(600)

async def main():
    async with agent:
        while True:
            for what in os.listdir("do"):
                os.remove(f"do/{what}")
                async with agent.run() as run:
                    await work(run, what)
                print("ended", what)
            await asyncio.sleep(0.01)

asyncio.run(main())
"""


class Limited:
    def __init__(self, pod):
        self._pod = pod

    async def start(self, grace=600):
        (self._pod.folder / "do").mkdir()
        await self._pod.run("python", "-c", AGENT, protocol="SDK", options={"grace": grace})
        return self

    async def limit(self, terms=None, **given):
        await self._pod.operator.send(messages.Limits(limits=UsageLimits(**given), **terms or {}))
        await self._pod.operator.order("Work")  # which is obeyed after it

    def begin(self, what):
        (self._pod.folder / "do" / what).touch()

    async def enforced(self, count=1):
        await until(lambda: len(self._pod.operator.report.enforced) >= count)
        found = self._pod.operator.report.enforced
        return [(each.signal, each.outcome, each.reason) for each in found]

    async def intake(self, state):
        await until(lambda: self._pod.relay._adapter.intake == state)


@pytest.fixture
async def agent(pod):
    return await Limited(pod).start()


async def test_each_limit_interrupts_its_run_and_the_next_run_starts_from_zero(pod, agent):
    cases = [
        ({"run_tokens": 29}, "runLimits.tokens is 29, and the run used 30"),
        ({"run_cost": "0.2"}, "runLimits.cost is 0.2, and the run used 0.3"),
        ({"run_steps": 2}, "runLimits.steps is 2, and the run used 3"),
    ]
    for number, (given, reason) in enumerate(cases, 1):
        await agent.limit(**given)
        agent.begin("long")
        assert (await agent.enforced(number))[-1] == ("SIGINT", "Delivered", reason)
    await agent.limit(run_tokens=30, run_cost="0.3", run_steps=3, loop_repeats=2)
    agent.begin("short")
    await pod.logged("ended short")
    await until(lambda: pod.operator.report.usage.used.lifetime == Amount(120, "1.2"))
    ids = tuple(each.id for each in pod.operator.report.enforced)
    assert len(ids) == len(cases)
    await pod.operator.send(messages.Recorded(ids))
    await until(lambda: not pod.operator.report.enforced)


async def test_a_run_keeps_its_count_and_its_time_through_a_crash_of_the_relay(pod, agent):
    agent.begin("long")
    await until(lambda: pod.operator.report.usage.used.lifetime.tokens == 30)
    reading = pod.operator.report.usage
    await agent.limit(run_seconds=600)
    operator = await pod.restart_relay()
    await until(lambda: operator.report.runs == 1)
    await agent.limit(run_tokens=5)  # a change acts on the run in progress
    assert await agent.enforced() == [
        ("SIGINT", "Delivered", "runLimits.tokens is 5, and the run used 30")
    ]
    assert operator.report.usage == reading


async def test_a_run_that_lasts_too_long_is_stopped_with_no_operator(pod, agent):
    await agent.limit(run_seconds=1)
    await pod.operator.hang_up()
    agent.begin("long")
    await pod.logged("ended long")
    await until(lambda: pod.stored()["enforced"])
    await pod.restart_relay()
    ((_, outcome, reason),) = await agent.enforced()
    assert (outcome, reason.startswith("runLimits.seconds is 1, and")) == ("Delivered", True)


@pytest.mark.parametrize(("what", "grace"), [("block", 600), ("mask", 0)])
async def test_an_agent_that_does_not_stop_is_forced(pod, monkeypatch, what, grace):
    monkeypatch.setattr(limits, "INTERRUPT_ANSWER", timedelta(seconds=1))
    agent = await Limited(pod).start(grace)
    agent.begin(what)
    await pod.logged("reported")
    await agent.limit(run_tokens=1)
    assert (await agent.enforced())[0][:2] == ("SIGINT", "Forced")
    await until(lambda: pod.operator.report.spent)
    assert pod.agent.wait() == -signal.SIGKILL


async def test_the_interrupt_waits_while_the_agent_is_frozen(pod, agent, caplog):
    agent.begin("long")
    await pod.logged("reported")
    await pod.operator.send(messages.Order(number=2, max_disconnected=0.05))
    await until(lambda: pod.states() == ["T"])
    pod.relay._context.store.update(limits=messages.Limits(limits=UsageLimits(run_seconds=1)))
    await until(lambda: "A limit was reached" in caplog.text)
    operator = await pod.restart_relay()
    assert pod.stored()["receipts"] == []
    await operator.order("Work")
    assert (await agent.enforced())[0][:2] == ("SIGINT", "Delivered")


async def test_a_loop_is_stopped_unless_its_signal_is_only_to_be_delivered(pod, agent):
    cycle = "3 times in a row, with the same result: tool(0)"
    await agent.limit(loop_repeats=3)
    agent.begin("loop")
    assert await agent.enforced() == [("SIGLOOP", "Delivered", cycle)]
    await pod.logged("SIGLOOP from limits")

    await agent.limit({"loop_action": Action.PAUSE}, loop_repeats=3)
    agent.begin("loop")
    assert (await agent.enforced(3))[1:] == [
        ("SIGLOOP", None, cycle),
        ("SIGINT", "Delivered", cycle),
    ]

    await agent.limit({"loop_action": Action.DELIVER}, loop_repeats=3)
    agent.begin("loop")
    assert (await agent.enforced(4))[3:] == [("SIGLOOP", None, cycle)]
    assert await pod.operator.signal("SIGINT") == "Delivered"  # so it was still going


async def test_a_spent_budget_closes_intake_until_its_window_ends(pod, agent, monkeypatch):
    now = 1_893_456_000
    monkeypatch.setattr(time, "time", lambda: now)
    others = Accounts(closed=Ledger.of(Amount(70), now))
    await agent.limit({"others": others}, budget_tokens=100, window=Window.HOUR)
    agent.begin("long")
    reason = "budget.tokens is 100, and the agent used 100 this hour"
    assert await agent.enforced() == [("SIGINT", "Delivered", reason)]
    await agent.intake("closed")

    operator = await pod.restart_relay()
    await until(lambda: operator.report.agent_up)
    assert pod.relay._adapter.intake == "closed"
    monkeypatch.setattr(time, "time", lambda: now + 3599.9)
    await operator.order("Work")
    await operator.hang_up()
    await until(lambda: not pod.relay._reporter.linked())
    monkeypatch.setattr(time, "time", lambda: now + 3600)
    agent.begin("short")
    await pod.logged("ended short")


async def test_a_budget_that_only_interrupts_does_so_once(pod, agent):
    await agent.limit({"budget_action": Action.INTERRUPT}, budget_tokens=30)
    agent.begin("long")
    assert (await agent.enforced())[0][:2] == ("SIGBUDGET", "Delivered")
    agent.begin("long")
    await until(lambda: pod.operator.report.usage.used.lifetime.tokens == 60)
    assert await pod.operator.signal("SIGINT") == "Delivered"
    assert len(await agent.enforced()) == 1


async def test_a_posix_agent_is_interrupted_and_is_killed_if_it_spends_on(pod, monkeypatch):
    monkeypatch.setattr(limits, "INTERRUPT_ANSWER", timedelta(seconds=0.2))
    script = """
    trap 'echo SIGINT' INT; echo ready
    until [ -e spend ]; do sleep 0.02; done
    echo '{"cost": 2}' >> "$AGENTSIG_USAGE"
    until [ -e more ]; do sleep 0.02; done
    while :; do echo '{"cost": 2}' >> "$AGENTSIG_USAGE"; sleep 0.02; done
    """
    await pod.run("sh", "-c", script, options={"grace": 0})
    agent = Limited(pod)
    await agent.limit(budget_cost="1")
    await pod.logged("ready")
    (pod.folder / "spend").touch()
    reason = "budget.cost is 1, and the agent used 2 in all"
    assert await agent.enforced() == [("SIGINT", "Delivered", reason)]
    await pod.logged("SIGINT")
    (pod.folder / "more").touch()
    await until(lambda: pod.operator.report.spent)
    assert (pod.agent.wait(), pod.log().count("SIGINT")) == (-signal.SIGKILL, 1)
