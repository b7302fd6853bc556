"""Turns what a program did when disturbed into the result of each check, and a score. No I/O.

Each check belongs to a level. The score is the highest level up to which all checks pass.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from signal import SIGTERM
from typing import Any

TOP_SCORE = 3
EXIT_SECONDS = 3.0  # to clean up and exit, after the time for the result

MEANINGS = (
    "it cannot be cancelled safely",
    "it handles the signal, but a caller cannot rely on a result",
    "it reports a partial result",
    "it reports a partial result, cleans up and can be resumed",
)

_TRACEBACK = re.compile(
    r"Traceback \(most recent call last\)|^Exception ignored"  # Python
    r"|^[ \t]+at .+:\d+(:\d+)?\)?$"  # JavaScript, Java
    r"|^panic: |panicked at",  # Go, Rust
    re.MULTILINE,
)
_COMPLAINT = re.compile(r"^.*(broken ?pipe|\bEPIPE|I/O error).*", re.IGNORECASE | re.MULTILINE)
_EXAMPLE = '{"ok": false, "partial": true, "error": {"code": "CANCELLED", "message": "..."}}'


@dataclass(frozen=True, slots=True)
class SigtermRun:
    """What the program did after SIGTERM."""

    code: int | None  # negative for death by a signal; None if it would not end
    ignored: bool
    stdout: str
    last_output: float | None  # seconds after the signal; None if there was no more
    leftovers: Sequence[str]


@dataclass(frozen=True, slots=True)
class ClosedStdoutRun:
    """What the program did after its stdout was closed."""

    stderr: str
    ended: bool
    not_tried: str | None = None


@dataclass(frozen=True, slots=True)
class CheckResult:
    """One line of the report. Its fields are those of `-o json`, so their names stay."""

    name: str
    level: int
    passed: bool | None  # None: not tried
    detail: str
    fix: str | None = None


def score(checks: Sequence[CheckResult]) -> int:
    return min((each.level - 1 for each in checks if not each.passed), default=TOP_SCORE)


def grade(term: SigtermRun, pipe: ClosedStdoutRun, within: float) -> list[CheckResult]:
    """All checks but the manifest's."""
    result = _last_object(term.stdout) if term.last_output is not None else None
    partial = result if result and result.get("partial") is True else None
    return [
        _handles_sigterm(term, partial is not None),
        _no_traceback(pipe),
        _partial_result(term, result, within),
        _exit_code(term, partial is not None, within),
        _quiet_pipe(pipe),
        _resumable(partial),
        _no_leftovers(term),
    ]


def grade_manifest(output: str | None) -> CheckResult:
    """`output` is None if the program was not asked."""
    if output is None:
        return CheckResult("manifest", 3, None, "--manifest is tried only from a score of 2")
    manifest = _last_object(output)
    if manifest and manifest.get("cancellable") is True:
        return CheckResult("manifest", 3, True, "its manifest says cancellable: true")
    detail = "its manifest lacks cancellable: true" if manifest else "--manifest printed no JSON"
    fix = 'Given --manifest as the last argument, print {"cancellable": true} and exit.'
    return CheckResult("manifest", 3, False, detail, fix)


def _handles_sigterm(term: SigtermRun, reported: bool) -> CheckResult:
    if reported or not (term.ignored or (term.code or 0) < 0):
        return CheckResult("handles_sigterm", 1, True, "it handles SIGTERM")
    detail = (
        "it ignores SIGTERM" if term.ignored else "SIGTERM killed it before it printed anything"
    )
    fix = (
        "Install a SIGTERM handler before any slow work. A wrapper script must `exec` the program. "
        "If it is slow to start, check it with --after or --when."
    )
    return CheckResult("handles_sigterm", 1, False, detail, fix)


def _no_traceback(pipe: ClosedStdoutRun) -> CheckResult:
    if not _TRACEBACK.search(pipe.stderr):
        return CheckResult("no_traceback", 1, True, "no traceback on a closed stdout")
    fix = (
        "Catch the broken pipe (EPIPE), clean up and exit. In Python also point stdout at "
        "os.devnull, or the flush at exit fails too."
    )
    return CheckResult("no_traceback", 1, False, "a closed stdout gave a traceback", fix)


def _partial_result(term: SigtermRun, result: dict[str, Any] | None, within: float) -> CheckResult:
    fix = f"On SIGTERM print one last line on stdout, and flush it: {_EXAMPLE}"
    if term.last_output is None:
        detail = "it printed nothing after SIGTERM"
        if term.code == 0:
            fix = f"If it was idle, give it work in its arguments. {fix}"
    elif result is None:
        detail = f"its last line is not a JSON object: {_last_line(term.stdout)!r:.80}"
    elif result.get("partial") is not True:
        detail = 'its result lacks "partial": true'
    else:
        detail = f"its partial result came after {term.last_output:.2f} s"
        if term.last_output <= within:
            return CheckResult("partial_result", 2, True, detail)
        fix = f"Print it within {within:g} s: cancel the work, report, and only then clean up."
    return CheckResult("partial_result", 2, False, detail, fix)


def _exit_code(term: SigtermRun, reported: bool, within: float) -> CheckResult:
    # Raising the signal again after reporting is the other proper way, which a shell shows as 143.
    if term.code == 128 + SIGTERM or (term.code == -SIGTERM and reported):
        return CheckResult("exit_code", 2, True, "it exited with 143")
    if term.code is None:
        detail = f"it was still running {within + EXIT_SECONDS:g} s after SIGTERM"
    elif term.code < 0:
        detail = f"it was ended by signal {-term.code}"
    else:
        detail = f"it exited with {term.code}"
    fix = "Exit with 143, so that a caller can tell cancelled work from success and from failure."
    return CheckResult("exit_code", 2, False, detail, fix)


def _quiet_pipe(pipe: ClosedStdoutRun) -> CheckResult:
    fix = (
        "When stdout is closed, clean up and exit with no message: the reader wants no more output."
    )
    if pipe.not_tried:
        detail = f"its stdout could not be closed, since on a second start {pipe.not_tried}"
        fix = "Make sure that it can start again after a SIGTERM. Look for a leftover lock."
        return CheckResult("quiet_pipe", 2, None, detail, fix)
    if complaint := _COMPLAINT.search(pipe.stderr):
        detail = f"on a closed stdout it printed {complaint[0]!r:.80}"
    elif _TRACEBACK.search(pipe.stderr):
        detail = f"on a closed stdout it printed {_last_line(pipe.stderr)!r:.80}"
    elif not pipe.ended:
        detail = "it kept running with its stdout closed, even after SIGTERM"
    else:
        return CheckResult("quiet_pipe", 2, True, "it prints no error on a closed stdout")
    return CheckResult("quiet_pipe", 2, False, detail, fix)


def _resumable(result: dict[str, Any] | None) -> CheckResult:
    missing = []
    if not isinstance((result or {}).get("completed_steps"), list):
        missing.append("completed_steps")
    if "resume_from" not in (result or {}):
        missing.append("resume_from")
    if not missing:
        return CheckResult("resumable", 3, True, "its result has completed_steps and resume_from")
    fix = 'Add "completed_steps": [...] and "resume_from" to the result, so a retry can skip work.'
    return CheckResult("resumable", 3, False, f"it reports no {' or '.join(missing)}", fix)


def _no_leftovers(term: SigtermRun) -> CheckResult:
    if not term.leftovers:
        return CheckResult("no_leftovers", 3, True, "it left no lock or temporary file")
    names = ", ".join(term.leftovers[:5])
    more = f" and {len(term.leftovers) - 5} more" if len(term.leftovers) > 5 else ""
    fix = "Remove locks and temporary files before exiting, also when cancelled."
    return CheckResult("no_leftovers", 3, False, f"it left {names}{more}", fix)


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]


def _last_object(output: str) -> dict[str, Any] | None:
    """The JSON object that ends the output, on one line or indented over several."""
    text = "\n" + output.removeprefix("\ufeff").rstrip("\0 \t\r\n")
    for candidate in (_last_line(text), text[text.rfind("\n{") + 1 :]):
        try:
            value = json.loads(candidate, parse_constant=_refuse_constant)
        except (ValueError, RecursionError):
            continue
        if isinstance(value, dict):
            return value
    return None


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not JSON")
