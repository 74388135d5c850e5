"""How the commands reach a running daemon."""

from pathlib import Path
from typing import Any

from harken.cli.options import Config, Host, Port, flag_group
from harken.errors import ServiceError, UsageError

Place = dict[str, Any]
"""The flags that say where the daemon is, as far as they were given."""

with_place_flags = flag_group("place", host=Host, port=Port, config=Config)

TIMEOUT_S = 90
"""Long, because a daemon on its first start answers only once its kernels are compiled."""


class Connection:
    """A daemon's routes under `/v1`."""

    def __init__(self, place: Place) -> None:
        from harken import network
        from harken.settings import load_settings

        config: Path | None = place.get("config")
        settings = load_settings(config, host=place.get("host"), port=place.get("port"))
        self.address = network.address(network.reachable(settings.host), settings.port)

    def ask(self, method: str, path: str, body: Any = None, **query: Any) -> Any:
        """Return the JSON of an answer. Whatever is None is left out of the request."""
        answer = self.fetch(method, path, body, **query)
        try:
            return answer.json() if answer.content else None
        except ValueError:
            raise self.absent() from None

    def fetch(self, method: str, path: str, body: Any = None, **query: Any) -> Any:
        """Return an answer, or raise the error that it names."""
        import httpx

        try:
            answer = httpx.request(
                method,
                f"http://{self.address}/v1/{path}",
                params=_given(query),
                json=body and _given(body),
                timeout=TIMEOUT_S,
                trust_env=False,
            )
            if answer.is_success:
                return answer
            detail = answer.json()["detail"].removeprefix("body.").removeprefix("query.")
        except (httpx.HTTPError, httpx.InvalidURL, ValueError, LookupError, TypeError):
            raise self.absent() from None
        raise (UsageError if answer.is_client_error else ServiceError)(detail)

    def absent(self) -> ServiceError:
        """Return the error for a daemon that does not answer."""
        return ServiceError(
            f"no daemon answers at {self.address}; run `harken serve`, or give its --port"
        )


def quoted(name: str) -> str:
    """Return a name as one part of a path."""
    from urllib.parse import quote

    return quote(name, safe="").replace(".", "%2E")


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
