"""`agentsig restart` sends nothing for an agent that may still run, or for a kill unasked."""

import pytest
from typer.testing import CliRunner

from agentsig.cli.commands import restart
from agentsig.cli.main import app
from tests.stub_api import entity_json

END = "2030-01-01T00:00:00.123456Z"
KILL = {"previousState": "Running", "newState": "Killed", "sender": "ops", "reason": "\x1b[2Jleak"}
KILLED = {"state": "Killed", "reason": "TrustBoundaryCrossed", "finishedAt": END, "signals": [KILL]}
WAITING = [{"type": "Stalled", "status": "True", "reason": "PodNotTerminating"}]


@pytest.fixture
def run(api_server):
    def invoke(status, *words, **more):
        api_server.objects["agententities"]["demo"] = entity_json("demo", status=status)
        return CliRunner().invoke(app, ["restart", "demo", "-s", api_server.url, *words], **more)

    return invoke


@pytest.mark.parametrize(
    ("status", "words", "code", "said"),
    [
        ({"state": "Running"}, ["-y"], 1, "SIGHUP replaces its pod: agentsig reload demo"),
        ({"state": "Paused"}, [], 1, "SIGCONT resumes it: agentsig resume demo"),
        ({"state": "Killed", "conditions": WAITING}, ["-y"], 1, "may still run"),
        (KILLED, [], 2, r"killed (TrustBoundaryCrossed by ops: \x1b[2Jleak); add --yes"),
    ],
)
def test_it_says_why_not(run, api_server, status, words, code, said):
    result = run(status, *words)
    assert (result.exit_code, api_server.patched) == (code, [])
    assert said in result.stderr


@pytest.mark.parametrize(("answer", "patched"), [("n", []), ("", []), ("y", [("demo", END)])])
def test_at_a_terminal_it_asks_about_a_kill(run, api_server, monkeypatch, answer, patched):
    monkeypatch.setattr(restart, "_at_terminal", lambda: True)
    result = run(KILLED, "--timeout=0.05", input=f"{answer}\n")
    assert "Let it run again? [y/N]" in result.stderr
    assert (result.exit_code, api_server.patched) == (1, patched)
    assert ("is requested, but" in result.stderr) is bool(patched)
