"""What a pod, a terminal and a test have in common as the place where an agent runs."""

import asyncio
from types import TracebackType
from typing import Any

from .._process.threads import log
from .._values.runs import OnTerm
from .engine import Engine
from .handlers import Handlers
from .reporter import Reporter


class Host:
    """Owns one engine, and feeds it with signals and messages from `start` until `close`.

    Make, start and close it on the event loop. Each subclass brings the reporter for its place.
    """

    def __init__(self, handlers: Handlers, on_term: OnTerm | None, reporter: Reporter) -> None:
        self.engine = Engine(handlers, on_term or "finish_run", reporter)
        self.closed = False

    async def __aenter__(self) -> None:
        self.start(asyncio.current_task())

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> bool:
        """Close, and raise `SystemExit` if the shutdown cancelled a run."""
        broken_pipe = error is not None and self.engine.reporter.handle_broken_pipe(error)
        ended_by_shutdown = await self.close(error)
        if exit_code := self.engine.shutdown.exit_code:
            if isinstance(error, Exception) and not broken_pipe:
                log.error("the agent raised an exception during shutdown", exc_info=error)
            raise SystemExit(exit_code)
        return ended_by_shutdown or broken_pipe

    def start(self, main_task: asyncio.Task[Any] | None) -> None:
        # The engine first: a stop may come with the very first signal, and needs the main task.
        self.engine.start(main_task)
        self._start_listening()

    async def close(self, error: BaseException | None) -> bool:
        """Shut down, if nothing else has begun to, and wait for that to finish.

        Tells whether `error` is only the cancellation with which the shutdown ended the block.
        """
        try:
            return await self.engine.shutdown.leave_block(error, self.engine.grace_period)
        finally:
            # Not sooner: during the shutdown a signal can still bring the deadline forward.
            self.closed = True
            self._stop_listening()
            self.engine.close()

    def raise_signal(self, name: str, reason: str, payload: Any) -> None:
        """Take a signal that the agent sends to itself. From any thread."""
        raise NotImplementedError

    def _start_listening(self) -> None:
        raise NotImplementedError

    def _stop_listening(self) -> None: ...
