"""Where a daemon keeps things and has its work done: in its data folder, or in a cluster.

The routes and teaching know only these interfaces. `LocalBackend` and `ClusterBackend` fill them.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, Protocol

from harken.events import Fields, Filter
from harken.hub import Hub
from harken.recordings.spans import KeptSamples
from harken.status import ClusterView, HistoryView, NodeView, Tally
from harken.storage.blob_store import BlobStore
from harken.storage.model_store import ModelStore
from harken.streams.recognition import OnSighting, Topic
from harken.streams.store import StreamStore
from harken.streams.tap import Tap
from harken.streams.view import StreamView
from harken_drivers import Block
from harken_drivers.notices import Item
from harken_drivers.source import Source
from harken_drivers.units import Units


class History(Protocol):
    """The events that are stored. A fault is a `ServiceError`."""

    async def view(self) -> HistoryView:
        """Say whether events are being stored, and which is the newest."""

    async def find(self, wanted: Filter, *, limit: int, after: int = 0) -> list[tuple[int, str]]:
        """Return the id and the JSON of the oldest matching events."""

    async def labels_of(self, wearer: str, since_s: float, until_s: float) -> list[Fields]:
        """Return a wearer's gestures, activities and routines that end between two times."""

    async def last_heard(self, wearer: str, since_s: float, until_s: float) -> float | None:
        """Return the time of a wearer's last event between two times that shows that they sent."""

    async def quarters_of(self, wearer: str) -> list[float]:
        """Return when each quarter of an hour begins in which a wearer's `labels_of` has any."""

    async def has_events(self, wearer: str) -> bool:
        """Whether a wearer has any event."""

    async def wearers(self) -> list[str]:
        """Return the wearers who have events."""

    async def erase(self, wearer: str) -> int:
        """Delete a wearer's events, and return how many there were."""


class Streams(Protocol):
    """The streams that have been heard. Asking about any other is a `NotFoundError`."""

    async def take(self, item: Item, source: Source | None = None) -> None:
        """Take a block or a notice, or raise `LimitError`."""

    def units_of(self, stream_id: str) -> Units:
        """Return the units that are set for a stream, which need not have been heard."""

    def latency_of(self, stream_id: str) -> float:
        """Return how long a stream's samples may wait before they are taken."""

    def require_room(self) -> None:
        """Raise `LimitError` if nothing can be taken just now."""

    async def settle(self, stream_id: str) -> None:
        """Give what was taken for a stream a moment to be passed on."""

    async def view(self, stream_id: str) -> StreamView:
        """Describe a stream."""

    async def views(self) -> list[StreamView]:
        """Describe all the streams."""

    async def recent(self, stream_id: str, seconds: float) -> Block:
        """Return a stream's last seconds, as its models saw them."""

    async def ask_models(self, stream_id: str, about: Topic) -> dict[str, dict[str, Any]]:
        """Return what each of a stream's models says of its latest movement."""

    def tap(self, stream_id: str) -> AbstractAsyncContextManager[Tap]:
        """Tap a stream, which need not have been heard, for the length of a `with` block."""

    async def vibrate(self, stream_id: str, length: str) -> None:
        """Make a stream's device buzz."""

    async def forget(self, stream_ids: Sequence[str]) -> None:
        """End some streams' activities, say that they are gone, and drop their samples."""

    def tally(self) -> Tally:
        """Count what this process has recognised."""


class Backend(Protocol):
    """Making one does no I/O. It is `opened`, the stores are loaded, and then it is `at_work`."""

    @property
    def blobs(self) -> BlobStore:
        """Where models, takes and records are."""

    @property
    def history(self) -> History:
        """Where events are."""

    @property
    def kept_samples(self) -> KeptSamples:
        """Where the samples are of the streams that keep them, once `streams` has made those."""

    @property
    def hub(self) -> Hub:
        """Where events come live."""

    @property
    def warnings(self) -> list[str]:
        """What is wrong with it."""

    @property
    def is_cut_off(self) -> bool:
        """Whether it cannot reach its cluster."""

    def streams(self, store: StreamStore, models: ModelStore, on_sighting: OnSighting) -> Streams:
        """Make the streams, once."""

    def opened(self) -> AbstractAsyncContextManager[None]:
        """Have the blob store and history usable for the length of a `with` block."""

    async def load_models(self, named: list[str] | None) -> None:
        """Load the models that are to run, given those that `--model` names."""

    def at_work(self, describe: Callable[[], NodeView]) -> AbstractAsyncContextManager[None]:
        """Recognise for the length of a `with` block. `describe` is for other nodes to see."""

    async def cluster(self) -> ClusterView | None:
        """Describe the cluster, if there is one."""
