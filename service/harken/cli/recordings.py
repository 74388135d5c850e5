"""`harken recordings`."""

import datetime as dt
import re
import time
from pathlib import Path
from typing import Annotated

from harken.cli.declaring import Commands, argument, flag, output_flag
from harken.cli.options import Json, OnlyWearer, Remote, check_output
from harken.cli.terminal import print_records, remark
from harken.client.connection import quoted
from harken.errors import UsageError

recordings = Commands("recordings", "List, export and delete the samples that are kept.")

_FORMS = "such as 14:30, 2026-03-01T14:30, 10m for ten minutes ago, or a Unix time"
_AGO_S = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_Stream = Annotated[str, argument("STREAM")]
Since = Annotated[str | None, flag("TIME", f"Where in the kept samples to start, {_FORMS}.")]
Until = Annotated[str | None, flag("TIME", "Where to end, in the same forms.")]


@recordings.command("list")
def list_sessions(daemon: Remote, wearer: OnlyWearer = None, as_json: Json = False) -> None:
    """List the stretches of time for which samples are kept."""
    found = daemon.ask("GET", "recordings", wearer=wearer)["sessions"]
    print_records(found, "stream since until", as_json=as_json)


@recordings.command()
def export(
    daemon: Remote,
    stream: _Stream,
    output: Annotated[Path, output_flag("FILE", "The CSV to write.")],
    since: Since = None,
    until: Until = None,
    wearer: OnlyWearer = None,
) -> None:
    """Write a stream's kept samples to a file; by default, all of them."""
    from harken_models.interface import written_aside

    check_output(output)
    span = {"since": unix_time(since), "until": unix_time(until), "wearer": wearer}
    with written_aside(output) as aside, aside.open("wb") as file:
        daemon.save(f"streams/{quoted(stream)}/recording", file, **span)
    remark(f"Wrote {output}")


@recordings.command()
def delete(daemon: Remote, stream: _Stream) -> None:
    """Delete all the samples that a stream has kept."""
    daemon.ask("DELETE", f"streams/{quoted(stream)}/recording")


def unix_time(text: str | None) -> float | None:
    """Read a moment. One without a time zone is in this machine's."""
    if text is None:
        return None
    if ago := re.fullmatch(r"(\d+(?:\.\d+)?)([smhd])", text):
        return time.time() - float(ago[1]) * _AGO_S[ago[2]]
    if re.fullmatch(r"\d+(\.\d+)?", text):
        return float(text)
    try:
        if re.match(r"\d\d?:", text):
            today = dt.datetime.now().astimezone().date()
            clock = dt.time.fromisoformat(text if text[2] == ":" else f"0{text}")
            return dt.datetime.combine(today, clock).timestamp()
        return dt.datetime.fromisoformat(text).timestamp()
    except (ValueError, IndexError):
        raise UsageError(f"{text[:40]!r} is no time; give one {_FORMS}") from None
