"""The operator's side of JetStream: consumers, its own history events, and cleanup.

Every call is safe to repeat, so a caller that got no answer simply tries again.
"""

import asyncio
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from nats.aio.client import Client
from nats.js import api
from nats.js.errors import APIError, NotFoundError

from agentsig.streams import logs, refusals
from agentsig.streams.direct import count_by_entity
from agentsig.streams.layout import HISTORY, INBOX, NOTES, Address
from agentsig.streams.provisioning import Retention, StreamProvisioner

ACK_WAIT_SECONDS = 10  # a relay sends heartbeats, so this only delays the retry after its death

_CURSOR_HEADER = "Agentsig-Cursor"
_PAUSED_UNTIL = "2200-01-01T00:00:00Z"  # NATS knows no pause without an end
_RESUME_SECONDS = 5
_EMPTY_PULL = {"batch": 1, "max_bytes": 1, "expires": 1}  # no message fits, and it has expired


@dataclass(frozen=True, slots=True)
class HistoryCursor:
    """How far the operator's events about one entity have been written.

    It is stored as a header of each event, so it can never disagree with the history.
    """

    events: int = 0  # as `status.journaled` counts them
    sequence: int = 0  # the highest of any signal among them
    skipped: frozenset[int] = frozenset()  # signals below that one, which had no outcome yet

    def lacks(self, sequence: int) -> bool:
        """Whether the outcome of the signal with this sequence number is still to be written."""
        return sequence > self.sequence or sequence in self.skipped


@dataclass(frozen=True, slots=True)
class ConsumerState:
    """An entity's consumer, as NATS has it."""

    concurrency: int  # less than was asked for, if NATS allows no more
    paused: bool


class StreamAdmin:
    """Manages the streams over one connection. Call `ensure_streams` first."""

    def __init__(self, client: Client, retention: Retention) -> None:
        self._client, self._js = client, client.jetstream()
        self._streams = StreamProvisioner(client, retention)

    @property
    def keeps_messages(self) -> bool:
        return self._streams.keeps_messages

    @property
    def _writer_token(self) -> str:
        return self._streams.writer_token

    async def ensure_streams(self) -> None:
        await self._streams.ensure()

    async def ensure_consumer(
        self, address: Address, concurrency: int, group: str | None = None
    ) -> ConsumerState:
        """A pause stays. With a `group`, NATS refuses the pulls that do not name it."""
        config = api.ConsumerConfig(
            name=address.uid,
            durable_name=address.uid,
            filter_subject=address.inbox,
            ack_wait=ACK_WAIT_SECONDS,
            max_ack_pending=concurrency,  # at 1, this is what keeps a retry ahead of the rest
            max_waiting=16,
            priority_groups=[group] if group else None,
            priority_policy=api.PriorityPolicy.OVERFLOW if group else None,
        )
        try:
            info = await self._js.add_consumer(INBOX, config)
        except APIError as error:
            # The server has such a limit too, and tells it only here.
            most = re.search(r"\d+$", error.description or "")
            if error.err_code != refusals.MAX_ACK_PENDING or not most:
                raise
            return await self.ensure_consumer(address, int(most[0]), group)
        return ConsumerState(concurrency, bool(info.paused))

    async def pause_consumer(self, address: Address) -> None:
        """No pull gets a message from now on, not even one that is open. Acks still count."""
        with suppress(NotFoundError):
            await self._js.pause_consumer(INBOX, address.uid, _PAUSED_UNTIL)

    async def resume_consumer(self, address: Address) -> None:
        with suppress(NotFoundError):
            await self._js.resume_consumer(INBOX, address.uid)
            async with asyncio.timeout(_RESUME_SECONDS):  # a cluster answers before it has done so
                while (info := await self._js.consumer_info(INBOX, address.uid)).paused:
                    await asyncio.sleep(0.01)
            # NATS leaves the open pulls waiting until something else stirs the consumer.
            groups = info.config.priority_groups
            pull = json.dumps(_EMPTY_PULL | ({"group": groups[0]} if groups else {})).encode()
            await self._client.publish(address.pull, pull, self._client.new_inbox())

    async def inbox_depths(self, subject: str = "agentsig.inbox.>") -> dict[Address, int]:
        """Messages not yet acknowledged, for each inbox that has any."""
        return await count_by_entity(self._client, INBOX, subject)

    async def marked_for_cleanup(self) -> set[Address]:
        """The entities that have, or may have, something in NATS besides their history."""
        return set(await count_by_entity(self._client, NOTES, "agentsig.open.>"))

    async def mark_for_cleanup(self, address: Address) -> None:
        await self._js.publish(address.cleanup_marker)

    async def clean_up(self, address: Address) -> None:
        """Remove all that does not expire. The marker goes last, so the sweep tries again."""
        with suppress(NotFoundError):
            await self._js.delete_consumer(INBOX, address.uid)
        for stream, subject in (
            (INBOX, address.inbox),
            (NOTES, address.notes),
            (NOTES, address.cleanup_marker),
        ):
            await self._js.purge_stream(stream, subject=subject)

    async def append_event(
        self, address: Address, event: bytes, cursor: HistoryCursor, name: str
    ) -> None:
        """`name` tells this event from the entity's others, so that a retry adds nothing."""
        headers = {
            "Nats-Msg-Id": f"{self._writer_token}/{address.uid}/{name}",
            _CURSOR_HEADER: " ".join(map(str, (cursor.events, cursor.sequence, *cursor.skipped))),
        }
        await self._js.publish(address.history(self._writer_token), event, headers=headers)

    async def keep_log(self, address: Address, tail: logs.LogTail) -> None:
        await logs.keep(self._client, address, tail)

    async def last_event(self, address: Address) -> tuple[HistoryCursor, str | None]:
        """The cursor and the type of the operator's newest event."""
        try:
            last = await self._js.get_last_msg(HISTORY, address.history(self._writer_token))
        except NotFoundError:
            return HistoryCursor(), None
        events, sequence, *skipped = map(int, (last.headers or {})[_CURSOR_HEADER].split())
        cursor = HistoryCursor(events, sequence, frozenset(skipped))
        return cursor, json.loads(last.data or b"")["type"]

    async def ended_at(self, address: Address) -> datetime | None:
        """The time of the history's `end`, if that is the operator's newest event."""
        with suppress(NotFoundError):
            last = await self._js.get_last_msg(HISTORY, address.history(self._writer_token))
            if (event := json.loads(last.data or b""))["type"] == "end":
                return datetime.fromisoformat(event["headers"]["timestamp"])
        return None
