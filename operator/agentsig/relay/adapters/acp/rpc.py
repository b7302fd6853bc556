"""JSON-RPC 2.0 over a channel. Every request of the agent's is answered, even an unreadable one."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from agentsig.link import codec
from agentsig.rates import TokenBucket
from agentsig.relay.adapters.acp.lines import Lines, Unreadable
from agentsig.relay.adapters.channel import Channel
from agentsig.relay.messaging.history import RunHistoryWriter

log = logging.getLogger(__name__)

Json = dict[str, Any]

METHOD_NOT_FOUND = -32601
_INVALID_REQUEST = -32600
_MOST_UNSENT_BYTES = 8 * 1024 * 1024


class RpcError(Exception):
    """An error answer, from the agent or for it."""

    def __init__(self, message: str, code: object = None) -> None:
        super().__init__(message)
        self.code = code


def lookup(value: Any, *path: str) -> Any:
    """What is at that path, or None. The agent's messages may have any shape."""
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def members(objects: Any, name: str) -> list[str]:
    """The strings of that name in a list of objects."""
    values = (lookup(each, name) for each in objects) if isinstance(objects, list) else ()
    return [value for value in values if isinstance(value, str)]


class Rpc:
    """Owns the requests that await an answer, in both directions."""

    def __init__(
        self,
        channel: Channel,
        history: RunHistoryWriter,
        new_id: Callable[[], int],
        serve: Callable[[str, Any], Json | None],
    ) -> None:
        """`serve` takes the agent's requests and notifications, and may raise RpcError."""
        self._channel, self._history, self.new_id, self._serve = channel, history, new_id, serve
        self._lines = Lines()
        self._awaited: dict[int, Callable[[Any | RpcError], None]] = {}
        self._log_limit = TokenBucket(per_second=1, burst=10)

    def expect(self, id: int, answered: Callable[[Any | RpcError], None]) -> None:
        """It is called in its place in the stream, before any later message is looked at."""
        self._awaited[id] = answered

    def send(self, **message: Any) -> None:
        self._channel.send(codec.dumps({"jsonrpc": "2.0", **message}).encode() + b"\n")

    async def call(self, method: str, **params: Any) -> Any:
        id, answer = self.new_id(), asyncio.get_running_loop().create_future()
        self.expect(id, lambda outcome: None if answer.done() else answer.set_result(outcome))
        try:
            self.send(id=id, method=method, params=params)
            outcome = await answer
        finally:
            self._awaited.pop(id, None)
        if isinstance(outcome, RpcError):
            raise outcome
        return outcome

    def receive(self, data: bytes) -> bool:
        for message in self._lines.feed(data):
            if isinstance(message, Unreadable):
                self._handle_unreadable(message)
            elif "method" in message:
                self._answer(message)
            elif (error := message.get("error")) is not None:
                self._resolve(message["id"], _error(error))
            else:
                self._resolve(message["id"], message.get("result"))
        return self._lines.between

    def _resolve(self, id: Any, outcome: Any) -> None:
        if type(id) is int and (answered := self._awaited.pop(id, None)):
            answered(outcome)

    def _answer(self, request: Json) -> None:
        try:
            result = self._serve(str(request["method"]), request.get("params"))
        except RpcError as error:
            self._respond(request, error={"code": error.code, "message": str(error)})
        else:
            self._respond(request, result=result)

    def _respond(self, request: Json, **response: Any) -> None:
        if not isinstance(request.get("id"), int | str):
            return
        if len(self._channel.unsent) > _MOST_UNSENT_BYTES:
            self._warn("The agent sends requests but does not read the responses")
        else:
            self.send(id=request["id"], **response)

    def _handle_unreadable(self, line: Unreadable) -> None:
        self._history.record_gap(line.cause, 1)
        self._warn(f"A line from the agent is unreadable ({line.cause}): {line.head!r}")
        if "method" in line.envelope:
            self._respond(line.envelope, error={"code": _INVALID_REQUEST, "message": line.cause})
        elif "jsonrpc" in line.envelope:  # a line of its log may have an id too
            error = RpcError(f"The agent's answer is unreadable ({line.cause}).")
            self._resolve(line.envelope.get("id"), error)

    def _warn(self, fault: str) -> None:
        if self._log_limit.allow():
            log.warning("%s", fault)


def _error(error: Any) -> RpcError:
    code, data = lookup(error, "code"), lookup(error, "data")
    text = f"{lookup(error, 'message') or 'Unknown error'} (code {code})"
    if data is not None and codec.JsonBytes(_MOST_UNSENT_BYTES).allows(data):
        text += f": {codec.dumps(data)}"
    return RpcError(text[:1024], code)
