"""What every model shares: Kubernetes spelling on the wire, and docstrings as descriptions."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict
from pydantic.alias_generators import to_camel


def wire_name(name: str) -> str:
    return to_camel(name).replace("Uid", "UID")


CONFIG = ConfigDict(
    alias_generator=wire_name,
    validate_by_name=True,
    serialize_by_alias=True,
    use_attribute_docstrings=True,
)


class Model(BaseModel):
    """An immutable part of a resource, with camelCase names in JSON."""

    model_config = ConfigDict(**CONFIG, frozen=True)

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


@dataclass(frozen=True, slots=True, kw_only=True)
class Metadata:
    """The fields of an object's metadata that the operator reads. A model would be 1 KB larger."""

    name: str
    namespace: str
    uid: str
    resource_version: int
    generation: int
    creation_timestamp: datetime
    deletion_timestamp: datetime | None = None
