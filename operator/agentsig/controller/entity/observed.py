"""The newest known state of one entity.

It is fed by the watch, by the resync and by the answers to the operator's own writes, in no common
order. So it goes by resource versions, and never steps back.
"""

import logging
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from agentsig import api
from agentsig.api import urls, usage_limits
from agentsig.api.checkpoint import CheckpointAnnotation
from agentsig.api.entity import AgentEntity, EntitySpec
from agentsig.api.profile import ProfileSpec, inherit
from agentsig.api.settings import Protocol, SignalActions
from agentsig.controller import clock
from agentsig.controller.entity import ownership, stored_settings
from agentsig.controller.pod.observed import ObservedPod
from agentsig.controller.pod.template import Template, TemplateError, grace_seconds
from agentsig.kube import Json
from agentsig.lifecycle import limits
from agentsig.lifecycle.checkpoint import Checkpoint
from agentsig.lifecycle.signals import Action, Signal
from agentsig.lifecycle.snapshot import Request, Spec
from agentsig.lifecycle.states import State
from agentsig.lifecycle.status import Status
from agentsig.link.codec import JsonBytes
from agentsig.streams.layout import Address

log = logging.getLogger(__name__)

_PAYLOAD = JsonBytes(limits.PAYLOAD_BYTES)
# Shared, since a fleet would hold thousands of each.
_NO_CHECKPOINT = Checkpoint()
_NOTHING = frozenset[Any]()


class ObservedEntity:
    """Owns the cached copy of one entity and of its pod, and the order in which signals came."""

    def __init__(self, *, with_inbox: bool) -> None:
        self._with_inbox = with_inbox
        self._entity: AgentEntity | None = None
        self.pod = ObservedPod()
        self.deleted = False
        self.oversized: Set[str] = _NOTHING  # ids of the signals whose payload is over the limit
        self.first_seen: dict[str, float] = {}  # when each signal in the spec was, by id
        self.has_annotations = False
        self.checkpoint_text: str | None = None
        self.checkpoint = _NO_CHECKPOINT  # also if the annotation is from another name
        self.subject_uid: str | None = None  # the registry sets it before the first cycle
        self._url = ""
        self._signals: tuple[Request, ...] = ()
        self._resolved: tuple[object, EntitySpec, Spec] | None = None
        self._pruned: tuple[Status, Status] | None = None  # as it was stored, and as written

    @property
    def seen(self) -> bool:
        """False while only its pod has been seen."""
        return self._entity is not None

    @property
    def exists(self) -> bool:
        return self._entity is not None and not self.deleted

    @property
    def entity(self) -> AgentEntity:
        """The entity as it is stored, without what it inherits. It must have been `seen`."""
        assert self._entity is not None
        return self._entity

    @property
    def has_signals(self) -> bool:
        return bool(self._signals)

    @property
    def address(self) -> Address:
        """Where it is in NATS. For a restored entity that is where the original was."""
        metadata = self.entity.metadata
        return Address(metadata.namespace, metadata.name, self.subject_uid or metadata.uid)

    @property
    def restored_from(self) -> CheckpointAnnotation | None:
        """Its checkpoint, until it has a status. Only a restore leaves one without the other."""
        return None if self.entity.status.state else self._read_checkpoint()

    def namespace_and_profile(self) -> tuple[str, str]:
        return self.entity.metadata.namespace, self.entity.spec.profile or ""

    def update(self, body: Json) -> None:
        before, metadata = self._entity, body["metadata"]
        if before and int(metadata["resourceVersion"]) <= before.metadata.resource_version:
            return
        if before and metadata["generation"] == before.metadata.generation:
            body = {**body, "spec": before.spec}  # so that `resolve` keeps no second copy of it
        self._entity = entity = AgentEntity.model_validate(body)
        if before and before.status.state is State.KILLED:
            self.pod.forced_pod = None  # or a restart would take the kill for a forced stop
        self._restore_pruned()
        self._signals = self._read_signals(entity, metadata)
        annotations = metadata.get("annotations", {})
        self.has_annotations = bool(annotations)
        if (text := annotations.get(api.CHECKPOINT_ANNOTATION)) != self.checkpoint_text:
            self.checkpoint_text = text
            self.checkpoint = found.status if (found := self._read_checkpoint()) else _NO_CHECKPOINT
        annotation = annotations.get(urls.URL_ANNOTATION)
        self._url = urls.url_of(entity.metadata.name, entity.spec.profile, annotation)

    def status_written(self, written: Status) -> None:
        """A CRD from an earlier release drops new fields. Writing them again would never end."""
        stored, metadata = self.entity.status, self.entity.metadata
        if stored.serial == written.serial and stored != written:
            if self._pruned is None:
                fields = {"namespace": metadata.namespace, "entity": metadata.name}
                log.warning("A part of status was not stored. Upgrade the CRDs", extra=fields)
            self._pruned = stored, written
            self._restore_pruned()

    def resolve(
        self, profile: ProfileSpec | None, *, profile_exists: bool, fault: str | None = None
    ) -> tuple[AgentEntity, Spec]:
        """The entity with what it inherits, and the lifecycle's view of its spec."""
        entity = self.entity
        missing = None if profile_exists else entity.spec.profile
        unknown: frozenset[Signal] = frozenset()
        if missing:
            if fault or not (profile or stored_settings.are_of_profile(entity)):
                unknown = stored_settings.inherited_actions(entity.spec)
            profile = profile or stored_settings.read(entity.status)
        source = entity.metadata.generation, profile
        if self._resolved is None or self._resolved[0] != source:  # hashing a template is slow
            settings = inherit(entity.spec, profile) if profile else entity.spec
            inbox = self.address.inbox if self._with_inbox else None
            self._resolved = source, settings, _spec(settings, inbox)
        _, settings, spec = self._resolved
        spec = replace(spec, url=self._url, signals=self._signals)
        if missing:
            spec = replace(
                spec, missing_profile=missing, profile_fault=fault, unknown_actions=unknown
            )
        return entity.model_copy(update={"spec": settings}), spec

    def _read_checkpoint(self) -> CheckpointAnnotation | None:
        text = self.checkpoint_text
        return CheckpointAnnotation.read(text, self.entity.metadata) if text else None

    def _restore_pruned(self) -> None:
        if self._pruned and self.entity.status == self._pruned[0]:
            self._entity = self.entity.model_copy(update={"status": self._pruned[1]})

    def _read_signals(self, entity: AgentEntity, metadata: Json) -> tuple[Request, ...]:
        entries, seen, now = entity.spec.signals, self.first_seen, clock.monotonic()
        self.first_seen = {e.id: seen.get(e.id, now) for e in entries}
        self.oversized = {e.id for e in entries if not _PAYLOAD.allows(e.payload)} or _NOTHING
        prunable = ownership.patched_in(metadata) - _restored(entity.status) if entries else set()
        return tuple(
            Request(
                id=entry.id,
                signal=entry.signal,
                sender=entry.sender,
                reason=entry.reason,
                run=entry.run,
                payload=None if entry.id in self.oversized else entry.payload,
                payload_dropped=bool(entry.payload_dropped) or entry.id in self.oversized,
                prunable=entry.id in prunable,
            )
            # By arrival, since an apply may put a new entry anywhere in the list.
            for entry in sorted(entries, key=lambda entry: self.first_seen[entry.id])
        )


def _restored(status: Status) -> set[str]:
    """The ids that were declared before a restore, which makes them look patched in."""
    since = status.restored_at
    return {record.id for record in status.signals if since and record.received_at < since}


def _spec(settings: EntitySpec, inbox_subject: str | None) -> Spec:
    try:
        template = Template(settings)
        pre_stop, liveness = template.pre_stop_seconds, bool(template.agent.liveness_probe)
        grace = template.grace_seconds
    except TemplateError:  # reported when a pod is next needed; it must not hold up a signal
        pre_stop, liveness, grace = settings.pre_stop_seconds, False, grace_seconds(settings)
    disconnected = settings.max_disconnected_seconds
    ttl = settings.ttl_seconds_after_finished
    policy = settings.persistent_volume_claim_retention_policy.when_deleted
    spec = Spec(
        revision=_revision(settings),
        url="",
        inbox_subject=inbox_subject,
        protocol=settings.protocol,
        needs_inbox=settings.protocol in (Protocol.ACP, Protocol.STDIN),
        goes_idle=inbox_subject is not None and settings.idle_timeout_seconds is not None,
        paused=settings.paused,
        freeze=settings.pause_mode == "Freeze",
        automatic_updates=settings.update_policy == "Automatic",
        liveness_probe=liveness,
        pre_stop=timedelta(seconds=pre_stop),
        grace_period=timedelta(seconds=grace),
        drain_timeout=timedelta(seconds=settings.drain_timeout_seconds),
        needs_slot=settings.profile is not None,
        settings=None,
        missing_profile=None,
        profile_fault=None,
        signal_actions=_actions(settings.signal_actions),
        unknown_actions=_NOTHING,
        signals=(),
        usage_limits=usage_limits.combine(
            settings.run_limits, settings.budget, settings.loop_detection
        ),
        max_disconnected=timedelta(seconds=disconnected) if disconnected else None,
        restart_if_finished_at=_time(settings.restart_if_finished_at),
        ttl=None if ttl is None else timedelta(seconds=ttl),
        claim_policy=policy if policy == "Retain" or settings.volume_claim_templates else None,
    )
    return replace(spec, settings=stored_settings.of(settings, spec))


@cache  # there are few combinations
def _actions(chosen: SignalActions) -> Mapping[Signal, Action]:
    return {Signal(signal): Action(action) for signal, action in chosen.to_json().items()}


def _time(text: str | None) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text or "")
    return None


def _revision(settings: EntitySpec) -> str:
    try:
        return settings.revision
    except (ValueError, RecursionError):  # as for a `TemplateError`; no pod can be built of it
        return "invalid"
