"""One recording, saved as each app and each pair of hands would save it."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harken_drivers import InputError, read_recordings
from harken_drivers.recordings.summary import summarise
from harken_drivers.xbus.configuration import Configuration, Unit
from harken_drivers.xbus.frames import Frame, Mid
from harken_drivers.xbus.output import Output
from tests.support.movements import CHANNELS, save, session

WAVE = session(("wave", 5.2))
T, ACC, GYRO = WAVE.times, WAVE.values[:, :3].astype(float), WAVE.values[:, 3:].astype(float)
G, DEG, NOW_S = 9.80665, np.degrees(GYRO), 1797850000
NS = NOW_S * 10**9 + np.arange(len(T)) * 20_000_000
UP = np.tile([0, 0, 1.0], (len(T), 1))
COUNTS = np.arange(len(T)) + 65_500


def table(header, *columns, mark=",", end=""):
    cells = [np.reshape(np.asarray(column, object), (len(T), -1)) for column in columns]
    rows = (mark.join(map(str, row)) + end for row in np.hstack(cells))
    return "\n".join([*filter(None, [header]), *rows]) + "\n"


def dates(form):
    return [datetime.fromtimestamp(NOW_S + t, UTC).strftime(form) for t in T]


def logger_csv(values):
    return table("time,seconds_elapsed,z,y,x", NS, T, values[:, ::-1])


def phyphox(sensor, unit, values, mark=";"):
    header = mark.join(['"Time (s)"', *(f'"{sensor}{axis} ({unit})"' for axis in "xyz")])
    return table(header, T, values, mark=mark)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(
                [
                    c.strip('"') if c[-1] in '")' or c[0].isalpha() else float(c)
                    for c in line.split(";")
                ]
            )
    book.save(file)
    return file.getvalue()


def xbus_log(configured):
    units = (Unit(2, 24, Output(0x2, 0x40)),)
    first = Frame(Mid.CONFIGURATION + 1, Configuration(1, 2304, 0, units).encode()).encode()
    rows = zip(COUNTS.tolist(), WAVE.values.astype(">f4"), strict=True)
    data = (Frame(Mid.DATA, (n % 2**16).to_bytes(2) + row.tobytes()).encode() for n, row in rows)
    return b"noise" + first * configured + b"".join(data)


def logger_json(sensor, values):
    rows = zip(NS.tolist(), values.tolist(), strict=True)
    return [
        {"sensor": sensor, "time": str(t), **dict(zip("xyz", map(str, v), strict=True))}
        for t, v in rows
    ]


WRIST = ",".join(
    f"{key}{axis}" for key in ("rotationRate", "gravity", "acceleration") for axis in "XYZ"
)
SENSORLOG = ",".join(
    ["loggingTime(txt)", "accelerometerTimestamp_sinceReboot(s)"]
    + [f"accelerometerAcceleration{axis}(G)" for axis in "XYZ"]
    + ["motionTimestamp_sinceReboot(s)", *(f"motionRotationRate{axis}(rad/s)" for axis in "XYZ")]
)
METABASE = "epoch (ms),time (01:00),elapsed (s),x-axis (@),y-axis (@),z-axis (@)"
XSENS = "Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z"
EDGE = [
    {"name": name, "units": "m/s2"} for name in ("accX", "accY", "accZ", "gyrX", "gyrY", "gyrZ")
]
OWN = ",".join(["time", *CHANNELS])

SAVED = {
    "sensor logger, iphone": {
        "Metadata.csv": "version,device name,platform\n3,iPhone,ios",
        "Accelerometer.csv": logger_csv(UP * G - ACC),
        "Gravity.csv": logger_csv(-UP * G),
        "Gyroscope.csv": logger_csv(GYRO),
        "Annotation.csv": "",
        "Barometer.csv": table("time,seconds_elapsed,pressure", NS, T, T),
    },
    "sensor logger, prefixed": {
        "Day1TotalAcceleration.csv": logger_csv(ACC),
        "Day1Gyroscope.csv": logger_csv(GYRO),
    },
    "sensor logger, watch": {
        "w.csv": table(f"time,seconds_elapsed,{WRIST}", NS, T, GYRO, -UP, UP - ACC / G)
    },
    "sensor logger, retyped": {
        "w.csv": table(
            f"Time,Seconds Elapsed,{WRIST.replace('X', ' x')}", NS, T, GYRO, -UP, UP - ACC / G
        )
    },
    "sensor logger, json": {
        "a.json": json.dumps(
            [*logger_json("AccelerometerUncalibrated", -ACC / G), *logger_json("Gyroscope", GYRO)],
            indent=1,
        )
    },
    **{
        f"phyphox, {mark!r} and {point!r}": {
            "Accelerometer.csv": phyphox("Acceleration ", "m/s^2", ACC, mark).replace(".", point),
            "Gyroscope.csv": phyphox("", "rad/s", GYRO, mark).replace(".", point),
            "meta/device.csv": '"property","value"\n"version","1"',
        }
        for mark, point in (",.", "\t.", ";.", "\t,", ";,")
    },
    "phyphox, excel": {
        "a.xlsx": workbook(
            Accelerometer=phyphox("", "m/s²", ACC), Gyroscope=phyphox("", "rad/s", GYRO)
        )
    },
    "sensorlog": {
        "a.csv": table(SENSORLOG, dates("%F %T.%f +0000"), T + 77, -ACC / G, T + 77, GYRO)
    },
    "physics toolbox": {
        "a.csv": "\n" + table("time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,", T, ACC / G, UP, GYRO, end=",")
    },
    "metabase": {
        f"a_MetaWear_{sensor}_50.000Hz_1.4.csv": table(
            METABASE.replace("@", unit), NS // 10**6, dates("%FT%T"), T, values
        )
        for sensor, unit, values in (("Accelerometer", "g", ACC / G), ("Gyroscope", "deg/s", DEG))
    },
    "mt manager": {
        "a.txt": "// Update Rate: 50.0Hz\n"
        + table(f"PacketCounter,{XSENS}", COUNTS % 2**16, ACC, GYRO).replace(",", "\t")
    },
    "movella dot": {
        "a.csv": "sep=,\nOutputRate:,60Hz\n\n"
        + table(
            f"SampleTimeFine,{XSENS}", (NS // 1000 - NS[9] // 1000) % 2**32, ACC, DEG, mark=", "
        )
    },
    "myo": {
        f"{sensor}-1541872381.csv": table(
            "timestamp,x,y,z", NS // 1000 + 7000 * (COUNTS % 3 == 0), values
        )
        for sensor, values in (("accelerometer", ACC / G), ("gyro", DEG))
    },
    "edge impulse": {
        "a.json": json.dumps(
            {
                "payload": {
                    "interval_ms": 20,
                    "sensors": EDGE,
                    "values": np.hstack([ACC / G, DEG]).tolist(),
                }
            }
        )
    },
    "wisdm": {
        f"{sensor}/data_7_{sensor}_watch.txt": table(
            "", [7] * len(T), ["A"] * len(T), NS - NS[0] + 1, values, end=";"
        )
        for sensor, values in (("accel", ACC), ("gyro", GYRO))
    },
    "xbus log": {"a.bin": xbus_log(configured=True)},
    "payload log": {
        "a.log": "".join(
            "watch/bo "
            + json.dumps(
                {
                    "time": b.times.tolist(),
                    "channels": dict(zip(CHANNELS, b.values.T.tolist(), strict=True)),
                }
            )
            + "\n"
            for b in [*WAVE.blocks(1)][::-1]
        )
        + 'watch/bo {"time": [9'
    },
    "g and deg/s unstated": {"a.csv": table("t,ax,ay,az,gx,gy,gz,battery", T, ACC / G, DEG, T)},
    "units in brackets": {
        "a.tsv": table(
            "Time [ms],Gyro Z (°/s),Gyro Y (°/s),Gyro X (°/s),"
            + ",".join(f"accelerometer {a} (g)" for a in "xyz"),
            T * 1000,
            DEG[:, ::-1],
            ACC / G,
        ).replace(",", "\t")
    },
    "units in a row": {
        "a.csv": table(f"Time,{XSENS}\ns,mg,mg,mg,dps,dps,dps", T, ACC / G * 1000, DEG)
    },
    "gravity apart": {
        "a.csv": table(
            "ts,lin_acc_x,lin_acc_y,lin_acc_z,gravX,gravY,gravZ,gx,gy,gz", T, ACC / G - UP, UP, GYRO
        )
    },
    "units as suffixes": {
        "a.csv": table(
            "time,acc_x_g,acc_y_g,acc_z_g,gyro_x_dps,gyro_y_dps,gyro_z_dps", T, ACC / G, DEG
        )
    },
    "sensors apart, labelled": {
        "acc.csv": table("time,acc_x,acc_y,acc_z,activity", T, ACC, [3] * len(T)),
        "gyro.csv": table("time,gyro_x,gyro_y,gyro_z,activity", T, GYRO, [3] * len(T)),
    },
    "among other tables": {
        "Light.csv": table(
            f"date,time,seconds_elapsed,{XSENS}", [20261221] * len(T), T, T, ACC, GYRO
        ),
        "heart.csv": table("time,bpm", T, T),
        "notes.csv": "date,comment,weight\n2026-12-21,fine,70\n",
    },
    "xsens with no preamble": {
        "a.csv": table(f"SampleTimeFine,{XSENS}", (T * 1e4).round(), ACC, GYRO)
    },
    "sensor logger, from a spreadsheet": {
        "Metadata.csv": "version,device name,platform\n3,iPhone,ios",
        "BackAccelerometer.csv": table(
            "time,seconds_elapsed,x,y,z", ["1.79785E+18"] * len(T), T, -ACC
        ),
        "BackGravity.csv": table("time,seconds_elapsed,x,y,z", ["1.79785E+18"] * len(T), T, 0 * UP),
        "BackGyroscope.csv": table("time,seconds_elapsed,x,y,z", ["1.79785E+18"] * len(T), T, GYRO),
    },
    "spaces": {
        "a.txt": "My time log\n" + table(f"time {XSENS.replace(',', ' ')}", T, ACC, GYRO, mark="  ")
    },
    "a title with a date": {
        "a.csv": "Date,today\n" + table(f"{OWN},remark", T, ACC, GYRO, ["fine"] * len(T))
    },
    **{
        f"time as {name}": {"a.csv": table(OWN, times, ACC, GYRO)}
        for name, times in {
            "ms": T * 1000,
            "us": T * 1e6 + 5e9,
            "unix ms": NS // 10**6,
            "unix ns": NS,
            "ns since boot": NS - NS[0] + 1621374624190440,
            "spreadsheet days": 46377 + T / 86400,
            "iso": dates("%FT%T.%f+01:00"),
            "day first": dates("%d.%m.%Y %T.%f"),
            "month first": dates("%m/%d/%y %I:%M:%S.%f %p"),
            "dates across midnight": [
                f"05/03/26 00:00:{t - 2:05.2f}" if t >= 2 else f"04/03/26 23:59:{58 + t:.2f}"
                for t in T
            ],
            "time of day": dates("%T:%f"),
        }.items()
    },
}


def written(files, folder="export"):
    for name, content in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def zipped(files, name="export.zip"):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for inner, content in files.items():
            archive.writestr(inner, content)
    return name


def assert_is_wave(recordings):
    (recording,) = recordings
    assert recording.channels == CHANNELS
    np.testing.assert_allclose(recording.times - recording.times[0], T, atol=1e-5)
    np.testing.assert_allclose(recording.values, WAVE.values, atol=1e-4)


@pytest.mark.parametrize("store", [written, zipped])
@pytest.mark.parametrize("files", SAVED.values(), ids=SAVED)
def test_every_form_gives_the_same_samples(files, store):
    assert_is_wave(read_recordings(store(files)))


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(SAVED)),
    st.integers(0, 3),
    st.integers(0, 400),
    st.binary(max_size=3),
    st.booleans(),
)
def test_damage_to_any_form_gives_recordings_or_a_clear_error(form, which, place, damage, cut):
    files = {name: c.encode() if isinstance(c, str) else c for name, c in SAVED[form].items()}
    name = sorted(files)[which % len(files)]
    files[name] = files[name][:place] + damage + (b"" if cut else files[name][place + 1 :])
    try:
        recordings = read_recordings(zipped(files))
    except InputError:
        return
    assert all(summarise(recording)["samples"] for recording in recordings)


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (table(XSENS, ACC, GYRO), "give --rate", {"rate": 50}),
        (table(f"t,{XSENS}", COUNTS, ACC, GYRO), "give --time-unit or --rate", {"rate": 50}),
        (table(OWN, ["1.79785E+18"] * len(T), ACC, GYRO), "too coarse.*--rate", {"rate": 50}),
        (table("", T, ACC, GYRO), "--columns", {"columns": OWN}),
        (
            table("t,x,y,z,gx,gy,gz", T, ACC, GYRO),
            "which sensor",
            {"columns": "x=acc_x,y=acc_y,z=acc_z"},
        ),
        (
            table(f"t,{XSENS}", T, ACC / G * -16384, GYRO),
            "--acc-unit",
            {"acc_unit": "16384", "sign": "apple"},
        ),
        (table(f"t,{XSENS}", T, ACC, DEG * 131), "--gyro-unit", {"gyro_unit": "131"}),
        (xbus_log(configured=False), "--xbus-output", {"xbus_output": "acc,gyro"}),
    ],
    ids=lambda value: "" if len(value) > 40 else None,
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(content, message, options):
    path = Path(written({"a.csv": content}), "a.csv")
    with pytest.raises(InputError, match=message):
        read_recordings(path)
    assert_is_wave(read_recordings(path, **options))


def test_slow_turning_shows_its_unit_against_gravity():
    tilt = 0.2 * np.sin(2 * T)
    acc, turning = (
        G * np.column_stack([0 * T, np.sin(tilt), np.cos(tilt)]),
        np.outer(0.4 * np.cos(2 * T), [1, 0, 0]),
    )
    for gyro in (turning, np.degrees(turning)):
        (found,) = read_recordings(written({"a.csv": table(f"t,{XSENS}", T, acc, gyro)}))
        apart = {"a_acc.csv": table("t,x,y,z", T, acc), "a_gyro.csv": table("t,x,y,z", T, gyro)}
        for recording in (found, *read_recordings(zipped(apart))):
            np.testing.assert_allclose(recording.values[:, 3:], turning, atol=1e-6)


def test_acceleration_without_gravity_is_linacc_and_says_so():
    (found,) = read_recordings(written({"a.csv": table("time,ax,ay,az", T, ACC - G * UP)}))
    assert found.channels == ("linacc_x", "linacc_y", "linacc_z")
    assert "--gravity" in "".join(found.notes)
    assert read_recordings("export", gravity="included")[0].channels[0] == "acc_x"


def test_phone_and_watch_are_two_streams_that_share_their_annotations():
    marks = f"time,seconds_elapsed,text\n{NS[50]},1,wave\n{NS[100]},2,stop\n"
    files = {"TotalAcceleration.csv": logger_csv(ACC), "WatchGyroscope.csv": logger_csv(GYRO)}
    found = read_recordings(zipped(files | {"Annotation.csv": marks}, "day.zip"))
    assert [recording.name for recording in found] == ["day-phone", "day-watch"]
    assert {recording.labels for recording in found} == {((NOW_S + 1, NOW_S + 2, "wave"),)}


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("a.labels.csv", 1, 2),
        ("labels.csv", NS[50], NS[100]),
        ("a_spans.csv", *dates("%FT%TZ")[50:101:50]),
    ],
)
def test_labels_from_a_spans_file(name, start, end):
    written(
        {"a.csv": table(OWN, NOW_S + T, ACC, GYRO), name: f"Start,End,Label\n{start},{end},wave\n"}
    )
    for path in ("export", "export/a.csv"):
        assert read_recordings(path)[0].labels == ((NOW_S + 1, NOW_S + 2, "wave"),)


@pytest.mark.parametrize("store", [written, zipped])
def test_a_typed_spans_file_beside_an_export(store):
    path = store({"Gyroscope.csv": logger_csv(GYRO)})
    Path("export.labels.csv").write_text("start_s,stop,activity\n0,1,wave_up\n1,2,wave")
    assert [span.label for span in read_recordings(path)[0].labels] == ["wave_up", "wave"]
    Path("export.labels.csv").write_text("when,what\n0,wave")
    with pytest.raises(InputError, match="needs the columns start, end and label"):
        read_recordings(path)


def test_edge_impulses_labels():
    spans = {"type": "multi-label", "labels": [{"label": "up", "startIndex": 0, "endIndex": 49}]}
    index = json.dumps({"files": [{"path": "testing/x.json", "label": spans}]})
    sample = SAVED["edge impulse"]["a.json"]
    found = read_recordings(
        written({"info.labels": index, "testing/x.json": sample, "training/circle.3.json": sample})
    )
    assert [recording.labels for recording in found] == [
        ((0, 1, "up"),),
        ((0, pytest.approx(5.2), "circle"),),
    ]


@pytest.mark.parametrize(
    ("layout", "paths"),
    [
        ("{}/take.csv", ["walking", "running"]),
        ("anna/{}/Gyroscope.csv", ["."]),
        ("{}/2026-12-21_10-00-00/Gyroscope.csv", ["."]),
        ("{}/take.zip", ["."]),
        ("{}.zip", ["walking.zip", "running.zip"]),
    ],
)
def test_labels_from_folders(layout, paths):
    content = logger_csv(GYRO) if "Gyro" in layout else table(OWN, T, ACC, GYRO)
    if "zip" in layout:
        content = Path(zipped({"inner/Gyroscope.csv": logger_csv(GYRO)}, ".scratch")).read_bytes()
    written({layout.format(label): content for label in ("walking", "running")}, ".")
    found = read_recordings(*paths, folder_labels=True)
    assert sorted(recording.labels[0].label for recording in found) == ["running", "walking"]


def test_a_file_among_labelled_ones_stays_unlabelled_and_subjects_come_from_names(tmp_path):
    save(WAVE, tmp_path / "anna_1.csv")
    save(session(("rest", 1)), tmp_path / "bo_1.csv")
    found = read_recordings(tmp_path, folder_labels=True, subject_pattern="^(.+)_")
    assert [(r.subject, len(r.labels)) for r in found] == [("anna", 1), ("bo", 0)]


def test_clipping_and_a_dead_axis_are_warned_of():
    (found,) = read_recordings(
        written({"a.csv": table(OWN, T, (ACC * [8, 1, 1]).clip(-19.6, 19.6), GYRO * [1, 1, 0])})
    )
    clipped, dead = summarise(found)["warnings"]
    assert (clipped[:24], dead[:20]) == ("acc_x is clipped at 19.6", "gyro_z never changes")


def test_a_zip_is_never_unpacked(tmp_path):
    assert_is_wave(read_recordings(zipped({"../../escaped.csv": table(OWN, T, ACC, GYRO)})))
    assert [path.name for path in tmp_path.parent.glob("*.csv")] + [
        p.name for p in tmp_path.iterdir()
    ] == ["export.zip"]


def nested(depth):
    inner = {"inner.zip": nested(depth - 1)} if depth else {"a.csv": table(OWN, T, ACC, GYRO)}
    return Path(zipped(inner, "scratch")).read_bytes()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Path(zipped({"a.csv": bytes(2**27)})).read_bytes(), "unpacks to over"),
        (lambda: gzip.compress(b"time,acc_x\n" + b"0" * 2**27, 1), "a line is longer"),
        (lambda: nested(3), "3 deep at most"),
        (lambda: b'{"a":' * 100_000, "not JSON"),
        (lambda: b"time," + b"a," * 2000 + b"\n", "1024 is the most"),
    ],
)
def test_input_past_a_limit_is_refused(make, message):
    Path("big").write_bytes(make())
    with pytest.raises(InputError, match=message):
        read_recordings("big")
