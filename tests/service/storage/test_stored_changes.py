"""Changes to what is stored that are made at once, or cancelled half way."""

import asyncio
import json
import threading
from pathlib import Path

import pytest

from harken.errors import NotFoundError
from harken.storage import blob_store
from harken.storage.records import Record, Records
from tests.support.daemon import running
from tests.support.movements import session
from tests.support.programs import until


@pytest.fixture
async def two_doors(either_backend):
    """Give two clients of one daemon, or of two nodes of one cluster."""
    async with running() as first:
        if first.daemon.settings.cluster:
            async with running(role="api", data=Path("other")) as second:
                yield first, second
        else:
            yield first, first


async def test_two_changes_of_a_stream_at_once_both_hold(two_doors):
    first, second = two_doors
    await first.play(session(("curl", 1)))
    await asyncio.gather(
        first.do("PATCH", "streams/anna", {"wearer": "Anna B."}),
        second.do("PATCH", "streams/anna", {"timezone": "Asia/Tokyo"}),
    )
    await first.stream(
        "anna", lambda s: (s["wearer"], s["settings"]["timezone"]) == ("Anna B.", "Asia/Tokyo")
    )


async def test_of_two_tokens_with_one_name_one_is_refused(two_doors):
    answers = await asyncio.gather(
        *(client.http.post("/v1/tokens", json={"name": "watch"}) for client in two_doors)
    )
    made, refused = sorted(answers, key=lambda answer: answer.status_code)
    assert (made.status_code, "is taken" in refused.text) == (201, True)
    await until(lambda: all(c.daemon.tokens.find(made.json()["token"]) for c in two_doors))


async def test_a_cancelled_write_is_not_overtaken_by_a_deletion(monkeypatch):
    begun, go_on, written_aside = threading.Event(), threading.Event(), blob_store.written_aside

    def slowly(path):
        begun.set()
        go_on.wait()
        return written_aside(path)

    monkeypatch.setattr(blob_store, "written_aside", slowly)
    records = Records(blob_store.FolderBlobStore(Path("data")), "things", Record, most=1)
    writing = asyncio.create_task(records.put(Record(id="a")))
    await until(begun.is_set)
    writing.cancel()
    deleting = asyncio.create_task(records.delete("a"))
    done, _ = await asyncio.wait([writing, deleting], timeout=0.1)
    go_on.set()
    await deleting
    assert (done, writing.cancelled(), list(Path("data").rglob("*.json"))) == (set(), True, [])
    with pytest.raises(NotFoundError):
        await records.change("a")


async def test_a_job_that_is_cancelled_as_it_ends_is_stored_and_gives_up_its_place():
    async def work(_):
        return "done at once"

    async with running() as client:
        jobs = client.daemon.jobs
        job = await jobs.start(work, wearer="anna", model=None)
        jobs.cancellations.show(Record(id=job.id))
        await until(lambda: not jobs.runs_here(job.id))
        assert json.loads(Path(f"data/jobs/{job.id}.json").read_text())["state"] == "done"


async def test_samples_with_no_record_are_swept_at_the_start():
    async with running() as client:
        take = await client.upload(session(("wave", 5)), kind="activity")
    for folder in ("takes", "discoveries"):
        Path("data", folder).mkdir(exist_ok=True)
        Path("data", folder, "stray.npz").write_bytes(b"samples")
    async with running():
        assert [path.stem for path in Path("data").rglob("*.npz")] == [take["id"]]
