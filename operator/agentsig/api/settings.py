"""How an agent is run: the part of the spec that says nothing about one entity in particular.

These fields take their defaults here and not in the schema, so that a stored object shows which
of them its author set.
"""

import hashlib
import json
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import Field, WithJsonSchema

from agentsig.api.base import Model
from agentsig.api.packed import PackedObject
from agentsig.api.usage_limits import Budget, LoopDetection, RunLimits
from agentsig.names import DNS_LABEL

WEEK_SECONDS = 7 * 24 * 3600
DEFAULT_GRACE_SECONDS = 30
DEFAULT_EVICTION_GRACE_SECONDS = 600

Escalation = Literal["Deliver", "Interrupt", "Pause", "Terminate", "Kill"]
StopSignal = Literal["SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGWINCH"]
DeliverySignal = Literal["SIGUSR1", "SIGUSR2", "SIGHUP", "SIGWINCH", "SIGURG"]
Quantity = Annotated[
    int | str,
    WithJsonSchema(
        {
            "x-kubernetes-int-or-string": True,
            "maxLength": 32,
            "pattern": r"^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][0-9]{1,2})?$",
        }
    ),
]


class Protocol(StrEnum):
    """How the relay talks to an agent."""

    POSIX = "POSIX"
    SDK = "SDK"
    ACP = "ACP"
    STDIN = "Stdin"


class Acp(Model):
    """Settings of the ACP protocol."""

    port: int | None = Field(None, ge=1, le=65535)
    """The loopback port that the agent listens on. Default: none, which means stdio."""
    cwd: str = Field("/", max_length=1024, pattern="^/")
    """The working directory of its sessions, as an absolute path."""
    permissions: Literal["Reject", "Allow"] = "Reject"
    """The answer to every permission that the agent asks for. It does not stop an agent that acts
    without asking: `mode` or the agent's own settings must make it ask."""
    mode: str | None = Field(None, min_length=1, max_length=256)
    """The mode of each session, such as `default` for Claude Code. Default: the agent's choice."""
    auth_method: str | None = Field(None, min_length=1, max_length=256)
    """The method that the relay gives to `authenticate`, such as `api-key` for Codex. The key
    itself goes in the agent's environment. Default: none, which means no such call."""
    background_seconds: int | None = Field(None, ge=0, le=86400)
    """How long after a run its background commands put off the idle timeout. Default: 600."""


class Inbox(Model):
    """How an agent works through its messages."""

    concurrency: int = Field(1, ge=1, le=64)
    """The maximum number of messages that the agent processes at the same time. Messages are
    guaranteed to finish in order only if this is 1."""
    max_attempts: int = Field(3, ge=1, le=100)
    """The maximum number of attempts for a message. After that, it is recorded as failed."""


class Resources(Model):
    """The requests and limits of a container."""

    requests: dict[str, Quantity] | None = None
    """The resources reserved for the container, such as `cpu: 5m`. Default: the same as
    `limits`."""
    limits: dict[str, Quantity] | None = None
    """The maximum resources that the container may use, such as `memory: 128Mi`."""


class RelaySettings(Model):
    """Settings of the relay, the sidecar container that the operator adds to the pod."""

    resources: Resources | None = None
    """The relay's requests and limits. They replace the chart's `relay.resources` completely."""


class ClaimMetadata(Model):
    """The name, labels and annotations of a claim."""

    name: str = Field(max_length=63, pattern=DNS_LABEL)
    """The volume name to use in `volumeMounts`. The claim is named `NAME-ENTITY`."""
    labels: dict[str, str] | None = None
    """Labels for the claim."""
    annotations: dict[str, str] | None = None
    """Annotations for the claim."""


class ClaimTemplate(Model):
    """A PersistentVolumeClaim that is created once for each entity."""

    metadata: ClaimMetadata
    """The claim's name, labels and annotations."""
    spec: dict[str, Any]
    """A PersistentVolumeClaim spec. Changes do not affect a claim that already exists."""


class ClaimRetention(Model):
    """What becomes of the claims that were made from `volumeClaimTemplates`."""

    when_deleted: Literal["Delete", "Retain"] = "Delete"
    """Delete removes the claims together with the entity. Retain keeps them for the next entity
    with the same name."""


class SignalActions(Model):
    """The actions of the three signals that a user may remap."""

    budget: Escalation = Field("Pause", alias="SIGBUDGET")
    """The action for SIGBUDGET."""
    loop: Escalation = Field("Interrupt", alias="SIGLOOP")
    """The action for SIGLOOP."""
    drift: Escalation = Field("Deliver", alias="SIGDRIFT")
    """The action for SIGDRIFT."""


class Settings(Model):
    """The settings that an entity may set itself or inherit from a profile."""

    template: PackedObject | None = None
    """The agent's pod template, as in a Deployment. Required, unless the profile has one."""
    container: str | None = Field(None, max_length=63)
    """The name of the container that runs the agent. Default: the first container."""
    protocol: Protocol = Protocol.POSIX
    """How the relay talks to the agent. SDK, ACP and Stdin track runs and deliver inbox messages.
    POSIX only sends process signals."""
    acp: Acp = Acp()
    """Settings of the ACP protocol."""
    stop_signal: StopSignal | None = None
    """The process signal that asks the agent to exit. The SDK protocol does not use it, and the
    image's `STOPSIGNAL` is ignored. Default: the container's `lifecycle.stopSignal`, or else
    SIGTERM."""
    delivery_signal: DeliverySignal | None = None
    """The process signal that notifies a POSIX or Stdin agent of a signal whose action is Deliver.
    Default: SIGUSR2 for SIGUSR2, and SIGUSR1 for all others."""
    relay: RelaySettings = RelaySettings()
    """Settings of the relay, the sidecar container that the operator adds to the pod."""
    volume_claim_templates: list[ClaimTemplate] = Field([], max_length=16)
    """PersistentVolumeClaims to create for the entity. They are kept when its pod is replaced. By
    default they are deleted with the entity."""
    persistent_volume_claim_retention_policy: ClaimRetention = ClaimRetention()
    """Whether the claims are kept when the entity is deleted, as in a StatefulSet."""
    ttl_seconds_after_finished: int | None = Field(None, ge=0, le=2**31 - 1)
    """Deletes the entity this long after `status.finishedAt`, including claims that are not
    retained. A GitOps tool would then recreate the entity and run it again. Default: never."""
    pause_mode: Literal["ScaleToZero", "Freeze"] = "ScaleToZero"
    """How the entity is paused. ScaleToZero deletes the pod. Freeze keeps the pod and suspends the
    agent's processes."""
    update_policy: Literal["Automatic", "OnSignal"] = "Automatic"
    """When a new revision takes effect. Automatic replaces the pod after the current run. OnSignal
    waits for SIGHUP, or until a new pod is created for another reason."""
    grace_period_seconds: int | None = Field(None, ge=0, le=WEEK_SECONDS)
    """How long the agent has to finish its work after SIGTERM, a deletion or a preemption. Default:
    the template's `terminationGracePeriodSeconds`, or else 30."""
    eviction_grace_period_seconds: int | None = Field(None, ge=0, le=WEEK_SECONDS)
    """How long the agent has to finish its work when its pod is evicted, for example by a node
    drain or an autoscaler. Default: the grace period if you set one, here or in the template, or
    else 600."""
    pre_stop_seconds: int = Field(0, ge=0, le=3600)
    """The delay before each shutdown begins, so that Services can stop routing to the pod."""
    drain_timeout_seconds: int = Field(3600, ge=0, le=WEEK_SECONDS)
    """How long the agent has to finish its work before a pause or a reload."""
    idle_timeout_seconds: int | None = Field(None, ge=1, le=WEEK_SECONDS)
    """Deletes the pod after this long with no run and an empty inbox. The next message starts a new
    pod. Applies only to agents that read the inbox. Default: never."""
    max_disconnected_seconds: int | None = Field(None, ge=10, le=WEEK_SECONDS)
    """Freezes the agent when the relay has had no contact with the operator for this long,
    including during an operator outage. The agent continues when contact is restored. Default:
    never."""
    inbox: Inbox = Inbox()
    """How the agent processes the messages in its inbox."""
    run_limits: RunLimits = RunLimits()
    """Limits for each run. A run that exceeds one is interrupted and is not retried."""
    budget: Budget = Budget()
    """Usage limits for the entity in each time window. When one is reached, runs are interrupted
    and SIGBUDGET is raised."""
    loop_detection: LoopDetection | None = None
    """Raises SIGLOOP when a run repeats its tool calls. Set it to `{}` to enable it with the
    default settings. Default: off."""
    signal_actions: SignalActions = SignalActions()
    """Overrides the actions of SIGBUDGET, SIGLOOP and SIGDRIFT."""

    @property
    def revision(self) -> str:
        """A hash of what the user declared about the pod.

        Defaults are left out, so a release that adds a field changes no revision and restarts
        no agent.
        """
        declared = self.model_dump(include=_REVISION_FIELDS, exclude_defaults=True)
        if self.grace_period_seconds == DEFAULT_GRACE_SECONDS:  # running pods were hashed without
            del declared["gracePeriodSeconds"]
        if self.volume_claim_templates:
            declared["claims"] = [claim.metadata.name for claim in self.volume_claim_templates]
        return hashlib.sha256(json.dumps(declared, sort_keys=True).encode()).hexdigest()[:10]


_REVISION_FIELDS = {
    "template",
    "container",
    "protocol",
    "acp",
    "stop_signal",
    "delivery_signal",
    "relay",
    "grace_period_seconds",
    "eviction_grace_period_seconds",
    "pre_stop_seconds",
}
