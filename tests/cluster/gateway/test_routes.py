import secrets
import time

import pytest

from agentsig.api import urls
from hack.testbed.entity import Entity
from hack.testbed.gateway import User, data
from hack.testbed.waiting import until

HOSTILE = "<img src=x onerror=alert(1)>\x1b[2J\r\n\ndata: {}\n\n\u2028é\x00"


def decided(api, url, signal, **fields):
    """A loaded machine may take over 5 s to decide. Asking again is what a caller would do."""
    body = {"signal": signal, "id": secrets.token_hex(6), **fields}

    def attempt():
        answer = api.ok("POST", f"{url}/signal", body)
        return "outcome" in answer and answer

    return until(attempt, f"a decision on {signal}")


def test_an_agent_lives_its_whole_life_over_http(api, user):
    url = "/my_agent/Agent_1"
    response = api("PUT", url, {"labels": {"team": "ml"}, "message": HOSTILE})
    spawned = response.json()
    assert response.status_code == 201, spawned
    assert (spawned["url"], spawned["profile"], spawned["state"]) == (url, "my-agent", "spawning")
    assert (spawned["labels"], spawned["protocol"]) == ({"team": "ml"}, "SDK")
    stream = api.stream(f"{url}/events")
    stream.wait('"completed"')

    response = api("POST", f"{url}/send", {"text": "wait"})
    sent = response.json()
    assert (response.status_code, sent["url"], sent["duplicate"]) == (202, url, False)
    stream.wait('"started"', 2)
    later = api.ok("GET", f"{url}/events?offset={sent['offset']}")["events"]
    assert [e["value"]["id"] for e in later if e["type"] == "message"] == [sent["id"]]
    (run,) = [e["value"]["run"] for e in later if e["value"].get("status") == "started"]
    decided(api, url, "SIGINT", run=run, reason=HOSTILE, payload={"markup": HOSTILE})
    stream.wait('"interrupted"')

    stopped = decided(api, url, "SIGTERM")
    assert (stopped["previous_state"], stopped["new_state"]) == ("running", "stopping")
    events = data(stream.end())
    values = {
        kind: [e["value"] for e in events if e["type"] == kind] for kind in ("message", "signal")
    }
    assert (values["message"][0]["text"], values["message"][0]["sender"]) == (HOSTILE, user.name)
    interrupt = values["signal"][0]
    assert (interrupt["reason"], interrupt["payload"]) == (HOSTILE, {"markup": HOSTILE})
    assert events[-1]["type"] == "end"
    ended = api.ok("GET", url)
    assert (ended["state"], ended["ready"], ended["last_exit"]["code"]) == ("stopped", True, 0)
    assert ended["last_exit"]["forced"] is False


def test_a_signal_gives_the_decision_and_a_retry_the_same(api, user, parked, refusal):
    agent = parked()
    first = decided(api, agent.url, "SIGKILL", id="kill-1", reason="enough")
    assert first == {
        "url": agent.url,
        "signal": "SIGKILL",
        "txid": "kill-1",
        "previous_state": "paused",
        "new_state": "killed",
        "outcome": "Applied",
        "detail": None,
        "kill_unconfirmed": False,
        "created_at": pytest.approx(time.time() * 1000, abs=300_000),
    }
    until(lambda: not agent.get()["spec"]["signals"], "the signal to be pruned")
    assert decided(api, f"/agent/{agent.name}", "SIGKILL", id="kill-1") == first
    records = [r for r in api.ok("GET", agent.url)["signals"] if r["signal"] == "SIGKILL"]
    assert [(r["sender"], r["reason"]) for r in records] == [(user.name, "enough")]

    late = api("POST", f"{agent.url}/signal", {"signal": "SIGCONT"})
    assert refusal(late) == "409 INVALID_SIGNAL: Cannot signal a killed entity"
    message = api("POST", f"{agent.url}/send", {"text": "hello"})
    assert refusal(message).startswith(f"409 NOT_RUNNING: {agent.url} is killed")


def test_an_ignored_signal_says_so_and_keeps_its_id(api, parked, refusal):
    agent = parked()
    answer = decided(api, agent.url, "SIGHUP", id="one")
    assert (answer["outcome"], answer["new_state"]) == ("Ignored", "paused")
    reused = api("POST", f"{agent.url}/signal", {"signal": "SIGKILL", "id": "one"})
    assert refusal(reused).startswith("409 DUPLICATE_ID")


def test_delete_kills_and_says_that_it_is_deprecated(api, parked, refusal):
    agent = parked()
    response = api("DELETE", agent.url)
    assert (response.json()["signal"], response.headers["Deprecation"][0]) == ("SIGKILL", "@")
    agent.settled("Killed")
    again = api("DELETE", agent.url)
    assert refusal(again).startswith("409 INVALID_SIGNAL")
    assert "Deprecation" in again.headers


def test_an_entity_answers_at_its_url_and_its_name_only(api, parked, refusal):
    agent = parked()
    shown = api.ok("GET", agent.url)
    assert api.ok("GET", f"/agent/{agent.name}") == shown
    assert (shown["state"], shown["ready"], shown["paused_by"]) == ("paused", True, ["spec.paused"])
    assert (shown["condition"]["type"], shown["inbox_depth"]) == ("Ready", 0)
    for method, path, body in [
        ("GET", "", None),
        ("GET", "/events", None),
        ("DELETE", "", None),
        ("POST", "/signal", {"signal": "SIGKILL"}),
        ("POST", "/send", {"text": "hello"}),
    ]:
        for url in (f"/posix/{agent.name}", "/agent/nobody", "/agent/No_Body"):
            assert refusal(api(method, url + path, body)).startswith("404 NOT_FOUND"), (url, path)


def test_settings_come_from_the_profile_as_far_as_the_caller_reads_it(
    api, cluster, deployed, home, parked
):
    heir, rebel = parked(), parked(signalActions={"SIGLOOP": "Pause"})
    usual = {"SIGBUDGET": "pause", "SIGLOOP": "interrupt", "SIGDRIFT": "deliver"}
    assert api.ok("GET", heir.url)["signal_actions"] == usual | {"SIGDRIFT": "kill"}
    assert api.ok("GET", rebel.url)["signal_actions"] == usual | {"SIGLOOP": "pause"}
    reader = deployed.acting_as(User(cluster, home, {"agententities": ["get"]}).token, home)
    shown = reader.ok("GET", heir.url)
    assert (shown["signal_actions"], shown["protocol"]) == ({}, None)


def test_a_refused_spawn_leaves_nothing(api, cluster, home, parked, refusal):
    assert api("PUT", "/inert/twice").status_code == 201
    assert refusal(api("PUT", "/inert/twice")).startswith("409 DUPLICATE_URL")
    assert refusal(api("PUT", parked().url)).startswith("409 DUPLICATE_URL")
    for type, body, expected in [
        ("missing", None, "404 NOT_FOUND: there is no AgentProfile missing"),
        ("posix", {"message": "hello"}, "409 NO_INBOX"),
        ("inert", {"message": "x" * (512 * 1024 + 1)}, "413 TOO_LARGE"),
        ("inert", {"labels": {"not a key": "x"}}, "400 INVALID_REQUEST"),
    ]:
        assert refusal(api("PUT", f"/{type}/refused", body)).startswith(expected)
        assert cluster.get(Entity(cluster, home, urls.entity_name(type, "refused")).path) is None


def test_a_message_is_stored_once_or_refused_with_the_cause(api, parked, refusal):
    agent = parked()
    send = f"{agent.url}/send"
    answers = [api.ok("POST", send, {"payload": [False], "id": "m-1"}) for _ in range(2)]
    assert [(a["id"], a["duplicate"]) for a in answers] == [("m-1", False), ("m-1", True)]
    assert answers[1]["offset"] == 0
    api.ok("POST", send, {"text": "é" * (256 * 1024)})  # 1.5 MiB once it is escaped
    too_long = api("POST", send, {"text": "é" * (256 * 1024) + "!"})
    assert refusal(too_long).startswith("413 TOO_LARGE: the message has 524289 bytes")
    assert api.ok("GET", agent.url)["inbox_depth"] == 2
    deaf = api("POST", f"{parked(profile='posix').url}/send", {"text": "hello"})
    assert refusal(deaf).startswith("409 NO_INBOX: an agent of the protocol POSIX")


def test_a_full_inbox_refuses_the_sender(api, streams, parked, refusal):
    agent = parked()
    address = streams.address(agent)

    async def fill(client):
        for _ in range(1000):
            await client.jetstream().publish(address.inbox, b"work", timeout=60)

    streams.call(fill)
    until(lambda: streams.depth(agent) == 1000, "the inbox to fill")
    response = api("POST", f"{agent.url}/send", {"text": "one more"})
    assert refusal(response).startswith(f"429 INBOX_FULL: the inbox of {agent.name} is full")


def test_lists_are_paged_and_filtered(api, parked, refusal):
    mark = secrets.token_hex(4)
    agents = [parked(f"{mark}-{n}", profile="posix" if n == 2 else "inert") for n in range(3)]
    for agent in agents:
        agent.patch({"op": "add", "path": "/metadata/labels", "value": {"mark": mark}})
    agents[0].signal("SIGKILL")

    def page(**query):
        found = api.ok("GET", "/entities", params={"selector": f"mark={mark}", **query})
        return [int(each["name"][-1]) for each in found["entities"]], found["continue"]

    first, cursor = page(limit=2)
    assert first == [0, 1]
    assert page(limit=2, **{"continue": cursor}) == ([2], None)
    assert page(state="killed")[0] == [0]
    assert page(profile="inert", state="paused")[0] == [1]
    for query in ("selector=a%3D%3D%3Db", "continue=nonsense", "state=asleep", "limit=0"):
        assert refusal(api("GET", f"/entities?{query}")).startswith("400 INVALID_REQUEST")


@pytest.mark.exclusive
def test_without_the_operator_a_signal_is_accepted_and_decided_later(api, cluster, parked, refusal):
    agent, crowded = parked(), parked()
    body = {"signal": "SIGKILL", "id": "patient"}
    with cluster.operator_down():
        response = api("POST", f"{agent.url}/signal", body)
        entries = [{"id": f"s{number}", "signal": "SIGUSR"} for number in range(63)]
        crowded.change(signals=entries)
        full = api("POST", f"{crowded.url}/signal", {"signal": "SIGUSR"})
    assert response.status_code == 202
    assert response.json() == {"url": agent.url, "signal": "SIGKILL", "txid": "patient"}
    assert refusal(full).startswith("429 TOO_MANY_SIGNALS")
    assert decided(api, agent.url, **body)["new_state"] == "killed"


def test_a_killed_entity_restarts_only_by_force(api, parked, refusal):
    agent = parked()
    url = f"{agent.url}/restart"
    assert refusal(api("POST", url, {"force": True})).startswith("409 NOT_FINISHED")
    agent.signal("SIGKILL")
    agent.settled("Killed")
    assert refusal(api("POST", url)).startswith("409 KILLED")
    assert refusal(api("POST", url, {"force": "yes"})).startswith("400 INVALID_REQUEST")
    assert api("POST", url, {"force": True}).status_code in (200, 202)
    agent.settled("Paused")
