"""Repeats a call while the API server is down, as any careful client would."""

import time
from collections.abc import Callable
from typing import TypeVar

import requests

from hack.testbed.cluster import RefusedError

T = TypeVar("T")

PATIENCE_SECONDS = 120  # twice the longest delay that faults can excuse


def retry(call: Callable[[], T], done: str | None = None) -> T | None:
    """`done` is how the API server refuses what an earlier try, unanswered, has achieved."""
    deadline, unsure = time.monotonic() + PATIENCE_SECONDS, False
    while True:
        try:
            return call()
        except (RefusedError, RuntimeError, requests.RequestException) as error:
            refused = isinstance(error, RefusedError) and error.code in (400, 409, 422)
            if refused and unsure and done and done in str(error):
                return None
            if refused or time.monotonic() > deadline:
                raise
        unsure = True
        time.sleep(0.25)
