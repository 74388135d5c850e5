"""Serves a daemon over HTTP."""

import contextlib
import logging
import ssl
from collections.abc import AsyncIterator, Iterator
from typing import NamedTuple

from harken.api.http import serving_http
from harken.daemon import Daemon
from harken.errors import UsageError
from harken.local import LocalSite
from harken.settings import Settings
from harken.site import Site
from harken.storage.database import Database
from harken.storage.folder import DataFolder
from harken.system import network

_log = logging.getLogger(__name__)


class Served(NamedTuple):
    """A daemon that is ready, and the URL at which it answers."""

    daemon: Daemon
    url: str


@contextlib.asynccontextmanager
async def serving(settings: Settings) -> AsyncIterator[Served]:
    """Run a daemon for the length of a `with` block."""
    _check(settings)
    with network.listen(settings.host, settings.port, "--port") as listener:
        port = listener.getsockname()[1]
        with _site(settings, url := settings.url(port)) as site:
            daemon = Daemon(settings, site, port)
            # HTTP comes first and goes last, for an early /healthz and the last events.
            async with serving_http(daemon, listener), daemon.running():
                yield Served(daemon, url)


def _check(settings: Settings) -> None:
    if "role" in settings.model_fields_set and not settings.cluster:
        raise UsageError("--role is for a node of a cluster; give --cluster too")
    if settings.source and "ingest" not in settings.role:
        raise UsageError("--source is for a node with the role ingest")
    if settings.output and "api" not in settings.role:
        raise UsageError("--output is for a node with the role api")
    if bool(settings.tls_cert) != bool(settings.tls_key):
        raise UsageError("TLS needs both --tls-cert and --tls-key")
    if settings.tls_cert:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        except OSError as error:
            raise UsageError(
                f"{settings.tls_cert} and {settings.tls_key} must be a certificate and its key, in "
                f"PEM and with no password ({error.strerror})"
            ) from None
    elif not network.is_loopback(settings.host):
        _log.warning("Without --tls-cert, tokens and samples cross the network unencrypted")


@contextlib.contextmanager
def _site(settings: Settings, url: str) -> Iterator[Site]:
    if settings.cluster:
        from harken.cluster.site import ClusterSite

        yield ClusterSite(settings)
        return
    folder = DataFolder(settings.data)
    with folder.claimed(url), contextlib.closing(Database(folder.database)) as database:
        yield LocalSite(settings, database)
