"""Crossing between the agent's event loop and threads.

Every thread is a daemon and none comes from an executor, so hung code cannot hold up the exit.
"""

import asyncio
import contextlib
import contextvars
import inspect
import logging
import threading
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

log = logging.getLogger("agentsig")

T = TypeVar("T")


def start_thread(name: str, target: Callable[..., object], *args: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=args, name=f"agentsig-{name}", daemon=True)
    thread.start()
    return thread


async def run_in_thread(function: Callable[..., T], *args: object) -> T:
    """Call `function` on a new thread, with the caller's context variables."""
    loop = ThreadSafeLoop()
    done = asyncio.Event()
    returned: list[T] = []
    raised: list[BaseException] = []

    def work() -> None:
        try:
            returned.append(function(*args))
        except BaseException as error:
            raised.append(error)
        loop.call_soon(done.set)

    start_thread("call", contextvars.copy_context().run, work)
    await done.wait()
    if raised:
        raise raised.pop()
    return returned.pop()


async def _call(function: Callable[..., Any], *args: object) -> Any:
    """Call an author's function: `async def` on the loop, plain `def` on a thread."""
    if inspect.iscoroutinefunction(function):
        return await function(*args)
    result = await run_in_thread(function, *args)
    return await result if inspect.isawaitable(result) else result


async def call_logged(what: str, function: Callable[..., Any], *args: object) -> None:
    """Call an author's handler or hook, and log what it raises."""
    try:
        await _call(function, *args)
    except Exception:
        log.exception("%s raised an exception; the agent keeps running", what)


def current_task() -> asyncio.Task[Any] | None:
    """Like asyncio's, but also for a thread with no loop."""
    try:
        return asyncio.current_task()
    except RuntimeError:
        return None


class ThreadSafeLoop:
    """The event loop that was running when this was made, for use from any thread.

    It owns the tasks that it starts, which begin in the order of the calls. They have the context
    variables of the moment this was made. So a handler that a run's mask releases does not become a
    task of that run.
    """

    def __init__(self) -> None:
        self.asyncio_loop = asyncio.get_running_loop()
        self._context = contextvars.copy_context()
        self._tasks: set[asyncio.Task[None]] = set()

    def call_soon(self, callback: Callable[[], object]) -> None:
        with contextlib.suppress(RuntimeError):  # closed: nobody is left to tell
            self.asyncio_loop.call_soon_threadsafe(callback, context=self._context)

    def start_task(self, name: str, function: Callable[[], Coroutine[Any, Any, None]]) -> None:
        def create() -> None:
            task = self.asyncio_loop.create_task(function(), name=name)
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

        self.call_soon(create)

    def cancel_tasks(self) -> None:
        """Cancel what `start_task` began. Only on the loop's own thread."""
        for task in self._tasks:
            task.cancel()

    def responds(self, seconds: float) -> bool:
        """Whether the loop runs a callback within that time. Only on another thread."""
        answered = threading.Event()
        self.call_soon(answered.set)
        return answered.wait(seconds)


class StateLock(threading.Condition):
    """The one lock over an agent's state. It is reentrant, and any thread may take it.

    Nothing that can block is done while holding it. Whoever makes a change that another thread may
    be waiting for calls `notify_all`.
    """


def wait_until(
    condition: threading.Condition, done: Callable[[], object], limit: Callable[[], float]
) -> bool:
    """Wait for `done()`, at most until the monotonic time `limit()`, which may move."""
    with condition:
        while not done():
            left = limit() - time.monotonic()
            if left <= 0:
                return False
            condition.wait(min(left, 3600))
        return True
