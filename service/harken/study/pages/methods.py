"""The paragraph of methods, for a paper. It states only what was done in this run."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from harken.study.records import DayRow, FileRow, ModelFacts, Study, WearerRows
from harken_models.interface import (
    EPOCH_S,
    REFERENCES,
    Thresholds,
    digest_of,
    ready_file,
    ready_names,
)

_MOST_ZONES = 3


class Methods(NamedTuple):
    """A paragraph, and the references that its numbers in brackets stand for."""

    paragraph: str
    references: list[str]


def methods_of(study: Study, wearers: Sequence[WearerRows]) -> Methods:
    """Return a study's methods."""
    rows = [row for wearer in wearers for row in wearer.rows if row.recorded_min]
    read = [file for file in study.files if file.status in ("ok", "warning")]
    sentences, cited = list(_software(study, read)), _Citations()
    if any(row.enmo_mg is not None or row.mvpa_min is not None for row in rows):
        sentences += _calibration(study, read, cited)
        sentences += _intensity_and_wear(study.thresholds, cited)
    if any(row.sleep_min is not None for row in rows):
        sentences += _rest(study.thresholds, cited)
    sentences += _unmeasured(rows)
    sentences += _recognition(study.models, rows)
    if study.models and not study.files:
        sentences.append("Models are named as they were when this summary was made.")
    sentences += _unread(study.models, read)
    sentences += _days(study, wearers, read)
    return Methods(" ".join(sentences), cited.references)


class _Citations:
    """Numbers the references in the order in which they are first cited."""

    def __init__(self) -> None:
        self.references: list[str] = []

    def __call__(self, rule: str) -> str:
        if REFERENCES[rule] not in self.references:
            self.references.append(REFERENCES[rule])
        return f"[{self.references.index(REFERENCES[rule]) + 1}]"


def _software(study: Study, read: list[FileRow]) -> Iterator[str]:
    harken, *others = (f"{name} {version}" for name, version in study.versions.items())
    software = f"{harken} ({', '.join(others)})" if others else harken
    if not study.files:
        yield f"Movement was recognised live, and summarised with {software}."
        return
    rates_hz = [round(rate, 1) for f in read if (rate := f.set_rate_hz or f.measured_rate_hz)]
    extremes = sorted({min(rates_hz), max(rates_hz)}) if rates_hz else []
    rates = f", sampled at {' to '.join(f'{hz:g}' for hz in extremes)} Hz," if extremes else ""
    yield f"The data of {_counted(len(read), 'recording')}{rates} were processed with {software}."
    if failed := sum(file.status == "failed" for file in study.files):
        yield f"This leaves out {_counted(failed, 'file')} that could not be read."


def _calibration(study: Study, read: list[FileRow], cited: _Citations) -> Iterator[str]:
    if not study.calibrates:
        yield "Acceleration was not calibrated."
        return
    method = f"against local gravity {cited('calibration')}, without temperature,"
    if not study.files:
        yield f"Acceleration was calibrated {method} where the kept samples allowed it."
        return
    applied = sum(file.calibration.startswith("applied") for file in read)
    if not applied:
        yield f"Calibration {method} was tried, but could be applied to no recording."
    elif applied < len(read):
        yield (
            f"Acceleration was calibrated {method} in {applied} of the {len(read)} recordings; "
            "the others were used as recorded."
        )
    else:
        yield f"Acceleration was calibrated {method} in every recording."


def _intensity_and_wear(limits: Thresholds, cited: _Citations) -> Iterator[str]:
    yield (
        f"The Euclidean norm minus one g (ENMO), with negative values set to zero {cited('enmo')}, "
        f"was averaged over {EPOCH_S} s epochs. Worn epochs of {limits.mvpa_mg:g} mg or more "
        "counted as moderate to vigorous physical activity (MVPA), with no minimum bout length."
    )
    yield (
        f"Non-wear was any window of {limits.nonwear_min:g} min, tried every 15 min, in which at "
        f"least two axes had a standard deviation under {limits.nonwear_sd_mg:g} mg and a range "
        f"under {limits.nonwear_range_mg:g} mg, and implausibly short wear between such windows "
        f"{cited('wear')}."
    )
    if limits.sleeper_still_min:
        yield (
            "Departing from that rule, stillness amid a night's rest counted as worn if no "
            f"posture in it lasted {limits.sleeper_still_min:g} min."
        )


def _rest(limits: Thresholds, cited: _Citations) -> Iterator[str]:
    yield (
        f"Rest was estimated as spells of more than {limits.rest_min:g} min in which the arm's "
        f"angle changed by no more than {limits.rest_angle_deg:g}° between epochs {cited('rest')}, "
        "that overlapped a night. A night was the longest run of quiet blocks from noon to noon "
        f"{cited('night')}, with blocks of over {limits.night_block_min:g} min, gaps of under "
        f"{limits.night_gap_min:g} min, and a threshold of at least {limits.night_quiet_deg:g}°. "
        "This estimate of rest does not tell sleep from lying still."
    )


def _unmeasured(rows: list[DayRow]) -> Iterator[str]:
    """Say on how many days the published rules had no samples to work on."""
    unmeasured = [row for row in rows if row.mvpa_min is None]
    if not unmeasured:
        return
    by_a_model = any(row.worn_min is not None for row in unmeasured)
    wear = "a model judged wear" if by_a_model else "wear is not known"
    days = f" on {len(unmeasured)} of the {len(rows)} days" if len(unmeasured) < len(rows) else ""
    yield (
        f"Intensity and rest were not measured{days}, for want of stored samples of acceleration. "
        f"Where there were none, {wear}."
    )


def _recognition(models: Sequence[ModelFacts], rows: list[DayRow]) -> Iterator[str]:
    if not models:
        return
    found = {
        "activities": any(model.activities or model.routines for model in models),
        "gestures": any(model.gestures for model in models),
        "steps": any(row.steps is not None for row in rows),
        "sets of repetitions": any(row.sets is not None for row in rows),
    }
    what = _listed(name for name, is_found in found.items() if is_found) or "movements"
    yield (
        f"{what.capitalize()} were recognised, in the signal as recorded, by "
        f"{_listed(map(_model_in_words, models))}."
    )


def _unread(models: Sequence[ModelFacts], read: list[FileRow]) -> Iterator[str]:
    for model in models:
        refusal = f"the model {model.name} cannot read it"
        if count := sum(any(note.startswith(refusal) for note in file.notes) for file in read):
            share = "any" if count == len(read) else f"{count:,}"
            yield f"The model “{model.name}” could not read {share} of the recordings."


def _model_in_words(model: ModelFacts) -> str:
    is_ready = model.name in ready_names() and model.digest == digest_of(ready_file(model.name))
    whose = "harken's ready model" if is_ready else "the custom model"
    return f"{whose} “{model.name}”" + (f" (SHA-256 prefix {model.digest})" if model.digest else "")


def _days(study: Study, wearers: Sequence[WearerRows], read: list[FileRow]) -> Iterator[str]:
    if any(count > 1 for count in Counter(file.wearer for file in read if file.start).values()):
        yield "Each wearer's recordings were joined, and overlaps counted once."
    if zones := sorted({wearer.zone for wearer in wearers if wearer.zone}):
        where = _listed(zones) if len(zones) <= _MOST_ZONES else "each wearer's own"
        yield f"Days ran from midnight to midnight (time zone: {where})."
    if any(row.date is None for wearer in wearers for row in wearer.rows):
        yield "Recordings with no dates were cut into days from their start."
    yield (
        f"A day was valid with at least {study.thresholds.valid_hours:g} h of wear, and means are "
        "over valid days alone. Time that was not worn or not recorded was not imputed."
    )
    if any(file.filled_min for file in read):
        yield "Where an idle logger saved no samples, its last sample was held."
    if study.settings:
        given = (f"--{flag.lstrip('-')} {value}".strip() for flag, value in study.settings.items())
        yield f"Other options were {_listed(given)}."


def _counted(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"{count:,} {noun}s"


def _listed(texts: Iterable[str]) -> str:
    every = list(texts)
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))
