"""Reads a user's pod template, which the CRD stores unchecked.

Only the parts that the pod builder touches are modelled. The rest passes through untouched, so
the API server judges it and names any fault in its own words.
"""

import math
import re
from typing import Any

from pydantic import ConfigDict, Field, ValidationError

from agentsig.api.base import Model
from agentsig.api.settings import (
    DEFAULT_EVICTION_GRACE_SECONDS,
    DEFAULT_GRACE_SECONDS,
    WEEK_SECONDS,
    Settings,
)
from agentsig.lifecycle.snapshot import Problem

_SLEEP = re.compile(r"(?:\S*sh -c )?(?:\S*/)?sleep (\d{1,4}(?:\.\d+)?)s?;?")


class TemplateError(Exception):
    """A fault in the user's template, with the reason and message for its Stalled condition."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.problem = Problem(reason, message)


class _Part(Model):
    model_config = ConfigDict(extra="allow", frozen=False, strict=True, validate_by_name=False)


class SecurityContext(_Part):
    """The part of a security context that decides who may signal a process."""

    run_as_user: int | None = None
    run_as_non_root: bool | None = None
    privileged: bool | None = None
    app_armor_profile: dict[str, Any] | None = None
    se_linux_options: dict[str, Any] | None = None


class _Sleep(_Part):
    seconds: int = Field(ge=0, le=3600)


class _Exec(_Part):
    command: list[str] = Field([])


class Hook(_Part):
    """A container's lifecycle hook."""

    sleep: _Sleep | None = None
    exec: _Exec | None = None

    @property
    def sleep_seconds(self) -> int | None:
        """How long it sleeps, if that is all it does."""
        if self.sleep:
            return self.sleep.seconds
        found = _SLEEP.fullmatch(" ".join(self.exec.command).strip()) if self.exec else None
        return math.ceil(float(found[1])) if found else None


class Lifecycle(_Part):
    """A container's lifecycle hooks."""

    post_start: dict[str, Any] | None = None
    pre_stop: Hook | None = None
    stop_signal: str | None = Field(None, pattern="^SIG[A-Z0-9+-]{1,12}$")


class Container(_Part):
    """A container of the template. The pod builder changes it in place."""

    name: str
    image: str | None = None
    command: list[str] | None = None
    env: list[dict[str, Any]] | None = None
    volume_mounts: list[dict[str, Any]] | None = None
    ports: list[dict[str, Any]] | None = None
    security_context: SecurityContext | None = None
    lifecycle: Lifecycle | None = None
    liveness_probe: dict[str, Any] | None = None
    readiness_probe: dict[str, Any] | None = None
    startup_probe: dict[str, Any] | None = None
    resize_policy: list[dict[str, Any]] | None = None
    restart_policy: str | None = None

    @property
    def pre_stop(self) -> Hook | None:
        return self.lifecycle.pre_stop if self.lifecycle else None

    @property
    def stop_signal(self) -> str | None:
        return self.lifecycle.stop_signal if self.lifecycle else None

    @property
    def pre_stop_obstacle(self) -> str | None:
        """The field, if any, that keeps a helper from taking the relay's preStop hook.

        kubelet also runs the hook when it restarts one container, and the agent would go with it.
        """
        resizing = (policy.get("restartPolicy") for policy in self.resize_policy or ())
        fields = {
            "lifecycle.preStop": self.pre_stop,
            "lifecycle.postStart": self.lifecycle and self.lifecycle.post_start,
            "livenessProbe": self.liveness_probe,
            "startupProbe": self.startup_probe,
            "resizePolicy": "RestartContainer" in resizing,
        }
        return next((name for name, value in fields.items() if value), None)


class PodSpec(_Part):
    """The template's pod spec."""

    containers: list[Container] = Field(min_length=1)
    init_containers: list[Container] | None = None
    volumes: list[dict[str, Any]] | None = None
    image_pull_secrets: list[dict[str, Any]] | None = None
    security_context: SecurityContext | None = None
    service_account_name: str | None = None
    service_account: str | None = None
    automount_service_account_token: bool | None = None
    share_process_namespace: bool | None = None
    host_pid: bool | None = Field(None, alias="hostPID")
    host_network: bool | None = None
    runtime_class_name: str | None = None
    termination_grace_period_seconds: int | None = None


class PodMetadata(_Part):
    """The template's labels and annotations."""

    labels: dict[str, str] | None = None
    annotations: dict[str, str] | None = None


class _Template(_Part):
    metadata: PodMetadata | None = None
    spec: PodSpec


class Template:
    """Owns a fresh copy of the template, and finds the agent in it. Raises `TemplateError`."""

    def __init__(self, settings: Settings) -> None:
        if settings.template is None:
            message = "Neither the entity nor its profile has a template. Set spec.template on one."
            raise TemplateError("InvalidTemplate", message)
        try:
            self.model = _Template.model_validate(settings.template.unpack())
        except ValidationError as error:
            raise TemplateError("InvalidTemplate", _explain(error)) from None
        self.spec = self.model.spec
        self.annotations = (self.model.metadata and self.model.metadata.annotations) or {}
        self.agent = self._find_agent(settings.container)
        # A container whose image is `auto` only holds settings for the proxy that Istio injects.
        self.helpers = [
            c for c in self.spec.containers if c is not self.agent and c.image != "auto"
        ]
        of_template = self.spec.termination_grace_period_seconds
        self.grace_seconds = grace_seconds(settings, of_template)
        self.eviction_grace_seconds = _eviction_grace_seconds(settings, of_template)
        hook = self.agent.pre_stop
        self.has_own_hook = hook is not None and hook.sleep_seconds is None
        self.pre_stop_seconds = max(settings.pre_stop_seconds, (hook and hook.sleep_seconds) or 0)

    def _find_agent(self, name: str | None) -> Container:
        for container in self.spec.containers:
            if name in (None, container.name):
                return container
        names = ", ".join(container.name for container in self.spec.containers)
        raise TemplateError(
            "UnknownContainer",
            f'spec.container is "{name}", but the template has only these containers: {names}.',
        )


def grace_seconds(settings: Settings, of_template: int | None = None) -> int:
    """The grace period: the spec's, or else the template's within the same bounds."""
    if settings.grace_period_seconds is not None:
        return settings.grace_period_seconds
    if of_template is None:
        return DEFAULT_GRACE_SECONDS
    return min(max(of_template, 0), WEEK_SECONDS)


def _eviction_grace_seconds(settings: Settings, of_template: int | None) -> int:
    """A grace period that the user has chosen holds for evictions too, unless they have theirs."""
    if settings.eviction_grace_period_seconds is not None:
        return settings.eviction_grace_period_seconds
    if settings.grace_period_seconds is None and of_template is None:
        return DEFAULT_EVICTION_GRACE_SECONDS
    return grace_seconds(settings, of_template)


def _explain(error: ValidationError) -> str:
    faults = []
    for fault in error.errors()[:5]:
        field = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in fault["loc"])
        text = re.sub(r" or instance of \w+", "", fault["msg"])
        if fault["type"] == "missing" and fault["input"]:  # most often it is there, misspelt
            text += f" (found: {', '.join(fault['input'])})"
        faults.append(f"spec.template{field}: {text}")
    return "; ".join(faults)
