import re
import signal
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from agentsig.streams import envelope
from agentsig.streams.connection import Key
from agentsig.streams.credentials import Account, write_creds
from agentsig.streams.layout import AGENT
from hack.testbed.cluster import SYSTEM_NAMESPACE
from hack.testbed.gateway import EVERY_RIGHT, STREAM, User, data
from hack.testbed.waiting import until

HASTY = "from agentsig.gateway import limits; limits.RECHECK_SECONDS = limits.REVIEW_SECONDS = 1"


def ids(lines):
    return [line[4:] for line in lines if line.startswith("id: ")]


def test_pages_and_streams_give_the_same_history_from_any_point(api, parked):
    agent = parked()
    path = f"{agent.url}/events"
    assert not api.ok("GET", path)["ended"]
    live = api.stream(path)
    for name in ("SIGHUP", "SIGUSR", "SIGKILL"):
        agent.signal(name)
    events = data(live.end())
    offsets = [event["headers"]["offset"] for event in events]
    assert ids(live.lines) == list(map(str, offsets))
    assert [event["type"] for event in events[-3:]] == ["signal", "state", "end"]

    first = api.ok("GET", f"{path}?limit=2")
    assert first == {"events": events[:2], "offset": offsets[1], "more": True, "ended": False}
    rest = api.ok("GET", f"{path}?offset={first['offset']}")
    assert rest == {"events": events[2:], "offset": offsets[-1], "more": False, "ended": True}
    resumed = api.stream(f"{path}?offset=0", {"Last-Event-ID": str(offsets[1])})
    assert data(resumed.end()) == events[2:]
    for offset in (offsets[-1], offsets[-1] + 10**9):
        assert api("GET", f"{path}?offset={offset}", headers=STREAM).status_code == 204
        assert api.ok("GET", f"{path}?offset={offset}")["ended"]


def test_a_history_outlives_its_entity_and_is_never_a_successors(api, cluster, parked):
    earlier = parked()
    path = f"{earlier.url}/events"
    earlier.signal("SIGUSR", id="earlier")
    live = api.stream(path)
    cluster.call("DELETE", earlier.path)
    events = data(live.end())
    assert events[-1]["value"]["reason"] == "Deleted"
    assert "earlier" in [event["key"] for event in events]
    assert api.ok("GET", path)["events"] == events

    parked(earlier.name)
    page = until(lambda: (found := api.ok("GET", path))["events"] and found, "the new history")
    assert not page["ended"]
    assert "earlier" not in [event["key"] for event in page["events"]]


def test_a_list_goes_on_as_a_stream_that_can_be_resumed(api, cluster, parked):
    def changes(stream):
        mine = [each for each in data(stream.lines) if each["entity"]["name"] == agent.name]
        return [(each["type"], each["entity"]["state"]) for each in mine]

    agent = parked()
    whole = api.stream("/entities?state=paused")
    whole.wait(agent.name)
    live = api.stream(f"/entities?version={api.ok('GET', '/entities')['version']}")
    agent.signal("SIGKILL")
    cluster.call("DELETE", agent.path)
    until(lambda: ("deleted", "killed") in changes(live), lambda: str(changes(live)))
    assert ("changed", "killed") in changes(live)
    until(lambda: ("deleted", "paused") in changes(whole), "it to leave the selection")

    resumed = api.stream("/entities", {"Last-Event-ID": ids(live.lines)[0]})
    until(lambda: ("deleted", "killed") in changes(resumed), "the same changes again")
    assert data(resumed.lines)[0] == data(live.lines)[1]


@pytest.mark.parametrize(("loss", "code"), [("lose_rights", 403), ("lose_token", 401)])
def test_streams_end_when_the_callers_right_lapses(
    cluster, home, parked, start_with_nats, loss, code
):
    reader = User(cluster, home, EVERY_RIGHT)
    api = start_with_nats(before=HASTY).http.acting_as(reader.token)
    paths = ["/entities", f"{parked().url}/events"]
    followed = [api.stream(path) for path in paths]
    for stream in followed:
        until(lambda stream=stream: ":" in stream.lines, "a comment that keeps it alive")
    getattr(reader, loss)()
    for path, stream in zip(paths, followed, strict=True):
        assert re.search(": closed (FORBIDDEN|UNAUTHORIZED)", "".join(stream.end()))
        assert api("GET", path, headers=STREAM).status_code == code


def test_streams_are_counted_and_end_with_the_gateway(start, user, refusal):
    gateway = start("--max-streams=4")
    api = gateway.http.acting_as(user.token)
    kept, dropped = api.stream("/entities"), api.open("/entities")
    assert refusal(api("GET", "/entities", headers=STREAM)).startswith("429 RATE_LIMITED")
    dropped.close()
    until(lambda: api("GET", "/entities", headers=STREAM, stream=True).ok, "the place to be free")
    gateway.process.send_signal(signal.SIGTERM)
    assert ": closed UNAVAILABLE" in kept.end()
    gateway.process.wait(60)
    assert '"level": "error"' not in gateway.log.read_text()


def test_a_reader_that_does_not_read_costs_little_and_is_dropped(
    streams, parked, start_with_nats, user
):
    agent, readers, events = parked(), 10, 1000
    subject = streams.address(agent).history(AGENT)
    event = envelope.encode("output", "r", {"text": "x" * 30_000})

    async def flood(client):
        for _ in range(events):  # one at a time, or other tests' events would wait for all of them
            await client.jetstream().publish(subject, event, timeout=60)

    streams.call(flood)
    stall = "from agentsig.gateway import limits; limits.STALL_SECONDS = 3"
    gateway = start_with_nats(f"--max-streams={2 * readers}", before=stall)
    api, path = gateway.http.acting_as(user.token), f"{agent.url}/events"
    status = Path(f"/proc/{gateway.process.pid}/status")
    if not status.exists():
        pytest.skip("this system has no /proc")

    def peak():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024

    page = until(lambda: (found := api.ok("GET", path))["more"] and found, "the flood")
    assert len(page["events"]) < 50
    before = peak()
    with ExitStack() as stack:
        for _ in range(readers):
            reader = stack.enter_context(socket.create_connection(("127.0.0.1", gateway.port)))
            head = f"Host: a\r\nAccept: text/event-stream\r\nAgentsig-Token: {user.token}"
            reader.sendall(f"GET {path} HTTP/1.1\r\n{head}\r\n\r\n".encode())
            assert reader.recv(12) == b"HTTP/1.1 200"
        until(lambda: api("GET", path, headers=STREAM, stream=True).ok, "a reader to be dropped")
    assert peak() - before < readers * events * len(event) / 10


def test_without_nats_only_messages_and_history_are_refused(start, user, parked, refusal):
    api, agent = start().http.acting_as(user.token), parked()
    for method, path, body in [
        ("POST", f"{agent.url}/send", {"text": "hello"}),
        ("GET", f"{agent.url}/events", None),
        ("PUT", "/inert/unborn", {"message": "hello"}),
    ]:
        expected = "503 UNAVAILABLE: this installation has no NATS"
        assert refusal(api(method, path, body)).startswith(expected)
    assert api("GET", "/inert/unborn").status_code == 404
    assert api.ok("GET", "/-/meta")["inbox"] is False
    assert api.ok("GET", agent.url)["inbox_depth"] is None
    assert api("POST", f"{agent.url}/signal", {"signal": "SIGKILL"}).ok


def test_another_releases_namespace_gets_no_message_stored(
    start_with_nats, streams, user, parked, refusal
):
    api = start_with_nats("--watch-namespace=elsewhere").http.acting_as(user.token)
    agent = parked()
    for method, path, body in [
        ("POST", f"{agent.url}/send", {"text": "hello"}),
        ("GET", f"{agent.url}/events", None),
        ("PUT", "/inert/foreign", {"message": "hello"}),
    ]:
        assert "404 NOT_FOUND: this gateway's release does not" in refusal(api(method, path, body))
    assert api("GET", "/inert/foreign").status_code == 404
    assert (api.ok("GET", agent.url)["inbox_depth"], streams.depth(agent)) == (None, 0)


def test_new_credentials_are_read_without_a_restart(start, nats_flags, tmp_path, user, parked):
    creds = tmp_path / "gateway.creds"
    good, stranger = creds.read_text(), Key.make("user")
    jwt = Account(Key.make("account")).gateway(stranger.public)
    creds.write_text(write_creds(jwt, stranger))
    agent = parked()
    gateway = start(*nats_flags, f"--watch-namespace={agent.namespace}")
    path = f"{agent.url}/events"
    api = gateway.http.acting_as(user.token)
    until(lambda: "authorization violation" in api("GET", path).text, gateway.log.read_text)
    creds.write_text(good)
    until(lambda: api("GET", path).ok, gateway.log.read_text)


@pytest.mark.exclusive
def test_signals_outlast_an_outage_of_nats_and_messages_come_back(api, cluster, parked, refusal):
    agent = parked()
    send, nats = f"{agent.url}/send", ("kubectl", "-n", SYSTEM_NAMESPACE)
    stream = api.stream(f"{agent.url}/events")
    cluster.run(*nats, "scale", "statefulset/agentsig-nats", "--replicas=0")
    try:
        assert ": closed UNAVAILABLE" in stream.end()
        for response in (api("POST", send, {"text": "hello"}), api("GET", f"{agent.url}/events")):
            assert refusal(response).startswith("503 UNAVAILABLE: NATS, which stores messages")
        assert api.ok("GET", agent.url)["inbox_depth"] is None
        assert (
            agent.outcome(api.ok("POST", f"{agent.url}/signal", {"signal": "SIGSTOP"})["txid"])
            == "Applied"
        )
    finally:
        cluster.run(*nats, "scale", "statefulset/agentsig-nats", "--replicas=1")
        cluster.run(*nats, "rollout", "status", "statefulset/agentsig-nats", "--timeout=90s")
    until(lambda: api("POST", send, {"text": "hello"}).ok, "the gateway to reconnect")
