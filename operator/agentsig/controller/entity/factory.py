"""Builds an entity's reconciler, handing each of its parts only what that part uses."""

from agentsig.controller.entity.loop import ReconcileLoop
from agentsig.controller.entity.membership import ProfileMembership
from agentsig.controller.entity.observed import ObservedEntity
from agentsig.controller.entity.priority import PriorityLimiter
from agentsig.controller.entity.reconciler import EntityReconciler
from agentsig.controller.entity.recorder import StatusChangeRecorder
from agentsig.controller.entity.writer import EntityWriter
from agentsig.controller.leader.keys import Keys
from agentsig.controller.leader.lease import Lease
from agentsig.controller.messaging.client import NatsClient
from agentsig.controller.messaging.grants import GrantSender
from agentsig.controller.messaging.history import StatusHistoryWriter
from agentsig.controller.messaging.inbox import InboxMonitor
from agentsig.controller.pod.annotator import PodAnnotator
from agentsig.controller.pod.events import PodEventReader
from agentsig.controller.pod.link_manager import RelayLinkManager
from agentsig.controller.pod.manager import PodManager, PodOptions
from agentsig.controller.pod.manifests import RelayConfig
from agentsig.controller.profile.registry import ProfileRegistry
from agentsig.controller.telemetry.entity_metrics import UsageMetrics
from agentsig.controller.telemetry.events import EventRecorder, EventSender
from agentsig.kube import Kube


class ReconcilerFactory:
    """Holds what the reconcilers of one term as leader share, and owns their limiter."""

    def __init__(
        self,
        *,
        kube: Kube,
        lease: Lease,
        keys: Keys,
        relay: RelayConfig,
        events: EventSender,
        profiles: ProfileRegistry,
        nats: NatsClient | None,
    ) -> None:
        self._kube, self._lease, self._link_keys = kube, lease, keys.link
        self._events, self._profiles, self._nats = events, profiles, nats
        self._pod_options = PodOptions(relay, keys.for_new_pods, with_inbox=nats is not None)
        self._limiter = PriorityLimiter()

    def build(self, observed: ObservedEntity) -> EntityReconciler:
        entity = observed.entity
        events = EventRecorder(self._events, entity.metadata)
        loop = ReconcileLoop(self._limiter, events.log_fields)
        wake = loop.wake
        inbox = grants = history = None
        if nats := self._nats:
            address = observed.address
            inbox = InboxMonitor(nats, address, wake)
            grants = GrantSender(nats, address, wake)
            history = StatusHistoryWriter(nats, address, entity.metadata.creation_timestamp)
        usage = UsageMetrics(observed.namespace_and_profile)
        observed.pod.forget_past_eviction()
        return EntityReconciler(
            observed=observed,
            loop=loop,
            lease=self._lease,
            writer=EntityWriter(self._kube, self._lease, observed, loop, events),
            profile=ProfileMembership(self._profiles, observed, wake),
            pods=PodManager(self._kube, self._lease, self._pod_options, observed.pod, events),
            pod_events=PodEventReader(self._kube, entity.metadata.namespace, wake),
            annotator=PodAnnotator(self._kube, observed.pod, wake, events.log_fields),
            relay=RelayLinkManager(self._link_keys, wake, events.log_fields),
            inbox=inbox,
            grants=grants,
            recorder=StatusChangeRecorder(events, history, usage),
        )
