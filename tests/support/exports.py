"""One recording, saved as each app and each pair of hands would save it.

`python -m tests.support.exports FOLDER` writes them all, for the fuzzer.
"""

import io
import json
import lzma
import struct
import sys
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import cbor2
import numpy as np
import openpyxl

from harken_drivers.xbus.configuration import Configuration, Unit
from harken_drivers.xbus.frames import Frame, Mid
from harken_drivers.xbus.output import UnitOutput
from tests.support.movements import CHANNELS, session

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
    units = (Unit(2, 24, UnitOutput(0x2, 0x40)),)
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
MS, IN_G = np.arange(len(T)) * 20, ACC / G


def axes(*names, mark=","):
    return mark.join(name.replace("@", axis) for name in names for axis in "xyz")


def each(cell):
    return [cell] * len(T)


def printed(form, *columns):
    return "".join(form.format(*row) + "\n" for row in np.column_stack(columns).tolist())


def actigraph(date_format="M/d/yyyy", date="12/21/2026", epoch="00:00:00"):
    return (
        f"--- Data File Created By ActiGraph GT9X date format {date_format} at 50 Hz ---\n"
        f"Serial Number: A1\nStart Time 10:46:40\nStart Date {date}\n"
        f"Epoch Period (hh:mm:ss) {epoch}\nDownload Time 12:00:00\n{'-' * 50}"
    )


def movesense(key, **sensors):
    def samples(values, first):
        return [dict(zip("xyz", row, strict=True)) for row in values[first : first + 4].tolist()]

    packets = [
        {key: {"Timestamp": 900 + 20 * n} | {k: samples(v, n) for k, v in sensors.items()}}
        for n in range(0, len(T), 4)
    ]
    return json.dumps({"data": packets})


def makecode_hex(files, *, packed):
    header = json.dumps({"name": "waves"}) * packed
    text = (header + json.dumps(files)).encode()
    text = lzma.compress(text, lzma.FORMAT_ALONE, preset=0) if packed else text
    about = json.dumps({"compression": "LZMA" if packed else "", "headerSize": len(header)})
    sizes = struct.pack("<HIH", len(about), len(text), 0)
    data = bytes.fromhex("41140E2FB82FA2BB") + sizes + about.encode() + text
    pieces = (data[n : n + 32].ljust(32, b"\0") for n in range(0, len(data), 32))
    records = "".join(f":2000000E{piece.hex().upper()}00\n" for piece in pieces)
    return f":020000040000FA\n{records}:00000001FF\n"


def parquet():
    import pyarrow as pa
    from pyarrow import parquet

    file, columns = io.BytesIO(), dict(zip(XSENS.split(","), WAVE.values.T, strict=True))
    parquet.write_table(pa.table({"when": NS.astype("M8[ns]"), **columns}), file)
    return file.getvalue()


GENEACTIV = "Device Type,GENEActiv  \nSubject Code,\0\0\0\0\nWeight,0\n" + "Range,-8 to 8\n\n" * 48
HYPERIMU = "@ HyperIMU\n@ Date: Mon Dec 21 11:46:40 GMT+01:00 2026, Sampling Time: 20ms\n"
CREATE_AI = [
    {"name": "wave", "recordings": [{"data": dict(zip("xyz", (-IN_G).T.tolist(), strict=True))}]}
]
TS = "@problemName Waves\n@classLabel true wave\n@data\n{}:wave\n".format(
    ":".join(",".join(map(str, column)) for column in WAVE.values.T.tolist())
)
ROS = ("field.angular_velocity.@", "field.linear_acceleration.@")

# These have an accelerometer alone.
ACC_SAVED = {
    "actigraph": {"a.csv": table(f"{actigraph()}\n{axes('Accelerometer @')}", IN_G)},
    "actigraph, no header": {"a.csv": table(actigraph(), IN_G)},
    "actigraph, day first": {"a.csv": table(actigraph("dd/MM/yyyy", "21/12/2026"), IN_G)},
    "geneactiv": {"a.csv": table(GENEACTIV, dates("%F %T:%f"), IN_G, UP)},
    "empatica": {
        "ACC.csv": table(f"{NOW_S}.00, {NOW_S}.00, {NOW_S}.00\n50.00, 50.00, 50.00", IN_G * 64),
        "EDA.csv": table(f"{NOW_S}.00\n4.00", T),
    },
    "mhealth": {"a.csv": table("HEADER_TIME_STAMP,X,Y,Z", dates("%F %T.%f"), IN_G)},
    "a zone's name": {"a.csv": table("time,x,y,z", dates("%F %T.%f+0000 [Europe/London]"), IN_G)},
    "a rate in a comment": {
        "a.csv": table(f"# Sample rate: 50\n# Start: {NOW_S}\n;{axes('A@')}", IN_G * 1000)
    },
    "createai": {"a.json": json.dumps(CREATE_AI)},
    **{
        f"createai's project, {packed=}": {
            "a.hex": makecode_hex({"dataset.json": json.dumps({"data": CREATE_AI})}, packed=packed)
        }
        for packed in (False, True)
    },
    "makecode": {"a.csv": table("time (source1),x,y,z", T, IN_G * -1000)},
    "iphone": {
        "a.csv": table(f"time,DeviceOrientation,{axes('Acceleration@')}", T, each("up"), -IN_G)
    },
    "milliseconds with no zeros": {
        "a.csv": table("time,ax,ay,az", [f"2026-1-2 3:4:{n // 1000}:{n % 1000}" for n in MS], ACC)
    },
    "shimmer, raw and calibrated": {
        "a.csv": table(
            f"Timestamp,Timestamp,{axes('Low Noise Accelerometer @') + ','}{axes('Accel @')}\n"
            f"RAW,CAL,CAL,CAL,CAL,RAW,RAW,RAW\nno units,mSecs{',m/(sec^2)*' * 3}{',no units' * 3}",
            *(MS * 32, MS, ACC, UP),
        )
    },
}
MAKERS = {
    "hyperimu": {
        "a.csv": table(HYPERIMU + axes("MPL_Gyroscope.@", "accelerometer_lsm6.@"), GYRO, ACC)
    },
    "hyperimu, no header": {
        "a.csv": table(f"{HYPERIMU}@ Sensors: BMI_accelerometer - BMI_gyroscope\n", ACC, GYRO)
    },
    "androsensor": {
        "a.csv": table(
            axes("ACCELEROMETER @ (m/sÂ²)", "GYROSCOPE @ (rad/s)") + ",Time since start in ms ",
            *(ACC, GYRO, MS),
        )
    },
    "ros": {"a.csv": table(f"%time,field.header.seq,{axes(*ROS)}", NS, COUNTS, GYRO, ACC)},
    "ros, seconds apart": {
        "a.csv": table(f"stamp.sec,stamp.nanosec,{axes(*ROS)}", *divmod(NS, 10**9), GYRO, ACC)
    },
    "euroc": {
        "a.csv": table(
            "#timestamp [ns]," + axes("w_RS_S_@ [rad s^-1]", "a_RS_S_@ [m s^-2]"), NS, GYRO, ACC
        )
    },
    "shimmer": {
        "a.csv": table(
            f'"sep=,"\nS1_Timestamp_Unix_CAL,{axes("S1_Accel_LN_@_CAL", "S1_Accel_WR_@_CAL")},'
            f"{axes('S1_Gyro_@_CAL')},\nms,{'m/(s^2),' * 6}{'deg/s,' * 3}",
            *(NS // 10**6, UP, ACC, DEG),
            end=",",
        )
    },
    "witmotion": {
        "a.txt": table(
            f"Time(s)\t{axes('a@(g)', 'As@(°/s)', mark=chr(9))}\tT(°)",
            *(dates(" %T.%f"), IN_G, DEG, each(25.5)),
            mark="\t",
        )
    },
    "axivity": {"a.csv": table("Time," + axes("Accel-@ (g)", "Gyro-@ (d/s)"), T, IN_G, DEG)},
    "polar": {
        f"Polar_{sensor}.txt": table(f"sensor timestamp [ns],{axes(unit)}", NS, values)
        for sensor, unit, values in (("ACC", "@ [mg]", IN_G * 1000), ("GYRO", "@ [dps]", DEG))
    },
    "core motion": {
        "a.csv": table(
            "time," + axes("gravity.@", "rotationRate.@", "userAcceleration.@"),
            *(T, -UP, GYRO, UP - IN_G),
        )
    },
    "a serial log with text": {
        "a.txt": table(
            f"Booting\nax=0 ay=0 az=1\nmillis,{axes('a@', 'g@')}", MS, IN_G, DEG
        ).replace("\n400,", "\nBattery low\n400,")
    },
    "a serial log with names": {
        "a.txt": "Booting\n"
        + printed("t = {} | " + axes("Ac@ = {}", "Gy@ = {}", mark=" | "), MS, IN_G, DEG)
    },
    "a serial log, as Python printed it": {
        "a.txt": f"t,{XSENS}\n" + printed("b'" + "{}," * 6 + "{}\\r\\n'", T, ACC, GYRO)
    },
    "movesense": {"a.json": movesense("imu", ArrayAcc=ACC, ArrayGyro=DEG)},
    "movesense, sensors apart": {
        "day_acc_stream.json": movesense("acc", ArrayAcc=ACC),
        "day_gyro_stream.json": movesense("gyroscope", ArrayGyro=DEG),
    },
    "edge impulse, cbor": {
        "a.cbor": cbor2.dumps(
            {"payload": {"interval_ms": 20, "sensors": EDGE, "values": WAVE.values.tolist()}}
        )
        + b"\xff\xff"
    },
}

SAVED = {
    **MAKERS,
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


if __name__ == "__main__":
    from harken.labelling import packed
    from harken_drivers.block import Block
    from tools.loggers import write_bin, write_cwa, write_gt3x

    np.savez(npz := io.BytesIO(), times=T, values=ACC, channels=np.array(CHANNELS))
    others = {"a.ts": TS, "a.parquet": parquet(), "a.npz": npz.getvalue()}
    others["a.packed"] = packed.pack(WAVE)
    for number, files in enumerate([*(SAVED | ACC_SAVED).values(), others]):
        written(files, Path(sys.argv[1], str(number)))
    zipped({"a.csv": table(OWN, T, ACC, GYRO)}, Path(sys.argv[1], "a.zip"))
    worn = [Block("a", NOW_S + pause_s + T, WAVE.values, CHANNELS) for pause_s in (0, 30)]
    for name, write in {"gt3x": write_gt3x, "cwa": write_cwa}.items():
        for packs in (False, True):
            write(Path(sys.argv[1], f"{packs=}.{name}"), worn, 50, packed=packs)
    write_cwa(Path(sys.argv[1], "ax6.cwa"), worn, 50, gyro=True)
    long = Block("a", NOW_S + np.arange(900) / 50, np.resize(WAVE.values, (900, 6)), CHANNELS)
    write_bin(Path(sys.argv[1], "a.bin"), [long], 50)
