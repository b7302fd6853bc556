"""A tool call, reduced to what the relay needs to find a loop."""

import dataclasses
import json
import sys
from typing import Any, NamedTuple

SHOWN_LENGTH = 64

# By name, since each import adds to the agent's start. Whoever has such a value has its module.
_WHOLE_AS_TEXT = (
    ("datetime", "date"),
    ("datetime", "time"),
    ("datetime", "timedelta"),
    ("decimal", "Decimal"),
    ("enum", "Enum"),
    ("pathlib", "PurePath"),
    ("uuid", "UUID"),
)


class ToolCall(NamedTuple):
    """A step that had an input or a result. If its block raised, the result is the exception."""

    name: str
    input: Any
    result: Any


def comparable(value: object) -> str:
    """A text that equal values share, and no others. Raises for a value that has none.

    `repr` will not do: `<Response [200]>` would make every poll look like a loop.
    """
    return json.dumps(_plain(value), ensure_ascii=False)


def _plain(value: object) -> object:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        pairs = {k if isinstance(k, str) else comparable(k): _plain(v) for k, v in value.items()}
        return dict(sorted(pairs.items()))
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(comparable, value))
    if isinstance(value, tuple(getattr(sys.modules.get(m), c, ()) for m, c in _WHOLE_AS_TEXT)):
        return str(value)
    if isinstance(value, bytes | bytearray):
        return value.hex()
    if isinstance(value, BaseException):
        return {"error": type(value).__name__, "message": str(value)}
    if dataclasses.is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if dump := getattr(value, "model_dump", None):  # pydantic
        return _plain(dump())
    raise TypeError(f"the type {type(value).__name__} is not plain data")
