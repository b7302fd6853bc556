"""Holds what is observed of every entity, and on the leader runs a reconciler for each.

Everything is keyed by the entity's UID, since a name can be used again. A deleted entity is kept
until its pod is gone, because its history must not end while its agent can still write.
Only a pod with no owner is matched to its entity by name.
"""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from agentsig.cancelling import cancel
from agentsig.controller.entity.observed import ObservedEntity
from agentsig.controller.entity.reconciler import EntityReconciler
from agentsig.controller.messaging.history import StatusHistoryWriter
from agentsig.controller.pod import view
from agentsig.controller.telemetry.metrics import EntitySample
from agentsig.kube import Json
from agentsig.kube.versions import ObjectVersion
from agentsig.lifecycle import changes
from agentsig.streams.layout import Address

BuildReconciler = Callable[[ObservedEntity], EntityReconciler]


class PodObserver(Protocol):
    """A part of the leader whose work on a pod goes on after the pod's entity is deleted."""

    def update(self, uid: str, observed: ObservedEntity) -> None:
        """The entity with this UID has changed, or its pod has. It must not wait."""

    def stop(self) -> None: ...


class EntityRegistry:
    """Routes each change of an entity or a pod to that entity, and wakes its reconciler.

    No method waits, so no entity's work can delay the watches.
    """

    def __init__(self, *, with_inbox: bool) -> None:
        self._with_inbox = with_inbox
        self._build: BuildReconciler | None = None  # None on a standby
        self._pod_observers: Sequence[PodObserver] = ()
        self._observed: dict[str, ObservedEntity] = {}
        self._reconcilers: dict[str, EntityReconciler] = {}
        self._unended: dict[str, StatusHistoryWriter] = {}  # of deleted entities that have a pod
        self._ending: dict[str, asyncio.Task[None]] = {}  # by the UID in their subjects
        self._by_subject: dict[str, str] = {}  # the UID of each entity, by the one in its subjects
        self._by_name: dict[tuple[str, str], str] = {}
        self._ownerless: dict[tuple[str, str], Json] = {}  # pods, which a restore brings back first
        self._listed = False

    @property
    def size(self) -> int:
        return len(self._observed)

    def samples(self) -> Iterator[EntitySample]:
        return (reconciler.sample() for reconciler in self._reconcilers.values())

    # For leader election.

    def start_reconciling(self, build: BuildReconciler, *pod_observers: PodObserver) -> None:
        self._build, self._pod_observers = build, pod_observers
        self._start_missing()

    def stop_reconciling(self) -> None:
        for observer in self._pod_observers:
            observer.stop()
        self._build, self._pod_observers = None, ()
        for reconciler in self._reconcilers.values():
            reconciler.stop()
        for history in (*(r.history for r in self._reconcilers.values()), *self._unended.values()):
            if history:
                history.stop()
        self._reconcilers, self._unended = {}, {}
        cancel(*self._ending.values())

    # For the watches and the resync.

    def update_entity(self, body: Json, *, deleted: bool = False) -> None:
        if deleted:
            self.remove_entity(ObjectVersion.of(body["metadata"]))
            return
        uid = body["metadata"]["uid"]
        observed = self._get_or_add(uid)
        new = not observed.seen
        observed.update(body)
        if new:
            self._by_name[_name(body)] = uid
            if pod := self._ownerless.get(_name(body)):
                observed.pod.update(pod)
        self._changed(uid, observed)

    def update_pod(self, body: Json, *, deleted: bool = False) -> None:
        name, owner = _name(body), view.owner(body)
        uid = owner["uid"] if owner else None
        self._ownerless.pop(name, None)
        if view.labelled_for(body) == body["metadata"]["name"]:
            uid = self._by_name.get(name)
            if not deleted:
                self._ownerless[name] = body
        if uid:
            observed = self._get_or_add(uid)  # a pod may be listed before its entity
            observed.pod.update(body, deleted=deleted)
            self._changed(uid, observed)

    def all_listed(self) -> None:
        if not self._listed:
            self._listed = True
            self._start_missing()

    def remove_entity(self, entity: ObjectVersion) -> None:
        if reconciler := self._reconcilers.pop(entity.uid, None):
            reconciler.stop()
            if reconciler.history:
                self._unended[entity.uid] = reconciler.history
        if observed := self._observed.get(entity.uid):
            observed.deleted = True
            self._changed(entity.uid, observed)

    def remove_pod(self, pod: ObjectVersion) -> None:
        self._ownerless.pop((pod.namespace, pod.name), None)
        for uid, observed in list(self._observed.items()):
            if observed.pod.view and observed.pod.view.pod.uid == pod.uid:
                observed.pod.mark_gone()
                self._changed(uid, observed)

    def entity_version(self, uid: str) -> ObjectVersion | None:
        if not ((observed := self._observed.get(uid)) and observed.exists):
            return None
        metadata = observed.entity.metadata
        return ObjectVersion(metadata.namespace, metadata.name, uid, metadata.resource_version)

    def entity_versions(self) -> dict[str, ObjectVersion]:
        return {each.uid: each for each in map(self.entity_version, self._observed) if each}

    def pod_versions(self) -> dict[str, ObjectVersion]:
        pods = (observed.pod.view for observed in self._observed.values())
        ownerless = (ObjectVersion.of(body["metadata"]) for body in self._ownerless.values())
        return {each.uid: each for each in (*ownerless, *(pod.version for pod in pods if pod))}

    # For messaging.

    def message_arrived(self, address: Address) -> None:
        if reconciler := self._reconcilers.get(self._uid_at(address)):
            reconciler.message_arrived()

    def wake_linked(self) -> None:
        """Wake the entities that have a relay."""
        for reconciler in self._reconcilers.values():
            if reconciler.has_link:
                reconciler.wake()

    def knows(self, address: Address) -> bool:
        return self._uid_at(address) in self._observed

    def was_deleted(self, address: Address) -> bool:
        observed = self._observed.get(self._uid_at(address))
        return observed is not None and observed.deleted

    def needs_inbox(self, address: Address) -> bool:
        """True until its own writer has ended its history, which counts the messages left."""
        uid = self._uid_at(address)
        if not (observed := self._observed.get(uid)):
            return address.uid in self._ending
        reconciler = self._reconcilers.get(uid)
        if not (reconciler and reconciler.history):
            return True
        status = observed.entity.status
        return not (changes.has_ended(status) and reconciler.history.has_written(status))

    def _uid_at(self, address: Address) -> str:
        return self._by_subject.get(address.uid, address.uid)

    def _get_or_add(self, uid: str) -> ObservedEntity:
        if uid not in self._observed:
            self._observed[uid] = ObservedEntity(with_inbox=self._with_inbox)
        return self._observed[uid]

    def _start_missing(self) -> None:
        """Those with a pod first. Restored ones last, to find out if their subjects are in use."""
        missing = [each for each in self._observed.items() if each[0] not in self._reconcilers]
        missing.sort(key=lambda each: each[1].pod.view is None)
        missing.sort(key=lambda each: each[1].exists and each[1].restored_from is not None)
        for uid, observed in missing:
            self._changed(uid, observed)

    def _changed(self, uid: str, observed: ObservedEntity) -> None:
        for observer in self._pod_observers:
            observer.update(uid, observed)
        if not observed.exists:
            if observed.pod.view is None or observed.pod.view.pod.ownerless:
                self._forget(uid)
        elif self._build:
            if uid not in self._reconcilers:
                if observed.restored_from and not self._listed:
                    return
                observed.subject_uid = self._subject_uid(observed)
                self._by_subject[observed.subject_uid] = uid
                self._reconcilers[uid] = self._build(observed)
            self._reconcilers[uid].wake()

    def _subject_uid(self, observed: ObservedEntity) -> str:
        """A restored entity takes over its original's, but never one that another entity uses.

        That UID also names a consumer, and any editor can write the annotation.
        """
        metadata, backup = observed.entity.metadata, observed.restored_from
        if backup and (wanted := backup.subject_uid):
            user = self._by_subject.get(wanted, metadata.uid)
            if user == metadata.uid and wanted not in self._ending:
                return wanted
        own = Address(metadata.namespace, metadata.name, metadata.uid)
        return own.or_stored(observed.entity.status.inbox_subject).uid

    def _forget(self, uid: str) -> None:
        observed = self._observed.pop(uid)
        if not observed.seen:
            return
        address = observed.address
        if self._by_name.get((address.namespace, address.name)) == uid:
            del self._by_name[address.namespace, address.name]
        if self._by_subject.get(address.uid) == uid:
            del self._by_subject[address.uid]
        if history := self._unended.pop(uid, None):
            self._ending[address.uid] = task = asyncio.create_task(history.end_as_deleted())
            task.add_done_callback(lambda _: self._ending.pop(address.uid, None))


def _name(body: Json) -> tuple[str, str]:
    return body["metadata"]["namespace"], body["metadata"]["name"]
