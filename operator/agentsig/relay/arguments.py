"""The relay's command line."""

import argparse
import json
import os
import re
import signal
from collections.abc import Sequence
from functools import partial

from agentsig import durations


def _duration(text: str) -> float:
    try:
        return durations.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _signal(name: str) -> int:
    """A name as Kubernetes writes it, such as SIGQUIT or SIGRTMIN+3."""
    found = re.fullmatch(r"(SIG[A-Z0-9]+)([+-]\d+)?", name)
    if found and isinstance(base := getattr(signal, found[1], None), signal.Signals):
        number = base + int(found[2] or 0)
        if number in signal.valid_signals():
            return number
    raise argparse.ArgumentTypeError(f"{name} is not a signal: give a name such as SIGQUIT")


def parse(protocols: Sequence[str], argv: Sequence[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="agentsig-relay",
        description="The sidecar that the operator adds to an agent's pod.",
        # To find the terminal's width, argparse would import shutil and every compressor.
        formatter_class=partial(argparse.HelpFormatter, width=78),
    )
    parser.add_argument("--protocol", choices=protocols, default="POSIX")
    parser.add_argument(
        "--grace-period",
        type=_duration,
        default=os.environ.get("GRACE_PERIOD") or "30s",
        help="how long a shutdown that kubelet starts may take (default: $GRACE_PERIOD, else 30s)",
    )
    parser.add_argument(
        "--eviction-grace-period",
        type=_duration,
        help="the same for an eviction (default: the grace period)",
    )
    parser.add_argument(
        "--pre-stop-seconds", type=_duration, default=0, help="the wait before any shutdown"
    )
    parser.add_argument(
        "--stop-signal",
        type=_signal,
        default="SIGTERM",
        help="the signal that asks the agent to exit",
    )
    parser.add_argument(
        "--delivery-signal", type=_signal, help="the signal that notifies the agent of a delivery"
    )
    parser.add_argument("--acp", type=json.loads, default={}, help="spec.acp, as JSON")
    parser.add_argument("--log-level", choices=["debug", "info", "warning"], default="info")
    return parser.parse_args(argv)
