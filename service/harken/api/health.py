"""The routes that a supervisor or Prometheus asks. No figure's label names a stream or a wearer."""

from collections.abc import Iterator
from typing import get_args

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from harken.api.access import ANYONE, allow
from harken.api.common import TheDaemon
from harken.api.problems import RESPONSES
from harken.daemon import Daemon
from harken.errors import ServiceError
from harken.streams.stream import State

router = APIRouter(tags=["health"], responses=RESPONSES)


@router.get("/healthz")
@allow(ANYONE)
async def alive() -> dict[str, str]:
    """Answer for as long as the daemon is alive."""
    return {"status": "alive"}


@router.get("/readyz")
@allow(ANYONE)
async def ready(daemon: TheDaemon) -> dict[str, str]:
    """Answer 200 once the models are loaded and warm; 503 until then, or while NATS is away."""
    daemon.require_ready()
    if daemon.backend.is_cut_off:
        raise ServiceError("this node is cut off from NATS")
    return {"status": "ready"}


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"description": "One figure to a line.", "content": {"text/plain": {}}}},
)
@allow("read")
async def metrics(daemon: TheDaemon) -> Response:
    """Give counters and gauges in Prometheus's text format."""
    return Response(generate_latest(_Figures(daemon)), media_type=CONTENT_TYPE_LATEST)


class _Figures(Collector):
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon

    def collect(self) -> Iterator[Metric]:
        daemon, hub = self._daemon, self._daemon.hub
        tally, node = daemon.streams.tally(), daemon.view()
        sources, outputs = node.sources, [output.view() for output in daemon.outputs]
        missed = sum(output.dropped for output in outputs)
        for name, text, count in (
            ("samples", "Samples recognised", tally.samples),
            ("samples_dropped", "Samples lost on the way or overrun", tally.dropped),
            ("messages_rejected", "Messages of no use, or shed", sum(s.rejected for s in sources)),
            ("events", "Events sent", hub.published),
            ("output_events_dropped", "Events that outputs missed", missed),
            ("clients_closed_as_slow", "Clients that fell too far behind", hub.closed_as_slow),
        ):
            yield CounterMetricFamily(f"harken_{name}", text, count)
        for name, text, count in (
            ("warnings", "Faults that the status shows", len(node.warnings)),
            ("sources_retrying", "Sources that are down", sum(bool(s.error) for s in sources)),
            ("outputs_retrying", "Outputs that are down", sum(bool(o.error) for o in outputs)),
            ("clients", "Clients of the events' WebSocket", hub.clients),
            ("models", "Models loaded", len(list(daemon.models))),
        ):
            yield GaugeMetricFamily(f"harken_{name}", text, count)
        streams = GaugeMetricFamily("harken_streams", "Streams, by state", labels=["state"])
        for state in get_args(State):
            streams.add_metric([state], tally.streams[state])
        yield streams
        yield from ProcessCollector(registry=None).collect()
