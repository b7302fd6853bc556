"""Reads or counts a stream's messages with no consumer, so the server keeps no state."""

import json
from contextlib import suppress
from typing import Any

from nats.aio.client import Client
from nats.errors import NoRespondersError

from agentsig.streams.connection import FAULTS
from agentsig.streams.layout import Address

BATCH_MESSAGES = 200
BATCH_BYTES = 256 * 1024  # the message that passes this is still given

_TIMEOUT_SECONDS = 5

# A body and its headers, to which NATS has added Nats-Subject, Nats-Sequence and Nats-Time-Stamp.
Stored = tuple[bytes, dict[str, str]]


def following(subject: str, after: int, limit: int = BATCH_MESSAGES) -> dict[str, Any]:
    """The request for the subject's next few messages."""
    batch = min(limit, BATCH_MESSAGES)
    return {"seq": after + 1, "next_by_subj": subject, "batch": batch, "max_bytes": BATCH_BYTES}


async def get(client: Client, stream: str, request: dict[str, Any]) -> list[Stored]:
    replies = await client.subscribe(client.new_inbox())
    try:
        await client.publish(
            f"$JS.API.DIRECT.GET.{stream}", json.dumps(request).encode(), replies.subject
        )
        found = []
        while True:
            reply = await replies.next_msg(_TIMEOUT_SECONDS)
            headers = reply.headers or {}
            if "Nats-Sequence" in headers:
                found.append((reply.data, headers))
            elif headers.get("Status") in ("204", "404"):
                return found
            else:
                raise NoRespondersError
    finally:
        with suppress(*FAULTS):
            await replies.unsubscribe()


async def count_by_entity(client: Client, stream: str, subject: str) -> dict[Address, int]:
    """How many messages the stream holds for each entity, among the subjects that match."""
    info = await client.jetstream().stream_info(stream, subjects_filter=subject)
    counts = (info.state.subjects or {}).items()
    return {address: number for name, number in counts if (address := Address.of(name))}
