"""A JSON object that is kept as text, which takes far less memory than its dicts and lists."""

import json
from dataclasses import dataclass
from typing import Any, Self

from pydantic_core import PydanticSerializationError, core_schema, to_json


@dataclass(frozen=True, slots=True)
class PackedObject:
    """A model's field that is large and seldom read. It is validated and dumped as a dict."""

    _value: bytes | dict[str, Any]

    @classmethod
    def pack(cls, value: dict[str, Any]) -> Self:
        try:
            return cls(to_json(value))
        except PydanticSerializationError:  # too deep, which must not make the entity unreadable
            return cls(value)

    def unpack(self) -> dict[str, Any]:
        return json.loads(self._value) if isinstance(self._value, bytes) else self._value

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        as_dict = core_schema.dict_schema(core_schema.str_schema())
        dump = core_schema.plain_serializer_function_ser_schema(cls.unpack, return_schema=as_dict)
        return core_schema.no_info_after_validator_function(cls.pack, as_dict, serialization=dump)
