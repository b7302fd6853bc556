"""Lets any number of callers wait on entities through one watch."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from typing import Self

from agentsig.client.entity import Entity
from agentsig.client.errors import AgentsigError, NotFoundError
from agentsig.client.values import Change

Predicate = Callable[[Entity], bool]


class SharedWatch:
    """Owns the task that reads `changes`, and ends each wait when its entity passes its test.

    `changes` must begin no later than the version of any entity that is waited on. An entity has
    one waiter at a time. If the watch fails, every wait ends with that error.
    """

    def __init__(self, changes: AsyncGenerator[Change, None]) -> None:
        self._changes = changes
        self._latest: dict[str, Change] = {}
        self._waiting: dict[str, tuple[Predicate, asyncio.Future[Change | None]]] = {}
        self._error: AgentsigError | None = None
        self._expired = False

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._follow())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
        if not self._task.cancelled():
            self._task.result()

    async def wait(
        self, entity: Entity, test: Predicate, timeout: float | None
    ) -> tuple[Entity, AgentsigError | None]:
        """The entity once it passes the test, or as last seen, and what cut the wait short."""
        change = self._newest(entity)
        if not (_ends(change, test) or self._expired):
            done: asyncio.Future[Change | None] = asyncio.get_running_loop().create_future()
            self._waiting[entity.uid] = (
                lambda seen: _at_least_as_new(seen, entity) and test(seen),
                done,
            )
            found = None
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout(timeout):
                        found = await done
            finally:
                del self._waiting[entity.uid]
            change = found or self._newest(entity)
        if test(change.entity):
            return change.entity, None
        if change.type == "deleted":
            return change.entity, NotFoundError(f"{entity.name} was deleted during the wait")
        return change.entity, self._error

    def expire(self) -> None:
        """End every wait, now and from now on."""
        self._expired = True
        for _, done in self._waiting.values():
            if not done.done():
                done.set_result(None)

    def _newest(self, entity: Entity) -> Change:
        seen = self._latest.get(entity.uid)
        return seen if seen and _at_least_as_new(seen.entity, entity) else Change("changed", entity)

    async def _follow(self) -> None:
        try:
            async with aclosing(self._changes) as changes:
                async for change in changes:
                    self._latest[change.entity.uid] = change
                    if waiter := self._waiting.get(change.entity.uid):
                        test, done = waiter
                        if not done.done() and _ends(change, test):
                            done.set_result(change)
        except AgentsigError as error:
            self._error = error
        finally:
            self.expire()


def _at_least_as_new(seen: Entity, entity: Entity) -> bool:
    return int(seen.version) >= int(entity.version)


def _ends(change: Change, test: Predicate) -> bool:
    return change.type == "deleted" or test(change.entity)
