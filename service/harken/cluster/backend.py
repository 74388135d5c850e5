"""The backend of a node of a cluster. It keeps nothing on its own machine."""

import contextlib
import functools
from collections.abc import AsyncIterator, Callable

from harken.cluster.blob_store import NatsBlobStore
from harken.cluster.history import NatsHistory
from harken.cluster.kept_samples import NatsSamples
from harken.cluster.link import EVENTS, Link
from harken.cluster.members import Member, describe_cluster
from harken.cluster.outbox import Outbox
from harken.cluster.partition import WorkerContext
from harken.cluster.streams import ClusterStreams
from harken.cluster.worker import Worker
from harken.hub import Hub
from harken.settings import Settings
from harken.status import ClusterView, NodeView, Tally
from harken.storage.model_store import ModelStore
from harken.streams.recognition import OnSighting
from harken.streams.store import StreamStore
from harken.system.tasks import in_background

_LAST_SAMPLES_S = 5.0


class ClusterBackend:
    """See `Backend`."""

    def __init__(self, settings: Settings) -> None:
        self._roles, self._link = settings.role, Link(settings)
        self.blobs, self.history = NatsBlobStore(self._link), NatsHistory(self._link)
        self.hub = Hub()
        self._outbox = Outbox(self._link)
        self._worker: Worker | None = None
        self._member: Member | None = None

    @property
    def is_cut_off(self) -> bool:
        """Whether NATS is away, or takes no heartbeat."""
        return self._fault() is not None

    @property
    def warnings(self) -> list[str]:
        """Whether NATS is away, and what waits for it."""
        return [*filter(None, [self._fault()]), *self._outbox.warnings]

    def streams(
        self, store: StreamStore, models: ModelStore, on_sighting: OnSighting
    ) -> ClusterStreams:
        """Make the streams, and this node's worker if it has that role."""
        self._models = models
        if "worker" in self._roles:
            context = WorkerContext(
                self._link, self.blobs, self._outbox, store, models, on_sighting, Tally()
            )
            self._worker = Worker(context)
        streams = ClusterStreams(self._link, self._outbox, store, models, self._worker)
        self.kept_samples = NatsSamples(self._link, streams.flush)
        return streams

    @contextlib.asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        """Wait for NATS."""
        async with self._link.opened(), self.blobs.mirrored():
            yield

    async def load_models(self, named: list[str] | None) -> None:
        """Give the cluster the models named, and load all that it has."""
        for text in named or ():
            await self._link.patiently(functools.partial(self._models.share, text))
        if self._roles != {"ingest"}:
            self.blobs.listeners.append(self._models.refresh)
            await self._link.patiently(lambda: self._models.load(None))

    @contextlib.asynccontextmanager
    async def at_work(self, describe: Callable[[], NodeView]) -> AsyncIterator[None]:
        """Be a member. Leaving ends no activity, since another worker goes on with it."""
        member = self._member = Member(self._link, self._outbox.name, describe, self._worker)
        jobs = [member.run, member.keep_probing, member.keep_in_touch]
        if "api" in self._roles:
            after = await self._link.patiently(lambda: self._link.newest(EVENTS))
            jobs += [lambda: self.history.follow(self.hub, after), self.blobs.keep_sweeping]
        try:
            async with in_background(*(job() for job in jobs)):
                yield
        finally:
            await self._outbox.queue.close(_LAST_SAMPLES_S)

    async def cluster(self) -> ClusterView:
        """Describe the nodes and the partitions."""
        return await describe_cluster(self._link)

    def _fault(self) -> str | None:
        is_stranded = self._member and self._member.is_stranded
        return self._link.fault or ("NATS takes nothing from this node" if is_stranded else None)
