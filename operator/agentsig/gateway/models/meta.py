"""What the gateway says of itself and of the caller."""

from agentsig.gateway.models.base import ActionName, ResponseBody, StateName


class NamespaceList(ResponseBody):
    """The namespaces in which the caller may list entities."""

    namespaces: list[str]
    """Sorted by name. If the caller may list in all namespaces, those that have an entity."""
    complete: bool
    """False if the caller may have access to other namespaces that the gateway could not find."""


class SignalMeaning(ResponseBody):
    """What a signal does unless the entity maps it to another action."""

    action: ActionName
    meaning: str


class Meta(ResponseBody):
    """The gateway, the caller, and the tables of the lifecycle."""

    version: str
    default_namespace: str
    user: str
    """The caller's name in Kubernetes."""
    inbox: bool
    """Whether this installation has messages and history."""
    signals: dict[str, SignalMeaning]
    transitions: dict[str, dict[str, StateName]]
    """For each state that accepts signals, the new state after each action. Other actions are
    ignored."""
