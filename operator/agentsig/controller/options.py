"""The operator's settings, as `agentsig operator` reads them from its flags."""

from collections.abc import Sequence
from dataclasses import dataclass

from agentsig.controller.pod.manifests import RelayConfig
from agentsig.streams.certificates import ClientCertificate
from agentsig.streams.connection import Server
from agentsig.streams.credentials import Account
from agentsig.streams.provisioning import Retention


@dataclass(frozen=True, kw_only=True)
class NatsOptions:
    """Which NATS to use, as whom, and how much its streams keep."""

    server: Server
    account: Account | None  # None: the one in the operator's own keys
    retention: Retention
    relay_certificate: ClientCertificate | None = None
    keep_logs: bool = True  # the end of each agent's log goes into its history


@dataclass(frozen=True, kw_only=True)
class Options:
    """Everything that is set for one operator process."""

    relay: RelayConfig
    nats: NatsOptions | None  # None: no inboxes and no histories
    watch_namespaces: Sequence[str]  # empty: all
    own_namespace: str  # where the Secret and the Lease are
    keys_secret: str
    lease: str
    health_port: int
