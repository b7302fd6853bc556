"""Tells a template's author what will not work as expected, and how to get a refused pod made."""

import re
from collections.abc import Iterator

from agentsig.api.settings import Protocol, Settings
from agentsig.controller.pod import mesh
from agentsig.controller.pod.manifests import RELAY
from agentsig.controller.pod.template import Template
from agentsig.lifecycle import conditions, limits
from agentsig.lifecycle.snapshot import Problem
from agentsig.link import contract

# By the words of ResourceQuota, LimitRange, validation, Pod Security and OpenShift's admission.
_REMEDIES = {
    rf"must specify .*{RELAY}|exceeded quota: .*requested: [^ ]*(cpu|memory|ephemeral-storage)="
    r"|(usage|ratio) per (Container|Pod) is|initContainers\[\d+\]\.resources": (
        f"The container {RELAY} is also counted. Set its requests and limits in "
        "spec.relay.resources, on the entity or its profile."
    ),
    rf"violates PodSecurity.*{RELAY}": (
        f"The container {RELAY} follows the agent's security context. It runs as root, with the "
        "capability KILL, unless the template sets a runAsUser other than 0."
    ),
    "unable to validate against any security context constraint": (
        "To let OpenShift choose the user, leave runAsUser and fsGroup out of the template, and "
        "install the chart with uidFromAdmission=Always."
    ),
}


def explain_refusal(message: str) -> str:
    """The API server's message, and the remedy if what the operator added may be the cause."""
    for pattern, remedy in _REMEDIES.items():
        if re.search(pattern, message):
            room = limits.MESSAGE_LENGTH - len(remedy) - len(". ")
            return f"{message[:room].rstrip('.')}. {remedy}"
    return message


def warnings(settings: Settings, *, with_inbox: bool) -> Iterator[Problem]:
    """What will work, but not as the template's author may expect."""
    template = Template(settings)
    yield from _about_shutdown(template)
    if template.spec.host_network:
        yield Problem(
            "HostNetwork",
            f"With hostNetwork the relay takes port {contract.PORT} of its node, so each node can "
            "run only one such agent.",
        )
    if settings.pause_mode == "Freeze" and template.agent.liveness_probe:
        yield conditions.FREEZE_WITH_LIVENESS
    if settings.idle_timeout_seconds and settings.protocol is Protocol.POSIX:
        yield Problem("IdleTimeoutUnused", "A POSIX agent reads no inbox, so it never goes Idle.")
    elif settings.idle_timeout_seconds and not with_inbox:
        yield conditions.NO_INBOX


def _about_shutdown(template: Template) -> Iterator[Problem]:
    if template.has_own_hook:
        yield Problem(
            "OwnPreStop",
            "The agent's container has its own preStop hook. kubelet sends SIGTERM when that "
            "hook ends, even if a run is still in progress.",
        )
    if template.spec.termination_grace_period_seconds not in (None, template.grace_seconds):
        yield Problem(
            "GracePeriodReplaced",
            f"The grace period is {template.grace_seconds} s, and not the template's "
            "terminationGracePeriodSeconds. spec.gracePeriodSeconds, on the entity or its "
            "profile, takes precedence, and the maximum is 7 days.",
        )
    for helper in template.helpers:
        if field := helper.pre_stop_obstacle:
            yield Problem(
                "HelperStopsFirst",
                f"Container {helper.name} sets {field}, so it cannot be kept running until the "
                "agent has finished. If the agent needs it, move it to initContainers and give "
                "it restartPolicy: Always.",
            )
    if annotation := mesh.classic_proxy_annotation(template):
        yield Problem(
            "HelperStopsFirst",
            f"The annotation {annotation} is false, so the mesh's proxy can exit before the agent "
            "has finished. Remove the annotation.",
        )
