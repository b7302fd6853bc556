"""Real agents report to a real relay."""

import json
import socket
from decimal import Decimal

import pytest

from agentsig.api.settings import Settings
from agentsig.controller.pod import pipes
from agentsig.controller.pod.template import Container
from agentsig.lifecycle.usage_limits import UsageLimits
from agentsig.link import contract
from agentsig.link.messages import Limits
from agentsig.relay.tracking.runs import Message
from tests.relay.pod import until
from tests.relay.usage.totals import totals

SDK_AGENT = """
import asyncio, os
from agentsig_sdk import Agent

async def wait_for(name):
    while not os.path.exists(name):
        await asyncio.sleep(0.01)

async def main():
    async with (agent := Agent()):
        async with agent.run() as run:
            for gate in ("one", "two"):
                await wait_for(gate)
                run.report_usage(input_tokens=9, output_tokens=1, cost=0.1)
            await wait_for("loop")
            while True:
                async with run.step("search", input={"q": "tides"}) as step:
                    step.result = await asyncio.sleep(0.01, "nothing")
        print(run.outcome)
        await wait_for("never")

asyncio.run(main())
"""
ECHO = """echo '{"input_tokens": 9, "output_tokens": 1, "cost": 0.1}' >> "$AGENTSIG_USAGE" """


async def test_an_sdk_agents_usage_outlives_the_relay_and_its_loop_is_stopped(pod):
    operator = await pod.run("python", "-c", SDK_AGENT, protocol="SDK")
    await operator.send(Limits(limits=UsageLimits(loop_repeats=3)))
    (pod.folder / "one").touch()
    await until(lambda: totals(operator.report) == (10, Decimal("0.1")))
    operator = await pod.restart_relay()
    (pod.folder / "two").touch()
    (pod.folder / "loop").touch()
    await pod.logged("interrupted")
    (loop,) = await until(lambda: operator.report.enforced)
    assert pod.log() == ["interrupted"]  # with no warning of an old relay
    assert loop.signal == "SIGLOOP"
    assert loop.reason == '3 times in a row, with the same result: search({"q": "tides"})'
    assert totals(operator.report) == (20, Decimal("0.2"))


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"input_tokens": 4}, "input_tokens has decreased"),
        ({"input_tokens": 6, "cost": "-1"}, "cost is negative"),
        ({"input_tokens": 6, "output_tokens": False}, "give a plain number"),
        ({"input_tokens": 10**30}, "input_tokens is over"),
    ],
)
async def test_a_bad_line_from_an_sdk_costs_only_itself(pod, bad, cause):
    operator = await pod.start_relay("SDK")
    pod.start_agent("sleep", "1000")
    await until((pod.folder / contract.SOCKET).exists)
    for instance, expected in (("first", 7), ("restarted", 14)):
        usage = ({"input_tokens": 5}, {"input_tokens": 5}, bad, {"input_tokens": 7})
        hello = {"type": "hello", "version": 1, "instance": instance}
        with socket.socket(socket.AF_UNIX) as sdk:
            sdk.connect(str(pod.folder / contract.SOCKET))
            for line in (hello, *({"type": "usage", **each} for each in usage)):
                sdk.sendall(json.dumps(line).encode() + b"\n")
            await until(lambda: totals(operator.report) == (expected, 0))  # noqa: B023
    assert cause in operator.report.usage_refusal


async def test_what_a_posix_agent_writes_as_it_exits_is_in_the_last_report(pod):
    script = f"spend() {{ {ECHO}; }}; trap 'spend; exit' TERM; spend; sleep 1000 & wait"
    operator = await pod.run("sh", "-c", script)
    await until(lambda: totals(operator.report)[0] == 10)
    assert totals(await pod.stop_relay()) == (20, Decimal("0.2"))


async def test_a_stdin_agents_line_belongs_to_its_turn(pod, tmp_path):
    script = f"{ECHO}; echo idle >&2; while read -r -d '' _; do {ECHO}; printf '\\0'; done"
    container = Container(name="agent", command=["bash", "-c", script])
    pipes.attach(container, Settings.model_validate({"protocol": "Stdin"}))
    shell, flag, wrapper, *rest = container.command
    wrapper = wrapper.replace("$$", "$").replace(contract.AGENT_MOUNT, str(pod.folder))
    operator = await pod.run(
        shell, flag, wrapper, *rest, protocol="Stdin", options={"state_folder": str(tmp_path)}
    )
    context, events = pod.relay._context, []
    context.history._append = lambda entry: events.append(entry.value)
    await pod.logged("idle")
    for run in "ab":
        context.runs.begin(run)
        pod.relay._adapter.start_run(
            Message(run=run, id=run, text="hi", payload=None, attempt=1, previous=None)
        )
        await until(lambda: not context.runs)
    assert [event["usage"]["tokens"] for event in events if "usage" in event] == [10, 10]
    await until(lambda: totals(operator.report)[0] == 30)
