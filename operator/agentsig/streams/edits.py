"""Removes a message, queues a kept one again, and records who asked."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

from nats.aio.client import Client
from nats.js.errors import APIError, NotFoundError

from agentsig.link import codec
from agentsig.streams import direct, envelope, headers, inbox, layout, listing, provisioning
from agentsig.streams.layout import Address
from agentsig.streams.listing import Entry

_GONE = (10043, 10057)  # JetStream's codes for a message that is not there to delete


async def record(client: Client, address: Address, action: str, entry: Entry, sender: str) -> None:
    """Write the `inbox` event. It has the text, since a message that never ran has no other."""
    value = {"action": action, "message": entry.id, "sender": sender[:253], "text": entry.text}
    await client.jetstream().publish(
        address.history(layout.GATEWAY),
        envelope.encode(
            envelope.INBOX_TYPE, entry.id, value | {"truncated": entry.truncated or None}
        ),
    )


async def was_just_cancelled(client: Client, address: Address, id: str) -> bool:
    """So recently that NATS may still take the id for a duplicate."""
    since = datetime.now(UTC) - timedelta(seconds=provisioning.DUPLICATE_SECONDS)
    subject, cancelled = address.history(layout.GATEWAY), False
    request = direct.following(subject, 0) | {"seq": 0, "start_time": since.isoformat()}
    while events := await direct.get(client, layout.HISTORY, request):
        for data, _ in events:
            with suppress(codec.MalformedError):
                match codec.loads(data):
                    case {"value": {"message": message, "action": action}} if message == id:
                        cancelled = action == "cancel"
        request = direct.following(subject, int(events[-1][1]["Nats-Sequence"]))
    return cancelled


async def remove(client: Client, entry: Entry) -> bool:
    """False if it had gone already."""
    try:
        await listing.call(client, entry.queue, "DELETE", {"seq": entry.sequence, "no_erase": True})
    except APIError as error:
        if isinstance(error, NotFoundError) or error.err_code in _GONE:
            return False
        raise
    return True


async def queue_again(client: Client, address: Address, kept: Entry) -> bool:
    """Copy a kept message to the end of the inbox. False if that was done before, or it has gone.

    Raises as `inbox.send` does.
    """
    found = await listing.following(client, address, kept.queue, kept.sequence - 1)
    if found is None or found[0].sequence != kept.sequence:
        return False
    # A scope of its own, because NATS may still remember the id from when it was sent.
    scope = f"{address.uid}/retry-{kept.sequence}"
    described = headers.for_message(scope, kept.id, kept.sender, json=kept.json)
    return await inbox.store(client, address, found[1], described)
