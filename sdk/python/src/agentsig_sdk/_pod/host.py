"""The agent in a pod: what each line from the relay does, and each process signal."""

import dataclasses
import functools
import time
from typing import Any, TypeVar

from .._engine.handlers import Handlers, SignalInfo
from .._engine.host import Host
from .._engine.shutdown import StopRequest
from .._process.signals import ProcessSignals
from .._process.threads import log, start_thread
from .._values.runs import Message, OnTerm, random_id
from .._values.signals import SIGNALS
from .connection import ProtocolError, RelayConnection
from .reporter import RelayReporter
from .send_queue import Frame, encode
from .usage import UsageSender

VERSION = 1
MAX_REMEMBERED = 4096

T = TypeVar("T")
_REQUIRED: Any = object()


class PodHost(Host):
    """Owns the connection to the relay, and acts on its lines, on the thread that reads them.

    The relay repeats itself after a reconnect, so signals are remembered by key and messages by run
    id, and neither is acted on twice.
    """

    def __init__(self, handlers: Handlers, on_term: OnTerm | None, path: str) -> None:
        self._connection = RelayConnection(path, self._hello, self._receive)
        self._queue = self._connection.queue
        self._usage = UsageSender(self._queue)
        self._reporter = RelayReporter(self._connection, self._usage)
        super().__init__(handlers, on_term, self._reporter)
        self._process_signals = ProcessSignals(self._on_process_signal)
        self._instance = random_id()
        self._answers: dict[str, bytes | None] = {}
        self._seen_runs: dict[str, None] = {}
        self._latest_intake: Frame | None = None

    def raise_signal(self, name: str, reason: str, payload: Any) -> None:
        # Under the lock, so that the relay's reply cannot release the hold before it is set.
        with self.engine.lock:
            self._reporter.raise_signal(name, reason, payload)
            if SIGNALS[name].action in ("kill", "terminate", "pause", "reload"):
                self.engine.intake.hold()

    def _start_listening(self) -> None:
        self._process_signals.install()
        self._connection.start()

    def _stop_listening(self) -> None:
        # The shutdown has done this already, unless the program cancelled the wait for it.
        self._reporter.close(self.engine.shutdown.flush_deadline)
        self._process_signals.remove(exiting=self.engine.shutdown.told_to_exit)

    def _hello(self) -> Frame:
        self._reporter.resend_raised()
        self._usage.resend()
        with self.engine.lock:
            # A run with an outcome may already have told the last connection of its end.
            runs = [run.id for run in self.engine.runs if run.outcome is None]
        return {
            "type": "hello",
            "version": VERSION,
            "instance": self._instance,
            "runs": runs,
            "messages": self.engine.messages.has_handler,
        }

    def _receive(self, frame: Frame) -> None:
        match frame["type"]:
            case "welcome":
                self._usage.on_welcome(_field(frame, "features", list, []))
            case "intake":
                self._on_intake(frame)
            case "signal":
                self._on_signal(frame)
            case "message":
                self._on_message(frame)
            case "raised":
                self._on_raised(frame)
            case "stop":
                self._on_stop(frame)
            case "cancel":
                self.engine.shutdown.expire(StopRequest("evict"))

    def _on_intake(self, frame: Frame) -> None:
        state, number = _field(frame, "state", str), _field(frame, "number", int)
        signal = _field(frame, "signal", str, None)
        if state not in ("open", "closing", "closed"):
            raise ProtocolError(f"an intake whose state is {state!r:.40}")
        with self.engine.lock:
            self._latest_intake = frame
            self.engine.intake.set(state)
            self.engine.lock.notify_all()
        if state == "closed":
            start_thread("idle", self._report_idle, frame, number, signal)

    def _report_idle(self, intake: Frame, number: int, signal: str | None) -> None:
        """Send `idle` once nothing is going on, unless another intake comes first."""
        engine = self.engine
        with engine.lock:
            while self._latest_intake is intake:
                handler_seconds = engine.dispatcher.busy_until - time.monotonic()
                if engine.runs or engine.masks.holds(signal):
                    engine.lock.wait()
                elif handler_seconds > 0:
                    engine.lock.wait(handler_seconds)
                else:
                    self._queue.put(encode({"type": "idle", "number": number}))
                    return

    def _on_signal(self, frame: Frame) -> None:
        key, action = _field(frame, "key", str), _field(frame, "action", str)
        runs = _field(frame, "runs", list, [])
        signal = SignalInfo(
            name=_field(frame, "signal", str),
            payload=frame.get("payload"),
            reason=_field(frame, "reason", str, ""),
            sender=_field(frame, "sender", str, ""),
            id=_field(frame, "id", str, ""),
        )
        if timestamp := _field(frame, "timestamp", str, ""):
            signal = dataclasses.replace(signal, timestamp=timestamp)
        answer = functools.partial(self._answer, key)
        with self.engine.lock:
            if key in self._answers:
                if latest := self._answers[key]:
                    self._queue.put(latest)
                return
            _remember(self._answers, key, None)
            if signal.name == "SIGBUDGET" and action in ("deliver", "interrupt"):
                self.engine.intake.release_hold()  # remapped: no stop is coming
            if action == "interrupt":
                self.engine.dispatcher.interrupt(signal, runs, answer)
            else:
                self.engine.dispatcher.deliver(signal, answer)

    def _answer(self, key: str, outcome: str, detail: str | None) -> None:
        line = encode({"type": "answer", "key": key, "outcome": outcome, "detail": detail})
        _remember(self._answers, key, line)
        self._queue.put(line)

    def _on_message(self, frame: Frame) -> None:
        engine = self.engine
        run = _field(frame, "run", str)
        message = Message(
            text=_field(frame, "text", str, ""),
            payload=frame.get("payload"),
            id=_field(frame, "id", str, None),
            attempt=_field(frame, "attempt", int, 1),
            previous=_field(frame, "previous", dict, None),
        )
        with engine.lock:
            # One that comes too late is left unanswered, for the relay to give to the next process.
            if run in self._seen_runs or engine.shutdown.drained:
                return
            _remember(self._seen_runs, run, None)
            if engine.messages.has_handler:
                engine.messages.start(run, message)
                return
        error = "the agent has no on_message handler"
        self._queue.put(
            encode({"type": "run_ended", "run": run, "outcome": "failed", "error": error})
        )

    def _on_raised(self, frame: Frame) -> None:
        id, error = _field(frame, "id", str), _field(frame, "error", str, None)
        # Logged before it is forgotten, since the exit waits only until then.
        if error and self._reporter.awaits_reply(id):
            log.warning("the relay rejected a raised signal: %s", error)
            with self.engine.lock:
                self.engine.intake.release_hold()
        self._reporter.forget_raised(id)

    def _on_stop(self, frame: Frame) -> None:
        seconds = frame.get("seconds")
        if not isinstance(seconds, int | float) or not abs(seconds) < 1e12:
            raise ProtocolError(f"a stop whose seconds is {seconds!r:.40}")
        cause, signal = _field(frame, "cause", str), _field(frame, "signal", str, None)
        self.engine.stop(cause, signal, max(seconds, 0))

    def _on_process_signal(self, name: str) -> None:
        engine = self.engine
        signal = SignalInfo(name, sender="process")
        with engine.lock:
            if name == "SIGTERM":
                engine.dispatcher.record(signal)
                if not engine.shutdown.told_to_exit:
                    engine.stop("evict", name, engine.grace_period)
            elif name == "SIGINT":
                engine.dispatcher.interrupt(signal, None)
            elif name != "SIGCONT":  # a thaw, which the relay announces itself
                engine.dispatcher.deliver(signal)


def _field(frame: Frame, key: str, kind: type, default: Any = _REQUIRED) -> Any:
    value = frame.get(key)
    if value is None and default is not _REQUIRED:
        return default
    if not isinstance(value, kind):
        raise ProtocolError(f"a {frame['type']} whose {key} is {value!r:.40}")
    return value


def _remember(cache: dict[str, T], key: str, value: T) -> None:
    cache[key] = value
    if len(cache) > MAX_REMEMBERED:
        del cache[next(iter(cache))]
