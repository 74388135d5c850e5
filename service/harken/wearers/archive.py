"""A wearer's archive: all that is stored of them, as the files that `archive.txt` explains."""

import asyncio
import contextlib
import json
import math
import re
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import numpy as np
from pydantic import BaseModel

from harken.access.tokens import Tokens
from harken.backend import History
from harken.errors import NotFoundError, UsageError
from harken.events import Filter
from harken.labelling.store import Labellings
from harken.recordings.spans import KeptSamples, KeptSpan
from harken.storage.blob_store import key_part
from harken.storage.erasures import Erasures, digest_of_wearer
from harken.storage.model_store import ModelStore
from harken.storage.samples import MissingError
from harken.streams.store import StreamStore
from harken.system.zips import Member, zipped
from harken.teaching.discoveries import Discoveries
from harken.teaching.jobs import Jobs
from harken.teaching.takes import Takes
from harken.wearers import daily_log, periods
from harken.wearers.corrections import Corrections
from harken.wearers.day import LAST_DAY_S, Day
from harken.wearers.roster import WearerView
from harken_drivers import Recording
from harken_drivers.recordings import harken_csv
from harken_models.interface import SUFFIX

_PAGE = 2000
_AWKWARD = re.compile(r"=.*|con|prn|aux|nul|com\d|lpt\d")
"""Names that pass for a formula, or on Windows for a device."""

_Members = AsyncGenerator[Member, None]


@dataclass
class Archive:
    """One wearer's archive. Each file is read only when its turn comes, and a piece at a time."""

    wearer: str
    view: WearerView
    history: History
    corrections: Corrections
    kept_samples: KeptSamples
    takes: Takes
    labellings: Labellings
    discoveries: Discoveries
    jobs: Jobs
    models: ModelStore
    stream_store: StreamStore
    tokens: Tokens
    erasures: Erasures
    _days: set[Day] = field(default_factory=set)
    _heard: set[str] = field(default_factory=set)
    """The streams that their events name. Some may be another's by now."""

    async def has_remains(self) -> bool:
        """Whether anything is stored that can outlast the events of someone never enrolled."""
        has_models = any(slot.wearer == self.wearer for slot, _ in self.models)
        has_found = bool(self.discoveries.find(self.wearer))
        return has_models or has_found or bool(await self.kept_samples.sessions(self.wearer))

    async def pieces(self) -> AsyncGenerator[bytes, None]:
        """Yield the zip. An erasure ends it with an error, as the rest would lack what has gone."""
        is_erased = False  # while a slow reader holds this up, an erasure can begin and end

        def notice(record_id: str) -> None:
            nonlocal is_erased
            is_erased |= record_id == digest_of_wearer(self.wearer)

        self.erasures.records.listeners.append(notice)
        try:
            async with contextlib.aclosing(zipped(self._members())) as pieces:
                async for piece in pieces:
                    if is_erased or self.erasures.is_under_way(self.wearer):
                        raise UsageError("its wearer was erased meanwhile")
                    yield piece
        finally:
            self.erasures.records.listeners.remove(notice)

    async def _members(self) -> _Members:
        # The events come before the days and the samples, since they tell where to look for those.
        parts = (self._records, self._log, self._samples, self._takes, self._labellings)
        for part in (*parts, self._found, self._models):
            async for member in part():
                yield member

    async def _records(self) -> _Members:
        wearer, store = self.wearer, self.stream_store
        note = resources.files(__package__) / "archive.txt"
        yield Member("README.txt", await asyncio.to_thread(note.read_bytes))
        yield await _json("wearer.json", self.view)
        yield await _json("streams.json", {each: store.get(each) for each in self._streams()})
        views = (token.view() for token in self.tokens.records)
        tokens = await asyncio.to_thread(lambda: [each for each in views if each.wearer == wearer])
        yield await _list("tokens", tokens)
        corrections = [each for each in self.corrections.records if each.wearer == wearer]
        yield await _list("corrections", corrections)
        yield await _list("jobs", self.jobs.find(wearer))

    def _streams(self) -> list[str]:
        """Return their streams. One that is named after them counts if it is heard or set up."""
        store = self.stream_store
        set_up = [
            each
            for each in store.streams_of(self.wearer)
            if each in store.by_wearer.get(self.wearer, ())
        ]
        return sorted({*self.view.streams, *set_up})

    async def _log(self) -> _Members:
        yield Member("events.json", self._events())
        models = self.models.of(self.wearer)
        step_models = {name for name, model in models.items() if model.counts_steps}
        days = sorted(self._days, key=lambda day: day.date)
        async for day, summary in periods.summaries_of(
            self.history, self.wearer, days, step_models, self.corrections.records.get
        ):
            table = await asyncio.to_thread(daily_log.as_csv, summary, day)
            yield Member(f"days/{day.date}.csv", table.encode("utf-8-sig"))
            yield await _json(f"days/{day.date}.json", summary)

    async def _events(self) -> AsyncGenerator[bytes, None]:
        wanted, after = Filter(wearer=self.wearer), 0
        yield b'{"events": ['
        while page := await self.history.find(wanted, limit=_PAGE, after=after):
            texts = [text for _, text in page]
            await asyncio.to_thread(self._note_days_and_streams, texts)
            yield (b",\n" if after else b"\n") + ",\n".join(texts).encode()
            if len(page) < _PAGE:  # or a wearer who goes on sending could keep it from ending
                break
            after = page[-1][0]
        yield b"\n]}\n"

    def _note_days_and_streams(self, texts: Iterable[str]) -> None:
        for event in map(json.loads, texts):
            self._heard.add(event["stream"])
            if event["type"] in ("gesture", "activity", "routine"):
                times_s = (s for s in (event["start"], event["end"]) if 0 <= s < LAST_DAY_S)
                self._days.update(Day.at(time_s, self.view.timezone) for time_s in times_s)

    async def _samples(self) -> _Members:
        """Each file reaches up to the next, since a cluster knows its sessions only by the hour."""
        starts_s: dict[str, list[float]] = {}
        for session in await self.kept_samples.sessions(self.wearer):
            starts_s.setdefault(session.stream, []).append(session.since)
        index = []
        for stream in sorted({*starts_s, *self._heard, *self._streams()}):
            # A stream with no session may have samples that its worker has yet to store.
            own_s = starts_s.get(stream, [time.time()])
            for start_s, span in zip(own_s, self._spans(stream, own_s[1:]), strict=True):
                try:
                    channels = (await span.contents()).channels
                except NotFoundError:
                    continue
                moment = str(np.datetime64(math.floor(start_s), "s")).replace(":", "")
                name = f"samples/{_file_name(stream)}_{moment}Z.csv"
                yield Member(name, span.csv(channels))
                index.append({"stream": stream, "channels": channels, "file": name})
        yield await _list("samples", index)

    def _spans(self, stream: str, cuts_s: Sequence[float]) -> list[KeptSpan]:
        untils_s = [*(math.nextafter(cut_s, -math.inf) for cut_s in cuts_s), math.inf]
        return [
            KeptSpan(self.kept_samples, stream, since_s, until_s, self.wearer)
            for since_s, until_s in zip([-math.inf, *cuts_s], untils_s, strict=True)
        ]

    def _takes(self) -> _Members:
        """`harken train` takes a whole folder, so a model's enabled takes have one of their own."""
        folders = {
            take.id: (take, f"{'' if take.enabled else 'disabled-'}takes/{_file_name(take.model)}")
            for take in self.takes.find(self.wearer)
        }
        deleted = {take.id: (take, "deleted-takes") for take in self.takes.deleted_of(self.wearer)}

        def samples(take_id: str) -> Awaitable[Recording]:
            return (self.takes.samples if take_id in folders else self.takes.deleted_samples)(
                take_id
            )

        return _with_recordings("takes", deleted | folders, samples)

    def _labellings(self) -> _Members:
        folders = {each.id: (each, "labellings") for each in self.labellings.find(self.wearer)}
        return _with_recordings("labellings", folders, self.labellings.samples)

    def _found(self) -> _Members:
        folders = {each.id: (each, "discoveries") for each in self.discoveries.find(self.wearer)}
        return _with_recordings("discoveries", folders, self.discoveries.samples)

    async def _models(self) -> _Members:
        index = []
        async for model, version, file in self.models.own_files(self.wearer):
            name = f"models/{_file_name(model)}{SUFFIX}"
            if version is not None:
                name = f"earlier-models/{_file_name(model)}/{version}{SUFFIX}"
            yield Member(name, file)
            index.append({"name": model, "version": version, "file": name})
        yield await _list("models", index)


async def _with_recordings(
    index_name: str,
    records: Mapping[str, tuple[BaseModel, str]],
    samples_of: Callable[[str], Awaitable[Recording]],
) -> _Members:
    """Yield the recording of each record, in its folder, and then the list of them all."""
    index = []
    for record_id, (record, folder) in records.items():
        name = None
        # One damaged recording must not keep a wearer from the rest.
        with contextlib.suppress(NotFoundError, MissingError):
            recording = await samples_of(record_id)
            name = f"{folder}/{_file_name(record_id)}.csv"
        if name:
            yield Member(name, _csv_of(recording))
        index.append(record.model_dump(mode="json") | {"file": name})
    yield await _list(index_name, index)


async def _csv_of(recording: Recording) -> AsyncGenerator[bytes, None]:
    pieces = harken_csv.pieces_of(recording)
    while piece := await asyncio.to_thread(lambda: next(pieces, "")):
        yield piece.encode()


async def _list(name: str, items: Sequence[object]) -> Member:
    """A bare list whose items have `channels` would be read as messages of samples."""
    return await _json(f"{name}.json", {name: items})


async def _json(name: str, value: object) -> Member:
    def plain(model: BaseModel) -> Any:
        return model.model_dump(mode="json")

    text = await asyncio.to_thread(json.dumps, value, default=plain, indent=2, ensure_ascii=False)
    return Member(name, f"{text}\n".encode(errors="replace"))


def _file_name(name: str) -> str:
    """Return a name that does on every system, and that no other name gives."""
    part = key_part(name)
    return f"_{part}" if _AWKWARD.fullmatch(part) else part
