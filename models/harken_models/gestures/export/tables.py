"""Lays a model out as the sizes, settings and tables that the engine reads."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from harken_models.gestures.cutter import EASING_S, Library
from harken_models.gestures.export.literals import array, defines, quoted
from harken_models.gestures.limits import LATELY_S, REST_S
from harken_models.gestures.searcher import PATIENCE_S
from harken_models.gestures.templates import COUNTER_EXAMPLE
from harken_models.model import Model
from harken_models.signal.dropouts import GAP_S
from harken_models.signal.resampling import REACH, is_filtered, shares_of_rise

_FILTER_STEPS = 32
_ENGINE_FLASH, _ENGINE_RAM = 9000, 560
"""Bytes of code on a Cortex-M4, with what it needs of the C library, and of state of any model."""


class Tables:
    """One model, for a board that samples at `rate_hz`."""

    def __init__(self, model: Model, library: Library, rate_hz: float) -> None:
        self._model, self._library, self._rate_hz = model, library, rate_hz
        self._step = Fraction(model.rate_hz / rate_hz).limit_denominator(100_000)
        self._is_filtered = is_filtered(float(self._step))
        bank = library.bank
        self._cells = np.concatenate(list(map(np.arange, bank.firsts, bank.lasts + 1)))
        self._longest_pause = library.wholes.longest_pause if library.wholes else 1
        self._taps = math.ceil(2 * REACH / self._step) + 3 if self._is_filtered else 4
        self._history = max(bank.reach, self._longest_pause, self._frames(REST_S, 2)) + 1

    @property
    def ram_bytes(self) -> int:
        """The size of `harken_state`, or a little more."""
        channels, units = len(self._model.channels), len(self._library.framer.levellers)
        rings = 4 * channels * (self._taps + 2) + (channels + 5) * self._history
        return _ENGINE_RAM + 8 * len(self._cells) + rings + 44 * units

    @property
    def flash_bytes(self) -> int:
        """The size of the engine and the tables, or a little more."""
        bank, channels = self._library.bank, len(self._model.channels)
        cells = (channels + 4) * len(self._cells) + 44 * len(bank.lasts) + 8 * len(bank.pauses)
        labels = sum(len(label.encode(errors="replace")) + 8 for label in self._model.labels)
        return _ENGINE_FLASH + cells + labels + 8 * (REACH + 1) * _FILTER_STEPS * self._is_filtered

    def public_sizes(self) -> str:
        """Return the macros that a program may use."""
        return defines(
            {
                "HARKEN_CHANNELS": len(self._model.channels),
                "HARKEN_LABELS": len(self._model.learnt_labels),
                "HARKEN_RATE_HZ": float(self._rate_hz),
            }
        )

    def sizes(self) -> str:
        """Return the macros that lay out the state."""
        return defines(
            {
                "HARKEN_TAPS": self._taps,
                "HARKEN_UNITS": len(self._library.framer.levellers),
                "HARKEN_HISTORY": self._history,
                "HARKEN_CELLS": len(self._cells),
            }
        )

    def text(self) -> str:
        """Return all that only the engine reads."""
        labels = "".join(f"    {quoted(label)},\n" for label in self._model.learnt_labels)
        return (
            "/* The tables of one model, written by `harken export`. harken.c includes them. */\n\n"
            f"const char *const harken_labels[HARKEN_LABELS] = {{\n{labels}}};\n\n"
            + "\n".join([self._resampling(), self._framing(), self._searching()])
        )

    def _frames(self, span_s: float, least: int) -> int:
        return max(round(span_s * self._model.rate_hz), least)

    def _resampling(self) -> str:
        settings = {
            "SAMPLE_TICKS": self._step.numerator,
            "FRAME_TICKS": self._step.denominator,
            "LONGEST_DROPOUT": int(GAP_S * self._rate_hz),
            "IS_FILTERED": self._is_filtered,
        }
        if not self._is_filtered:
            return defines(settings)
        offsets = np.linspace(-REACH - 1, REACH + 1, 2 * (REACH + 1) * _FILTER_STEPS + 1)
        settings |= {"FILTER_REACH": REACH, "FILTER_STEPS": _FILTER_STEPS}
        shares = shares_of_rise(offsets, float(self._step))
        return defines(settings) + array("float shares_of_rise[]", shares)

    def _framing(self) -> str:
        framer = self._library.framer
        text = defines({"STEPS": framer.steps, "MEAN_PULL": framer.pull})
        text += array("float forgotten[]", framer.shares) + array("float scales[]", framer.scales)
        units, ups = list[dict[str, Any]](), list[Any]()
        for rules in (leveller.rules for leveller in framer.levellers):
            own = {name: value for name, value in rules._asdict().items() if name != "ups"}
            places = {"first_up": len(ups), "ups": len(rules.ups), "sensors": len(rules.columns)}
            units.append(own | places)
            ups.extend(rules.ups)
        if units:
            text += array("Unit units[]", units) + array("float ups[][3]", ups)
        return text

    def _searching(self) -> str:
        bank, channels = self._library.bank, len(self._model.channels)
        settings = {
            "TEMPLATES": len(bank.lasts),
            "PATIENCE": self._frames(PATIENCE_S, 1),
            "LONGEST_PAUSE": self._longest_pause,
            "REST_FRAMES": self._frames(REST_S, 2),
            "LATELY_FRAMES": self._frames(LATELY_S, 2),
            "EASING_FRAMES": self._frames(EASING_S, 1) if self._library.edition > 1 else 0,
        }
        spans = np.searchsorted(self._cells, bank.pauses - [0, 1])
        # C has no empty array, so one more pause ends the list.
        return (
            defines(settings)
            + array("Template templates[]", map(self._template, range(len(bank.lasts))))
            + array("Pause pauses[]", [*spans, (0, 0)])
            + array("int8_t cells[][HARKEN_CHANNELS]", bank.frames.T[self._cells, :channels])
            + array("uint32_t cell_energies[]", bank.energies[self._cells])
        )

    def _template(self, number: int) -> dict[str, Any]:
        library, bank, target = self._library, self._library.bank, self._library.targets[number]
        span = bank.firsts[number], bank.lasts[number]
        first, last = np.searchsorted(self._cells, span)
        first_pause, end_pause = (bank.pauses[:, :1] <= span).sum(axis=0)
        return {
            "first": first,
            "last": last,
            "first_pause": first_pause,
            "pauses": end_pause - first_pause,
            "label": target,
            "limit": bank.limits[number],
            "limit_after_rest": (library.after_rest or bank).limits[number],
            "least_confidence": 0 if target == COUNTER_EXAMPLE else self._model.thresholds[target],
            "least_vigour": bank.vigours[number],
            "take_vigour": library.vigours[number],
            "tail_share": bank.tails[number, 0],
            "tail_vigour": bank.tails[number, 1],
        }
