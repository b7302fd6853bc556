"""`agentsig signal demo stop` pauses, and `agentsig stop demo` is final."""

import pytest

from agentsig.cli.commands.signals import kill_syntax
from tests.stub_api import entity_json


@pytest.mark.parametrize(
    ("words", "signal", "noted"),
    [
        (["signal", "demo", "stop"], "SIGSTOP", True),
        (["signal", "demo", "STOP"], "SIGSTOP", True),
        (["signal", "demo", "SIGSTOP"], "SIGSTOP", False),
        (["stop", "demo"], "SIGTERM", False),
    ],
)
def test_both_work_and_the_bare_word_is_explained(cli, api_server, words, signal, noted):
    api_server.objects["agententities"]["demo"] = entity_json("demo")
    result = cli(*words, "--no-wait", "-s", api_server.url)
    assert [entry["signal"] for _, entry in api_server.patched] == [signal]
    assert ("means SIGSTOP, which pauses" in result.stderr) is noted
    assert "note" not in result.stdout


def test_a_person_is_told_that_stop_is_final(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    kill_syntax.note_which_stop("stop", "SIGTERM")
    assert "stops the entity. To resume later, use `agentsig pause`" in capsys.readouterr().err
