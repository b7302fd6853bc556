"""The bodies of requests and answers, by subject. Docstrings become descriptions in OpenAPI."""

from agentsig.gateway.models.base import (
    ActionName,
    AnyAction,
    AnyState,
    Id,
    LabelKey,
    LabelValue,
    Payload,
    StateName,
    Text,
)
from agentsig.gateway.models.entities import (
    Condition,
    ConditionWarning,
    Entity,
    EntityChange,
    EntityPage,
    EntitySummary,
    LastExit,
    ListExpired,
    RestartRequest,
    SpawnRequest,
    Usage,
)
from agentsig.gateway.models.history import Event, EventHeaders, EventPage, KeptLog, KeptLogs
from agentsig.gateway.models.messages import Message, MessageAccepted, MessageResult
from agentsig.gateway.models.meta import Meta, NamespaceList, SignalMeaning
from agentsig.gateway.models.signals import (
    SignalAccepted,
    SignalRecord,
    SignalRequest,
    SignalResult,
)

__all__ = [
    "ActionName",
    "AnyAction",
    "AnyState",
    "Condition",
    "ConditionWarning",
    "Entity",
    "EntityChange",
    "EntityPage",
    "EntitySummary",
    "Event",
    "EventHeaders",
    "EventPage",
    "Id",
    "KeptLog",
    "KeptLogs",
    "LabelKey",
    "LabelValue",
    "LastExit",
    "ListExpired",
    "Message",
    "MessageAccepted",
    "MessageResult",
    "Meta",
    "NamespaceList",
    "Payload",
    "RestartRequest",
    "SignalAccepted",
    "SignalMeaning",
    "SignalRecord",
    "SignalRequest",
    "SignalResult",
    "SpawnRequest",
    "StateName",
    "Text",
    "Usage",
]
