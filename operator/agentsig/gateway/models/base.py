"""What all bodies share: the words for states and actions, and limited types of text."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SkipValidation

from agentsig.gateway import bodies
from agentsig.lifecycle import limits as signal_limits
from agentsig.names import REQUEST_ID

StateName = Literal["spawning", "running", "idle", "paused", "stopping", "stopped", "killed"]
ActionName = Literal["interrupt", "reload", "terminate", "kill", "pause", "resume", "deliver"]

# OpenAPI lists the words of this release, and an answer passes on those of a newer operator too.
AnyState = SkipValidation[StateName]
AnyAction = SkipValidation[ActionName]

Id = Annotated[str, Field(max_length=signal_limits.ID_LENGTH, pattern=REQUEST_ID)]
Payload = Annotated[Any, AfterValidator(bodies.check_payload)]
# A length also makes pydantic refuse half of a surrogate pair. Size is checked later, in bytes.
Text = Annotated[str, Field(min_length=1)]
LabelKey = Annotated[str, Field(min_length=1, max_length=317)]
LabelValue = Annotated[str, Field(max_length=63)]


class ResponseBody(BaseModel):
    """What the gateway answers."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class RequestBody(BaseModel):
    """What a caller sends. An unknown field is refused."""

    model_config = ConfigDict(use_attribute_docstrings=True, extra="forbid")
