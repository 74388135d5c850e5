"""The streams that takes are recorded from."""

import contextlib
from collections.abc import Awaitable, Callable, Iterator

from harken.backend import Streams
from harken.errors import NotFoundError, UsageError
from harken.streams.muscles import SUFFIX, SWITCH_IT_ON, has_emg
from harken.streams.store import StreamStore
from harken.streams.tap import Tap
from harken.streams.view import StreamView
from harken.teaching.collecting import collect
from harken.teaching.jobs import Job, Jobs, Report
from harken_drivers import Block, InputError
from harken_drivers.errors import SourceError


class LiveStreams:
    """What is read of a stream is refused if the stream changes hands meanwhile."""

    def __init__(self, streams: Streams, store: StreamStore, jobs: Jobs) -> None:
        self._streams, self._store, self._jobs = streams, store, jobs

    async def start_with_tap(
        self, stream: str, work: Callable[[Report, Tap], Awaitable[str]], **fields: str | None
    ) -> Job:
        """The tap is open before the order is answered, so the next sample is in the take."""
        opened = contextlib.AsyncExitStack()
        tap = await opened.enter_async_context(self._streams.tap(stream))

        async def tapped(report: Report) -> str:
            async with opened:
                return await work(report, tap)

        try:
            usual = {"state": "recording", "stage": "Recording"}
            return await self._jobs.start(tapped, **usual | fields)
        except Exception:
            await opened.aclose()
            raise

    async def worn_by(self, wearer: str | None, stream_id: str) -> StreamView:
        """Return a stream, which must be a wearer's if one is given."""
        stream = await self._streams.view(stream_id)
        if wearer not in (None, stream.wearer):
            raise UsageError(f"{stream.id} was given another wearer meanwhile")
        return stream

    async def muscles_of(self, wearer: str | None, name: str) -> StreamView:
        """Return the live stream of EMG that is meant by its id, its armband's, or its wearer."""
        streams = [each for each in await self._streams.views() if wearer in (None, each.wearer)]
        named = [each for each in streams if each.id in (name, name + SUFFIX)]
        own = [each for each in streams if each.wearer == name]
        for candidates in (named, own):
            live = [each for each in candidates if each.state == "live" and has_emg(each.channels)]
            if len(live) > 1:
                raise UsageError(f"choose a stream: {', '.join(each.id for each in live[:20])}")
            if live:
                return live[0]
        if any(each.state == "live" for each in (*named, *own)):
            raise UsageError(f"poses are told from EMG, and {name} sends none; {SWITCH_IT_ON}")
        raise UsageError(f"{name} is not sending; start its sensor, and see `harken status`")

    async def still_sending(self, wearer: str, stream_id: str) -> StreamView | None:
        """Return a stream if it is live, and still a wearer's."""
        with contextlib.suppress(NotFoundError):
            stream = await self._streams.view(stream_id)
            return stream if stream.state == "live" and stream.wearer == wearer else None
        return None

    async def recent(self, stream: StreamView, seconds: float) -> Block:
        """Return a stream's latest samples."""
        with self._worn_throughout(stream):
            return await self._streams.recent(stream.id, seconds)

    async def collect(
        self, stream: StreamView, tap: Tap, seconds: float, report: Report
    ) -> list[Block]:
        """Return a stream's next samples. A device that can buzzes at the start and the end."""
        with self._worn_throughout(stream):
            await self._buzz(stream.id, "short")
            blocks = await collect(tap, seconds, lambda share: report(progress=round(share, 4)))
        await self._buzz(stream.id, "medium")
        return blocks

    @contextlib.contextmanager
    def _worn_throughout(self, stream: StreamView) -> Iterator[None]:
        """Refuse what a `with` block reads of a stream that has another wearer at any time."""
        wearers = {self._store.wearer_of(stream.id)}

        def note(_: str) -> None:
            wearers.add(self._store.wearer_of(stream.id))

        self._store.records.listeners.append(note)
        try:
            yield
        finally:
            self._store.records.listeners.remove(note)
        if wearers != {stream.wearer}:
            raise UsageError(f"{stream.id} was given another wearer meanwhile; try again")

    async def _buzz(self, stream: str, length: str) -> None:
        with contextlib.suppress(UsageError, InputError, SourceError, NotFoundError):
            await self._streams.vibrate(stream, length)
