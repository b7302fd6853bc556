"""A program that reads prompts from stdin and writes replies to stdout, each ended by a NUL.

It has one prompt at a time, so the next NUL always ends the run that is going. Its signals are
real ones, as for POSIX.
"""

import codecs
import logging
import time
from collections.abc import Iterator

from agentsig.cancelling import race
from agentsig.lifecycle.signals import Action
from agentsig.link.messages import Delivery
from agentsig.relay.adapters.base import AdapterContext
from agentsig.relay.adapters.posix.adapter import PosixAdapter
from agentsig.relay.adapters.prompting.adapter import PromptingAdapter
from agentsig.relay.adapters.prompting.turns import Turn
from agentsig.relay.process import targets
from agentsig.relay.process.procfs import Process
from agentsig.relay.tracking.runs import Message, RunEnd, RunStatus

log = logging.getLogger(__name__)

_TURN_START_SECONDS = 0.2  # for a program that has read its prompt to begin on it


class ReplySplitter:
    """Splits a stream of bytes at its NULs. Whatever is not UTF-8 becomes U+FFFD."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def feed(self, data: bytes) -> Iterator[tuple[str, bool]]:
        """Each piece of text, and whether it ends a reply."""
        *whole, rest = self._decoder.decode(data).split("\0")
        yield from ((text, True) for text in whole)
        yield rest, False


class StdinAdapter(PromptingAdapter):
    """Owns the one turn that such a program has at a time."""

    def __init__(self, context: AdapterContext) -> None:
        super().__init__(context)
        self._posix = PosixAdapter(context, lambda: next((t.run for t in self._turns), None))
        self._replies = ReplySplitter()
        self._prompt_bytes = -1

    @property
    def capacity(self) -> int:
        return 1

    async def run(self) -> None:
        await race(self._posix.run(), super().run())

    async def read_last_output(self) -> None:
        await self._posix.read_last_output()

    def start_run(self, message: Message) -> None:
        assert self._pipes is not None
        if (index := message.text.find("\0")) >= 0:
            error = (
                f"The message contains a NUL at character {index + 1}, which would end the prompt "
                "there. Remove it, or send the text in a JSON payload."
            )
            self._runs.end(message.run, RunEnd(RunStatus.FAILED, error=error, retry=False))
            return
        prompt = message.text.encode() + b"\0"
        self._prompt_bytes = len(prompt)
        self._posix.usage.catch_up()  # what came between two turns belongs to neither
        self._turns.begin(message.run)
        self._turns.save(sending=True)
        self._pipes.send(prompt)

    def deliver(self, delivery: Delivery, runs: list[str]) -> bool:
        if delivery.action is not Action.INTERRUPT:
            return self._posix.deliver(delivery, runs)
        for turn in self._interrupted(delivery, runs):
            if self._withdraw(turn):
                continue
            # A program that is not yet in its turn would ignore the signal, or die of it.
            reading = self._pipes is not None and self._pipes.unread
            if reading or time.monotonic() < turn.began + _TURN_START_SECONDS:
                return False
            self._posix.log.append(delivery)
            self._abort(turn)
        return True

    async def _serve_agent(self, main: Process) -> None:
        self._replies = ReplySplitter()
        if self._turns.partly_sent:
            log.warning("The relay restarted while sending a prompt, so the pod must be replaced")
            self.broken = True
            self._changes.notify()
        elif pipes := self._attach(main):
            self._ready(main.identity)
            try:
                await self._listen(pipes, self._receive)
            finally:
                self._posix.usage.catch_up()  # while a turn that the exit has cut still counts

    def _receive(self, data: bytes) -> bool:
        turn = next(iter(self._turns), None)
        for text, ended in self._replies.feed(data):
            self._turns.add_output(turn, text)
            if turn and ended:
                self._posix.usage.catch_up()
                self._turns.end(turn, RunStatus.COMPLETED)
                turn = None
        return True

    def _abort(self, turn: Turn) -> None:
        if not turn.cancelled and not self._withdraw(turn):
            turn.cancelled = True
            self._turns.save()
            targets.send(self._container, targets.of_interrupt(self._container))

    def _withdraw(self, turn: Turn) -> bool:
        if self._pipes is None or not self._pipes.withdraw(self._prompt_bytes):
            return False
        self._turns.end(turn, RunStatus.CANCELLED)
        return True

    def _expects_stop_signal(self) -> bool:
        workers = targets.agent_workers(self._container, self._stop_signal.number)
        return any(worker.takes and worker.process.dispositions() for worker in workers)
