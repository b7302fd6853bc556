"""Reads a request's JSON, whatever its content type says and however large or deep it is."""

import json
from typing import Any, NoReturn

from starlette.requests import ClientDisconnect, Request

from agentsig.client.validation import RepeatedKeyError, unique_keys
from agentsig.gateway.errors import ErrorCode, HttpError
from agentsig.lifecycle.limits import JSON_DEPTH
from agentsig.link import codec


class JsonRequest(Request):
    """Shows FastAPI a body that has been read already, as `application/json`."""

    def __init__(self, request: Request, body: bytes) -> None:
        headers = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        super().__init__(request.scope, request.receive)
        self._text = body if body.strip() else b""
        self._value = parse(body) if self._text else None

    async def body(self) -> bytes:
        return self._text

    async def json(self) -> Any:
        return self._value


async def read(request: Request, most: int) -> bytes:
    """Stops reading as soon as the body is known to be too large."""
    too_large = HttpError(
        ErrorCode.TOO_LARGE,
        f"the body is over this route's limit of {most // 1024} KiB; "
        "store the content elsewhere and send a reference to it",
    )
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                raise too_large
    except ClientDisconnect:
        raise HttpError(ErrorCode.INVALID_REQUEST, "the body did not arrive in full") from None
    return bytes(body)


def parse(body: bytes) -> Any:
    """Given bytes, `json` finds the encoding: UTF-8, 16 or 32, with a byte order mark or not."""
    try:
        return json.loads(body, parse_constant=_refuse, object_pairs_hook=unique_keys)
    except RecursionError:
        cause = f"the body is nested too deeply; a payload may have {JSON_DEPTH} levels"
    except RepeatedKeyError as error:
        cause = f"the body {error}"
    except UnicodeDecodeError as error:
        cause = f"byte {error.start + 1} of the body is not Unicode; send it as UTF-8"
    except ValueError as error:
        cause = f"the body is not JSON: {error}"
    raise HttpError(ErrorCode.INVALID_REQUEST, cause)


def check_payload(value: Any) -> Any:
    """Validates a payload: every reader between here and the agent must be able to carry it."""
    level = [value]
    for _ in range(JSON_DEPTH):
        level = [inner for outer in level for inner in _containers(outer)]
    if level:
        raise ValueError(f"it is nested more than {JSON_DEPTH} levels deep; flatten it")
    if not codec.JsonBytes(2**63).allows(value):
        raise ValueError(
            "it contains a number beyond 64 bits or half of a surrogate pair; send that as a string"
        )
    return value


def _containers(value: Any) -> list[Any]:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [item for item in items if isinstance(item, dict | list)]


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a JSON value")
