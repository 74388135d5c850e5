"""A simulated Myo armband, built from the protocol's description."""

import functools
import struct
from dataclasses import replace
from typing import ClassVar

import numpy as np

from harken_drivers.ble import myo
from harken_drivers.ble.make import BATTERY, BATTERY_SERVICE
from harken_drivers.block import Values
from harken_drivers.simulators.peripheral import Peripheral
from harken_drivers.simulators.playback import Playback

_EMG_A_SAMPLE = myo.EMG_HZ // myo.IMU_HZ
_LYING_STILL = {"acc_x": 0.0, "acc_y": 0.0, "acc_z": 9.81}
_POSE_CODES = {pose: code for code, pose in myo.POSES.items()}


class SimulatedArmband(Peripheral):
    """Plays while it is told to send. A label such as `fist` is a pose."""

    name, advertised = "Myo", (myo.SERVICE,)
    services: ClassVar = {
        BATTERY_SERVICE: {BATTERY: "read notify"},
        myo.SERVICE: {myo.FIRMWARE: "read", myo.COMMAND: "write"},
        myo.uuid("0002"): {myo.IMU: "notify"},
        myo.uuid("0003"): {myo.CLASSIFIER: "indicate"},
        myo.uuid("0005"): dict.fromkeys(myo.EMG, "notify"),
    }
    initial: ClassVar = {myo.FIRMWARE: struct.pack("<4H", 1, 5, 1970, 2), BATTERY: bytes([91])}

    def __init__(self, playback: Playback, address: str = "02:00:00:00:00:01") -> None:
        recording = playback.recording
        if "emg_1" in recording.channels and "acc_x" not in recording.channels:
            still = np.full((len(recording.times), 3), [*_LYING_STILL.values()], np.float32)
            values, channels = (
                np.hstack([recording.values, still]),
                (*recording.channels, *_LYING_STILL),
            )
            playback.recording = replace(recording, values=values, channels=channels)
        super().__init__(playback, address)

    def muscles(self, number: int) -> Values:
        """Return the samples of EMG that go with a sample of motion."""
        samples: Values = self._emg[number % len(self._emg)]
        return samples

    @functools.cached_property
    def _emg(self) -> Values:
        channels = [self.unit + channel for channel in myo.EMG_CHANNELS]
        samples = np.nan_to_num(self.playback.resampled(channels, myo.EMG_HZ))
        whole = np.pad(samples, ((0, -len(samples) % _EMG_A_SAMPLE), (0, 0)), "edge")
        return whole.reshape(-1, _EMG_A_SAMPLE, len(channels))

    def write(self, characteristic: str, data: bytes) -> None:
        """Start or stop, if the command sets the mode."""
        if characteristic == myo.COMMAND and len(data) == 5 and data[0] == 0x01:
            self.stop()
            emg, imu, poses = data[2:]
            if imu:
                self.start(self._send(emg=emg >= 2, poses=bool(poses)))

    async def _send(self, *, emg: bool, poses: bool) -> None:
        recording = self.playback.recording
        posed = {
            round((span.start_s - recording.times[0]) * myo.IMU_HZ): _POSE_CODES[span.label]
            for span in recording.labels
            if poses and span.label in _POSE_CODES
        }
        turn = 0
        async for number, motion in self.play(myo.IMU_CHANNELS, myo.IMU_HZ):
            self.notify(myo.IMU, myo.encode_imu(motion))
            for pair in np.split(self.muscles(number), _EMG_A_SAMPLE // 2) if emg else ():
                self.notify(myo.EMG[turn], pair.round().clip(-128, 127).astype(np.int8).tobytes())
                turn = (turn + 1) % len(myo.EMG)
            if number in posed:
                self.notify(myo.CLASSIFIER, struct.pack("<BH3x", 3, posed[number]))
