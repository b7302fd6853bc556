"""`send` and `events` through the service proxy, and `credentials`."""

import asyncio
import json
import stat

import nats
import pytest

from hack.testbed.gateway import await_service
from hack.testbed.users import holder
from hack.testbed.waiting import until
from tests.cluster.specs import release, worker


@pytest.fixture(autouse=True)
def _served(cluster):
    await_service(cluster)


def test_a_reply_streams_and_ctrl_c_interrupts_that_run(cli, background, entity, home, streams):
    agent = entity("demo", home).create(worker(inbox={"maxAttempts": 2})).settled()
    assert cli("send", "demo", "echo \x1b[2Jhé\nho", "--wait").stdout == "\\x1b[2Jhé\nho\n"
    assert cli("send", "demo", "-", "--wait", stdin="flood 3").stdout == (
        f"{'é' * 3000}\n{'r' * 10_000}\n"
    )
    assert cli("send", "demo", "--payload", "n: [1]", "--wait").stdout == "9 {'n': [1]}\n"
    failed = cli("send", "demo", "fail", "--wait", code=1).stderr
    assert (failed.count("no model today"), failed.count("be redelivered")) == (2, 1)

    running = background("send", "demo", "wait", "--wait", "--id", "first")
    running.wait("a plan")
    queued = cli("send", "demo", "wait", "--wait", "--timeout=1", "--id", "second", code=1)
    assert "is still queued" in queued.stderr
    code, said = running.end(interrupt=True)
    assert (code, "Delivered" in said) == (130, True), said
    assert streams.reply(agent, "first")["status"] == "interrupted"
    release(agent)
    assert cli("send", "demo", "wait", "--wait", "--id", "second").stdout == "a plan\nreleased\n"


def test_events_are_followed_to_the_end_and_outlive_the_entity(cli, background, parked, cluster):
    agent = parked("a", protocol="SDK")
    until(lambda: "Paused" in cli("events", "a").stdout, "the first events")
    following = background("events", "my-type/a", "--follow")
    following.wait("Paused")
    waiting = background("send", "a", "hello", "--wait")
    assert "was sent before" not in cli("send", "a", "hi", "--id", "m").stdout
    assert "was sent before" in cli("send", "a", "hi", "--id", "m").stdout
    agent.signal("SIGUSR", reason="\x1b[2J\x9b", payload={"n": 1})
    following.wait('reason="\\u001b[2J\\x9b"')
    waiting.wait("is Paused")
    agent.signal("SIGKILL")
    assert following.end() == (0, "")
    code, said = waiting.end()
    assert (code, said.splitlines()[-1]) == (1, "error: a ended before it answered")
    assert "Killed" in cli("send", "a", "late", code=1).stderr.title()

    cluster.call("DELETE", agent.path)
    events = [json.loads(line) for line in cli("events", "a", "-o", "json").stdout.splitlines()]
    assert len(events) == len(following.stdout.splitlines())
    (last,) = cli(
        "events", "a", "--offset", str(events[-2]["headers"]["offset"])
    ).stdout.splitlines()
    assert last.split()[1:3] == ["end", "Killed"]


def test_the_roles_decide_who_may_send_and_read(cli, parked, cluster, home):
    parked("a", protocol="SDK")
    signaller, editor = (holder(cluster, home, f"agentsig-{r}") for r in ("signaller", "editor"))
    cli("send", "a", "hi", "--token", editor.token)
    cli("events", "a", "--token", signaller.token)
    assert "messages" in cli("send", "a", "hi", "--token", signaller.token, code=1).stderr
    assert "give one with --token" in cli("events", "a", "--as", editor.name, code=1).stderr
    # Like a client certificate, impersonation has no token to pass on, so one is borrowed.
    cli("send", "a", "hi", "--as", "root", "--as-group", "system:masters")
    cli("events", "a", "--gateway", "agentsig-system")
    assert "--gateway" in cli("events", "a", "--gateway", f"{home}/none", code=1).stderr
    assert "512 KiB" in cli("send", "a", "x" * (512 * 1024 + 1), code=1).stderr


def test_minted_credentials_reach_one_inbox_and_no_other(cli, parked, streams, tmp_path):
    mine, other = parked("mine", protocol="SDK"), parked("other", protocol="SDK")
    file = tmp_path / "producer.creds"
    cli("credentials", "mine", "--file", str(file))
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert "File exists" in cli("credentials", "--all", "--file", str(file), code=1).stderr
    assert streams.depth(mine) == 0

    async def publish():
        faults = asyncio.Queue()
        producer = await nats.connect(streams.url, user_credentials=str(file), error_cb=faults.put)
        await producer.jetstream().publish(mine.status["inboxSubject"], b"hello", timeout=60)
        await producer.publish(other.status["inboxSubject"], b"hello")
        fault = await asyncio.wait_for(faults.get(), 60)
        await producer.close()
        raise fault

    with pytest.raises(nats.errors.Error, match="permissions violation"):
        asyncio.run(publish())
    assert (streams.depth(mine), streams.depth(other)) == (1, 0)
