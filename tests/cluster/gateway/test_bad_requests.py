import json
import socket

import pytest

from hack.testbed.entity import Entity
from hack.testbed.gateway import EVERY_RIGHT, User

SIGNAL = '{"signal": "SIGUSR", "reason": "é"}'


def nested(levels):
    return "[" * levels + "]" * levels


@pytest.fixture
def url(parked):
    return parked().url


@pytest.mark.parametrize(
    ("encoding", "content_type"),
    [
        ("utf-8", None),
        ("utf-8", "application/x-www-form-urlencoded"),
        ("utf-8-sig", "application/json"),
        ("utf-16", "text/plain"),
    ],
)
def test_json_is_read_however_it_is_labelled(api, parked, encoding, content_type):
    agent = parked()
    headers = {"Content-Type": content_type}
    answer = api.ok("POST", f"{agent.url}/signal", data=SIGNAL.encode(encoding), headers=headers)
    assert agent.record(answer["txid"])["reason"] == "é"


BAD = [
    ("signal", "", "400 INVALID_REQUEST: the body: Field required"),
    ("signal", "{", "400 INVALID_REQUEST: the body is not JSON"),
    ("signal", b'{"signal": "\xff"}', "400 INVALID_REQUEST: byte 13 of the body is not Unicode"),
    ("signal", '{"signal": "SIGINT", "signal": "SIGKILL"}', "has the key 'signal' twice"),
    ("signal", "[]", "400 INVALID_REQUEST: the body: give a JSON object"),
    ("signal", '{"signal": 9}', "400 INVALID_REQUEST: signal: signals have names only"),
    ("signal", '{"signal": "15"}', "did you mean SIGTERM?"),
    ("signal", '{"signal": "kil"}', "did you mean SIGKILL?"),
    ("signal", '{"signal": "SIGUSR", "sender": "root"}', "400 INVALID_REQUEST: sender: Extra"),
    ("signal", r'{"signal": "SIGUSR", "\ud800": 1}', "400 INVALID_REQUEST"),
    ("signal", r'{"signal": "SIGUSR", "reason": "\ud800"}', "400 INVALID_REQUEST: reason"),
    ("signal", '{"signal": "SIGUSR", "payload": NaN}', "NaN is not a JSON value"),
    ("signal", '{"signal": "SIGUSR", "payload": 1e999}', "payload: it contains a number beyond"),
    ("signal", f'{{"signal": "SIGUSR", "payload": {nested(33)}}}', "more than 32 levels deep"),
    ("signal", json.dumps({"signal": "SIGUSR", "payload": "x" * 8191}), "413 TOO_LARGE"),
    ("signal", SIGNAL + " " * 65536, "413 TOO_LARGE: the body is over this route's limit of 64"),
    ("send", "{}", 'give either "text" or "payload"'),
    ("send", '{"text": "a", "payload": 1}', 'give either "text" or "payload"'),
    ("send", r'{"text": "\udc00"}', "400 INVALID_REQUEST: text"),
    ("send", r'{"payload": {"\udc00": 1}}', "half of a surrogate pair"),
    ("send", r'{"text": "a", "id": "a\r\nNats-Rollup: all"}', "400 INVALID_REQUEST: id"),
    ("send", f'{{"payload": {nested(5000)}}}', "more than 32 levels deep"),
    ("send", "[" * 2_000_000, "400 INVALID_REQUEST: the body is nested too deeply"),
]


def test_a_bad_body_is_refused_with_its_cause_and_changes_nothing(api, parked, refusal):
    agent = parked()
    for route, body, expected in BAD:
        sent = body.encode() if isinstance(body, str) else body
        assert expected in refusal(api("POST", f"{agent.url}/{route}", data=sent)), body[:80]
    assert (agent.get()["metadata"]["generation"], api.ok("GET", agent.url)["inbox_depth"]) == (
        1,
        0,
    )
    for payload in (json.loads(nested(32)), "x" * 8190):
        assert api("POST", f"{agent.url}/signal", {"signal": "SIGUSR", "payload": payload}).ok


def test_an_entity_that_holds_very_deep_json_breaks_no_list(api, cluster, home):
    agent = Entity(cluster, home)
    manifest = json.dumps(agent.manifest({"paused": True, "template": {"deep": "DEEP"}}))
    created = cluster.session.post(
        cluster.server + agent.collection,
        data=manifest.replace('"DEEP"', nested(2000)),
        headers={"Content-Type": "application/json"},
    )
    assert created.status_code == 201
    try:
        assert agent.name in [each["name"] for each in api.ok("GET", "/entities")["entities"]]
    finally:
        cluster.session.delete(cluster.server + agent.path)


def test_a_request_is_answered_or_dropped_without_waiting_for_its_end(start, user, url):
    port = start(before="from agentsig.gateway import limits; limits.STALL_SECONDS = 5").port
    head = f"POST {url}/signal HTTP/1.1\r\nHost: a\r\n"
    token = f"Authorization: Bearer {user.token}\r\n"
    unfinished = {
        f"{head}{token}Content-Length: 99999999999\r\n\r\n": b"HTTP/1.1 413",
        f"{head}{token}Transfer-Encoding: chunked\r\n\r\nfffff\r\n{'x' * 70_000}": b"HTTP/1.1 413",
        f"{head}Content-Length: 10\r\n\r\n": b"HTTP/1.1 401",
        f"{head}{token}Content-Length: 10\r\n\r\n": b"",
        head: b"",
        "": b"",
    }
    connections = [socket.create_connection(("127.0.0.1", port), 60) for _ in unfinished]
    for connection, request in zip(connections, unfinished, strict=True):
        connection.sendall(request.encode())
    for connection, expected in zip(connections, unfinished.values(), strict=True):
        with connection:
            assert connection.recv(12) == expected


def test_a_caller_over_its_rate_holds_up_no_other_and_no_signal(cluster, home, start, user, url):
    http, other = start("--rate-limit=1").http, User(cluster, home, EVERY_RIGHT)

    def first_refusal(tokens):
        answers = (http.acting_as(token)("GET", "/-/meta") for token in tokens)
        return next(answer for answer in answers if answer.status_code == 429)

    refused = first_refusal([user.token] * 200)
    assert refused.json()["error"]["code"] == "RATE_LIMITED"
    assert int(refused.headers["Retry-After"]) >= 1
    assert http.acting_as(other.token)("GET", "/-/meta").ok
    assert "new tokens" in first_refusal(f"invented-{n}" for n in range(200)).text
    assert http.acting_as(user.token)("POST", f"{url}/signal", {"signal": "SIGHUP"}).ok
