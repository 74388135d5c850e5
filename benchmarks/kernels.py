"""Times the kernels beside their peers, in turn, on the same data. It needs the extra `bench`.

python -m benchmarks.kernels [FOLDER]    (with dsads/ in FOLDER, every method is timed on that too)
"""

import functools
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import usual_script
from benchmarks.figures import spread
from benchmarks.usual_script import demo_windows
from harken_drivers import read_recordings
from harken_models import Layered, Recogniser, train
from harken_models.methods import METHODS
from harken_models.methods.forest.features import Features
from harken_models.methods.recurrence import plots
from harken_models.methods.sax.words import word_of, words_of
from tools.harness.crowd import demo_recordings

_Work = Callable[[], object]


def compare(work: str, own: _Work, peer_name: str, peer: _Work, items: int = 1) -> None:
    """Print a row. The two take turns, so that a change in the machine's load meets both."""
    own(), peer()
    timers = [timeit.Timer(own), timeit.Timer(peer)]
    counts = [timer.autorange()[0] for timer in timers]
    rounds = [
        [1e6 * t.timeit(n) / n / items for t, n in zip(timers, counts, strict=True)]
        for _ in range(7)
    ]
    ours, theirs = np.transpose(rounds).tolist()
    ratio = np.median(theirs) / np.median(ours)
    form = ",.2f" if np.median(ours) < 10 else ",.0f"
    cells = (work, spread(ours, form), peer_name, spread(theirs, form))
    print(f"| {' | '.join(cells)} | {ratio:{'.1f' if ratio < 10 else ',.0f'}} |", flush=True)


def print_windows() -> None:
    """Time what is done for each window of 100 samples by six channels."""
    import tsfel

    windows, labels = demo_windows(usual_script.WINDOW)
    channels, window = demo_recordings()[0].channels, windows[len(windows) // 2]
    layered, forest = Layered(channels=channels).fit(windows, labels), usual_script.trained()
    compare(
        "one window of `layered`, features to label",
        lambda: layered.predict([window]),
        "the usual script",
        lambda: forest.predict(usual_script.features(window[np.newaxis])),
    )
    describe, default = (
        Features(channels, 50, any_orientation=False),
        tsfel.get_features_by_domain(),
    )
    compare(
        "`forest` features of one window",
        lambda: describe([window]),
        "TSFEL's default set",
        lambda: tsfel.time_series_features_extractor(default, window, fs=50, verbose=0),
    )


def print_words() -> None:
    """Time words of 20 frames and 7 symbols, from 100 samples."""
    from aeon.transformations.collection.dictionary_based import SAX
    from pyts.approximation import PiecewiseAggregateApproximation, SymbolicAggregateApproximation
    from saxpy.alphabet import cuts_for_asize
    from saxpy.paa import paa
    from saxpy.sax import ts_to_string
    from saxpy.znorm import znorm

    batch = np.concatenate([window.T for window in demo_windows(100)[0]]).astype(np.float64)
    series, cuts, aeon = batch[0], cuts_for_asize(7), SAX(n_segments=20, alphabet_size=7)
    frames = PiecewiseAggregateApproximation(window_size=5)
    symbols = SymbolicAggregateApproximation(n_bins=7, strategy="normal")
    peers: dict[str, _Work] = {
        "saxpy": lambda: ts_to_string(paa(znorm(series), 20), cuts),
        "pyts": lambda: symbols.transform(
            frames.transform([(series - series.mean()) / series.std()])
        ),
        "aeon": lambda: aeon.fit_transform(series[np.newaxis, np.newaxis]),
    }
    for name, peer in peers.items():
        compare("one SAX word", lambda: word_of(series, 20, 20, 7), name, peer)
    in_batch = functools.partial(aeon.fit_transform, batch[:, np.newaxis])
    compare(
        "a SAX word, in a batch",
        lambda: words_of(list(batch), 20, 20, 7),
        "aeon",
        in_batch,
        len(batch),
    )


def print_recurrence() -> None:
    """Time the ten measures of 1,000 samples, embedded in three dimensions."""
    from pyunicorn.timeseries import RecurrenceNetwork, RecurrencePlot

    series = demo_recordings()[0].values[:1000, 0]
    series = (series - series.mean()) / series.std()
    options: dict[str, Any] = {
        "dim": 3,
        "tau": 7,
        "metric": "supremum",
        "threshold": 0.35,
        "silence_level": 3,
    }

    def peer() -> object:
        plot, network = RecurrencePlot(series, **options), RecurrenceNetwork(series, **options)
        return (
            *(plot.recurrence_rate(), plot.determinism(), plot.average_diaglength()),
            *(plot.max_diaglength(), plot.diag_entropy(), plot.laminarity(), plot.trapping_time()),
            *(plot.max_vertlength(), network.global_clustering(), network.transitivity()),
        )

    def own() -> object:
        return plots.measures(plots.plot(series[np.newaxis], 7, 3, 0.35))

    compare("ten recurrence measures of 1,000 samples", own, "pyunicorn", peer)


def print_methods(folder: Path) -> None:
    """Train each method on one person, and label another's recordings half a second at a time."""
    known, new = (read_recordings(*sorted(folder.glob(f"{who}_*"))) for who in ("s01", "s02"))
    print("| method | times faster than real time |\n|---|--:|")
    for method in METHODS:
        model, speeds = train(known, method=method, reject=0, validate=False), []
        for recording in new * 2:  # the first round may compile, and is not counted
            recogniser, blocks = Recogniser(model), list(recording.blocks(0.5))
            began_s = time.perf_counter()
            for block in blocks:
                recogniser.push(block.times, block.values, block.channels)
            speeds.append(recording.duration_s / (time.perf_counter() - began_s))
        print(f"| `{method}` | {spread(speeds[len(new) :])} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| work | harken, µs | peer | its µs | times faster |\n|---|--:|---|--:|--:|")
    print_windows()
    print_words()
    print_recurrence()
    if sys.argv[1:]:
        print_methods(Path(sys.argv[1], "dsads"))
