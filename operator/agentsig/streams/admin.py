"""The operator's side of JetStream: streams, consumers, its own history events, and cleanup.

Every call is safe to repeat, so a caller that got no answer simply tries again.
"""

import asyncio
import json
import logging
import re
import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from nats.aio.client import Client
from nats.js import api
from nats.js.errors import APIError, NotFoundError

from agentsig.streams import layout, logs, refusals
from agentsig.streams.account_limits import AccountLimits
from agentsig.streams.layout import HEADER_BYTES, HISTORY, INBOX, KEPT, NOTES, Address

log = logging.getLogger(__name__)

INBOX_NOTIFICATIONS = "agentsig.wake.>"
ACK_WAIT_SECONDS = 10  # a relay sends heartbeats, so this only delays the retry after its death

_CURSOR_HEADER = "Agentsig-Cursor"
_NOTES_STREAM_BYTES = 256 << 20
DUPLICATE_SECONDS = 600
_PAUSED_UNTIL = "2200-01-01T00:00:00Z"  # NATS knows no pause without an end
_RESUME_SECONDS = 5
_EMPTY_PULL = {"batch": 1, "max_bytes": 1, "expires": 1}  # no message fits, and it has expired


@dataclass(frozen=True, kw_only=True)
class Retention:
    """How much the streams keep, and on how many servers."""

    replicas: int = 1
    inbox_messages: int = 1000  # for each entity
    inbox_bytes: int = 2 << 30
    history_events: int = 10_000  # for each entity: as many from the operator as from the agent
    history_bytes: int = 4 << 30
    history_seconds: int = 7 * 24 * 3600
    kept_messages: int = 500  # for each entity
    kept_bytes: int = 1 << 30
    kept_seconds: int = 7 * 24 * 3600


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
        self._client, self._js, self.retention = client, client.jetstream(), retention
        self._writer_token = ""
        self.keeps_messages = False  # NATS has room for the stream of kept messages

    async def ensure_streams(self) -> None:
        """Create or update the streams, as large as the account allows.

        The operator's subject token is made with them, once.
        """
        self._check_max_payload()
        limits = await AccountLimits.read(self._js, self.retention.replicas)
        existing = {}
        for name in (INBOX, HISTORY, NOTES, KEPT):
            with suppress(NotFoundError):
                existing[name] = (await self._js.stream_info(name)).config
        subjects = existing[HISTORY].subjects if HISTORY in existing else None
        fixed = (layout.AGENT, layout.GATEWAY)
        tokens = (t for s in subjects or () if (t := s.split(".")[2]) not in fixed)
        self._writer_token = next(tokens, secrets.token_hex(16))

        wanted = {
            INBOX: self.retention.inbox_bytes,
            HISTORY: self.retention.history_bytes,
            NOTES: _NOTES_STREAM_BYTES,
        }
        if KEPT in existing or limits.allows_streams(len(wanted) + 1):
            wanted[KEPT] = self.retention.kept_bytes
        reserved = {name: max(0, config.max_bytes or 0) for name, config in existing.items()}
        sizes, configs = limits.fit(wanted, reserved), self._stream_configs(limits)
        # Those that shrink go first, to make room for those that grow.
        for name in sorted(sizes, key=lambda name: sizes[name] >= reserved.get(name, 0)):
            put = self._put_kept_stream if name == KEPT else self._put_stream
            await put(configs[name].evolve(max_bytes=sizes[name]), existing.get(name))
        if KEPT not in sizes:
            log.warning("Failed messages are not kept: raise the account's limit of streams to 4")
        if smaller := [f"{n} has {sizes[n] >> 20} MiB" for n in sizes if sizes[n] < wanted[n]]:
            log.warning("The NATS account limits storage, so %s", ", ".join(smaller))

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

    def _check_max_payload(self) -> None:
        most, needed = self._client.max_payload, layout.EVENT_BYTES + HEADER_BYTES
        enough = layout.MESSAGE_BYTES + HEADER_BYTES
        fix = f"Raise it to {enough} bytes or more, in the servers and in the account."
        if most < needed:
            raise refusals.RefusedError(
                f"NATS has a max_payload of {most} bytes, and an event needs {needed}. {fix}"
            )
        if most < enough:
            log.warning("NATS has a max_payload of %d bytes, which limits messages. %s", most, fix)

    async def _put_stream(self, config: api.StreamConfig, old: api.StreamConfig | None) -> None:
        if old and _agree(config, old):
            return  # NATS would refuse even this update, if the account has shrunk since
        try:
            await (self._js.update_stream if old else self._js.add_stream)(config)
        except APIError as error:
            said = (error.description or "") if error.err_code == refusals.INVALID_STREAM else ""
            if "duplicates window" in said and config.duplicate_window:
                log.warning("%s uses a shorter duplicate window: %s", config.name, said)
                await self._put_stream(config.evolve(duplicate_window=0), old)
            elif "MaxConsumers" in said and old and config.max_consumers != old.max_consumers:
                # Older servers cannot change it.
                await self._put_stream(config.evolve(max_consumers=old.max_consumers), old)
            else:
                raise

    async def _put_kept_stream(
        self, config: api.StreamConfig, old: api.StreamConfig | None
    ) -> None:
        """A NATS that was sized for the other three works on without this one."""
        try:
            await self._put_stream(config, old)
        except APIError as error:
            if error.err_code not in refusals.NO_ROOM:
                raise
            log.warning(
                "%s: %s. Give NATS more storage, or lower inbox.kept.maxBytes in the chart",
                f"{KEPT} keeps its settings" if old else "Failed messages are not kept",
                error.description,
            )
            self.keeps_messages = old is not None
        else:
            self.keeps_messages = True

    def _stream_configs(self, limits: AccountLimits) -> dict[str, api.StreamConfig]:
        """Without their sizes."""
        retention = self.retention
        inbox = api.StreamConfig(
            name=INBOX,
            subjects=["agentsig.inbox.*.*.*"],
            retention=api.RetentionPolicy.WORK_QUEUE,
            discard=api.DiscardPolicy.NEW,
            discard_new_per_subject=True,
            max_msgs_per_subject=retention.inbox_messages,
            max_msg_size=layout.MESSAGE_BYTES + HEADER_BYTES,
            # With -1 the account's limit applies, or 1,000 if it has none.
            max_consumers=-1 if limits.consumers else 1_000_000,
            duplicate_window=DUPLICATE_SECONDS,
            republish=api.RePublish(
                src="agentsig.inbox.>", dest=INBOX_NOTIFICATIONS, headers_only=True
            ),
        )
        # An earlier release takes the first after the agent's for the operator's.
        writers = layout.AGENT, self._writer_token, layout.GATEWAY
        history = api.StreamConfig(
            name=HISTORY,
            subjects=[f"agentsig.history.{who}.*.*.*" for who in writers],
            max_msgs_per_subject=retention.history_events,
            max_age=retention.history_seconds,
            max_msg_size=layout.EVENT_BYTES + HEADER_BYTES,
            duplicate_window=min(120, retention.history_seconds),
            allow_direct=True,
            republish=api.RePublish(
                src="agentsig.history.>", dest="agentsig.news.>", headers_only=True
            ),
        )
        # Last, since the operator's token is read from the first subject that is not a known one.
        history.subjects = [*(history.subjects or ()), logs.SUBJECTS]
        notes = api.StreamConfig(
            name=NOTES,
            subjects=["agentsig.notes.*.*.*", "agentsig.open.*.*.*"],
            max_msgs_per_subject=1,
            discard=api.DiscardPolicy.NEW,
            max_msg_size=layout.NOTES_BYTES,
            allow_direct=True,
        )
        kept = api.StreamConfig(
            name=KEPT,
            subjects=[f"{layout.KEPT_PREFIX}.*.*.*"],
            max_msgs_per_subject=retention.kept_messages,
            max_age=retention.kept_seconds,
            max_msg_size=layout.MESSAGE_BYTES + 2 * HEADER_BYTES,
        )
        configs = {INBOX: inbox, HISTORY: history, NOTES: notes, KEPT: kept}
        return {name: c.evolve(num_replicas=retention.replicas) for name, c in configs.items()}


def _agree(wanted: api.StreamConfig, stored: api.StreamConfig) -> bool:
    """Whether the stream has every setting that is wanted. NATS fills in those that are 0."""
    settings = stored.as_dict()
    return all(settings.get(key) == value for key, value in wanted.as_dict().items() if value)


async def count_by_entity(client: Client, stream: str, subject: str) -> dict[Address, int]:
    """How many messages the stream holds for each entity, among the subjects that match."""
    info = await client.jetstream().stream_info(stream, subjects_filter=subject)
    counts = (info.state.subjects or {}).items()
    return {address: number for name, number in counts if (address := Address.of(name))}
