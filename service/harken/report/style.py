"""What all plots share."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.patches import Patch


@contextlib.contextmanager
def plotting() -> Iterator[None]:
    """Draw users' text as it is: `$` is no formula, and a letter the font lacks is no fault."""
    with mpl.rc_context({"text.parse_math": False, "font.size": 8}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


def colours(count: int) -> list[Any]:
    """Return a colour for each label."""
    palette = [c for name in ("tab10", "Set3", "tab20b") for c in mpl.colormaps[name].colors]  # type: ignore[attr-defined]
    return [(*palette[place % len(palette)], 1.0) for place in range(count)]


def add_legend(figure: Figure, names: Sequence[str], more: Sequence[Patch] = ()) -> None:
    """Name the colours beside a figure."""
    patches = [*(Patch(color=colour) for colour in colours(len(names))), *more]
    texts = [*names, *(str(patch.get_label()) for patch in more)]
    figure.legend(patches, texts, loc="outside right upper", frameon=False)
