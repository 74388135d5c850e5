"""The Myo armband. Everything is little-endian, and no payload has a time or a number."""

import math
import struct
from typing import ClassVar

import numpy as np

from harken_drivers.ble.make import Make, Read, Setup, Steps, Subscribe, Write
from harken_drivers.ble.timeline import Timeline
from harken_drivers.block import Block, Values, as_stream_id
from harken_drivers.errors import SourceError
from harken_drivers.notices import Details, DeviceGesture, Dropped, Item, Rejected, Remark
from harken_drivers.sensors import CHANNELS, DEGREE, G
from harken_drivers.timing.clock import SampleClock


def uuid(short_id: str) -> str:
    """Return the UUID of one of the armband's own services or characteristics."""
    return f"d506{short_id}-a904-deb9-4748-2c7f4a124842"


SERVICE = uuid("0001")
FIRMWARE = uuid("0201")
COMMAND = uuid("0401")
IMU = uuid("0402")
CLASSIFIER = uuid("0103")
EMG = tuple(uuid(f"0{number}05") for number in (1, 2, 3, 4))
"""These take turns to carry one stream."""

IMU_HZ, EMG_HZ = 50, 200
IMU_CHANNELS = (*CHANNELS["acc"], *CHANNELS["gyro"], *CHANNELS["quat"])
EMG_CHANNELS = tuple(f"emg_{number}" for number in range(1, 9))

NEVER_SLEEP, NORMAL_SLEEP = b"\x09\x01\x01", b"\x09\x01\x00"
STAY_UNLOCKED = b"\x0a\x01\x02"

POSES = {1: "fist", 2: "wave_in", 3: "wave_out", 4: "fingers_spread", 5: "double_tap"}
"""Rest, which is 0, is no gesture."""

_SYNCED, _UNSYNCED, _POSE = 1, 2, 3
_FILTERED_EMG = 2
_EMG_STALL_S = 3.0
_IMU_STEPS = np.repeat([G / 2048, DEGREE / 16, 1 / 16384], [3, 3, 4])


class Myo(Make):
    """Motion, and if they are asked for, EMG as a second stream and the armband's own poses."""

    key, title, service = "myo", "Myo armband", SERVICE
    takes = ("emg", "poses")
    vibrations: ClassVar = {
        length: Write(COMMAND, bytes([0x03, 1, number]))
        for number, length in enumerate(("short", "medium", "long"), 1)
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._stream, self._emg_stream = setup.stream, as_stream_id(f"{setup.stream}-emg")
        self._timeline = Timeline(setup.stream, IMU_CHANNELS, IMU_HZ)
        self._emg_clock = SampleClock(EMG_HZ)
        self._emg_heard_s = None if setup.options.emg else math.inf
        self._emg_turn: int | None = None
        self._emg_stalled = False

    def start(self) -> Steps:
        """Keep it awake, and choose what it sends."""
        emg, poses = self.setup.options.emg, self.setup.options.poses
        self.facts["firmware"] = version = decode_firmware((yield Read(FIRMWARE)))
        if version.startswith("0."):
            raise SourceError(f"the armband has firmware {version}, and harken needs 1.0 or later")
        yield Write(COMMAND, NEVER_SLEEP)  # or a still arm drops the link in 30 s
        for characteristic in (IMU, *(EMG if emg else ())):
            yield Subscribe(characteristic)
        if poses:
            yield Subscribe(CLASSIFIER)
            yield Write(COMMAND, STAY_UNLOCKED)
        yield Write(COMMAND, set_mode(imu=True, emg=emg, poses=poses))

    def stop(self) -> Steps:
        """Have it send nothing, and sleep as usual."""
        yield Write(COMMAND, set_mode(imu=False, emg=False, poses=False))
        yield Write(COMMAND, NORMAL_SLEEP)

    def push(self, characteristic: str, payload: bytes, arrival_s: float) -> list[Item]:
        """Take one notification."""
        if characteristic == IMU:
            return self._imu(payload, arrival_s)
        if characteristic in EMG:
            return self._emg(EMG.index(characteristic), payload, arrival_s)
        if pose := decode_pose(payload):
            return [DeviceGesture(self._stream, "myo", pose, arrival_s)]
        return [Details(facts)] if (facts := decode_sync(payload)) else []

    def _imu(self, payload: bytes, arrival_s: float) -> list[Item]:
        values = decode_imu(payload)
        if values is None:
            return [Rejected(f"of motion with only {len(payload)} bytes")]
        self._emg_heard_s = self._emg_heard_s or arrival_s
        return [*self._timeline.counted(values, arrival_s), *self._stall(arrival_s)]

    def _emg(self, turn: int, payload: bytes, arrival_s: float) -> list[Item]:
        values = decode_emg(payload)
        if values is None:
            return [Rejected(f"of EMG with only {len(payload)} bytes")]
        # That the four take strict turns is likely but not certain: a skipped turn is counted as a
        # loss, but is not waited for and leaves no hole in time.
        skipped = 0 if self._emg_turn is None else (turn - self._emg_turn - 1) % len(EMG)
        self._emg_turn, self._emg_heard_s = turn, arrival_s
        times = self._emg_clock.stamp(len(values), arrival_s)
        lost = [Dropped(self._emg_stream, skipped * len(values))] if skipped else []
        return [Block(self._emg_stream, times, values, EMG_CHANNELS), *lost]

    def _stall(self, now_s: float) -> list[Item]:
        stalled = now_s - (self._emg_heard_s or now_s) > _EMG_STALL_S
        if stalled == self._emg_stalled:
            return []
        self._emg_stalled = stalled
        text = "motion is coming, but no EMG; the Bluetooth adapter may be too slow for both"
        return [Remark(None, "emg", text if stalled else None)]


def set_mode(*, imu: bool, emg: bool, poses: bool) -> bytes:
    """Return the command that chooses what is sent. EMG comes filtered, which allows poses too."""
    return bytes([0x01, 3, _FILTERED_EMG if emg else 0, imu, poses])


def decode_imu(payload: bytes) -> Values | None:
    """Return the one sample of `IMU_CHANNELS` in a payload, unless it is too short."""
    if len(payload) < 20:
        return None
    counts = np.roll(np.frombuffer(payload, "<i2", 10), -4)  # the quaternion is sent first
    return np.array([counts * _IMU_STEPS], np.float32)


def encode_imu(sample: Values) -> bytes:
    """Undo `decode_imu`."""
    counts = np.round(np.nan_to_num(sample) / _IMU_STEPS).clip(-(2**15), 2**15 - 1)
    return np.array(np.roll(counts, 4), "<i2").tobytes()


def decode_emg(payload: bytes) -> Values | None:
    """Return the two samples of `EMG_CHANNELS` in a payload, unless it is too short."""
    if len(payload) < 16:
        return None
    return np.frombuffer(payload, np.int8, 16).reshape(2, 8).astype(np.float32)


def decode_pose(payload: bytes) -> str | None:
    """Return the gesture in a classifier's event, if it is one. Events have 3 bytes or more."""
    is_pose = len(payload) >= 3 and payload[0] == _POSE
    return POSES.get(int.from_bytes(payload[1:3], "little")) if is_pose else None


def decode_sync(payload: bytes) -> dict[str, str | None]:
    """Return what a classifier's event says about how the armband is worn."""
    if len(payload) < 3 or payload[0] not in (_SYNCED, _UNSYNCED):
        return {}
    arm, direction = payload[1:3] if payload[0] == _SYNCED else (0, 0)
    return {
        "arm": {1: "right", 2: "left"}.get(arm),
        "x_towards": {1: "wrist", 2: "elbow"}.get(direction),
    }


def decode_firmware(payload: bytes) -> str:
    """Return the firmware's version."""
    return ".".join(map(str, struct.unpack("<3H", payload[:6].ljust(6, b"\0"))))
