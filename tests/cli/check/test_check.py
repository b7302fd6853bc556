"""`agentsig check` on real programs: one for each score, and one for each way to miss a score."""

import json
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from agentsig.cli.check import grading, runner
from agentsig.cli.check.command import check

EXAMPLES = Path(__file__).parents[3] / "examples"
PARTIAL = {"ok": False, "partial": True, "error": {"code": "CANCELLED", "message": "SIGTERM"}}
RESUMABLE = {**PARTIAL, "completed_steps": ["a"], "resume_from": "b"}

# No test depends on how fast a program starts or answers.
UNHURRIED = ("--when", "ready", "--after", "0s", "--within", "0.5m")

app = typer.Typer()
app.command()(check)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def program(on_term=None, *, result=None, code=143, before="", sigpipe=True, cancellable=True):
    """A command that prints "ready" and works until it is stopped."""
    source = f"""
import json, os, signal, sys, tempfile, time
if "--manifest" in sys.argv:
    print(json.dumps({{"cancellable": {cancellable}}}))
    sys.exit()
def stop(*_):
    {on_term or "pass"}
    if {result!r}:
        os.write(1, json.dumps({result!r}).encode() + b"\\n")
    os._exit({code})
if {sigpipe}:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
signal.signal(signal.SIGTERM, stop)
{before}
while True:
    os.write(1, b"ready\\n")
    time.sleep(0.02)
"""
    return [sys.executable, "-S", "-c", source]


def run(command, *options):
    return CliRunner().invoke(app, [*options, "--", *map(str, command)])


def grade(command, *options):
    outcome = run(command, *UNHURRIED, "-o", "json", *options)
    assert outcome.exit_code == 0, outcome.output
    report = json.loads(outcome.stdout)
    failed = {entry["name"]: entry for entry in report["checks"] if entry["passed"] is False}
    assert all(entry["fix"] for entry in failed.values())
    return report["score"], {name: entry["detail"] for name, entry in failed.items()}


def test_0_for_dying_silently():
    outcome = run(["sleep", "60"])
    assert outcome.exit_code == 0
    assert "FAIL  SIGTERM killed it before it printed anything" in outcome.stdout
    assert "Install a SIGTERM handler" in outcome.stdout
    assert "Score 0 of 3" in outcome.stdout


def test_0_for_a_traceback_on_a_closed_pipe_however_good_the_rest():
    score, failed = grade(program(result=RESUMABLE, sigpipe=False))
    assert (score, set(failed)) == (0, {"no_traceback", "quiet_pipe"})


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_0_for_ignoring_the_signal(monkeypatch):
    monkeypatch.setattr(runner, "EXIT_SECONDS", 0.1)
    deaf = program(before="signal.signal(signal.SIGTERM, signal.SIG_IGN)")
    score, failed = grade(deaf, "--within", "0")
    assert (score, failed["handles_sigterm"]) == (0, "it ignores SIGTERM")
    assert "still running" in failed["exit_code"]


@pytest.mark.parametrize(
    ("command", "finding", "detail"),
    [
        (program(), "partial_result", ""),
        (program("os.write(1, b'{oops')"), "partial_result", "not a JSON object: '{oops'"),
        (program(result={"ok": True}), "partial_result", 'lacks "partial": true'),
        (program(result=RESUMABLE, code=0), "exit_code", "exited with 0"),
    ],
    ids=["no result", "bad JSON", "not partial", "wrong code"],
)
def test_1_for_handling_it_with_no_reliable_result(command, finding, detail):
    score, failed = grade(command)
    assert score == 1
    assert detail in failed[finding]


def test_1_for_a_late_result(monkeypatch):
    monkeypatch.setattr(runner, "EXIT_SECONDS", 30)
    score, failed = grade(program("time.sleep(0.2)", result=RESUMABLE), "--within", "0.1")
    assert (score, list(failed)) == (1, ["partial_result"])


@pytest.mark.parametrize(
    ("command", "finding", "detail"),
    [
        (program(result=PARTIAL), "resumable", "no completed_steps or resume_from"),
        (program(result=RESUMABLE, cancellable=False), "manifest", "lacks cancellable"),
        (program(result=RESUMABLE, before="open('a.lock', 'w')"), "no_leftovers", "left a.lock"),
        (program(result=RESUMABLE, before="tempfile.mkstemp()"), "no_leftovers", "$TMPDIR/tmp"),
    ],
    ids=["not resumable", "manifest", "lock", "temporary file"],
)
def test_2_for_a_partial_result_with_something_missing(command, finding, detail):
    score, failed = grade(command)
    assert (score, list(failed)) == (2, [finding])
    assert detail in failed[finding]


def test_3_even_with_a_checkpoint_written_and_an_older_lock_lying_about():
    Path("uv.lock").touch()
    tidy = program(
        "os.remove('a.lock'); open('state.json', 'w')",
        result=RESUMABLE,
        before="open('a.lock', 'w')",
    )
    assert grade(tidy, "--min-score", "3") == (3, {})


def test_3_for_an_agent_on_the_sdk():
    command = [sys.executable, EXAMPLES / "streaming" / "agent.py", "a lighthouse"]
    assert grade(command, "--when", "Once") == (3, {})


def test_another_folder_can_be_watched_and_is_never_cleaned(tmp_path_factory):
    lock = tmp_path_factory.mktemp("state") / "run.pid"
    command = program(result=RESUMABLE, before=f"open({str(lock)!r}, 'w')")
    assert grade(command, "--watch", str(lock.parent)) == (2, {"no_leftovers": f"it left {lock}"})
    assert lock.exists()


def test_a_lock_that_prevents_the_second_start_is_named():
    outcome = run(program(result=RESUMABLE, before="open('a.lock', 'x')"), *UNHURRIED)
    assert "on a second start it exited by itself" in outcome.stdout
    assert "it left a.lock" in outcome.stdout
    assert "Score 1 of 3" in outcome.stdout


def test_min_score_fails_after_the_report():
    outcome = run(program(), *UNHURRIED, "--min-score", "2")
    assert outcome.exit_code == 1
    assert "Score 1 of 3" in outcome.stdout
    assert "below --min-score 2" in outcome.stderr


def test_a_program_that_ends_too_soon_is_not_graded():
    outcome = run(["sh", "-c", "echo no key >&2; exit 7"], *UNHURRIED)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert "exited by itself with code 7, saying 'no key'" in outcome.stderr


def test_a_missing_program_is_bad_usage():
    outcome = run(["python agent.py"])
    assert outcome.exit_code == 2
    assert "as separate words" in outcome.stderr


def test_control_characters_are_shown_not_sent():
    command = program("os.write(1, b'\\x1b]0;title\\x07')", before="open('\\x1b[2J\\n.lock', 'w')")
    outcome = run([*command, "\x9b\x07"], *UNHURRIED)
    assert r"\x1b[2J\n.lock" in outcome.stdout
    assert r"\x1b]0;title\x07" in outcome.stdout
    assert all(line.isprintable() for line in outcome.stdout.split("\n"))


@pytest.mark.parametrize(
    ("stdout", "code", "stderr", "score"),
    [
        ("log\n" + json.dumps(RESUMABLE, indent=2) + "\n", 143, "", 3),
        ("\ufeff" + json.dumps(RESUMABLE) + "\r\n\0", 143, "", 3),
        (json.dumps(RESUMABLE), -15, "finished step 2\n", 3),
        (json.dumps(RESUMABLE) + "\nbye\n", 143, "", 1),
        ('{"partial": true, "n": NaN}', 143, "", 1),
        ("[" * 100_000, 143, "", 1),
        (json.dumps(RESUMABLE), 143, "sh: echo: write error: Broken pipe\n", 1),
        (json.dumps(RESUMABLE), 143, "Error: write EPIPE\n    at write (node:net:12:3)\n", 0),
    ],
    ids=["indented", "BOM", "raised again", "not last", "NaN", "deep", "complaint", "node"],
)
def test_ways_of_writing_a_result(stdout, code, stderr, score):
    term = grading.SigtermRun(code, ignored=False, stdout=stdout, last_output=0.1, leftovers=[])
    assert (
        grading.score(grading.grade(term, grading.ClosedStdoutRun(stderr, ended=True), 2)) == score
    )
