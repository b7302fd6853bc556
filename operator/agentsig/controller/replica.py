"""One replica of the operator: it always observes, and acts only while it holds the Lease.

A standby keeps its registries current, so taking over costs no list. Whatever can act is built when
a term as leader begins and dropped when it ends, so a former leader has nothing left that could.
"""

import asyncio
import logging

from agentsig import api
from agentsig.cancelling import race
from agentsig.controller import clock
from agentsig.controller.entity.deletions import DeletionNotifier
from agentsig.controller.entity.factory import ReconcilerFactory
from agentsig.controller.entity.log_keeper import LogKeeper
from agentsig.controller.entity.registry import EntityRegistry, PodObserver
from agentsig.controller.leader.keys import KeyStore
from agentsig.controller.leader.lease import LEASE_SECONDS, Lease
from agentsig.controller.messaging.client import NatsClient
from agentsig.controller.messaging.sweep import StreamSweep
from agentsig.controller.options import Options
from agentsig.controller.profile.registry import ProfileRegistry
from agentsig.controller.telemetry import metrics
from agentsig.controller.telemetry.events import EventSender
from agentsig.controller.watch.resync import RESYNC_SECONDS, Resync
from agentsig.kube import ApiError, Kube

log = logging.getLogger(__name__)

_CRD_WAIT_SECONDS = 60
_UNHEALTHY_SECONDS = 600


class Replica:
    """Owns the registries, the Lease and the keys. The caller feeds the registries from watches."""

    def __init__(self, kube: Kube, options: Options, identity: str) -> None:
        self._kube, self._options = kube, options
        self._synced = asyncio.Event()  # the registries hold all that existed at the start
        self.entities = EntityRegistry(with_inbox=options.nats is not None)
        self.profiles = ProfileRegistry(kube, self._synced)
        self.lease = Lease(kube, options.own_namespace, options.lease, identity)
        self._resync = Resync(
            kube, self.entities, self.profiles, options.watch_namespaces, self._synced
        )
        external = options.nats.account if options.nats else None
        self._keys = KeyStore(kube, options.own_namespace, options.keys_secret, external)
        self._started_at = clock.monotonic()

    async def check_installation(self) -> None:
        """Raise `ApiError` if the CRDs do not appear, or `KeysError` if the keys are damaged."""
        await self._await_crds()
        await self._keys.check()

    async def run(self) -> None:
        """Until cancelled, or `RollbackError`. A leader releases the Lease on its way out."""
        restoring = self._keys.restore_if_deleted(lambda: self.lease.held)
        await race(restoring, self._resync.run(), self._run_for_leader())

    def why_unready(self) -> str | None:
        if self._resync.completed_at is None:
            return "entities, profiles and pods have not been listed yet"
        if self.lease.unreachable_seconds > LEASE_SECONDS:
            return "the Lease cannot be read or renewed"
        if clock.monotonic() > self._resync.completed_at + 2 * RESYNC_SECONDS:
            return "entities, profiles or pods can no longer be listed"
        return None

    def why_unhealthy(self) -> str | None:
        """Only after a long while, since a restart cures no outage and delays the recovery."""
        unsynced = clock.monotonic() - (self._resync.completed_at or self._started_at)
        failing = max(unsynced, self.lease.unreachable_seconds)
        return self.why_unready() if failing > _UNHEALTHY_SECONDS else None

    async def _run_for_leader(self) -> None:
        while True:
            await self.lease.acquire()
            log.info("This replica is now the leader")
            metrics.LEADER.set(1)
            try:
                await race(self.lease.renew_until_lost(), self._lead())
            finally:
                # Entities first, since each wakes its profile as it stops. The Lease last, so
                # that nothing here can still act once another replica may.
                self.entities.stop_reconciling()
                self.profiles.stop_reconciling()
                metrics.reset_leader_gauges()
                await self.lease.release()
            log.warning("The Lease was not renewed in time, so this replica has stepped down")

    async def _lead(self) -> None:
        options = self._options
        keys = await self._keys.load()
        events, nats = EventSender(self._kube), None
        if given := options.nats:
            nats = NatsClient(
                given.server, keys.account, given.retention, self.lease, given.relay_certificate
            )
        factory = ReconcilerFactory(
            kube=self._kube,
            lease=self.lease,
            keys=keys,
            relay=options.relay,
            events=events,
            profiles=self.profiles,
            nats=nats,
        )
        self.profiles.start_reconciling()
        observers: list[PodObserver] = [DeletionNotifier(keys.link)]
        if nats and given and given.keep_logs:
            observers.append(LogKeeper(self._kube, nats))
        self.entities.start_reconciling(factory.build, *observers)
        await race(events.run(), *([self._run_messaging(nats)] if nats else []))

    async def _run_messaging(self, nats: NatsClient) -> None:
        sweep = StreamSweep(
            nats, self._kube, self.entities, self._options.watch_namespaces, self._synced
        )

        def on_connect() -> None:
            sweep.wake()  # notifications may have been missed
            self.entities.wake_linked()  # and consumers may have been lost

        await race(nats.run(self.entities.message_arrived, on_connect), sweep.run())

    async def _await_crds(self) -> None:
        """kopf looks for resources once, and a chart installs the CRDs along with the operator."""
        fault = "the CRDs are not installed; apply crds/ or set crds.enabled"
        for _ in range(_CRD_WAIT_SECONDS):
            try:
                served = await self._kube.get(f"/apis/{api.API_VERSION}") or {}
                if {api.ENTITIES, api.PROFILES} <= {r["name"] for r in served.get("resources", ())}:
                    return
            except ApiError as error:
                fault = str(error)
            await asyncio.sleep(1)
        raise ApiError(0, fault)
