"""A known recording, saved in a random dialect, is read rightly or refused: never misread."""

import random
import re
from pathlib import Path

import numpy as np

from harken_drivers import InputError, read_recordings
from harken_drivers.recordings.summary import summarise
from tests.support.exports import ACC, DEG, GYRO, IN_G, MS, NOW_S, NS, WAVE, T, dates, each
from tests.support.movements import CHANNELS

NAMES = [
    ("acc_@", "gyro_@"),
    ("a@", "g@"),
    ("Ac@", "Gy@"),
    ("MPL_Accelerometer.@", "MPL_Gyroscope.@"),
    ("accelerometer_chip1.@", "gyroscope_chip1.@"),
    ("Unit7_Accel_@_CAL", "Unit7_Gyro_@_CAL"),
    ("field.linear_acceleration.@", "field.angular_velocity.@"),
    ("@", "Gyroscope @"),
]
ACCS = {"m/s2": ACC, "g": IN_G, "mg": IN_G * 1000, "4096": np.rint(IN_G * 4096)}
GYROS = {"rad/s": GYRO, "deg/s": DEG}
TIMES = [T, MS + 77, MS * 1000, NOW_S + T, NS, dates("%F %T.%f"), dates("%T.%f"), None]
TIME_NAMES = ["time", "Timestamp", "%time", "HEADER_TIME_STAMP", "Time since start"]
PREAMBLES = ["", "My walk\n\n", "Sample rate: 50 Hz\n", "Setting,7\n" * 150, "# Range 8 g\n"]


def random_file(chance):
    """Return a file's bytes, and what its owner would answer if asked."""
    acc_unit, gyro_unit = chance.choice(list(ACCS)), chance.choice(list(GYROS))
    has_units = chance.random() < 0.4 and not acc_unit.isdigit()
    sensors = zip(chance.choice(NAMES), (acc_unit, gyro_unit), ("acc", "gyro"), strict=True)
    groups = [
        [
            (name.replace("@", axis) + f" ({unit})" * has_units, f"{sensor}_{axis}", column)
            for axis, column in zip("xyz", (ACCS | GYROS)[unit].round(6).T, strict=True)
        ]
        for name, unit, sensor in sensors
    ]
    if (times := chance.choice(TIMES)) is not None:
        groups.append([(chance.choice(TIME_NAMES), "time", times)])
    groups += chance.sample([[("n", "ignore", range(len(T)))], [("T", "ignore", each(21.5))]], 1)
    chance.shuffle(groups)
    names, channels, columns = zip(*(column for group in groups for column in group), strict=True)

    mark, point = chance.choice([",.", ";.", ";,", "\t.", "\t,"])
    lines = [mark.join(map(str, row)).replace(".", point) for row in zip(*columns, strict=True)]
    if chance.random() < 0.3:
        lines.insert(chance.randrange(5, len(lines)), "Battery low")
    header = [mark.join(names)] if chance.random() < 0.7 else []
    text = chance.choice(PREAMBLES) + "\n".join([*header, *lines, ""])
    text = text.replace("\n", chance.choice(["\n", "\r\n"]))
    answers = {"rate": 50, "acc_unit": acc_unit, "gyro_unit": gyro_unit, "columns": channels}
    return text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"])), answers


def followed(advice, answers):
    """Give each flag that is asked for: with the value that is suggested, if one is."""
    options = {
        name: value
        for name, value in answers.items()
        if f"--{name}" in advice.replace("-unit", "_unit")
    }
    for name, pattern in (
        ("columns", r"--columns (\S+[,=]\S*\w)"),
        ("acc_unit", r"probably (\d+)"),
    ):
        if suggested := re.search(pattern, advice):
            options[name] = suggested[1]
    return options


def test_a_random_dialect_is_read_rightly_with_one_round_of_advice_or_two():
    for seed in range(100):
        data, answers = random_file(random.Random(seed))
        Path("a.csv").write_bytes(data)
        options, advice = {}, []
        while True:
            try:
                (found,) = read_recordings("a.csv", **options)
                break
            except InputError as error:
                advice.append(str(error))
                options |= followed(str(error), answers)
            # Units can be asked about only once the columns have names.
            assert len(advice) <= 1 + ("--columns" in advice[0]), (seed, advice)
        if found.format == "harken" and summarise(found)["warnings"]:
            continue  # harken's own names are never rescaled unasked
        # Advice names a gyroscope only as a possibility, since nothing in the numbers shows one.
        channels = CHANNELS[: 3 if len(found.channels) == 3 and "columns" in options else 6]
        values = found.values[:, [found.channels.index(channel) for channel in channels]]
        np.testing.assert_allclose(found.times - found.times[0], T, atol=1e-5, err_msg=str(seed))
        np.testing.assert_allclose(
            values, WAVE.values[:, : len(channels)], atol=2e-3, err_msg=str(seed)
        )
