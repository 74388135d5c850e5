"""Today's worker goes on where one of each release left off. See fixtures/cluster.py."""

import json

import msgspec
import pytest

from harken.cluster import reader
from harken.cluster.link import EVENTS
from harken.streams import stream
from harken.streams.settings import StreamSettings
from tests.support.daemon import running
from tests.support.paths import FIXTURES
from tests.support.programs import until

RELEASES = sorted(FIXTURES.glob("release-*/cluster"))
MODELS = [FIXTURES / "format-2" / f"{name}.harken" for name in ("sax", "forest", "match")]


async def put_back(link, recorded, checkpoint):
    """Fill NATS as it was. The samples before the checkpoint are blank, so none can be replayed."""
    blanks = [msgspec.msgpack.encode([])] * msgspec.msgpack.decode(checkpoint)["number"]
    log = blanks + msgspec.msgpack.decode((recorded / "log.msgpack").read_bytes())
    for number, message in enumerate(log):
        await link.publish(link.samples_of("band"), message, **{"Nats-Msg-Id": f"node-{number}"})
    await link.publish(link.checkpoint_of("band"), checkpoint)


async def stored_events(link):
    found = []
    async for message in reader.scan(link, [f"{EVENTS}.>"]):
        position = (await link.js.get_msg(EVENTS, message.number)).headers["Position"]
        event = json.loads(message.data)
        found.append({"subject": message.subject, "position": position, "event": event})
    return found


def timeless(events):
    """Leave out the time of day, and the traits that release 2 did not send."""
    return [each | {"event": each["event"] | {"time": None, "traits": None}} for each in events]


@pytest.mark.parametrize("recorded", RELEASES, ids=lambda path: path.parent.name)
async def test_a_checkpoint_is_taken_up_in_the_middle_of_a_set(recorded, nats, monkeypatch, caplog):
    monkeypatch.setattr(stream, "SILENT_S", 1000)
    checkpoint = (recorded / "checkpoint.msgpack").read_bytes()
    wanted = json.loads((recorded / "events.json").read_text())
    async with running(*MODELS, cluster=nats.url, role="api", partitions=1) as client:
        link = client.daemon.backend._link
        await client.daemon.stream_store.change("band", StreamSettings(wearer="bo"))
        await put_back(link, recorded, checkpoint)
        async with running(cluster=nats.url, role="worker"):
            await until(lambda: client.events(type="stream"))
        events = await stored_events(link)

    assert "starts afresh" not in caplog.text
    assert timeless(events) == timeless(wanted)
    # Only a recogniser that was restored knows when the set began, and its count so far.
    before = msgspec.msgpack.decode(checkpoint)["current"]["activity"]["sax"]
    after = next(e["event"] for e in events if e["event"].get("count"))
    assert (after["start"], after["count"]) == (before["start"], before["count"] + 1)
