"""From a message to the `on_message` handler, and to its reply."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from .._process.threads import ThreadSafeLoop, log, run_in_thread
from .._values.runs import Message
from .active_runs import ActiveRuns
from .dispatch import Dispatcher
from .handlers import Handlers
from .reporter import Reporter
from .run import Run
from .run_context import RunContextManager
from .run_state import RunState


class MessageRunner:
    """Calls the `on_message` handler as a run. What the handler raises fails only that run."""

    def __init__(
        self,
        loop: ThreadSafeLoop,
        handlers: Handlers,
        runs: ActiveRuns,
        dispatcher: Dispatcher,
        reporter: Reporter,
    ) -> None:
        self._loop = loop
        self._handlers = handlers
        self._runs = runs
        self._dispatcher = dispatcher
        self._reporter = reporter

    @property
    def has_handler(self) -> bool:
        return self._handlers.message is not None

    def start(self, id: str, message: Message) -> RunState:
        """Begin a run, whatever the intake, and handle it in a task of its own. From any thread."""
        # Begun before its task exists, so that an interrupt right behind the message finds it.
        state = self._runs.begin(id, message)
        self._loop.start_task(f"run {id}", functools.partial(self.handle, state))
        return state

    async def handle(self, state: RunState) -> None:
        """Call the handler for a run that has begun, and end the run."""
        handler = self._handlers.message
        assert handler is not None

        async def already_begun() -> RunState:
            return state

        try:
            async with RunContextManager(self._runs, self._reporter, already_begun) as run:
                await self._dispatcher.wait_for_interrupt_handlers()
                run.check()
                if inspect.iscoroutinefunction(handler):
                    reply = await handler(run)
                else:
                    reply = await _call_on_thread(handler, state, run)
                if not (reply is None or isinstance(reply, str)):
                    kind = type(reply).__name__
                    raise TypeError(f"on_message must return a str or None, not {kind}")
                state.reply = reply
        except Exception as error:
            if not self._reporter.handle_broken_pipe(error):
                log.exception("run %s failed; the agent keeps running", state.id)


async def _call_on_thread(handler: Callable[[Run], Any], state: RunState, run: Run) -> Any:
    # A thread cannot be cancelled, and the run is not over until it returns.
    owner, state.owner = state.owner, None
    reply = await run_in_thread(handler, run)
    if not inspect.isawaitable(reply):
        return reply
    # It only looked plain: a lambda or a decorator around an `async def`.
    state.owner = owner
    if state.cancellation and inspect.iscoroutine(reply):
        reply.close()
    run.check()
    return await reply
