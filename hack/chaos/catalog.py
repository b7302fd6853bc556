"""The kinds of fault, and what each does to an entity.

The checker knows only effects. So a new fault is a row here, and a way to strike it in `faults`
or `node_faults`.
"""

from dataclasses import dataclass
from enum import Flag, auto


class Effect(Flag):
    """What a fault may be blamed for."""

    AGENT_ENDED = auto()
    AGENT_FROZEN = auto()
    RELAY_ENDED = auto()
    RECEIPTS_LOST = auto()
    POD_DELETED = auto()
    NO_RELAY = auto()
    NO_LINK = auto()
    NO_LEADER = auto()
    NO_NATS = auto()
    NO_KUBELET = auto()


@dataclass(frozen=True)
class FaultKind:
    """One way to break one part. `recovery` bounds every excuse that it earns."""

    action: str
    part: str
    effects: Effect
    longest: float  # seconds for which it is kept up
    recovery: float  # seconds after that, within which the part must work again
    interval: float = 0  # seconds before the next of its kind, at least


_RELAY_DOWN = Effect.NO_RELAY | Effect.NO_LINK

OF_ONE_POD = [
    FaultKind("kill", "agent", Effect.AGENT_ENDED, longest=0, recovery=2),
    FaultKind("freeze", "agent", Effect.AGENT_FROZEN, longest=7, recovery=0),
    FaultKind("kill", "relay", Effect.RELAY_ENDED | _RELAY_DOWN, longest=0, recovery=15),
    FaultKind("freeze", "relay", _RELAY_DOWN, longest=12, recovery=5),
    FaultKind("evict", "pod", Effect.POD_DELETED, longest=0, recovery=35),  # the grace period
    FaultKind("cut", "link", Effect.NO_LINK, longest=15, recovery=10),
]
# A frozen leader sometimes outlasts its Lease.
OF_THE_CLUSTER = [
    FaultKind("kill", "operator", Effect.NO_LEADER, longest=0, recovery=20),
    FaultKind("freeze", "operator", Effect.NO_LEADER, longest=20, recovery=20),
    FaultKind("kill", "NATS", Effect.NO_NATS, longest=0, recovery=20),
    FaultKind("freeze", "NATS", Effect.NO_NATS, longest=12, recovery=5),
    FaultKind("kill", "kubelet", Effect.NO_KUBELET, longest=0, recovery=20),
    FaultKind("freeze", "kubelet", Effect.NO_KUBELET, longest=10, recovery=5),
    # client-go resets a watch's backoff only after 2 minutes. With kills closer together it grows
    # until the scheduler and kubelet see no new pod for 2 minutes.
    FaultKind("kill", "kube-apiserver", Effect.NO_LEADER, longest=0, recovery=30, interval=180),
    FaultKind("freeze", "kube-apiserver", Effect.NO_LEADER, longest=12, recovery=20),
]
_POD_ENDED = Effect.AGENT_ENDED | Effect.RELAY_ENDED | Effect.RECEIPTS_LOST
_POWER_LOSS = _POD_ENDED | _RELAY_DOWN | Effect.NO_KUBELET
_PARTITION = Effect.NO_LINK | Effect.NO_NATS | Effect.NO_KUBELET
# They strike a worker, and harm only the entities whose pods are there.
OF_A_NODE = [
    FaultKind("drain", "node", Effect.POD_DELETED, longest=5, recovery=5),
    FaultKind("reboot", "node", _POWER_LOSS, longest=0, recovery=25),
    FaultKind("power off", "node", _POWER_LOSS, longest=20, recovery=25),
    FaultKind("replace", "node", _POWER_LOSS | Effect.POD_DELETED, longest=10, recovery=25),
    FaultKind("cut", "node", _PARTITION, longest=25, recovery=20),
]
KINDS = {(kind.action, kind.part): kind for kind in (*OF_ONE_POD, *OF_THE_CLUSTER, *OF_A_NODE)}
