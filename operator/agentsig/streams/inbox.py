"""Adds a message to an entity's inbox.

A message that is accepted is stored. A full inbox refuses new messages and drops none.
"""

import json
from typing import Any

from nats.aio.client import Client
from nats.js.errors import APIError

from agentsig.streams import direct, headers, layout, refusals
from agentsig.streams.layout import Address


class TooLargeError(ValueError):
    """The message is over the size limit. Nothing was sent."""


class InboxFullError(Exception):
    """This inbox, or the space for all of them, is full. The message was not stored."""


def encode(text: str | None, payload: Any) -> bytes:
    """The message as it is stored. Raises `TooLargeError`."""
    if text is None:
        text = json.dumps(payload, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    body = text.encode()
    if len(body) > layout.MESSAGE_BYTES:
        raise TooLargeError(
            f"the message has {len(body)} bytes and the limit is {layout.MESSAGE_BYTES} (512 KiB); "
            "store the content elsewhere and send a reference to it"
        )
    return body


async def send(
    client: Client,
    address: Address,
    id: str,
    *,
    text: str | None = None,
    payload: Any = None,
    sender: str | None = None,
) -> bool:
    """Store `text`, or else `payload` as JSON. False if a message with this id was stored before.

    The id must be fit for a header. Any of `connection.FAULTS` means that NATS did not answer.
    """
    described = headers.for_message(address.uid, id, sender, json=text is None)
    return await store(client, address, encode(text, payload), described)


async def store(client: Client, address: Address, body: bytes, described: dict[str, str]) -> bool:
    """The same for a message that is encoded already."""
    if len(body) > (most := client.max_payload - layout.HEADER_BYTES):
        raise TooLargeError(
            f"the message has {len(body)} bytes and the max_payload of NATS leaves room for "
            f"{most}; raise max_payload, or store the content elsewhere and send a reference to it"
        )
    try:
        stored = await client.jetstream().publish(address.inbox, body, headers=described)
    except APIError as error:
        if "per subject" in (error.description or ""):
            raise InboxFullError(
                f"the inbox of {address.name} is full; wait for the agent to process some messages"
            ) from None
        if "maximum bytes" in (error.description or ""):
            raise InboxFullError(
                "the space for all inboxes is full; raise inbox.maxBytes in the chart, and any "
                "limit that the NATS account has on storage"
            ) from None
        if error.err_code in refusals.STORAGE_FULL:
            raise InboxFullError(
                "the storage of NATS is full; raise the account's disk_storage or the servers' "
                "max_file_store"
            ) from None
        raise
    return not stored.duplicate


async def depth(client: Client, address: Address) -> int:
    """Messages that are waiting or being worked on."""
    return (await direct.count_by_entity(client, layout.INBOX, address.inbox)).get(address, 0)
