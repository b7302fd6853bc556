"""Send signals to agents and learn what became of them. docs/python-client.md is the manual.

It needs only the API server. Messages and history go through `agentsig.client.gateway`.

From the top down: `gateway`, its `inbox` and `gateway_transport`; `client`; `appends` and
`restarts`, which write; `reader`, `outcomes` and `shared_watch`, which read and wait; `validation`
and `targets`, which read arguments; `pod_log`; `values`, `outputs`, `errors`, `entity` and `usage`.
"""

from agentsig.client.client import Client
from agentsig.client.entity import Entity
from agentsig.client.errors import (
    AgentsigError,
    DuplicateUrlError,
    ExpiredError,
    FinishedError,
    ForbiddenError,
    GatewayError,
    InvalidRequestError,
    KilledError,
    NoClusterError,
    NoCrdError,
    NotFinishedError,
    NotFoundError,
    NotReadyError,
    PayloadTooLargeError,
    SignalIdConflictError,
    SignalListFullError,
    UnauthorizedError,
    UnavailableError,
)
from agentsig.client.usage import Usage
from agentsig.client.validation import parse_signal
from agentsig.client.values import Change, Page, Selection, SignalResult, Until
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.states import State
from agentsig.lifecycle.status import Condition, Outcome, SignalRecord

__all__ = [
    "AgentsigError",
    "Change",
    "Client",
    "Condition",
    "DuplicateUrlError",
    "Entity",
    "ExpiredError",
    "FinishedError",
    "ForbiddenError",
    "GatewayError",
    "InvalidRequestError",
    "KilledError",
    "NoClusterError",
    "NoCrdError",
    "NotFinishedError",
    "NotFoundError",
    "NotReadyError",
    "Outcome",
    "Page",
    "PayloadTooLargeError",
    "Selection",
    "Signal",
    "SignalIdConflictError",
    "SignalListFullError",
    "SignalRecord",
    "SignalResult",
    "State",
    "UnauthorizedError",
    "UnavailableError",
    "Until",
    "Usage",
    "parse_signal",
]
