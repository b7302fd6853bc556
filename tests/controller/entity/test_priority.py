"""Whose cycle runs first."""

import asyncio

import pytest

from agentsig.controller.entity.observed import ObservedEntity
from agentsig.controller.entity.priority import Priority, PriorityLimiter, priority_of
from agentsig.lifecycle.snapshot import RelayReport

pytestmark = pytest.mark.looptime


class Holders:
    """Numbered holders of one limiter. Each method returns those that it got admitted."""

    def __init__(self):
        self.limiter, self.tasks, self._admitted = PriorityLimiter(), [], []

    def arrive(self, numbers, priority):
        self.tasks += [asyncio.create_task(self._acquire(each, priority)) for each in numbers]
        return self.admitted()

    def release(self, numbers):
        for number in numbers:
            self.limiter.release(number)
        return self.admitted()

    async def admitted(self, within=0.01):
        await asyncio.sleep(within)
        new, self._admitted = self._admitted, []
        return sorted(new)

    async def _acquire(self, holder, priority):
        await self.limiter.acquire(holder, priority)
        self._admitted.append(holder)


@pytest.fixture
async def holders():
    yield (holders := Holders())
    for task in holders.tasks:
        task.cancel()


async def test_kills_overtake_a_burst_and_are_bounded_themselves(holders):
    assert await holders.arrive(range(100), Priority.SIGNAL) == [*range(8)]
    holders.limiter.promote(99, Priority.KILL)
    assert await holders.admitted() == [99]
    assert await holders.release(range(8)) == [8]
    assert await holders.arrive(range(100, 200), Priority.KILL) == [*range(100, 131)]


async def test_kills_of_running_agents_overtake_other_kills_and_those_overtake_signals(holders):
    assert await holders.arrive(range(20), Priority.KILL_WITHOUT_POD) == [*range(8)]
    assert await holders.arrive(range(20, 30), Priority.SIGNAL) == [20]
    assert await holders.arrive([30, 31], Priority.KILL) == [30, 31]
    assert await holders.release(range(8)) == [8]


async def test_a_kill_stays_first_until_the_relay_has_its_order(cluster):
    agent, paused = await cluster.spawn(), await cluster.spawn(paused=True)
    await cluster.operator.stop()

    def priority(entity, relay=None):
        observed = ObservedEntity(with_inbox=False)
        observed.update(entity.body)
        if entity.pod:
            observed.pod.update(entity.pod)
        return priority_of(observed, relay, lambda: observed.resolve(None, profile_exists=True)[1])

    assert priority(agent, RelayReport()) is Priority.ROUTINE
    agent.edit(lambda body: body["status"].update(order={"number": 7, "goal": "Pause"}))
    assert priority(agent, RelayReport(order=6)) is Priority.SIGNAL
    agent.send("SIGKILL"), paused.send("SIGKILL")
    assert (priority(agent), priority(paused)) == (Priority.KILL, Priority.KILL_WITHOUT_POD)
    agent.change(signals=[])
    agent.edit(lambda body: body["status"].update(state="Killed"))
    assert priority(agent, RelayReport(order=7)) is Priority.KILL  # the pod is still to delete
    cluster.api.delete("pods", agent.name)
    assert priority(agent, RelayReport(order=6)) is Priority.KILL
    assert priority(agent, RelayReport(order=7)) is Priority.ROUTINE


async def test_signals_overtake_routine_work_and_never_stop_it(holders):
    assert await holders.arrive(range(100), Priority.ROUTINE) == [*range(8)]
    assert await holders.arrive(range(100, 200), Priority.SIGNAL) == [*range(100, 108)]
    holders.limiter.promote(108, Priority.ROUTINE)  # which never slows anyone down
    assert await holders.release([*range(8), 100]) == [8, 108]


async def test_a_slow_holder_stops_counting_after_a_second(holders):
    assert await holders.arrive(range(9), Priority.ROUTINE) == [*range(8)]
    assert await holders.admitted(within=0.9) == []
    assert await holders.admitted(within=0.2) == [8]
