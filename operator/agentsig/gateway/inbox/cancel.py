"""Removes messages, and interrupts the runs that they have begun.

`streams.notes` says why no run can start unseen. The event is written first, so that no message
goes without one.
"""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from agentsig.client import AgentsigError, Outcome, Signal, SignalRecord
from agentsig.gateway import limits
from agentsig.gateway.callers import Caller
from agentsig.gateway.inbox import models
from agentsig.gateway.inbox.models import InboxOutcome, InboxResult
from agentsig.gateway.inbox.reader import InboxReader, has_pod, not_found
from agentsig.streams import edits, history, listing, notes
from agentsig.streams.listing import Entry, Queue

T = TypeVar("T")

_CALLS_AT_ONCE = 32
_FIRST_POLL_SECONDS = 0.02

_TOO_LATE = "its run had ended before the cancel reached it"
_GONE = "it had just left the inbox: its run had ended, or someone else had cancelled it"
_OLD_RELAY = "the relay in this pod is too old to report which message is running"


class Canceller:
    """Carries out one request to cancel. An interrupt goes out as the caller's own signal."""

    def __init__(self, inbox: InboxReader, caller: Caller) -> None:
        self._inbox, self._caller = inbox, caller
        self._nats, self._address = inbox.nats, inbox.address

    async def cancel(self, request: models.CancelRequest) -> models.InboxResults:
        inbox, most = self._inbox, limits.EDITED_MESSAGES
        if request.ids:
            found = [e for queue in Queue for e in await inbox.with_ids(queue, {*request.ids})]
            results = await self._remove(found) + not_found(request.ids, found)
            return models.InboxResults(results=results, continue_=None)
        # The oldest go last, or the agent would start the next each time that its run is cut.
        queue = Queue.INBOX if request.all else Queue.KEPT
        found, through = await inbox.oldest(queue, 2 * most, request.continue_)
        results = await self._remove(found[-most:])
        return models.InboxResults(results=results, continue_=through if found[most:] else None)

    async def _remove(self, entries: list[Entry]) -> list[InboxResult]:
        nats, address = self._nats, self._address
        if not entries:
            return []
        offset = (await history.extent(nats, address)).last
        await _each(entries, self._record)
        gone = (await _each(entries[::-1], lambda entry: edits.remove(nats, entry)))[::-1]
        removed = {entry for entry, done in zip(entries, gone, strict=True) if done}
        sequences = [entry.sequence for entry in removed if entry.queue is Queue.INBOX]
        noted = await notes.add_cancelled(nats, address, sequences) if sequences else {}
        delivered_through = await listing.delivered_through(nats, address) if sequences else 0
        may_run = bool(sequences) and await self._has_pod()

        async def outcome(entry: Entry) -> InboxResult:
            if entry.queue is Queue.KEPT:
                return models.result(entry.id, InboxOutcome.DISCARDED)
            if entry not in removed:
                return models.result(entry.id, InboxOutcome.FINISHED, _GONE)
            if may_run and (run := _run_of(entry, noted)):
                return await self._interrupt(entry, run, offset)
            if entry.sequence > delivered_through:
                return models.result(entry.id, InboxOutcome.CANCELLED)
            if may_run and not noted.get(notes.NOTES_RUNS):
                return _unconfirmed(entry, None, _OLD_RELAY)
            return await self._after_last_run(entry, offset)

        return await asyncio.gather(*map(outcome, entries))

    async def _has_pod(self) -> bool:
        """Asked again, since the message may have woken the entity meanwhile."""
        entity = self._inbox.entity
        with suppress(AgentsigError):
            return has_pod(await self._caller.client.get(entity.name, namespace=entity.namespace))
        return True

    async def _record(self, entry: Entry) -> None:
        action = "cancel" if entry.queue is Queue.INBOX else "discard"
        await edits.record(self._nats, self._address, action, entry, self._caller.user)

    async def _interrupt(self, entry: Entry, run: str, offset: int) -> InboxResult:
        """The run may be about to start, so a signal that finds none is sent again."""
        why, delivered, pause = (
            "the agent has not answered the interrupt yet",
            False,
            _FIRST_POLL_SECONDS,
        )
        deadline = asyncio.get_running_loop().time() + limits.INTERRUPT_SECONDS
        while (left := deadline - asyncio.get_running_loop().time()) > 0:
            if not delivered:
                try:
                    record = await self._signal(entry, run, left)
                except AgentsigError as error:
                    return _unconfirmed(entry, run, f"it could not be interrupted ({error})")
                if record is None or record.outcome is Outcome.PENDING:
                    break
                delivered = record.outcome in (Outcome.DELIVERED, Outcome.FORCED)
                why = f"the interrupt was {record.outcome} ({record.detail})"
                if record.outcome is Outcome.FORCED:  # its pod goes, perhaps with nothing written
                    break
            if _run_of(entry, await notes.read(self._nats, self._address)) != run:
                return await self._after_last_run(entry, offset)
            await asyncio.sleep(min(pause := 2 * pause, left))
        if delivered:
            return models.result(entry.id, InboxOutcome.INTERRUPTED, run=run)
        return _unconfirmed(entry, run, why)

    async def _signal(self, entry: Entry, run: str, seconds: float) -> SignalRecord | None:
        entity = self._inbox.entity
        result = await self._caller.client.signal(
            entity.name,
            Signal.SIGINT,
            namespace=entity.namespace,
            run=run,
            reason=f"message {entry.id} is cancelled",
            sender=self._caller.user,
            timeout=seconds,
        )
        return result.record

    async def _after_last_run(self, entry: Entry, offset: int) -> InboxResult:
        """A run may have ended just as its message was removed. Only the history tells how."""
        end = await self._final_event(entry, offset) or await self._final_event(entry, 0)
        if end is None:
            return models.result(entry.id, InboxOutcome.CANCELLED)
        if end["value"].get("status") == "interrupted":
            return models.result(entry.id, InboxOutcome.INTERRUPTED, run=end["key"])
        return models.result(entry.id, InboxOutcome.FINISHED, _TOO_LATE, end["key"])

    async def _final_event(self, entry: Entry, after: int) -> history.Event | None:
        while True:
            async with self._inbox.read_slots:
                events = await history.read(self._nats, self._address, after)
            if not events:
                return None
            for event in events:
                ours = event["key"].startswith(f"{notes.key(entry.sequence)}-")
                if ours and event["type"] == "run" and event["value"].get("final"):
                    return event
            after = history.offset(events[-1])


def _run_of(entry: Entry, noted: dict[str, Any]) -> str | None:
    note = notes.message_note(noted.get(notes.key(entry.sequence)))
    return note.run if note else None


def _unconfirmed(entry: Entry, run: str | None, why: str) -> InboxResult:
    detail = f"it will not be redelivered, but its run may continue: {why}; SIGINT ends a run"
    return models.result(entry.id, InboxOutcome.UNCONFIRMED, detail, run)


async def _each(entries: Sequence[Entry], call: Callable[[Entry], Awaitable[T]]) -> list[T]:
    """In order, a few at a time."""
    results: list[T] = []
    for start in range(0, len(entries), _CALLS_AT_ONCE):
        results += await asyncio.gather(*map(call, entries[start : start + _CALLS_AT_ONCE]))
    return results
