"""`agentsig check`: grade how any program takes being cancelled. It needs no cluster."""

import dataclasses
import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from agentsig import durations

if TYPE_CHECKING:
    from agentsig.cli.check.grading import CheckResult

LONGEST_SECONDS = 3600

_MARKS = {True: ("pass", "green"), False: ("FAIL", "red"), None: ("skip", "yellow")}


def _duration(flag: str, help: str) -> Any:
    return typer.Option(metavar="TIME", help=help, parser=lambda given: _seconds(str(given), flag))


def check(
    command: Annotated[
        list[str],
        typer.Argument(
            metavar="-- COMMAND...", help="The program to check, with arguments that keep it busy."
        ),
    ],
    after: Annotated[
        float, _duration("--after", "How long the program runs before it is interrupted.")
    ] = 1.0,
    when: Annotated[
        str | None, typer.Option(help="Count --after from when the program prints this text.")
    ] = None,
    within: Annotated[
        float, _duration("--within", "How long the program has to print a partial result.")
    ] = 2.0,
    watch: Annotated[
        list[Path] | None,
        typer.Option(
            exists=True,
            file_okay=False,
            help="A folder to watch for locks and temporary files. Repeatable. Default: "
            "the current folder.",
        ),
    ] = None,
    min_score: Annotated[
        int, typer.Option(min=0, max=3, help="Exit with 1 if the score is below this.")
    ] = 0,
    output: Annotated[
        Literal["text", "json"], typer.Option("--output", "-o", help="The output format.")
    ] = "text",
) -> None:
    """Grade how a program handles SIGTERM and a closed stdout, from 0 to 3, and say what to fix.

    This runs the program up to three times.
    """
    from agentsig.cli.check import grading, runner

    options = runner.RunOptions(command, after, when, within, watch or [Path()])
    try:
        checks = grading.grade(runner.terminate(options), runner.close_stdout(options), within)
        # One that does not know the option would do its work again, so ask only if it matters.
        manifest = runner.ask_manifest(options) if grading.score(checks) >= 2 else None
    except OSError as error:
        problem = f"cannot run {command[0]!r}: {error.strerror}"
        raise _failure(
            f"{problem}. Give a program and its arguments as separate words.", 2
        ) from None
    except runner.NotBusyError as error:
        fix = "Give the program a longer task, or change --after or --when."
        raise _failure(f"nothing to grade: {error}. {fix}", 1) from None
    checks.append(grading.grade_manifest(manifest))
    score = grading.score(checks)

    if output == "json":
        listed = [dataclasses.asdict(each) for each in checks]
        typer.echo(json.dumps({"command": command, "score": score, "checks": listed}, indent=2))
    else:
        typer.echo(_printable(shlex.join(command)))
        for each in checks:
            _show(each)
        typer.secho(f"Score {score} of {grading.TOP_SCORE}: {grading.MEANINGS[score]}.", bold=True)
    if score < min_score:
        raise _failure(f"the score is {score}, below --min-score {min_score}", 1)


def _seconds(text: str, flag: str) -> float:
    try:
        seconds = durations.parse(text)
    except ValueError as error:
        raise _failure(f"{flag} {error}", 2) from None
    if seconds > LONGEST_SECONDS:
        raise _failure(f"{flag} is at most 1h", 2)
    return seconds


def _show(result: "CheckResult") -> None:
    word, colour = _MARKS[result.passed]
    typer.echo(f"  {result.level}  {typer.style(word, fg=colour)}  {_printable(result.detail)}")
    if result.fix:
        typer.echo(f"           {result.fix}")


def _failure(message: str, code: int) -> typer.Exit:
    typer.echo(f"agentsig check: {_printable(message)}", err=True)
    return typer.Exit(code)


def _printable(text: str) -> str:
    """A program's output and its file names must not drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
