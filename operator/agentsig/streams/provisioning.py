"""Creates the four streams and keeps their settings, within what the NATS account allows."""

import logging
import secrets
from contextlib import suppress
from dataclasses import dataclass

from nats.aio.client import Client
from nats.js import api
from nats.js.errors import APIError, NotFoundError

from agentsig.streams import layout, logs, refusals
from agentsig.streams.account_limits import AccountLimits
from agentsig.streams.layout import HEADER_BYTES, HISTORY, INBOX, KEPT, NOTES

log = logging.getLogger(__name__)

INBOX_NOTIFICATIONS = "agentsig.wake.>"
DUPLICATE_SECONDS = 600

_NOTES_STREAM_BYTES = 256 << 20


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


class StreamProvisioner:
    """Owns the settings of the streams. Its attributes are known once `ensure` has returned."""

    def __init__(self, client: Client, retention: Retention) -> None:
        self._client, self._js, self._retention = client, client.jetstream(), retention
        self.writer_token = ""  # in the subject of the operator's own events
        self.keeps_messages = False  # NATS has room for the stream of kept messages

    async def ensure(self) -> None:
        """Create or update the streams, as large as the account allows.

        The operator's subject token is made with them, once.
        """
        self._check_max_payload()
        limits = await AccountLimits.read(self._js, self._retention.replicas)
        existing = {}
        for name in (INBOX, HISTORY, NOTES, KEPT):
            with suppress(NotFoundError):
                existing[name] = (await self._js.stream_info(name)).config
        subjects = existing[HISTORY].subjects if HISTORY in existing else None
        fixed = (layout.AGENT, layout.GATEWAY)
        tokens = (t for s in subjects or () if (t := s.split(".")[2]) not in fixed)
        self.writer_token = next(tokens, secrets.token_hex(16))

        wanted = {
            INBOX: self._retention.inbox_bytes,
            HISTORY: self._retention.history_bytes,
            NOTES: _NOTES_STREAM_BYTES,
        }
        if KEPT in existing or limits.allows_streams(len(wanted) + 1):
            wanted[KEPT] = self._retention.kept_bytes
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
        retention = self._retention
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
        writers = layout.AGENT, self.writer_token, layout.GATEWAY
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
