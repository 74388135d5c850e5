"""A source's URL: its parts, its options, and a form that is safe to show."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar
from urllib.parse import parse_qsl, unquote

import msgspec

from harken_drivers.block import check_stream_id
from harken_drivers.errors import InputError

# Not urlsplit: here `#` is an MQTT wildcard, and a Bluetooth address is full of colons.
_URL = re.compile(
    r"(?P<scheme>[a-z][a-z0-9+]+):(?://(?:(?P<login>[^/?]*)@)?(?P<place>[^/?]*))?"
    r"(?P<path>[^?]*)(?:\?(?P<query>.*))?",
    re.IGNORECASE | re.DOTALL,
)
_HOST_AND_PORT = re.compile(r"(?:\[(?P<v6>[0-9a-fA-F:.]+)\]|(?P<host>[\w.-]+))(?::(?P<port>\d+))?")
_UNIT = re.compile(r"(?=.{1,40}$)[a-z][a-z0-9]*(_[a-z0-9]+)*")
"""Reading a recording leaves such a name as it is, so that its model fits the live stream."""

_PASSWORD = re.compile(r"(://[^/:]*:).*@", re.DOTALL)


class Options(msgspec.Struct, frozen=True, kw_only=True):
    """The options that every source takes. Each kind of source adds its own."""

    stream: str | None = None


_Options = TypeVar("_Options", bound=Options)


class SourceUrl:
    """A URL taken apart. As text it has no password."""

    def __init__(self, text: str) -> None:
        self._shown = _PASSWORD.sub(r"\1***@", text.strip())
        parts = _URL.fullmatch(text.strip())
        if not parts:
            raise self.error("a source is a URL, such as mqtt://host:1883/topic or file:walk.csv")
        # Cut in two at such a sign, a password would be quoted in the errors that follow.
        is_cut = "@" in f"{parts['path']}{parts['query']}" and ":" in (parts["place"] or "")
        if is_cut and not parts["login"]:
            raise self.error("in a password, write / as %2F and ? as %3F; elsewhere, @ as %40")
        self.scheme = parts["scheme"].lower()
        self.place = parts["place"] or ""
        self.path = unquote(parts["path"])
        user, _, password = (parts["login"] or "").partition(":")
        self.user, self.password = unquote(user) or None, unquote(password) or None
        self._query = dict(parse_qsl(parts["query"] or "", keep_blank_values=True))
        self.stream, self.unit = self._query.get("stream"), self._query.get("unit")
        """With a `unit`, the source is one unit of the rig `stream`. No driver need know that."""
        if self.unit is not None and not self.stream:
            raise self.error(
                "unit= names one unit of a rig, so give the rig's id too, as in stream=anna "
                "(an Xbus has units=, and a board acc_unit= and gyro_unit=)"
            )
        if self.unit is not None and not _UNIT.fullmatch(self.unit):
            raise self.error("a unit's name is up to 40 of a-z 0-9 _, such as left_leg")

    def __str__(self) -> str:
        return self._shown

    def error(self, text: str) -> InputError:
        """Return an error about this URL."""
        return InputError(f"{self}: {text}")

    def host_and_port(self, default_port: int | None) -> tuple[str, int]:
        """Return the host, and the port or else `default_port`."""
        parts = _HOST_AND_PORT.fullmatch(self.place)
        port = int(parts["port"] or default_port or 0) if parts else 0
        if not parts or not 0 < port < 2**16:
            raise self.error("expected //HOST:PORT after the scheme")
        return parts["v6"] or parts["host"], port

    def options(self, kind: type[_Options]) -> _Options:
        """Return the options after the `?`, checked against `kind`."""
        query = dict(self._query)
        if "unit" not in kind.__struct_fields__:
            query.pop("unit", None)
        try:
            return read_options(query, kind)
        except InputError as error:
            raise self.error(str(error)) from None


def read_options(query: Mapping[str, Any], kind: type[_Options]) -> _Options:
    """Check the options of a URL's query against `kind`."""
    known = kind.__struct_encode_fields__
    if strange := [name for name in query if name not in known]:
        raise InputError(f"there is no option {strange[0][:40]!r}; there are {', '.join(known)}")
    try:
        options = msgspec.convert(dict(query), kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"an option is not valid: {str(error).replace('$.', '')}") from None
    if options.stream is not None:
        check_stream_id(options.stream)
    return options
