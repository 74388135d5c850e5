"""`harken label`."""

import functools
import itertools
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from harken.cli.declaring import flag, switch
from harken.cli.options import MODELS_FLAG, Paths, find_models, listed
from harken.cli.reading import Reading, recordings_at, with_remarks
from harken.cli.terminal import progress_bars, remark
from harken.events import STORED_TYPES, Filter, json_of

if TYPE_CHECKING:
    from harken_models import Model


def label(
    reading: Reading,
    paths: Paths,
    model: Annotated[list[str], MODELS_FLAG],
    type: Annotated[  # noqa: A002
        str | None, flag("a,b", "Only these types of event. `bout` gives one answer.")
    ] = None,
    explain: Annotated[bool, switch("--explain", "Say why each gesture matched.")] = False,
    trace: Annotated[
        bool, switch("--trace", "Print what each stage makes of each segment, on stderr.")
    ] = False,
) -> None:
    """Print the events in recordings, as JSON lines."""
    from harken.bouts.offline import events_of, with_bouts
    from harken.study.processes import usable_cores
    from harken_models import Recogniser

    types = Filter(types=frozenset(listed(type) or STORED_TYPES)).types
    models = find_models(model)
    tracers = [_tracer(each, models) if trace else None for each in models]
    ids, said = itertools.count(1), set[str]()
    # A bar would be torn up by the events if they went to the same terminal.
    with progress_bars(shown=sys.stderr.isatty() and not sys.stdout.isatty()) as report:
        for recording in with_remarks(
            recordings_at(paths, reading, functools.partial(report, "Labelling"))
        ):
            recognisers = [
                Recogniser(each, explain=explain, discover=True, trace=tell)
                for each, tell in zip(models, tracers, strict=True)
            ]
            events = events_of(recording, recognisers, 1 if trace else usable_cores())
            for fields in with_bouts(recording, events) if "bout" in types else events:
                if fields["type"] in types:
                    sys.stdout.buffer.write(f"{json_of(next(ids), fields)}\n".encode())
            for warning in {w for each in recognisers for w in each.warnings} - said:
                said.add(warning)
                remark(f"{recording.name}: {warning}")


def _tracer(model: "Model", models: list["Model"]) -> Callable[[str], None]:
    whose = f"{model.name} " if len(models) > 1 else ""
    return lambda line: print(whose + line, file=sys.stderr)  # noqa: T201
