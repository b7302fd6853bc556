"""The Unix socket to the relay."""

import contextlib
import json
import socket
import threading
import time
from collections.abc import Callable

from .._process.threads import log, start_thread, wait_until
from .send_queue import Frame, SendQueue, encode

MAX_LINE = 4 * 1024 * 1024
STALL_SECONDS = 5.0
LAST_LINES_SECONDS = 1.0
_MIN_BACKOFF = 0.01
_MAX_BACKOFF = 0.25
_BACKOFF_FACTOR = 1.2  # small, since in a new pod the relay is only moments behind the agent
_ATTEMPTS_BEFORE_WARNING = 35


class ProtocolError(Exception):
    """The relay sent a line that breaks the protocol."""


class RelayConnection:
    """Owns the socket and its send queue. One thread connects and reads, and another writes.

    It reconnects for ever, and `hello()` gives the first line of every connection. `receive` gets
    each line from the relay, on the reading thread. Whatever goes wrong here costs the connection
    and nothing else.
    """

    def __init__(
        self, path: str, hello: Callable[[], Frame], receive: Callable[[Frame], None]
    ) -> None:
        self.queue = SendQueue()
        self._path = path
        self._hello = hello
        self._receive = receive
        self._closing_since: float | None = None
        self._closed = threading.Event()
        self._socket: socket.socket | None = None

    def start(self) -> None:
        start_thread("relay-reader", self._keep_connected)

    def close(self, deadline: Callable[[], float], awaiting_reply: Callable[[], bool]) -> None:
        """Block until the relay has read every line. Any thread may call it, and more than once.

        It gives up at the monotonic time `deadline()`, or when the relay has taken nothing for
        `STALL_SECONDS`. Until then it still reconnects.
        """
        queue = self.queue
        with queue.changed:
            since = self._closing_since = self._closing_since or time.monotonic()
            reserve = min(LAST_LINES_SECONDS, (deadline() - since) / 2)

            def written() -> bool:
                return self._closed.is_set() or (queue.empty and not awaiting_reply())

            def timeout_at(early: float = 0.0) -> float:
                return min(deadline() - early, max(since, queue.last_sent_at) + STALL_SECONDS)

            queue.refuse_progress()
            if not wait_until(queue.changed, written, lambda: timeout_at(early=reserve)):
                queue.drop_progress()  # a run's end and its result matter more than its output
                wait_until(queue.changed, written, timeout_at)
            gave_up = not written()
            # Written is not read. If we closed now and the relay then wrote a line, its write would
            # fail, and it would drop the connection with our last lines unread. So the writer ends
            # only our direction, and we wait for the relay to reach that end and close its own.
            self._closed.set()
            queue.changed.notify_all()
            wait_until(queue.changed, lambda: self._socket is None, timeout_at)
        self._disconnect()
        if gave_up:
            log.warning("the relay did not read the agent's last lines in time; they are lost")

    def _keep_connected(self) -> None:
        attempts = 0
        while not self._closed.is_set():
            attempts += 1
            try:
                with socket.socket(socket.AF_UNIX) as sock:
                    sock.settimeout(None)  # whatever `setdefaulttimeout` says
                    sock.connect(self._path)
                    if self._serve(sock):
                        attempts = 0
            except OSError as error:
                if attempts == _ATTEMPTS_BEFORE_WARNING:
                    log.warning(
                        "cannot reach the relay at %s (%s); still trying", self._path, error
                    )
            self._closed.wait(
                min(_MIN_BACKOFF * _BACKOFF_FACTOR ** min(attempts, 20), _MAX_BACKOFF)
            )

    def _serve(self, sock: socket.socket) -> bool:
        """Serve one connection to its end. False if a bad line ended it."""
        sock.sendall(encode(self._hello()))  # before the writer starts, so that it is first
        self._socket = sock
        writer = start_thread("relay-writer", self._write, sock)
        try:
            with sock.makefile("rb") as lines:
                while line := lines.readline(MAX_LINE + 1):
                    if self._closed.is_set():
                        continue  # it could not be answered, so it is left for the next process
                    if line.endswith(b"\n") or len(line) > MAX_LINE:
                        self._receive(_decode(line))
        except OSError as error:
            log.debug("lost the connection to the relay: %s", error)
        except ProtocolError as error:
            log.warning("the relay sent %s; reconnecting", error)
            return False
        except Exception:
            log.exception("cannot handle a line from the relay; reconnecting")
            return False
        finally:
            self._disconnect()
            writer.join()
        return True

    def _write(self, sock: socket.socket) -> None:
        queue = self.queue
        while True:
            with queue.changed:
                queue.changed.wait_for(
                    lambda: self._socket is not sock or self._closed.is_set() or not queue.empty
                )
            if self._socket is not sock:
                return
            if self._closed.is_set():
                with contextlib.suppress(OSError):
                    sock.shutdown(socket.SHUT_WR)
                return
            batch = queue.peek()
            size = 0
            try:
                while size < len(batch):
                    size += sock.send(batch[size:])
            except OSError:
                return  # the reader meets the same end, after the lines still due to it
            finally:
                queue.sent(size)

    def _disconnect(self) -> None:
        with self.queue.changed:
            sock, self._socket = self._socket, None
            self.queue.changed.notify_all()
        if sock is not None:
            with contextlib.suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)


def _decode(line: bytes) -> Frame:
    if not line.endswith(b"\n"):
        raise ProtocolError(f"a line of over {MAX_LINE} bytes")
    try:
        frame = json.loads(line.decode())
    except (ValueError, RecursionError):
        raise ProtocolError(f"a line that is not JSON: {line[:80]!r}") from None
    if not (isinstance(frame, dict) and isinstance(frame.get("type"), str)):
        raise ProtocolError(f"a line with no type: {line[:80]!r}")
    return frame
