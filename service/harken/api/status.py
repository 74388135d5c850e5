"""The status of the whole daemon."""

import time

from pydantic import BaseModel, Field

from harken import __version__
from harken.access.refusals import MOST as MOST_REFUSALS
from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.models import ModelView
from harken.api.sight import TheSight
from harken.daemon import Daemon
from harken.status import ClusterView, HistoryView, OutputView, RefusalView, SourceView
from harken.streams.view import StreamView
from harken.system import network

router = api_router("status")


class Listening(BaseModel):
    """What a device needs to know to reach the daemon."""

    loopback: bool = Field(description="Whether only this machine can reach it.")
    addresses: list[str] = Field(description="This machine's addresses on its networks.")
    port: int = Field(description="The port of the API and the dashboard.")
    mqtt_port: int | None = Field(description="The built-in broker's port; null with no broker.")
    tls: bool = Field(description="Whether `port` speaks HTTPS.")
    auth: bool = Field(description="Whether tokens are required.")
    phone_origins: list[str] = Field(
        default=[], description="Where a phone may reach it over HTTPS, the likeliest first."
    )


class ClientsView(BaseModel):
    """The clients of the events' WebSocket."""

    connected: int = Field(description="How many are connected now.")
    closed_as_slow: int = Field(
        description="How many were closed because they fell too far behind."
    )


class Status(BaseModel):
    """The daemon at this moment."""

    version: str = Field(description="The release of harken that is running.")
    uptime_s: float = Field(description="How long the daemon has been running.")
    warnings: list[str] = Field(description="What is wrong with the daemon as a whole.")
    refusals: list[RefusalView] = Field(
        description="Who was turned away in the last hour, the latest first."
    )
    listening: Listening = Field(description="Where and how the daemon can be reached.")
    broker: str | None = Field(description="The built-in MQTT broker's URL.")
    history: HistoryView = Field(description="How the storing of events stands.")
    clients: ClientsView = Field(description="Who follows the events live.")
    sources: list[SourceView] = Field(description="The connections that samples come from.")
    outputs: list[OutputView] = Field(description="The connections that events are sent to.")
    streams: list[StreamView] = Field(
        description="The streams that have been heard in the last hour."
    )
    models: list[ModelView] = Field(description="The loaded models.")
    cluster: ClusterView | None = Field(
        description="The nodes and their partitions; null outside a cluster."
    )


@router.get("/status")
@allow("read")
async def get_status(daemon: TheDaemon, sight: TheSight) -> Status:
    """Describe the daemon, its sources, its streams and its models."""
    own, cluster = daemon.view(), await daemon.backend.cluster()
    others = [node for node in cluster.nodes if node.name != own.name] if cluster else []
    warnings = own.warnings + [f"{n.name}: {text}" for n in others for text in n.warnings]
    if cluster and (idle := sum(each.worker is None for each in cluster.partitions)):
        warnings.append(f"{idle} partitions have no worker just now, so their samples wait")
    refusals = [refusal for node in (own, *others) for refusal in node.refusals]
    return Status(
        version=__version__,
        uptime_s=round(time.monotonic() - daemon.started_s, 1),
        warnings=warnings,
        refusals=sorted(refusals, key=lambda refusal: -refusal.last)[:MOST_REFUSALS],
        listening=_listening(daemon),
        broker=daemon.broker.url if daemon.broker else None,
        history=await daemon.history.view(),
        clients=ClientsView(connected=daemon.hub.clients, closed_as_slow=daemon.hub.closed_as_slow),
        sources=[source for node in (own, *others) for source in node.sources],
        outputs=[output.view() for output in daemon.outputs],
        streams=sight.among(await daemon.streams.views()),
        models=ModelView.of_all(daemon.models, sight),
        cluster=cluster,
    )


def _listening(daemon: Daemon) -> Listening:
    settings = daemon.settings
    return Listening(
        loopback=network.is_loopback(settings.host),
        addresses=network.own_addresses(settings.announced_host),
        port=daemon.port,
        mqtt_port=daemon.broker.port if daemon.broker else None,
        tls=bool(settings.tls_cert),
        auth=settings.needs_tokens,
        phone_origins=daemon.phone_origins(),
    )
