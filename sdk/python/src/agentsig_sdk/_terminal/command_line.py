"""The command line that `Agent.serve()` gives a program, and the two ways to take prompts."""

import json
import os
import select
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .._engine.handlers import Handlers
from .._engine.host import Host
from .._process import stdout
from .._process.startup import exit_with_usage_error, program_name
from .._process.threads import log, run_in_thread
from .._values.grace_period import grace_period
from .._values.runs import Message, OnTerm
from .decoding import UnreadableInput
from .host import TerminalHost
from .prompts import normalize, read_prompts

_USAGE = """\
usage: {program} [--manifest] [--] [PROMPT]

With PROMPT, answer it and exit. Without, answer each prompt on standard input.
A NUL ends each prompt and each reply. At a terminal a newline does.

  --manifest  print how this program can be cancelled, as JSON

SIGINT cancels the run. SIGTERM ends the program within GRACE_PERIOD (default 30s).
"""
_ONE_SHOT_ON_TERM: OnTerm = "cancel"


class Arguments(NamedTuple):
    """What the command line asks for. With neither, prompts come from standard input."""

    prompt: str | None = None
    manifest: bool = False


def parse(argv: Sequence[str]) -> Arguments:
    split = argv.index("--") if "--" in argv else len(argv)
    options = [word for word in argv[:split] if word.startswith("-")]
    prompts = [word for word in argv[:split] if not word.startswith("-")] + [*argv[split + 1 :]]
    if "-h" in options or "--help" in options:
        stdout.write(_USAGE.format(program=program_name()))
        raise SystemExit(0)
    if "--manifest" in options:
        return Arguments(manifest=True)
    if options:
        exit_with_usage_error(
            f"unknown option {options[0]!r}: put -- before a prompt that begins with a dash"
        )
    if len(prompts) > 1:
        exit_with_usage_error(
            f"got {len(prompts)} arguments but takes one prompt: put it in quotes"
        )
    if not prompts:
        return Arguments()
    prompt = normalize(prompts[0])
    if not prompt.text:
        exit_with_usage_error(f"the prompt {prompt.problem or 'is empty'}")
    return Arguments(prompt.text)


def print_manifest(on_term: OnTerm | None) -> None:
    manifest = {
        "command": program_name(),
        "cancellable": True,
        "cancel_signal": "SIGTERM",
        "cancel_grace_period_ms": round(grace_period() * 1000),
        "on_cancel": on_term or _ONE_SHOT_ON_TERM,
    }
    stdout.write(json.dumps(manifest) + "\n")


async def serve_once(
    prompt: str, handlers: Handlers, on_term: OnTerm | None, attach: Callable[[Host], None]
) -> int:
    """Answer one prompt, and give the exit code. `attach` makes a host the agent's."""
    host = TerminalHost(handlers, on_term or _ONE_SHOT_ON_TERM, one_shot=True)
    attach(host)
    # Begun before any signal is caught, so that even the earliest finds a run to cancel.
    run = host.engine.runs.begin(None, Message(prompt))
    async with host:
        host.reporter.watch_for_broken_pipe()
        await host.engine.messages.handle(run)
    return 0 if run.outcome == "completed" and not host.reporter.write_failed else 1


async def serve_stdin(
    handlers: Handlers, on_term: OnTerm | None, attach: Callable[[Host], None]
) -> int:
    """Answer the prompts on standard input, and give the exit code."""
    interactive = os.isatty(0)
    host = TerminalHost(handlers, on_term, terminator=None if interactive else "\0")
    attach(host)
    ok = True  # a stop ends the block early, and is no failure
    async with host:
        host.reporter.watch_for_broken_pipe()
        ok = await _answer_prompts(host, "\n" if interactive else "\0")
    return 0 if ok and not host.reporter.write_failed else 1


async def _answer_prompts(host: TerminalHost, delimiter: str) -> bool:
    """Answer prompts, one at a time, until the input ends. False if any was refused or failed."""
    prompts = enumerate(read_prompts(_take_stdin(), delimiter), start=1)
    ok = True
    try:
        while entry := await run_in_thread(next, prompts, None):
            number, prompt = entry
            if prompt.text:
                message = Message(prompt.text)
                run = await host.engine.intake.admit(None, inbound=False, message=message)
                await host.engine.messages.handle(run)
                ok &= run.outcome != "failed"
            else:
                log.warning(
                    "%s: prompt %d %s", program_name(), number, prompt.problem or "is empty"
                )
                host.reporter.end_reply()
                ok &= prompt.problem is None
    except UnreadableInput as error:
        log.error("%s: standard input %s", program_name(), error)
        return False
    return ok


def _take_stdin() -> Iterator[bytes]:
    """Read standard input, leaving an empty one in its place so that no subprocess eats prompts."""
    try:
        source = os.dup(0)
        null = os.open(os.devnull, os.O_RDONLY)
        os.dup2(null, 0)
        os.close(null)
        while True:
            try:
                chunk = os.read(source, 64 * 1024)
            except BlockingIOError:
                select.select([source], [], [])
                continue
            if not chunk:
                return
            yield chunk
    except OSError as error:
        raise UnreadableInput(f"cannot be read: {error.strerror}") from None
