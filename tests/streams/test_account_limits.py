"""Accounts with limits, on a real server: the streams ask for what is allowed."""

import pytest

from agentsig.streams import inbox, listing
from agentsig.streams.account_limits import AccountLimits
from agentsig.streams.layout import HISTORY, INBOX, NOTES, Address
from tests.streams.conftest import three_servers
from tests.streams.test_streams import PULL, ask

MINE = Address("team", "mine", "uid")
MIB, GIB = 1 << 20, 1 << 30
ORDINARY = {
    "disk_storage": GIB,
    "disk_max_stream_bytes": 512 * MIB,
    "streams": 3,
    "consumer": 10,
    "max_ack_pending": 5,
    "max_bytes_required": True,
}


async def configs(nats):
    js = (await nats.connect(nats.account.operator)).jetstream()
    return [(await js.stream_info(name)).config for name in (INBOX, HISTORY, NOTES)]


async def sizes(nats):
    return [config.max_bytes // MIB for config in await configs(nats)]


@pytest.mark.parametrize("limits", [ORDINARY, {"tiered_limits": {"R1": ORDINARY}}])
async def test_an_ordinary_account_carries_a_message(nats, caplog, limits):
    nats.limit(**limits)
    for _ in range(2):  # as after a restart of the operator
        admin = await nats.admin()
        assert await sizes(nats) == [409, 409, 204]
    assert "agentsig-inbox has 409 MiB" in caplog.text
    assert not admin.keeps_messages
    assert "Failed messages are not kept: raise the account's limit of streams" in caplog.text
    assert [(await admin.ensure_consumer(MINE, n)).concurrency for n in (3, 8)] == [3, 5]
    await inbox.send(await nats.gateway(), MINE, "one", text="hello")
    relay = await nats.relay(MINE)
    assert (await ask(relay, MINE.pull, PULL)).data == b"hello"


async def test_three_copies_share_the_storage_of_an_account_without_tiers(tmp_path):
    async with three_servers(tmp_path, disk_storage=3 * GIB, consumer=10) as first:
        assert await sizes(first) == [282, 563, 36]


async def test_the_limits_of_the_server_itself_are_met_too(nats, caplog):
    nats.limit("limits { max_ack_pending: 2, duplicate_window: 60s }", max_ack_pending=5)
    await nats.admin()
    assert (await (await nats.admin()).ensure_consumer(MINE, 8)).concurrency == 2
    assert [config.duplicate_window for config in await configs(nats)] == [60, 60, 60]
    assert "agentsig-inbox uses a shorter duplicate window" in caplog.text


async def test_an_account_may_allow_more_consumers_than_a_streams_default(nats):
    nats.limit(consumer=2000)
    admin = await nats.admin()
    for number in range(1001):
        assert await admin.ensure_consumer(Address("team", "many", f"uid-{number}"), 1)


async def test_streams_grow_with_the_account_and_shrink_only_when_asked_to(nats):
    nats.limit(disk_storage=GIB, consumer=10)
    await nats.admin()
    await inbox.send(await nats.gateway(), MINE, "one", text="kept")
    assert await sizes(nats) == [282, 563, 36]
    await nats.admin(history_bytes=100 * MIB)
    assert await sizes(nats) == [568, 100, 71]
    nats.limit()
    await nats.admin()
    assert await sizes(nats) == [2048, 4096, 256]
    nats.limit(consumer=10, disk_max_stream_bytes=8 * GIB)
    assert await (await nats.admin()).inbox_depths() == {MINE: 1}


async def test_servers_with_room_for_three_streams_work_on_without_the_fourth(nats, caplog):
    sizes = {"inbox_bytes": 5 * GIB, "history_bytes": 4 * GIB}
    assert not (await nats.admin(**sizes)).keeps_messages
    assert "Failed messages are not kept" in caplog.text
    assert await listing.count(await nats.gateway(), MINE, listing.Queue.KEPT) == 0
    assert (await nats.admin(**sizes, kept_bytes=MIB)).keeps_messages


def test_a_stream_keeps_its_size_when_the_account_shrinks():
    limits = AccountLimits(total_bytes=100, stream_bytes=50)
    assert limits.fit({"a": 400, "b": 200}, {"a": 400, "b": 300}) == {"a": 400, "b": 200}
