"""Replays recorded runs through the loop detector: `python -m benchmarks.loops FOLDER`.

It needs no cluster. docs/budgets.md has the method and the figures.
"""

import argparse
import json
import random
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from agentsig.relay.usage.loops import LONGEST_CYCLE, LoopDetector, ToolCall

REPEATS = (2, 3, 4, 5)
PLANTED_REPEATS = 3


@dataclass(frozen=True)
class Trajectory:
    """One recorded run."""

    name: str
    succeeded: bool
    calls: list[ToolCall]


def read(path: Path, succeeded: set[str]) -> Iterator[Trajectory]:
    """The runs in a file of a known format. Others have none."""
    name = path.parent.name  # SWE-bench keeps each task's run in a folder named after the task
    match json.loads(path.read_bytes()):
        case [{"traj": _}, *_] as runs:  # tau-bench
            for number, run in enumerate(runs):
                yield Trajectory(f"{path.stem}#{number}", run["reward"] == 1, _calls(run["traj"]))
        case {"fncall_messages": messages}:  # OpenHands
            yield Trajectory(name, name in succeeded, _calls(messages))
        case {"trajectory_format": "mini-swe-agent-1", "messages": messages}:
            yield Trajectory(name, name in succeeded, _commands(messages))


def _calls(messages: list[dict[str, Any]]) -> list[ToolCall]:
    """From OpenAI's format, in which the calls of one message run at the same time."""
    calls, asked, overlaps = [], {}, 0
    for message in messages:
        if message.get("tool_calls"):
            asked, overlaps = {call["id"]: call["function"] for call in message["tool_calls"]}, 0
        elif message["role"] == "tool":
            function = asked[message["tool_call_id"]]
            input = json.loads(function["arguments"])
            calls.append(ToolCall.of(function["name"], input, message["content"], overlaps))
            overlaps += 1
    return calls


def _commands(messages: list[dict[str, Any]]) -> list[ToolCall]:
    """An answer with exactly one block of bash is a call, and the next message is its result."""
    calls = []
    for asked, answered in pairwise(messages):
        blocks = re.findall(r"```bash\s*\n(.*?)\n```", asked["content"] or "", re.DOTALL)
        if asked["role"] == "assistant" and len(blocks) == 1:
            calls.append(ToolCall.of("bash", blocks[0].strip(), answered["content"]))
    return calls


def loops(calls: Sequence[ToolCall], repeats: int) -> list[tuple[int, str]]:
    """Each loop's reason, after how many calls."""
    detector = LoopDetector()
    reasons = (detector.add(call, repeats) for call in calls)
    return [(count, reason) for count, reason in enumerate(reasons, 1) if reason]


def planted(calls: list[ToolCall], size: int, chance: random.Random, *, parallel: bool) -> int:
    """Repeat `size` of the run's calls for ever. In which round it is caught, or 0 if in none."""
    start = chance.randrange(len(calls) - size + 1)
    cycle, replay = calls[start : start + size], calls[:start]
    for _ in range(2 * PLANTED_REPEATS):
        order = chance.sample(cycle, size) if parallel else cycle
        replay += [replace(call, overlaps=n * parallel) for n, call in enumerate(order)]
    counts = (count - start for count, _ in loops(replay, PLANTED_REPEATS) if count > start)
    return -(-next(counts, 0) // size)


def report_stops(runs: list[Trajectory]) -> None:
    rules = [(f"repeats: {repeats}", repeats, False) for repeats in REPEATS]
    for label, repeats, names_only in [*rules, ("names alone, 3", 3, True)]:
        stopped: dict[bool, list[str]] = {True: [], False: []}
        for run in runs:
            calls = [replace(call, digest="") for call in run.calls] if names_only else run.calls
            for count, reason in loops(calls, repeats)[:1]:
                stopped[run.succeeded].append(f"{run.name}, call {count} of {len(calls)}: {reason}")
        print(f"{label}: stops {len(stopped[True])} successful runs, {len(stopped[False])} others")
        if repeats > 2 and not names_only:
            print("".join(f"    {line}\n" for line in stopped[True]), end="")


def report_planted(runs: list[Trajectory]) -> None:
    chance = random.Random(0)
    rounds = [
        planted(run.calls, size, chance, parallel=parallel)
        for run in runs
        for size in range(1, min(LONGEST_CYCLE, len(run.calls)) + 1)
        for parallel in ((False, True) if size > 1 else (False,))
    ]
    late = sum(round > PLANTED_REPEATS for round in rounds)
    print(
        f"planted loops: {len(rounds)}, missed {rounds.count(0)}, "
        f"caught after round {PLANTED_REPEATS}: {late}, last in round {max(rounds, default=0)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.loops")
    parser.add_argument("folder", type=Path, help="of tau-bench, OpenHands or mini-swe-agent runs")
    parser.add_argument(
        "--succeeded", type=Path, help="a file that names the resolved SWE-bench tasks, one a line"
    )
    given = parser.parse_args()
    succeeded = set(given.succeeded.read_text().split()) if given.succeeded else set()
    runs = [run for path in sorted(given.folder.rglob("*.json")) for run in read(path, succeeded)]
    calls = [call for run in runs for call in run.calls]
    if not calls:
        parser.error(f"{given.folder} holds no run with a tool call, in any of the three formats")
    print(f"{len(runs)} runs, {sum(run.succeeded for run in runs)} successful, {len(calls)} calls")
    report_stops(runs)
    report_planted(runs)
    began = time.process_time()
    loops(calls, PLANTED_REPEATS)
    print(f"{(time.process_time() - began) / len(calls) * 1e6:.0f} microseconds for each call")


if __name__ == "__main__":
    main()
