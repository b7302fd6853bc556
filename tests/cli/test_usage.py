"""What every command does before it needs a cluster."""

import subprocess
import sys

import pytest

BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["signal", "a", "9"], "numbers differ between systems; did you mean SIGKILL?"),
        (["signal", "a", "10"], "use one of SIGINT"),
        (["signal", "a", "SIGTREM"], "did you mean SIGTERM?"),
        (["signal", "a", "pause"], "did you mean SIGSTOP?"),
        (["signal"], "name a signal"),
        (["kill", "-9", "a"], "numbers differ between systems; did you mean SIGKILL?"),
        (["signal", "a", "-9"], "did you mean SIGKILL?"),
        (["kill", "-TERM", "a"], "write: agentsig signal TARGET SIGTERM"),
        (["kill", "-sigterm", "a"], "write: agentsig signal TARGET SIGTERM"),
        (["kill", "-s", "TERM", "a"], "-s names the API server, as in kubectl; write: agentsig"),
        (["kill", "-sHUP", "a"], "TARGET SIGHUP"),
        (["kill", "-s", "15", "a"], "did you mean SIGTERM?"),
        (["kill", "--signal=int", "a"], "TARGET SIGINT"),
        (["kill", "a", "SIGTERM"], "SIGTERM is a signal and not a target"),
        (["signal", "SIGUSR1", "a"], "comes last; write: agentsig signal TARGET SIGUSR1"),
        (["signal", "9", "a"], "did you mean SIGKILL?"),
        (["kill", "a", "--reason", "-9", "--id", "-TERM"], "an id is"),
        (["kill", "--profile", "a", "--profile", "b"], "--profile is given twice"),
        (["send", "a", "--payload", "1", "--payload=2"], "--payload is given twice"),
        (["kill", "a/b/c"], "neither a name nor type/id"),
        (["spawn", "coder/a", "-l", "a=1", "-l", "a=2"], "the label a is given twice"),
        (["check", "--after", "2h", "--", "true"], "--after is at most 1h"),
        (["signal", "INT"], "select the entities"),
        (["kill", "a", "--all"], "either names"),
        (["kill", "--all", "-l", "", "--yes"], "is empty"),
        (["interrupt", "--all", "--run", "r"], "give one target"),
        (["pause", "a", "--timeout", "soon"], "is not a duration"),
        (["pause", "a", "--id", "a/b"], "an id is"),
        (["pause", "a", "--reason", "x" * 1025], "the maximum is 1024"),
        (["pause", "a", "--reason", "\udcff"], "not UTF-8"),
        (["pause", "a", "--payload", '{"a": 1,}'], "not valid JSON at line 1"),
        (["pause", "a", "--payload", "{\u201ca\u201d: 1}"], "not valid JSON"),
        (["pause", "a", "--payload", "{a:1}"], "the shell removed its quotes"),
        (["pause", "a", "--payload", '{"a": 1, "a": 2}'], "the key 'a' twice"),
        (["pause", "a", "--payload", "a: 1\na: 2"], "the key 'a' twice"),
        (["pause", "a", "--payload", "a: 1\n---\nb: 2"], "a single document"),
        (["pause", "a", "--payload", "a: \x07"], "neither JSON nor YAML"),
        (["pause", "a", "--payload", "a:\xa01"], "no-break space at line 1, column 3"),
        (["pause", "a", "--payload", "a:\n\xa0\xa0b: 1"], "no-break space at line 2, column 1"),
        (["pause", "a", "--payload", "a: 1\nb:\xa02\nc: 3"], "no-break space at line 2"),
        (["pause", "a", "--payload", "a:\n\tb: 1"], "line 2, column 1"),
        (["pause", "a", "--payload", "&a [*a]"], "is not JSON"),
        (["pause", "a", "--payload", "```yaml\na: 1\n```"], "in a Markdown fence"),
        (["pause", "a", "--payload", "NaN"], "is not JSON"),
        (["pause", "a", "--payload", str(2**63)], "beyond 64 bits"),
        (["pause", "a", "--payload", "[" * 33 + "]" * 33], "32 levels"),
        (["pause", "a", "--payload", "[" * 100_000], "too deeply"),
        (["pause", "a", "--payload", "x" * 8191], "over 8 KiB"),
        (["pause", "a", "--payload", BOMB], "over 8 KiB"),
        (["pause", "a", "--payload", "@missing.json"], "No such file"),
        (["pause", "a", "--payload", "latin.json"], "--payload @latin.json"),
        (["pause", "a", "--payload", "@latin.json"], "line 2 of latin.json is not Unicode"),
        (["pause", "a", "--payload", "-"], "is empty"),
        (["spawn", "coder"], "a type and an id"),
        (["spawn", "coder/a", "-l", "team"], "KEY=VALUE"),
        (["send", "a"], "one of TEXT"),
        (["send", "a", " "], "is empty"),
        (["credentials"], "name or --all"),
        (["credentials", "a", "--signing-key-file", "-"], "not an NKey seed"),
    ],
    ids=lambda value: str(value)[:40],
)  # fmt: skip
def test_bad_input_exits_2_in_one_line_before_any_cluster(cli, tmp_path, monkeypatch, words, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "latin.json").write_bytes('{\n"city": "Zürich"}'.encode("latin-1"))
    result = cli(*words, code=2)
    (line,) = result.stderr.splitlines()
    assert said in line
    assert result.stdout == ""


def test_help_version_and_completion_load_no_heavy_library():
    program = """
import sys
from agentsig.cli.main import app
app(["--help"], standalone_mode=False)
assert "pydantic" not in sys.modules  # Typer needs it for any subcommand
for words in (["pause", "-h"], ["version"], ["completion", "zsh"]):
    app(words, standalone_mode=False)
print({"aiohttp", "asyncio", "kubernetes", "rich", "yaml"} & sys.modules.keys())
"""
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "#compdef agentsig" in output
    assert output.endswith("set()\n")
