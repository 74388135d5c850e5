"""The daemon: its parts, how they are joined, and the order in which they start and stop."""

import asyncio
import contextlib
import logging
import math
import socket
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from typing import NamedTuple

from harken import __version__
from harken.access.pairings import PairingOrder, Pairings
from harken.access.refusals import Refusals
from harken.access.tokens import Tokens, provide_for_owner
from harken.backend import Backend
from harken.errors import NotFoundError, ServiceError, UsageError
from harken.ingest.broker import Broker
from harken.ingest.broker_users import Users
from harken.ingest.posts import Posts
from harken.ingest.runner import SourceRunner
from harken.ingest.sources import Sources
from harken.labelling.store import Labellings
from harken.outputs.clearing import Clearing
from harken.outputs.home_assistant import gestures_of_device
from harken.outputs.kinds import AnyOutput, output_at
from harken.outputs.mqtt import ForHomeAssistant, MqttOutput
from harken.outputs.runner import OutputRunner
from harken.settings import Settings
from harken.status import NodeView
from harken.storage.erasures import Erasure, Erasures
from harken.storage.folder import DataFolder
from harken.storage.model_store import ModelStore
from harken.storage.samples import sweep_samples
from harken.storage.tombstones import Tombstones
from harken.streams.settings import StreamSettings
from harken.streams.store import StreamStore
from harken.study.stored import StoredDays
from harken.system import network
from harken.system.clock import ClockWatch, dated_wrongly
from harken.system.tasks import BackgroundTasks, in_background
from harken.teaching.discoveries import Discoveries
from harken.teaching.jobs import Jobs
from harken.teaching.live import LiveStreams
from harken.teaching.rounds import Rounds
from harken.teaching.takes import Takes
from harken.teaching.teacher import Teacher
from harken.teaching.unteaching import Unteaching
from harken.wearers.corrections import Corrections
from harken.wearers.erasure import Eraser
from harken.wearers.recent_sets import RecentSets
from harken.wearers.roster import Roster
from harken.wearers.sensors import Sensors
from harken.wearers.today import Today
from harken_drivers.block import check_stream_id
from harken_drivers.mqtt.source import OVERLOAD, MqttSource
from harken_drivers.urls import SourceUrl

_log = logging.getLogger(__name__)

_LAST_EVENTS_S = 2.0
_MOST_NAMED = 10
_WRITING_S = 3600.0
"""In a cluster, a file with no record may be one that another node is just storing."""
_ERASURE = "erasures/latest.json"
"""Writing this tells a cluster's other nodes that a wearer was erased. It names no one."""


class Https(NamedTuple):
    """Where a daemon answers with TLS. It has a `name` if its certificate is for one."""

    name: str | None
    port: int


class Daemon:
    """All that `harken serve` runs, but for the HTTP server in front of it, which has `port`."""

    def __init__(self, settings: Settings, backend: Backend, port: int) -> None:
        self.settings, self.backend, self.port = settings, backend, port
        self.name = f"{socket.gethostname()}:{port}"
        self.https: Https | None = None
        self.started_s = time.monotonic()
        self.ready, self.start_is_over = asyncio.Event(), asyncio.Event()
        self.hub, self.history, blobs = backend.hub, backend.history, backend.blobs
        self._tasks, self._clock = BackgroundTasks(), ClockWatch()

        set_token = settings.token.get_secret_value() if settings.token else None
        self.tokens, self.refusals = Tokens(blobs, set_token), Refusals(self.name, set_token)
        self.models = ModelStore(blobs)
        self.stream_store = StreamStore(blobs, settings.streams)
        self.erasures = erasures = Erasures(blobs)
        self.tombstones = Tombstones(blobs)
        self.takes, self.jobs = Takes(blobs, erasures, self.models), Jobs(blobs, erasures)
        self.labellings = Labellings(blobs, self.takes, erasures)
        self.discoveries = Discoveries(blobs, self._tasks, self.jobs, self.takes, erasures)
        self.streams = backend.streams(self.stream_store, self.models, self.discoveries.on_sighting)
        self.kept_samples = backend.kept_samples
        live = LiveStreams(self.streams, self.stream_store, self.jobs)
        self.teacher = Teacher(
            live,
            self.history,
            self.models,
            self.takes,
            self.discoveries,
            self.jobs,
            kept_samples=self.kept_samples,
            erasures=erasures,
        )
        self.rounds = Rounds(self.teacher, live, self.models, self.takes, erasures)
        self.pairings = Pairings(
            blobs,
            self.tokens,
            streams=self.streams,
            stream_store=self.stream_store,
            history=self.history,
            erasures=erasures,
        )
        self.unteaching = Unteaching(blobs, self.models, self.takes, self.jobs, self.teacher)
        self.corrections = Corrections(blobs, self.history, settings.history_days)
        self.roster = Roster(
            self.history, self.streams, self.stream_store, self.takes, self.labellings, erasures
        )
        self.hub.recent.correction_of = self.corrections.records.get
        self.stored_days = StoredDays(
            self.history,
            self.kept_samples,
            self.models,
            self.stream_store,
            self.corrections.records.get,
        )
        self.recent_sets = RecentSets(self.hub, self.history, self.streams, self.stream_store)

        place = self.name if settings.cluster else ""
        self.posts = Posts(self.streams)
        ingesting_at = place if "ingest" in settings.role else None
        self.sources = Sources(settings.source, blobs, self.streams, ingesting_at, self.posts.sent)
        self.broker: Broker | None = None
        self._erasure_listeners: list[Callable[[], None]] = [self.recent_sets.notice_erasure]
        self._erasure_listeners += [self.refusals.clear, self.hub.notice_erasure]
        blobs.listeners.append(self._notice_erasure)
        self.outputs = [self._output(url) for url in settings.output]
        self._clearing = Clearing(blobs, self.outputs, erasures)
        self.eraser = Eraser(
            blobs=blobs,
            erasures=erasures,
            history=self.history,
            streams=self.streams,
            stream_store=self.stream_store,
            kept_samples=self.kept_samples,
            pairings=self.pairings,
            sensors=Sensors(
                self.tokens, self.stream_store, self.history, self.takes, self.tombstones
            ),
            jobs=self.jobs,
            takes=self.takes,
            labellings=self.labellings,
            discoveries=self.discoveries,
            unteaching=self.unteaching,
            corrections=self.corrections,
            announce=self._announce_erasure,
        )

    def view(self) -> NodeView:
        """Describe this process."""
        overloads = filter(None, (runner.remarks.get(OVERLOAD) for runner in self.sources))
        broker = self.broker.child.warnings if self.broker else []
        return NodeView(
            name=self.name,
            roles=sorted(self.settings.role),
            version=__version__,
            sources=[runner.view() for runner in self.sources],
            refusals=self.refusals.views(),
            warnings=[
                *self.backend.warnings,
                *overloads,
                *broker,
                *self._clock.warnings,
                *self.recent_sets.warnings,
                *self._what_is_broken(),
                *self.eraser.warnings,
                *self._clearing.warnings,
            ],
        )

    def _what_is_broken(self) -> Iterator[str]:
        yield from (f"the source {each.url} is down" for each in self.sources if each.error)
        outputs = (each.view() for each in self.outputs)
        yield from (f"the output {each.url} is down" for each in outputs if each.error)
        damaged = sorted(self.backend.blobs.damaged.union(self.takes.damaged()))
        for key in damaged[:_MOST_NAMED]:
            yield f"{key} is damaged or unreadable; restore it or remove it, and restart"
        if damaged[_MOST_NAMED:]:
            yield f"{len(damaged) - _MOST_NAMED} more files are damaged; the log names them"
        if far_off_s := self.streams.tally().far_off_s:
            whose = "one stream" if len(far_off_s) == 1 else f"{len(far_off_s)} streams"
            yield f"the samples of {whose} are {dated_wrongly(max(far_off_s, key=abs))}"

    def require_ready(self) -> None:
        """Raise `ServiceError` while the daemon starts or stops."""
        if not self.start_is_over.is_set():
            raise ServiceError("the daemon is still starting; try again in a moment")
        if not self.ready.is_set():
            raise ServiceError("the daemon is stopping")

    async def change_stream(self, stream: str, change: StreamSettings) -> None:
        """Change a stream's settings. By the end, its earlier wearer's tokens have lost it."""
        if "wearer" in change.model_fields_set:
            await self.pairings.revoke_lapsed(stream)
        await self.stream_store.change(check_stream_id(stream), change)
        await self.broker_is_current()

    async def broker_is_current(self) -> None:
        """Wait until the built-in broker knows of every change to who may do what."""
        if self.broker:
            await self.broker.child.reloaded()

    def phone_origins(self) -> list[str]:
        """Return where a phone may reach this process over HTTPS, the likeliest first."""
        if not self.https:
            return []
        name, port = self.https
        hosts = [name] if name else network.hosts_for_others(self.settings.announced_host)
        return [f"https://{host}:{port}" for host in hosts]

    async def pairing_url(self, order: PairingOrder) -> tuple[str, float]:
        """Return an address that pairs one phone, and the Unix time at which it expires."""
        origins = [order.origin] if order.origin else self.phone_origins()
        if not (origins and self.settings.needs_tokens):
            raise UsageError("a phone needs HTTPS and tokens; start harken with --lan")
        code, expires = await self.pairings.create(order)
        # A browser keeps what follows the # to itself, so no proxy can log it.
        return f"{origins[0]}/sensor#{code}", expires

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Be ready for the length of a `with` block; then end the activities, and send that."""
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(self.start_is_over.set)  # also if it fails, or is cut short
            await stack.enter_async_context(self.backend.opened())
            await self._load_records()
            await self._start_broker(stack)
            await self.backend.load_models(self.settings.model)
            self.models.are_running = True
            await stack.enter_async_context(in_background(*(each.run() for each in self.outputs)))
            await asyncio.sleep(0)  # for the outputs to subscribe
            stack.push_async_callback(self.hub.close, _LAST_EVENTS_S)
            await stack.enter_async_context(in_background(self._clearing.keep_trying()))
            stack.push_async_callback(self._tasks.finish)
            await stack.enter_async_context(self.backend.at_work(self.view))
            stack.push_async_callback(self.jobs.close)
            if not self.settings.cluster:  # whose workers remember it
                sent = DataFolder(self.settings.data).sent
                await stack.enter_async_context(self.posts.remembering(sent))
            await stack.enter_async_context(
                in_background(self.posts.keep_releasing(), self._watch())
            )
            if "api" in self.settings.role:
                sets, corrections = self.recent_sets, self.corrections
                await stack.enter_async_context(
                    in_background(sets.follow(), sets.keep_expiring(), corrections.keep_expiring())
                )
                resuming = self.eraser.keep_resuming(is_alone=not self.settings.cluster)
                await stack.enter_async_context(
                    in_background(resuming, self.tombstones.keep_expiring())
                )
            if not self.settings.cluster:  # where NATS looks after its files
                await stack.enter_async_context(in_background(self.takes.check()))
            await stack.enter_async_context(self.sources.running())
            self.ready.set()
            self.start_is_over.set()
            stack.callback(self.ready.clear)
            yield

    async def _load_records(self) -> None:
        settings = self.settings
        for part in (
            self.tokens,
            self.pairings,
            self.stream_store,
            self.stream_store.enrolments,
            self.sources,
            self.takes,
            self.labellings,
            self.discoveries,
            self.jobs,
            self.corrections,
            self.erasures,
            self.tombstones,
            self._clearing,
            self.unteaching,
        ):
            await part.records.load()
        await self.takes.deleted.load()
        for with_samples in (self.takes, self.labellings, self.discoveries):
            with contextlib.suppress(ServiceError):
                older_than_s = _WRITING_S if settings.cluster else -math.inf
                await sweep_samples(self.backend.blobs, with_samples.records.folder, older_than_s)
        if not settings.cluster:  # where another node may be running them
            await self.jobs.fail_abandoned(stale_s=-math.inf)
        if settings.needs_tokens and not settings.token and "api" in settings.role:
            folder = DataFolder(settings.data)
            await provide_for_owner(self.tokens, folder, is_shared=bool(settings.cluster))

    async def _start_broker(self, stack: contextlib.AsyncExitStack) -> None:
        settings = self.settings
        if settings.no_broker or "ingest" not in settings.role:
            return
        try:
            users = Users(self.tokens, self.stream_store) if settings.needs_tokens else None
            broker = Broker(settings, users, self.refusals)
            await stack.enter_async_context(broker.child.running())
        except ServiceError as error:
            # Whoever has another way in, and names no port for the broker, can do without it.
            if (
                not (settings.source or settings.cluster)
                or "mqtt_port" in settings.model_fields_set
            ):
                raise
            _log.warning("Going on without the built-in broker: %s", error)
            return
        self.broker = broker
        source = MqttSource(SourceUrl(broker.own_url))
        source.decoder.require = users.require_same_wearer if users else None
        self.sources.lead_with(SourceRunner(source, shown_as=broker.url))
        if "api" in settings.role:
            self.outputs.insert(0, self._output(broker.own_url, broker))

    def _output(self, url: str, built_in: Broker | None = None) -> AnyOutput:
        home = None
        if self.settings.home_assistant:
            today = self._today if "api" in self.settings.role else None
            home = ForHomeAssistant(self._labels_of, self.stream_store, today)
        if built_in is None:
            return output_at(url, self.hub, home, self.erasures.is_under_way)
        # No event goes out until the broker knows who may read it, as after a stream's handover.
        output = MqttOutput(SourceUrl(url), home, built_in.child.reloaded)
        return OutputRunner(output, built_in.url, self.hub)

    def _today(self, only: str | None) -> Today:
        listeners, is_erasing = self._erasure_listeners, self.erasures.is_under_way
        return Today(self.history, self.stream_store, self.models, listeners, is_erasing, only)

    async def _announce_erasure(self, erasure: Erasure) -> list[str]:
        """Have every node drop what it holds of an erased wearer; say which brokers have not."""
        self.recent_sets.forget(erasure.wearer)
        for stream in erasure.streams:
            self.posts.sent.pop(stream, None)
        await self._notice_erasure(_ERASURE)
        if self.settings.cluster:
            await self.backend.blobs.put(_ERASURE, b"{}")
        return await self._clearing.clear(erasure)

    async def _notice_erasure(self, key: str) -> None:
        if key == _ERASURE:
            for listener in self._erasure_listeners:
                listener()

    async def _labels_of(self, stream_id: str) -> dict[tuple[str, str], Sequence[str]] | None:
        try:
            stream = await self.streams.view(stream_id)
        except (NotFoundError, ServiceError):
            return None
        if stream.state != "live":
            return None
        models = self.models.of(stream.wearer)
        return gestures_of_device(stream) | {
            (kind, name): labels
            for name in stream.models
            if name in models
            for kind, labels in models[name].labels_by_type().items()
        }

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(1)
            self._clock.check()
            await self.jobs.fail_abandoned()
            with contextlib.suppress(ServiceError):
                await self.tokens.revoke_expired()
