"""A message from its delivery to its ack, with a real NATS server and the real SDK."""

import asyncio
import os
import signal

import pytest

from agentsig.relay.inbox import kept, retries
from tests.relay.inbox.queue import ADDRESS, SDK_AGENT, eventually
from tests.relay.pod import until
from tests.streams.test_streams import PULL, ask


async def test_messages_are_answered_in_order_and_an_unreadable_one_blocks_none(queue):
    await queue.send("one")
    await queue.publish(b"\xff")
    await queue.send("two")
    await queue.start_pod()
    assert await queue.ends() == [
        ("one", 1, "completed"),
        ("m2", 1, "failed"),
        ("two", 1, "completed"),
    ]
    assert [event["id"] for event in await queue.events("message")] == ["one", "m2", "two"]
    assert [(entry.id, entry.size) for entry in await queue.kept()] == [("m2", 1)]
    await queue.forgets_every_message()


async def test_a_run_outlives_a_crash_of_the_relay(pod, queue):
    await queue.start_pod()
    await queue.send("wait", "next")
    await pod.logged("waiting")
    operator = await pod.restart_relay()
    await until(lambda: operator.report.runs == 1)
    (pod.folder / "release").touch()
    assert await queue.ends() == [("wait", 1, "completed"), ("next", 1, "completed")]


@pytest.mark.parametrize("then", ["NATS is back", "a kill"])
async def test_an_evicted_pod_is_held_until_nats_has_the_reply(pod, queue, nats, then):
    operator = await queue.start_pod()
    await queue.send("wait")
    await pod.logged("waiting")
    nats.kill()
    hook = asyncio.create_task(pod.call_pre_stop())
    await operator.order("Work", pod_deleted=True, evicted=True)
    (pod.folder / "release").touch()
    await until(lambda: operator.report.spent)
    await operator.order("Work", pod_deleted=True, evicted=True)
    assert not hook.done()
    if then == "a kill":
        await operator.order("Kill", pod_deleted=True)
    else:
        nats.start()
    await asyncio.wait_for(hook, 30)
    assert len(pod.stored()["held"]) == (then == "a kill")


@pytest.mark.parametrize("body", ["held", "too large to hold", "lost with the relay"])
async def test_an_interrupted_message_is_kept_and_not_retried(pod, queue, mocker, body):
    if body == "too large to hold":
        mocker.patch.object(kept, "_HELD_BYTES", 0)
    operator = await queue.start_pod()
    await queue.send("wait", "next")
    await pod.logged("waiting")
    if body == "lost with the relay":
        operator = await pod.restart_relay()
        await until(lambda: operator.report.runs == 1)
    assert await operator.signal("SIGINT") == "Delivered"
    assert await queue.ends() == [("wait", 1, "interrupted"), ("next", 1, "completed")]
    (entry,) = await queue.kept()
    assert (entry.text, entry.ending.interrupted, entry.ending.run) == ("wait", True, "m1-1")


async def test_a_message_that_crashes_the_agent_is_given_up_after_its_attempts(pod, queue):
    await queue.start_pod(max_attempts=2)
    await queue.send("crash", "next")
    for _ in range(2):
        await until(lambda: pod.agent.poll() == 9)
        pod.agent = pod.start_agent("python", "-c", SDK_AGENT)
    assert await queue.ends() == [
        ("crash", 1, "cancelled"),
        ("crash", 2, "failed"),
        ("next", 1, "completed"),
    ]


async def test_a_pause_finishes_the_run_and_leaves_the_rest_in_the_inbox(pod, queue):
    operator = await queue.start_pod()
    await queue.send("wait", "next")
    await pod.logged("waiting")
    await operator.order("Pause", signal="SIGSTOP")
    (pod.folder / "release").touch()
    await until(lambda: operator.report.spent)
    await pod.stop_relay()
    assert await queue.ends(left=1) == [("wait", 1, "completed")]
    assert pod.stored()["held"] == []


async def test_a_cancelled_run_is_redelivered_to_the_next_pod_with_its_partial_result(pod, queue):
    operator = await queue.start_pod()
    await queue.send("wait")
    await pod.logged("waiting")
    await operator.order("Terminate", seconds=0, pod_deleted=True)
    await until(lambda: operator.report.spent)
    assert (await pod.stop_relay()).result["completed_steps"] == ["plan"]
    assert pod.agent.wait() == 128 + signal.SIGTERM

    os.remove(pod.folder / "facts.json")
    await queue.start_pod()
    assert await queue.ends() == [("wait", 1, "cancelled"), ("wait", 2, "completed")]


async def test_a_delivery_to_a_dead_relay_spends_no_attempt(queue, nats):
    await (await nats.admin()).ensure_consumer(ADDRESS, 1)
    await queue.send("one")
    dead = await nats.relay(ADDRESS)
    delivered = await ask(dead, ADDRESS.pull, PULL)
    await delivered.nak()  # in place of the wait for its heartbeats
    await queue.start_pod(max_attempts=1)
    assert await queue.ends() == [("one", 1, "completed")]
    assert (await queue.events("run"))[0]["run"] == "m1-2"
    assert await queue.events("message") == [{"id": "one", "text": "one"}]


async def test_a_run_that_is_lost_with_its_pod_has_spent_an_attempt(pod, queue, nats):
    await queue.start_pod(max_attempts=1)
    await queue.send("wait")
    await pod.logged("waiting")
    await pod.close()
    (lost,) = pod.stored()["held"]
    os.remove(pod.folder / "facts.json")
    await (await nats.relay(ADDRESS)).publish(lost["reply"], b"-NAK")
    await queue.start_pod(max_attempts=1)
    assert await queue.ends() == [("wait", 1, "failed")]
    assert pod.log().count("waiting") == len(await queue.events("message")) == 1
    assert (await queue.kept())[0].ending.error == "No attempt ran to its end."


async def test_an_outage_fails_two_messages_and_the_rest_are_answered_after_it(pod, queue, mocker):
    mocker.patch.object(retries, "_LONGEST_BACKOFF_SECONDS", 0.02)
    (pod.folder / "outage").touch()
    operator = await queue.start_pod(max_attempts=1)
    await queue.send(*"abcde")

    async def tried_often():
        return len(await queue.events("run")) > 20

    await eventually(tried_often)
    assert "The quota is spent." in operator.report.backing_off
    (pod.folder / "outage").unlink()
    ends = await queue.ends()
    assert [id for id, _, status in ends if status == "completed"] == [*"cde"]
    assert {attempt for _, attempt, _ in ends} == {1}
    assert [entry.id for entry in await queue.kept()] == [*"ab"]
    assert [event["id"] for event in await queue.events("message")] == [*"abcde"]
    await until(lambda: operator.report.backing_off is None)


async def test_the_next_pod_gives_up_no_more_messages_than_this_one_would(pod, queue):
    operator = await queue.start_pod(max_attempts=1)
    await queue.send("bad-1", "bad-2")
    await queue.ends()
    await operator.order("Pause", signal="SIGSTOP")
    await until(lambda: operator.report.spent)
    await pod.stop_relay()
    os.remove(pod.folder / "facts.json")
    await queue.send("bad-3")
    operator = await queue.start_pod(max_attempts=1)
    await until(lambda: operator.report.backing_off)
    assert [entry.id for entry in await queue.kept()] == ["bad-1", "bad-2"]


async def test_a_pause_keeps_the_pod_until_nats_has_the_reply(pod, queue, nats):
    operator = await queue.start_pod()
    await queue.send("wait")
    await pod.logged("waiting")
    nats.kill()
    await operator.order("Pause", signal="SIGSTOP")
    (pod.folder / "release").touch()
    await until(lambda: operator.report.runs == 0 and pod.stored()["held"][0]["verdict"])
    assert await operator.signal("SIGINT") == "Ignored NoActiveRun"  # the agent is still there
    assert not operator.report.leaving

    nats.start()
    await until(lambda: operator.report.spent)
    await pod.close()
    assert await queue.ends() == [("wait", 1, "completed")]
    assert (await queue.events("run"))[-1]["reply"] == "wait"


async def test_a_pause_ends_at_its_deadline_even_without_nats(pod, queue, nats):
    operator = await queue.start_pod()
    await queue.send("wait")
    await pod.logged("waiting")
    nats.kill()
    (pod.folder / "release").touch()
    await until(lambda: pod.stored()["held"][0]["verdict"])
    await operator.order("Pause", signal="SIGSTOP", seconds=0.1)
    await until(lambda: operator.report.spent)
