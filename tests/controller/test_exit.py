import subprocess
import sys

PROGRAM = """
import asyncio, contextlib, types
from agentsig.controller import main

async def stubborn():
    while True:
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.sleep(3600)

async def run():
    operator = types.SimpleNamespace(_stopping=asyncio.Event())
    operator._stopping.set()
    await main.race(stubborn(), main.Operator._await_stop(operator))

main._EXIT_SECONDS = 0.1
asyncio.run(run())
"""


def test_a_task_that_will_not_end_does_not_keep_the_operator_alive():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, timeout=60)
    assert (done.returncode, b"are still running" in done.stderr) == (0, True)
