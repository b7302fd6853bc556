"""The lines that tell the relay what the agent does."""

from collections.abc import Callable
from typing import Any

from .._engine.reporter import CallSummary, Reporter
from .._engine.run_state import RunState
from .._process import stdout
from .._values.runs import PartialResult, random_id
from .._values.signals import SIGNALS
from .._values.tool_calls import ToolCall
from .._values.usage import Usage
from .connection import RelayConnection
from .send_queue import Frame, encode
from .usage import UsageSender

MAX_LINE = 1024 * 1024
MAX_RAISED = 64
MAX_ERROR = 4096
OUTPUT_CHUNK = 16 * 1024
REPLY_HEAD = 64 * 1024


class RelayReporter(Reporter):
    """Turns reports into lines of the send queue, and owns the raised signals not yet taken.

    Any thread may use it. Only `print_results`, `flush` and `close` can block.
    """

    def __init__(self, connection: RelayConnection, usage: UsageSender) -> None:
        self._connection = connection
        self._queue = connection.queue
        self._usage = usage
        self._raised: dict[str, bytes] = {}

    @property
    def congested(self) -> bool:
        return self._queue.congested

    def run_started(self, run: RunState) -> None:
        self._queue.put(encode({"type": "run_started", "run": run.id}))

    def run_ended(self, run: RunState) -> None:
        frame: Frame = {"type": "run_ended", "run": run.id, "outcome": run.outcome}
        if run.outcome == "completed":
            frame["reply"] = run.reply
        elif run.outcome == "failed":
            frame["error"] = (run.error or "")[:MAX_ERROR]
        else:
            frame["result"] = run.partial_result()
        line = encode(frame)
        if len(line) > MAX_LINE and run.reply:
            self.output(run, run.reply)
            note = f"\n[truncated: all {len(run.reply)} characters are in the run's output]"
            line = encode({**frame, "reply": run.reply[:REPLY_HEAD] + note})
        self._queue.put(line)

    def step(self, run: RunState, name: str, *, done: bool) -> None:
        self._put_progress({"type": "step", "run": run.id, "name": name, "done": done})

    def tool_call(self, run: RunState, call: ToolCall, summary: CallSummary) -> None:
        self._usage.tool_call(run.id, call.name, summary)

    def usage(self, run: RunState, usage: Usage) -> None:
        self._usage.add(run.id, usage)

    def output(self, run: RunState, text: str) -> None:
        for start in range(0, len(text), OUTPUT_CHUNK):
            chunk = text[start : start + OUTPUT_CHUNK]
            self._put_progress({"type": "output", "run": run.id, "text": chunk})

    def event(self, run: RunState | None, name: str, data: Any) -> None:
        self._put_progress({"type": "event", "run": run and run.id, "name": name, "data": data})

    def send_results(self, results: list[PartialResult]) -> None:
        for result in results:
            self._queue.put(encode({"type": "result", "result": result}))

    def print_results(self, results: list[PartialResult]) -> None:
        stdout.print_results(results)

    def flush(self, deadline: Callable[[], float]) -> None:
        stdout.flush()
        self.close(deadline)

    def close(self, deadline: Callable[[], float]) -> None:
        """End the connection, once the relay has read every line and replied to every `raise`."""
        self._connection.close(deadline, awaiting_reply=lambda: bool(self._raised))

    def raise_signal(self, name: str, reason: str, payload: Any) -> None:
        """Send a `raise`, and keep it for `resend_raised` until `forget_raised`."""
        id = random_id()
        frame = {"type": "raise", "id": id, "signal": name, "reason": reason or None}
        line = encode({**frame, "payload": payload})
        with self._queue.changed:
            if len(self._raised) >= MAX_RAISED + (SIGNALS[name].action == "kill"):
                raise RuntimeError(
                    f"{name} was not raised: {MAX_RAISED} signals are still waiting for the relay"
                )
            self._raised[id] = line
            self._queue.put(line)

    def resend_raised(self) -> None:
        with self._queue.changed:
            for line in self._raised.values():
                self._queue.put_if_absent(line)

    def awaits_reply(self, id: str) -> bool:
        return id in self._raised

    def forget_raised(self, id: str) -> None:
        with self._queue.changed:
            self._raised.pop(id, None)
            self._queue.changed.notify_all()

    def _put_progress(self, frame: Frame) -> None:
        self._queue.put_progress(encode(frame), frame["run"])
