"""Usage and tool calls, on their way to the relay."""

from .._engine.reporter import CallSummary
from .._process.threads import log
from .._values.usage import Usage
from .send_queue import SendQueue, encode


class UsageSender:
    """Owns this process's total usage. Any thread may use it, and it never blocks.

    Each line holds the total, and not what was added. So a line that comes twice adds nothing,
    and the next line makes up for one that a dying relay never read.
    """

    def __init__(self, queue: SendQueue) -> None:
        self._queue = queue
        self._total = Usage()
        self._latest: bytes | None = None
        self._used = self._relay_too_old = self._warned = False

    def add(self, run: str, usage: Usage) -> None:
        with self._queue.changed:
            total = self._total = self._total + usage
            self._latest = encode(
                {
                    "type": "usage",
                    "run": run,
                    "input_tokens": total.input_tokens,
                    "output_tokens": total.output_tokens,
                    "cost": f"{total.cost:f}",
                }
            )
            self._queue.put_total(self._latest)
        self._note_use()

    def tool_call(self, run: str, name: str, summary: CallSummary) -> None:
        frame = {"type": "tool_call", "run": run, "name": name, **summary._asdict()}
        self._queue.put_progress(encode(frame), run)
        self._note_use()

    def resend(self) -> None:
        """For a new connection."""
        with self._queue.changed:
            if self._latest:
                self._queue.put_if_absent(self._latest)

    def on_welcome(self, features: list[object]) -> None:
        self._relay_too_old = "usage" not in features
        self._warn_once()

    def _note_use(self) -> None:
        self._used = True
        self._warn_once()

    def _warn_once(self) -> None:
        with self._queue.changed:
            due = self._used and self._relay_too_old and not self._warned
            self._warned |= due
        if due:
            log.warning(
                "this pod's relay is too old to count usage or detect loops, so those limits are "
                "not enforced. Upgrade the operator, then replace the pod with `agentsig reload`"
            )
