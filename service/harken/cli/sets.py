"""`harken sets`: a wearer's sets, and their correction."""

from typing import Annotated, Any

from harken.cli.declaring import Commands, Flags, argument, flag, switch, text_flag
from harken.cli.options import Json, Remote, Wearer
from harken.cli.teach import follow
from harken.cli.terminal import print_json, print_table
from harken.client.connection import quoted
from harken.errors import UsageError
from harken.older_releases import whole_summary

_DAYS = Flags(
    wearer=Wearer,
    date=text_flag("YYYY-MM-DD", "By default, today."),
    until=text_flag("YYYY-MM-DD", "The last day of a range that begins at --date."),
    timezone=text_flag("ZONE", "Such as Europe/Rome; by default the wearer's."),
)
Days = Annotated[dict[str, Any], _DAYS]

_NEAR_HALF_TURN_DEG = 175
"""A range cannot pass 180 degrees, so one from here on may have been more."""
_HEADER = ("DATE", "START", "LABEL", "REPETITIONS", "TEMPO", "REST", "RANGE", "STREAM", "SET", "")

sets = Commands("sets", "List a wearer's sets, and correct their names and counts.")


@sets.command("list")
def list_sets(days: Days, daemon: Remote, as_json: Json = False) -> None:
    """List the sets of a day, or of a range of days."""
    rows = whole_summary(daemon.ask("GET", "summary", **days))["sets"]
    if as_json:
        print_json(rows)
    else:
        print_sets(rows)


@sets.command()
def correct(
    daemon: Remote,
    set_id: Annotated[str, argument("SET", "Its id, from `harken sets list`.")],
    label: Annotated[str | None, flag("NAME", "Its right name.")] = None,
    count: Annotated[int | None, flag("N", "Its right count; 0 if it was no set.", min=0)] = None,
    teach: Annotated[bool, switch("--teach", "Also make a take of it, and train.")] = False,
    undo: Annotated[bool, switch("--undo", "Go back to what was recognised.")] = False,
) -> None:
    """Correct a set's name or count in the daily log."""
    given = {"label": label, "count": count}
    change = {name: value for name, value in given.items() if undo or value is not None}
    if undo and (label is not None or count is not None):
        raise UsageError("give --undo neither --label nor --count")
    if not (change or teach):
        raise UsageError("give --label, --count, --teach or --undo")
    corrected = daemon.ask("PATCH", f"sets/{quoted(set_id)}", change | {"teach": teach})
    print_sets([corrected])
    if corrected["job"]:
        follow(daemon, corrected["job"])


def print_sets(rows: list[dict[str, Any]]) -> None:
    """Print a table of sets."""
    print_table([_HEADER, *map(_cells, rows)])


def _cells(row: dict[str, Any]) -> list[Any]:
    def shown(name: str, form: str) -> str:
        return "" if row[name] is None else form.format(row[name])

    is_at_limit = (row["range_deg"] or 0) >= _NEAR_HALF_TURN_DEG
    figures = [
        shown("tempo_s", "{:.1f} s"),
        shown("rest_s", "{:.0f} s"),
        shown("range_deg", "{:.0f}+ deg" if is_at_limit else "{:.0f} deg"),
    ]
    note = "corrected" if row["corrected"] else "" if row["final"] else "under way"
    what = [row["date"], row["clock"], row["label"], row["repetitions"]]
    return [*what, *figures, row["stream"], row["id"], note]
