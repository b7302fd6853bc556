"""Reads the messages of an inbox, and those that are kept. It takes none from the agent."""

import asyncio
import base64
import json
from collections.abc import AsyncGenerator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum
from typing import Any

from nats.aio.client import Client
from nats.js.errors import APIError, NotFoundError

from agentsig.streams import direct, headers, layout
from agentsig.streams.headers import Ending
from agentsig.streams.layout import Address

PREVIEW_LENGTH = 256

_TIMEOUT_SECONDS = 5


class Queue(Enum):
    """Where a message is. The value is the name of the stream."""

    INBOX = layout.INBOX
    KEPT = layout.KEPT

    def subject(self, address: object) -> str:
        """Of an `Address`, or of a pattern in its place."""
        return f"{'agentsig.inbox' if self is Queue.INBOX else layout.KEPT_PREFIX}.{address}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """A stored message, with only the start of its body."""

    queue: Queue
    sequence: int
    id: str
    sender: str | None
    text: str
    truncated: bool
    json: bool
    size: int
    sent_at: datetime
    ending: Ending | None  # these two only if it is kept
    ended_at: datetime | None


async def entries(
    client: Client,
    address: Address,
    queue: Queue,
    after: int = 0,
    read_slots: asyncio.Semaphore | None = None,
) -> AsyncGenerator[Entry]:
    """Oldest first."""
    while True:
        async with read_slots or nullcontext():
            found = await following(client, address, queue, after)
        if found is None:
            return
        after = found[0].sequence
        yield found[0]


async def following(
    client: Client, address: Address, queue: Queue, after: int
) -> tuple[Entry, bytes] | None:
    """The next message and its body. The stream's leader answers, so none just sent is missed."""
    request = {"seq": after + 1, "next_by_subj": queue.subject(address)}
    try:
        stored = (await call(client, queue, "GET", request))["message"]
    except NotFoundError:
        return None
    body = base64.b64decode(stored.get("data", ""))
    return _entry(queue, stored, body), body


async def call(client: Client, queue: Queue, verb: str, request: dict[str, Any]) -> Any:
    """JetStream's API for one message. The library would parse its headers as those of an email."""
    subject = f"$JS.API.STREAM.MSG.{verb}.{queue.value}"
    reply = await client.request(subject, json.dumps(request).encode(), _TIMEOUT_SECONDS)
    answer = json.loads(reply.data)
    if error := answer.get("error"):
        raise NotFoundError if error.get("code") == 404 else APIError(**error)
    return answer


async def count(client: Client, address: Address, queue: Queue) -> int:
    return (await counts(client, queue, str(address))).get(address, 0)


async def counts(client: Client, queue: Queue, pattern: str) -> dict[Address, int]:
    """For the addresses that match, such as `team.*.*`."""
    try:
        return await direct.count_by_entity(client, queue.value, queue.subject(pattern))
    except NotFoundError:
        if queue is Queue.INBOX:
            raise
        return {}  # NATS had no room for that stream


async def newest_sequence(client: Client, queue: Queue) -> int:
    """Every message that is stored later has a higher one."""
    return (await client.jetstream().stream_info(queue.value)).state.last_seq


async def delivered_through(client: Client, address: Address) -> int:
    """No message of this inbox with a higher sequence has been given to a relay."""
    with suppress(NotFoundError):
        consumer = await client.jetstream().consumer_info(layout.INBOX, address.uid)
        return consumer.delivered.stream_seq if consumer.delivered else 0
    return 0


def _entry(queue: Queue, message: dict[str, Any], body: bytes) -> Entry:
    sequence, kept = message["seq"], queue is Queue.KEPT
    stored = headers.parse(base64.b64decode(message.get("hdrs", "")))
    sent_at = stored_at = datetime.fromisoformat(message["time"])
    if kept:
        with suppress(ValueError, OverflowError):
            sent_at = datetime.fromisoformat(headers.sent_at(stored)).astimezone(UTC)
    text = body[: 4 * (PREVIEW_LENGTH + 2)].decode("utf-8-sig", "replace")
    return Entry(
        queue=queue,
        sequence=sequence,
        id=headers.message_id(stored, sequence),
        sender=headers.sender(stored),
        text=text[:PREVIEW_LENGTH],
        truncated=len(text) > PREVIEW_LENGTH,
        json=headers.is_json(stored),
        size=len(body),
        sent_at=sent_at,
        ending=headers.ending(stored) if kept else None,
        ended_at=stored_at if kept else None,
    )
