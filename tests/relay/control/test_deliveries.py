"""Signals that meet a restart of the agent."""

import pytest

from agentsig.relay.control import delivery_dispatcher
from tests.relay.pod import until

RETURNED = ""
AGENT = """
import signal, time
for number in signal.SIGINT, signal.SIGUSR1:
    signal.signal(number, lambda got, _: print("got", signal.Signals(got).name))
print("up")
time.sleep(1000)
"""


@pytest.fixture
async def operator(pod, monkeypatch, request):
    """Its delivery 1 was returned, and then a new agent came up."""
    monkeypatch.setattr(delivery_dispatcher, "_RETURN_SECONDS", getattr(request, "param", 3600))
    linked = await pod.run("sleep", "1000")
    pod.agent.kill()
    await until(lambda: not linked.report.agent_up)
    assert await linked.signal("SIGUSR", sequence=1) == RETURNED
    pod.start_agent("python", "-Sc", AGENT)
    await pod.logged("up")
    await until(lambda: linked.report.agent_up)
    return linked


async def test_only_an_interrupt_overtakes_a_delivery_that_was_returned(operator):
    assert await operator.signal("SIGUSR", sequence=2) == RETURNED
    assert await operator.signal("SIGINT", sequence=3) == "Delivered"
    outcomes = [await operator.signal("SIGUSR", sequence=n) for n in (1, 4, 2, 4)]
    assert outcomes == ["Delivered", RETURNED, "Delivered", "Delivered"]


@pytest.mark.parametrize("operator", [0], indirect=True)
async def test_one_that_never_comes_again_holds_up_no_other_for_long(operator):
    assert await operator.signal("SIGUSR", sequence=2) == "Delivered"


async def test_an_interrupt_from_before_the_process_began_is_not_for_it(pod, operator):
    assert await operator.signal("SIGINT", age=3600) == "Ignored NoActiveRun"
    assert await operator.signal("SIGUSR", sequence=1, age=3600) == "Delivered"
    await pod.logged("got SIGUSR1")
    assert pod.log() == ["up", "got SIGUSR1"]
