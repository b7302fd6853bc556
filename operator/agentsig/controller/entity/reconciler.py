"""One entity's cycle: observe, decide, store, act.

A change of state or of the relay's order is stored before anything is done about it. So whatever
has begun is in status, where the next leader finds it after a crash, and a decision that loses its
write has no effect. Only effects that rest on what is already stored may go ahead of the write. So
may the order for a kill or a thaw, if a stored signal leaves a successor no other choice.
"""

from collections.abc import Iterable
from contextlib import suppress

from agentsig.api.entity import AgentEntity
from agentsig.controller import clock
from agentsig.controller.entity.loop import ReconcileLoop
from agentsig.controller.entity.membership import ProfileMembership
from agentsig.controller.entity.observed import ObservedEntity
from agentsig.controller.entity.priority import Priority, priority_of
from agentsig.controller.entity.recorder import StatusChangeRecorder
from agentsig.controller.entity.writer import EntityWriter
from agentsig.controller.leader.lease import Lease
from agentsig.controller.messaging.grants import GrantSender
from agentsig.controller.messaging.history import StatusHistoryWriter
from agentsig.controller.messaging.inbox import InboxMonitor
from agentsig.controller.pod.annotator import PodAnnotator
from agentsig.controller.pod.events import PodEventReader
from agentsig.controller.pod.link_manager import RelayLinkManager
from agentsig.controller.pod.manager import DRY_RUN_VALID_SECONDS, PodManager
from agentsig.controller.telemetry.metrics import EntitySample
from agentsig.kube import ApiError
from agentsig.lifecycle.checkpoint import Checkpoint
from agentsig.lifecycle.decide import Decision, decide, decide_restore
from agentsig.lifecycle.effects import (
    AdoptPod,
    ApplyClaimPolicy,
    CheckInbox,
    CheckTemplate,
    CreatePod,
    DeleteEntity,
    DeletePod,
    Effect,
    ProtectPod,
    ReadPodEvents,
    SendDelivery,
    SendLimits,
    SendOrder,
    SetInbox,
    StopPod,
)
from agentsig.lifecycle.snapshot import Snapshot, Spec
from agentsig.lifecycle.states import WORKING
from agentsig.lifecycle.status import Status

_ANSWER_WAIT_SECONDS = 0.05  # an answer within this time saves writing Pending first
_WITHOUT_RESULT = SendOrder, SendLimits, SetInbox, ProtectPod  # nearly every decision has some


class EntityReconciler:
    """Carries out `lifecycle.decide` for one entity, and owns the parts that do so.

    It keeps nothing that a successor could not observe again. `factory` builds it.
    """

    def __init__(
        self,
        *,
        observed: ObservedEntity,
        loop: ReconcileLoop,
        lease: Lease,
        writer: EntityWriter,
        profile: ProfileMembership,
        pods: PodManager,
        pod_events: PodEventReader,
        annotator: PodAnnotator,
        relay: RelayLinkManager,
        inbox: InboxMonitor | None,
        grants: GrantSender | None,
        recorder: StatusChangeRecorder,
    ) -> None:
        """`inbox` and `grants` are None without NATS."""
        self._observed, self._loop, self._lease, self._writer = observed, loop, lease, writer
        self._profile, self._pods, self._relay = profile, pods, relay
        self._inbox, self._grants, self._recorder = inbox, grants, recorder
        self._pod_events, self._annotator = pod_events, annotator
        loop.attach(self)

    async def reconcile(self) -> None:
        """Run one cycle. Only the loop calls this."""
        await self._prepare()
        if backup := self._observed.restored_from:
            await self._restore(backup.status)
            return
        entity, snapshot, decision = self._decide()
        if decision.write_first:
            await self._act(entity, decision.ahead)
        else:
            # Nothing here waits for a write, so act now and store the result along with the rest.
            with suppress(ApiError):  # it is repeated below, after status has been stored
                await self._act(entity, decision.effects)
            if not all(isinstance(effect, _WITHOUT_RESULT) for effect in decision.effects):
                if link := self._relay.link:
                    await link.wait_for_answers(_ANSWER_WAIT_SECONDS)
                entity, snapshot, decision = self._decide()
        if decision.wake_at:  # before the write, so that a failed write loses no deadline
            self._loop.wake_in((decision.wake_at - clock.now()).total_seconds())
        if snapshot.template_valid:  # a long drain is called off if a later dry run fails
            self._loop.wake_in(DRY_RUN_VALID_SECONDS)
        if await self._store(entity, snapshot, decision.status):
            try:
                await self._act(entity, decision.effects)
            except ApiError:  # a kill whose delete is refused must reach the checkpoint too
                await self._writer.prune_and_checkpoint(snapshot.spec)
                raise
            # Last, because the API server lets a signal go only once its outcome is stored.
            await self._writer.prune_and_checkpoint(snapshot.spec)

    def priority(self) -> Priority:
        relay = self._relay.link.relay if self._relay.link else None
        return priority_of(self._observed, relay, lambda: self._profile.resolve()[1])

    def stop_agent(self) -> None:
        """Send the order for a new kill, if it may go ahead. Only the loop calls this."""
        if (link := self._relay.link) and link.relay:
            self._lease.check()
            for effect in self._decide()[2].ahead:
                self._start(effect)

    def wake(self) -> None:
        self._loop.wake()

    def message_arrived(self) -> None:
        if self._inbox:
            self._inbox.message_arrived()

    def stop(self) -> None:
        """End all work but that of `history`, which a deleted entity still needs."""
        self._loop.stop()
        self._relay.close()
        for part in (self._inbox, self._grants, self._pod_events, self._annotator):
            if part:
                part.stop()
        self._profile.leave()

    @property
    def history(self) -> StatusHistoryWriter | None:
        return self._recorder.history

    @property
    def has_link(self) -> bool:
        return self._relay.link is not None

    def sample(self) -> EntitySample:
        entity, link = self._observed.entity, self._relay.link
        link_down = link is not None and link.relay is None
        return EntitySample(
            entity.metadata.namespace, entity.status, link_down, entity.spec.profile
        )

    async def _prepare(self) -> None:
        """Make the entity writable, and fetch what the watches may not have shown yet."""
        entity, observed = self._observed.entity, self._observed
        if observed.oversized:
            # First, because an object near the size limit takes no other write, not even a kill.
            with suppress(ApiError):
                await self._writer.drop_oversized_payloads()
        if not observed.pod.known and (entity.status.pod_name or entity.status.state in WORKING):
            await self._pods.look_up(entity)  # or a pod that exists could be taken for gone
        await self._profile.join()

    async def _restore(self, checkpoint: Checkpoint) -> None:
        entity, spec = self._profile.resolve()
        status = decide_restore(checkpoint, spec, clock.now())
        if await self._store(entity, self._snapshot(entity, spec), status):
            self._recorder.record_restore(checkpoint)

    def _decide(self) -> tuple[AgentEntity, Snapshot, Decision]:
        """There is no `await` in here, so the snapshot is of one moment."""
        entity, spec = self._profile.resolve()
        self._pods.reset_if_template_changed(entity, spec.revision)
        view = self._observed.pod.view
        if (link := self._relay.link) and link.has_answered:  # before its pod's end closes it
            self._observed.pod.relay_reported(
                link.endpoint.pod_uid, link.result, forced=link.forced, spent=link.spent
            )
            self._observed.pod.add_readings(*link.readings)
        self._relay.connect_to(view.endpoint if view else None)
        if self._grants:
            self._grants.update(self._relay.link, entity.spec)
        snapshot = self._snapshot(entity, spec)
        return entity, snapshot, decide(snapshot, clock.now())

    def _snapshot(self, entity: AgentEntity, spec: Spec) -> Snapshot:
        view, link = self._observed.pod.view, self._relay.link
        return Snapshot(
            generation=entity.metadata.generation,
            spec=spec,
            status=entity.status,
            deleting=entity.metadata.deletion_timestamp is not None,
            pod=view.pod if view else None,
            relay=link.relay if link else None,
            link_down_since=link.down_since if link else None,
            relay_has_answered=link is not None and link.has_answered,
            key_lost=link is not None and link.key_lost,
            answers=self._relay.answers,
            message_waiting=self._inbox.message_waiting if self._inbox else None,
            nats_refusal=self._grants.refusal(link, entity.spec) if self._grants else None,
            nats_down=self._grants.nats_down(entity.spec) if self._grants else False,
            last_exit=self._observed.pod.last_exit,
            last_exit_pod=self._observed.pod.last_exit_pod,
            forced_pod=self._observed.pod.forced_pod,
            past_readings=self._observed.pod.readings,
            spent_pod=self._observed.pod.spent_pod,
            pod_events=self._pod_events.events,
            slot_granted=self._profile.slot_granted,
            rollout_halted=self._profile.rollout_halted,
            template_valid=self._pods.template_valid,
            blocker=self._pods.blocker,
            delete_error=self._pods.delete_error,
            claim_policy=self._pods.claims.policy,
            claim_error=self._pods.claims.error,
        )

    async def _store(self, entity: AgentEntity, snapshot: Snapshot, status: Status) -> bool:
        """Make sure that `status` is stored. False if the decision behind it is out of date."""
        before = entity.status
        self._recorder.catch_up(before)
        if status != before and not self._writer.postpone_counts(before, status):
            if not await self._writer.write_status(entity, status):
                return False
            # After the write, so that nothing is reported that did not happen.
            link = self._relay.link
            answered_at = link.answered_at if link else clock.monotonic()
            self._recorder.record_write(snapshot, status, self._observed.first_seen, answered_at)
            self._profile.status_changed()
        self._recorder.record_drain(snapshot, status)
        self._recorder.record_eviction(self._observed.pod.eviction)
        # What status now holds may leave memory. Any sooner, a failed write would lose it.
        if snapshot.slot_granted:
            self._profile.slot_granted = False
        self._relay.status_stored(status)
        return True

    async def _act(self, entity: AgentEntity, effects: Iterable[Effect]) -> None:
        for effect in effects:
            self._lease.check()  # for each, since the one before may have taken long
            match effect:
                case StopPod():
                    await self._pods.stop(entity, effect)
                case CheckTemplate():
                    await self._pods.dry_run(entity)
                case CreatePod():
                    await self._pods.create(entity)
                case DeletePod():
                    await self._pods.delete(entity, effect)
                case AdoptPod():
                    await self._pods.adopt(entity)
                case ApplyClaimPolicy():
                    await self._pods.claims.apply_policy(entity)
                case DeleteEntity():
                    await self._writer.delete(entity)
                case _:
                    self._start(effect)
            if isinstance(effect, CheckTemplate | CreatePod | DeletePod | ApplyClaimPolicy):
                self._loop.requeue()  # its result is news that no watch need bring

    def _start(self, effect: Effect) -> None:
        """The effects that go on in the background."""
        link = self._relay.link
        match effect:
            case SendDelivery() | SendOrder() | SendLimits() if link:
                link.carry_out(effect)
            case CheckInbox() if self._inbox:
                self._inbox.check()
            case SetInbox() if self._grants:
                self._grants.consumer.set_paused(effect.closed)
            case ReadPodEvents():
                self._pod_events.read(effect)
            case ProtectPod():
                self._annotator.protect(effect)
