"""A cancel against a real relay. Only the operator, which passes a signal on, is imitated."""

import asyncio
from types import SimpleNamespace
from unittest import mock

import pytest

from agentsig.client import Client, ForbiddenError, Outcome
from agentsig.relay.inbox import in_flight, retries
from agentsig.relay.messaging.notes import NotesStore
from agentsig.streams import edits, notes
from tests.gateway.inbox.conftest import outcomes
from tests.relay.inbox.queue import ADDRESS, eventually
from tests.relay.pod import until
from tests.streams.test_streams import PULL, ask


@pytest.fixture
async def signal(gateway, pod, queue, mocker):
    async def pass_on(name, signal, *, run, **_):
        outcome, _, detail = (await pod.operator.signal(signal, run=run)).partition(" ")
        return SimpleNamespace(record=SimpleNamespace(outcome=Outcome(outcome), detail=detail))

    gateway.status["podName"] = ADDRESS.name
    await queue.start_pod()
    await until(lambda: pod.operator.report.listens)
    return mocker.patch.object(Client, "signal", side_effect=pass_on)


async def test_a_running_message_is_interrupted_and_the_next_goes_on(gateway, pod, queue, signal):
    await queue.send("wait", "never", "next")
    await pod.logged("waiting")
    assert await gateway.listed() == [
        ("wait", "running"),
        ("never", "waiting"),
        ("next", "waiting"),
    ]
    results = await gateway.inbox.cancel("wait", "never")
    assert [(r.outcome, r.run) for r in results] == [("Interrupted", "m1-1"), ("Cancelled", None)]
    assert signal.call_args.kwargs["sender"] == "ada"
    assert await queue.ends() == [("wait", 1, "interrupted"), ("next", 1, "completed")]
    await queue.forgets_every_message()

    (pod.folder / "release").touch()
    assert outcomes(await gateway.inbox.retry("wait")) == [("wait", "Queued")]
    assert (await queue.ends())[-1] == ("wait", 1, "completed")


@pytest.mark.parametrize(
    ("noted", "outcome", "ends"),
    [(False, "Cancelled", []), (True, "Interrupted", [("wait", 1, "interrupted")])],
)
async def test_a_cancel_between_the_delivery_and_the_start(
    gateway, pod, queue, signal, mocker, noted, outcome, ends
):
    """The relay is held up just before NATS has the note of the run, or just after."""
    held, release, save = asyncio.Event(), asyncio.Event(), NotesStore._save

    async def slow_save(store):
        request = store._nats.request

        async def slow_request(*arguments):
            reply = await request(*arguments) if noted else None
            held.set()
            await release.wait()
            return reply or await request(*arguments)

        with mock.patch.object(
            store, "_nats", SimpleNamespace(request=slow_request, grant=store._nats.grant)
        ):
            await save(store)

    await eventually(lambda: _noted(queue, notes.NOTES_RUNS))
    mocker.patch.object(in_flight, "_NOTE_SECONDS", 60)
    mocker.patch.object(NotesStore, "_save", slow_save)
    await queue.send("wait", "next")
    await held.wait()
    cancelling = asyncio.create_task(gateway.inbox.cancel("wait"))
    await until(lambda: pod.operator.answers or cancelling.done())
    release.set()
    assert outcomes(await cancelling) == [("wait", outcome)]
    assert await queue.ends() == [*ends, ("next", 1, "completed")]
    await queue.forgets_every_message()


async def test_whenever_a_cancel_comes_it_says_what_happened(gateway, queue, signal):
    said = {}
    for number in range(24):
        cancelling = asyncio.create_task(gateway.inbox.cancel(all=True))
        await asyncio.sleep(number % 8 / 1000)
        await queue.send(*(f"{number}-{each}" for each in range(4)))
        said |= outcomes(await cancelling + await gateway.inbox.cancel(all=True))
    ended = {id: status for id, _, status in await queue.ends()}
    expected = {"Cancelled": None, "Interrupted": "interrupted", "Finished": "completed"}
    assert said
    assert {id: ended.get(id) for id in said} == {id: expected[said[id]] for id in said}


async def test_a_run_that_ends_just_after_its_message_is_removed_is_not_called_cancelled(
    gateway, pod, queue, signal, mocker
):
    add_cancelled = notes.add_cancelled

    async def after_the_run(*arguments):
        (pod.folder / "release").touch()
        await queue.forgets_every_message()
        return await add_cancelled(*arguments)

    mocker.patch.object(notes, "add_cancelled", after_the_run)
    await queue.send("wait")
    await pod.logged("waiting")
    (result,) = await gateway.inbox.cancel("wait")
    assert (result.outcome, result.run, result.done) == ("Finished", "m1-1", False)


async def test_a_pod_that_starts_during_the_cancel_is_not_overlooked(
    gateway, pod, queue, signal, mocker
):
    remove = edits.remove

    async def once_it_has_a_pod(*arguments):
        gateway.status["podName"] = ADDRESS.name
        return await remove(*arguments)

    mocker.patch.object(edits, "remove", once_it_has_a_pod)
    del gateway.status["podName"]
    await queue.send("wait")
    await pod.logged("waiting")
    assert outcomes(await gateway.inbox.cancel("wait")) == [("wait", "Interrupted")]


async def test_a_message_between_two_attempts_is_cancelled(gateway, queue, signal, mocker):
    mocker.patch.object(retries, "pause_seconds", return_value=600)
    await queue.send("bad", "next")

    async def between_attempts():
        return ("waiting", 1) in [(m.state, m.attempts) async for m in gateway.inbox.messages()]

    await eventually(between_attempts)
    assert outcomes(await gateway.inbox.cancel("bad")) == [("bad", "Cancelled")]
    await queue.send("last")  # the relay learns of a cancel at its next write
    done = [(name, 1, "completed") for name in ("next", "last")]
    assert await queue.ends() == [("bad", 1, "failed"), *done]
    await queue.forgets_every_message()


async def test_a_caller_who_may_not_signal_is_told_that_the_run_goes_on(
    gateway, pod, queue, signal
):
    signal.side_effect = ForbiddenError("ada cannot patch")
    await queue.send("wait")
    await pod.logged("waiting")
    (result,) = await gateway.inbox.cancel("wait")
    assert (result.outcome, result.run, result.done) == ("Unconfirmed", "m1-1", False)
    assert "ada cannot patch" in result.detail


async def test_with_an_old_relay_only_a_delivered_message_is_in_doubt(gateway, queue, nats):
    gateway.status["podName"] = ADDRESS.name
    await (await nats.admin()).ensure_consumer(ADDRESS, 1)
    await queue.send("taken", "waiting")
    await ask(await nats.relay(ADDRESS), ADDRESS.pull, PULL)
    results = await gateway.inbox.cancel(all=True)
    assert outcomes(results) == [("taken", "Unconfirmed"), ("waiting", "Cancelled")]


async def _noted(queue, key):
    return (await notes.read(queue.client, ADDRESS)).get(key)
