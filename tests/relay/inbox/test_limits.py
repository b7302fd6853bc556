"""What limits do to messages and to the history, with a real NATS server and the real SDK."""

import pytest

from agentsig.lifecycle.usage_limits import UsageLimits
from agentsig.link.messages import Limits
from agentsig.streams import notes
from tests.relay.inbox.queue import ADDRESS, eventually
from tests.relay.pod import until

pytestmark = pytest.mark.slow

# A message is the number of tokens to spend. From 100 up, its run never ends by itself.
SPENDER = """
import asyncio, os
from agentsig_sdk import Agent
agent = Agent()

@agent.on_message
async def answer(run):
    print("began", run.text)
    while os.path.exists("gate"):
        await asyncio.sleep(0.01)
    run.report_usage(input_tokens=int(run.text) - 1, output_tokens=1, cost=0.1)
    try:
        await asyncio.sleep(600 if int(run.text) >= 100 else 0)
    except asyncio.CancelledError:
        print("cancelled", run.text)
        raise RuntimeError("as a careless library would") from None

agent.serve(argv=[])
"""


async def limit(pod, **given):
    await pod.operator.send(Limits(limits=UsageLimits(**given)))
    await pod.operator.order("Work")  # which is obeyed after it


async def test_a_run_is_stopped_with_no_operator_and_no_nats_and_is_not_retried(pod, queue, nats):
    await queue.start_pod(source=SPENDER)
    await limit(pod, run_tokens=99)
    (pod.folder / "gate").touch()
    await queue.send("100", "5")
    await pod.logged("began 100")
    await pod.operator.hang_up()
    nats.kill()
    (pod.folder / "gate").unlink()
    await pod.logged("cancelled 100")

    nats.start()
    assert await queue.ends() == [("100", 1, "interrupted"), ("5", 1, "completed")]
    stopped, completed = (run for run in await queue.events("run") if "usage" in run)
    reason = "runLimits.tokens is 99, and the run used 100"
    assert stopped["limit"] == {
        "name": "runLimits.tokens",
        "limit": 99,
        "used": 100,
        "reason": reason,
    }
    assert (stopped["error"], "limit" in completed) == (reason, False)
    usage = {"input_tokens": 4, "output_tokens": 1, "tokens": 5, "cost": "0.1", "steps": 0}
    assert completed["usage"] == usage


@pytest.mark.parametrize("linked", [False, True], ids=["operator gone", "operator silent"])
async def test_messages_wait_for_a_budget_that_only_nats_knows_to_be_spent(pod, queue, linked):
    await queue.start_pod(source=SPENDER)
    await limit(pod, budget_tokens=100)
    if not linked:
        await pod.operator.hang_up()
    await queue.send("100", "5")
    assert await queue.ends(left=1) == [("100", 1, "interrupted")]

    async def noted():
        return "usage" in await notes.read(queue.client, ADDRESS)

    await eventually(noted)
    pod.agent.kill()  # as when the node restarts: the agent and the count are both lost
    pod.agent.wait()
    (pod.folder / "usage.json").unlink()
    operator = await pod.restart_relay()
    pod.start_agent("python", "-c", SPENDER)
    await until(lambda: operator.report.inherited_usage and operator.report.agent_up)
    assert operator.report.inherited_usage.used.lifetime.tokens == 100
    assert (operator.report.usage.serial, pod.relay._adapter.intake) == (0, "closed")
    assert "began 5" not in pod.log()

    await limit(pod, budget_tokens=200)
    assert await queue.ends() == [("100", 1, "interrupted"), ("5", 1, "completed")]
