"""Repeats a call while the API server is down, as any careful client would."""

import time
from collections.abc import Callable
from typing import TypeVar

import requests

from hack.testbed.cluster import RefusedError

T = TypeVar("T")

PATIENCE_SECONDS = 120  # twice the longest delay that faults can excuse


def retry(call: Callable[[], T], seconds: float = PATIENCE_SECONDS) -> T:
    deadline = time.monotonic() + seconds
    while True:
        try:
            return call()
        except (RefusedError, RuntimeError, requests.RequestException) as error:
            refused = isinstance(error, RefusedError) and error.code in (400, 409, 422)
            if refused or time.monotonic() > deadline:
                raise
        time.sleep(0.25)


def retry_write(call: Callable[[], object], done: str) -> None:
    """`done` is how the API server refuses what an earlier try, unanswered, has achieved."""
    tries = 0

    def counted() -> None:
        nonlocal tries
        tries += 1
        call()

    try:
        retry(counted)
    except RefusedError as error:
        if tries == 1 or done not in str(error):
            raise
