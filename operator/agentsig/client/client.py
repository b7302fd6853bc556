"""Sends signals, and spawns and restarts entities.

A signal costs one PATCH and one watch from the version that it made; a fleet shares one watch.
Once the API server has a signal the caller gets a result, never an error, whatever cuts the wait.
"""

import asyncio
import os
from collections.abc import AsyncGenerator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

from agentsig import api
from agentsig.api import urls
from agentsig.client import appends, errors, outcomes, restarts, validation
from agentsig.client.entity import Entity
from agentsig.client.errors import translate, translated
from agentsig.client.reader import EntityReader
from agentsig.client.shared_watch import Predicate, SharedWatch
from agentsig.client.targets import Target
from agentsig.client.values import Page, Selection, SignalResult, Until
from agentsig.kube import ApiError, Json, Kube, Login
from agentsig.lifecycle.signals import Signal
from agentsig.names import is_dns_label, is_url_segment

# Flux takes over, and so removes, what any manager whose name begins with "kubectl" has added.
FIELD_MANAGER = "agentsig"
CONCURRENT_SIGNALS = 16
# More, since tearing the first pods down would slow the patches for the rest.
CONCURRENT_KILLS = 64


class Client(EntityReader):
    """Signals, spawns and reads entities with one identity, in a default namespace.

    It owns its connections to the API server, so close it or use `async with`. Tasks may share
    it. Every error that it raises is an `AgentsigError`.
    """

    @classmethod
    async def connect(
        cls,
        *,
        kubeconfig: str | os.PathLike[str] | None = None,
        context: str | None = None,
        namespace: str | None = None,
        **login: Any,
    ) -> Self:
        """Find the cluster as kubectl does, in a pod too. `login` has the fields of `Login`."""
        with translated():
            details = Login(kubeconfig=kubeconfig, context=context, **login)
            return cls(await Kube.connect(details, FIELD_MANAGER), namespace)

    def with_token(self, token: str) -> Self:
        """A client with this token and no other credential. It needs no closing."""
        return type(self)(self.kube.with_token(token), self.namespace)

    async def aclose(self) -> None:
        await self.kube.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def whoami(self) -> str:
        """The caller's user name, as the cluster knows it."""
        group = "authentication.k8s.io/v1"
        review = {"apiVersion": group, "kind": "SelfSubjectReview"}
        with translated():
            answer = await self.kube.call("POST", f"/apis/{group}/selfsubjectreviews", review)
        return str(answer["status"]["userInfo"]["username"])

    async def signal(
        self,
        target: str,
        signal: str,
        *,
        namespace: str | None = None,
        reason: str | None = None,
        payload: Any = None,
        id: str | None = None,
        run: str | None = None,
        sender: str | None = None,
        until: Until = "final",
        timeout: float | None = 30,
        dry_run: bool = False,
    ) -> SignalResult:
        """Signal a name or `type/id`, and wait. With the same `id` it is safe to repeat."""
        entry = validation.signal_entry(
            signal, id=id, reason=reason, sender=sender, run=run, payload=payload
        )
        result = await self._append_to(target, namespace, entry, dry_run)
        if dry_run or outcomes.reached(result.id, until, result.entity):
            return replace(result, reached=True)
        # The watch begins at the version that the patch made, so it cannot miss the outcome.
        async with SharedWatch(self.follow(_page_of(result.entity))) as watch:
            return await outcomes.wait(watch, result, until, timeout)

    async def signal_all(
        self,
        page: Page,
        signal: str,
        *,
        reason: str | None = None,
        payload: Any = None,
        id: str | None = None,
        sender: str | None = None,
        until: Until = "final",
        timeout: float | None = 30,
        dry_run: bool = False,
    ) -> AsyncGenerator[SignalResult, None]:
        """Signal every entity of a list under one id, and give each one's result as it comes.

        Those that have a pod go first. A refusal is a result too. `timeout` counts from when the
        last has been sent.
        """
        entry = validation.signal_entry(
            signal, id=id, reason=reason, sender=sender, payload=payload
        )
        slots, kill_slots = map(asyncio.Semaphore, (CONCURRENT_SIGNALS, CONCURRENT_KILLS))
        is_kill = entry["signal"] == Signal.SIGKILL
        unsent = len(page.entities)

        async def one(entity: Entity) -> SignalResult:
            nonlocal unsent
            try:
                async with kill_slots if is_kill and entity.has_pod else slots:
                    result = await self._append(entity.name, entity.namespace, entry, dry_run)
            except errors.AgentsigError as error:
                return SignalResult(
                    id=entry["id"], signal=entry["signal"], entity=entity, sent=False, error=error
                )
            finally:
                # One timer for all, so that waiting for a slot uses up nobody's timeout.
                unsent -= 1
                if not unsent and timeout is not None:
                    asyncio.get_running_loop().call_later(timeout, watch.expire)
            if dry_run:
                return replace(result, reached=True)
            return await outcomes.wait(watch, result, until, None)

        # The signal itself may take an entity out of a selection by state or by pod.
        watched = replace(page, selection=replace(page.selection, state=None, with_pod=False))
        async with SharedWatch(self.follow(watched)) as watch:
            in_order = sorted(page.entities, key=lambda entity: not entity.has_pod)
            tasks = [asyncio.create_task(one(entity)) for entity in in_order]
            try:
                for task in asyncio.as_completed(tasks):
                    yield await task
            finally:
                for each in tasks:
                    each.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    async def spawn(
        self,
        type: str,
        id: str,
        labels: Mapping[str, str] | None = None,
        *,
        namespace: str | None = None,
        dry_run: bool = False,
    ) -> Entity:
        """Make the entity `/type/id` from the profile of that type. It does not wait."""
        if not (is_url_segment(type) and is_url_segment(id)):
            raise errors.InvalidRequestError(
                "a type and an id are each 1 to 128 letters, digits and ._- and begin with a "
                "letter or a digit"
            )
        url, profile = f"/{type}/{id}", urls.profile_name(type)
        taken = errors.DuplicateUrlError(
            f"{url} already exists; choose another id. Deleting it frees the id, and deletes "
            "its volume claims unless they are retained"
        )
        # One who may create but not read gets neither check: a missing profile then stalls.
        with suppress(errors.ForbiddenError):
            await self._require_profile(profile, namespace)
        with suppress(errors.ForbiddenError):
            namesake = await self._find(id, namespace) if is_dns_label(id) else None
            if namesake and (namesake.url == url or type == urls.NO_PROFILE):
                raise taken
        metadata = {
            "name": urls.entity_name(type, id),
            "labels": dict(labels or {}),
            "annotations": {urls.URL_ANNOTATION: url},
        }
        body = {"apiVersion": api.API_VERSION, "kind": api.ENTITY_KIND, "metadata": metadata}
        body["spec"] = {"profile": profile}
        try:
            return Entity(await self.kube.create(self._path(namespace), body, dry_run=dry_run))
        except ApiError as error:
            raise (taken if error.code == 409 else translate(error)) from None

    async def restart(
        self,
        target: str | Entity,
        *,
        namespace: str | None = None,
        force: bool = False,
        timeout: float | None = 30,
        dry_run: bool = False,
    ) -> Entity:
        """Start a Stopped entity again with its claims, or with `force` a Killed one.

        It waits for the operator to begin. After `NotReadyError` the request still stands.
        """
        if isinstance(target, str):
            target = await self.resolve(target, namespace=namespace)
        path, end = self._path(target.namespace, target.name), target.status.get("finishedAt")
        entity = await restarts.request(self.kube, path, target, force=force, dry_run=dry_run)
        if dry_run:
            return entity
        return await self._wait(entity, lambda now: now.status.get("finishedAt") != end, timeout)

    async def wait_ready(
        self, target: str, *, namespace: str | None = None, timeout: float | None = 300
    ) -> Entity:
        """Wait until it has settled in its state, whichever that is."""

        def settled(entity: Entity) -> bool:
            return entity.observed and entity.ready

        return await self._wait(await self.resolve(target, namespace=namespace), settled, timeout)

    async def _wait(self, entity: Entity, test: Predicate, timeout: float | None) -> Entity:
        async with SharedWatch(self.follow(_page_of(entity))) as watch:
            entity, error = await watch.wait(entity, test, timeout)
        if not test(entity):
            raise error or errors.NotReadyError(entity)
        return entity

    async def _require_profile(self, name: str, namespace: str | None) -> None:
        try:
            with translated():
                await self.kube.call("GET", self._path(namespace, name, api.PROFILES))
        except errors.NotFoundError:
            where = namespace or self.namespace
            message = f"there is no AgentProfile {name} in the namespace {where}; create it first"
            raise errors.NotFoundError(message) from None

    async def _append_to(
        self, target: str, namespace: str | None, entry: Json, dry_run: bool
    ) -> SignalResult:
        if name := Target.parse(target).name:  # it needs no looking up, which saves a request
            with suppress(errors.NotFoundError):
                return await self._append(name, namespace, entry, dry_run)
        entity = await self.resolve(target, namespace=namespace)
        return await self._append(entity.name, namespace, entry, dry_run)

    async def _append(
        self, name: str, namespace: str | None, entry: Json, dry_run: bool
    ) -> SignalResult:
        try:
            return await appends.append(self.kube, self._path(namespace, name), entry, dry_run)
        except errors.NotFoundError:
            raise self._missing(name, namespace) from None


def _page_of(entity: Entity) -> Page:
    selection = Selection(namespace=entity.namespace, name=entity.name)
    return Page((entity,), entity.version, selection=selection)
