"""A kill that nothing confirms is not shown as done, by the CLI or by the gateway."""

import pytest
import requests

from agentsig.client import Client, UnavailableError
from tests import stub_gateway
from tests.stub_api import entity_json

FINISHED = (422, {"message": "INVALID_SIGNAL: Cannot signal a killed entity"})


def killed(version, *, unconfirmed, reason="PodTerminating"):
    record = {"id": "x", "sequence": 1, "signal": "SIGKILL", "receivedAt": "2026-12-21T10:00:00Z"}
    record |= {"previousState": "Running", "newState": "Killed", "outcome": "Applied"}
    condition = {"type": "Stalled", "status": "True", "reason": reason, "message": "Check node7."}
    status = {"state": "Killed", "signals": [record], "conditions": [condition]}
    status |= {"killUnconfirmed": True} if unconfirmed else {}
    return entity_json("a", status=status, version=version)


def answers(confirmed):
    last = killed(3, unconfirmed=not confirmed, reason="PodNotTerminating")
    changes = ({"type": "MODIFIED", "object": e} for e in (killed(2, unconfirmed=True), last))
    return [(200, entity_json("a")), *((200, change) for change in changes)]


@pytest.mark.parametrize("confirmed", [True, False])
def test_the_command_waits_for_the_confirmation(cli, api_server, confirmed):
    api_server.answers = answers(confirmed)
    words = ("--server", api_server.url, "kill", "a", "--id", "x", "--timeout", "0")
    said = cli(*words, code=0 if confirmed else 1).output
    assert ("Applied (Running -> Killed)" in said) is confirmed
    assert all((each in said) is not confirmed for each in ("Unconfirmed", "may still", "node7"))


@pytest.mark.parametrize("unconfirmed", [True, False])
def test_a_second_kill_does_not_hide_it(cli, api_server, unconfirmed):
    api_server.objects["agententities"]["a"] = killed(3, unconfirmed=unconfirmed)
    api_server.answers = [FINISHED]
    said = cli("--server", api_server.url, "kill", "a", code=int(unconfirmed)).output
    assert ("may still be running" in said) is unconfirmed


def test_a_kill_of_all_does_not_leave_it_out(cli, api_server):
    api_server.objects["agententities"]["a"] = killed(3, unconfirmed=True)
    said = cli(
        "--server",
        api_server.url,
        "kill",
        "--all",
        "--yes",
        "--id",
        "x",
        "--timeout",
        "0.01",
        code=1,
    )
    assert "Unconfirmed" in said.output


@pytest.fixture
def kill_all(cli, api_server):
    """Of two entities, of which the one that is listed last has a pod."""
    api_server.objects["agententities"] |= {
        "a": entity_json("a", status={"state": "Paused"}),
        "z": entity_json("z", status={"state": "Running", "podName": "z"}),
    }

    def run(*more, code=0):
        words = ("--server", api_server.url, "kill", "--all", "--no-wait", "-o", "name", *more)
        return cli(*words, code=code)

    return run


def test_running_agents_are_killed_before_the_fleet_is_listed(kill_all, api_server):
    assert [line[-1] for line in kill_all("--yes").stdout.split()] == ["a", "z"]
    paths = [path.rpartition("/")[2] for path, _ in api_server.seen if "watch=1" not in path]
    assert [path.partition("?")[0] for path in paths] == [
        "agententities",
        "z",
        "agententities",
        "a",
    ]
    assert ["podName" in path for path in paths] == [True, False, False, False]


def test_nothing_is_killed_ahead_of_the_question(kill_all, api_server):
    assert "add --yes" in kill_all(code=2).output
    assert api_server.patched == []


def test_a_crd_that_cannot_select_running_agents_stops_no_kill(kill_all, api_server):
    api_server.answers = [(400, {"message": "field label not supported: status.podName"})]
    kill_all("--yes")
    assert sorted(name for name, _ in api_server.patched) == ["a", "z"]


def test_the_kills_are_reported_even_if_the_fleet_cannot_be_listed(kill_all, mocker):
    listing = Client.list

    async def only_running(client, selection):
        if not selection.with_pod:
            raise UnavailableError("timed out")
        return await listing(client, selection)

    mocker.patch.object(Client, "list", only_running)
    said = kill_all("--yes", code=1)
    assert said.stdout.split()[0].endswith("/z")
    assert "have no pod were not signalled: timed out" in said.stderr


@pytest.mark.parametrize("confirmed", [True, False])
def test_the_gateway_says_so(api_server, confirmed):
    entity = killed(3, unconfirmed=not confirmed, reason="PodNotTerminating")
    api_server.objects["agententities"]["a"] = entity
    with stub_gateway.serving(api_server) as url, requests.Session() as http:
        http.trust_env, http.headers["Authorization"] = False, "Bearer token"
        result = http.post(f"{url}/agent/a/signal", json={"signal": "SIGKILL", "id": "x"}).json()
        (listed,) = http.get(f"{url}/entities").json()["entities"]
    assert result["outcome"] == "Applied"
    assert result["kill_unconfirmed"] is listed["kill_unconfirmed"] is not confirmed
