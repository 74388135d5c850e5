"""A simulated Myo armband, built from the protocol's description."""

import struct
from typing import ClassVar

import numpy as np

from harken_drivers.ble import myo
from harken_drivers.ble.make import BATTERY, BATTERY_SERVICE
from harken_drivers.simulators.peripheral import Peripheral

_PAIRS_A_SAMPLE = myo.EMG_HZ // myo.IMU_HZ // 2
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

    def write(self, characteristic: str, data: bytes) -> None:
        """Start or stop, if the command sets the mode."""
        if characteristic == myo.COMMAND and len(data) == 5 and data[0] == 0x01:
            self.stop()
            emg, imu, poses = data[2:]
            if imu:
                self.start(self._send(emg=emg >= 2, poses=bool(poses)))

    async def _send(self, *, emg: bool, poses: bool) -> None:
        channels = (*myo.IMU_CHANNELS, *myo.EMG_CHANNELS)
        recording = self.playback.recording
        posed = {
            round((span.start_s - recording.times[0]) * myo.IMU_HZ): _POSE_CODES[span.label]
            for span in recording.labels
            if poses and span.label in _POSE_CODES
        }
        turn = 0
        async for number, sample in self.play(channels, myo.IMU_HZ):
            motion, muscles = np.split(sample, [len(myo.IMU_CHANNELS)])
            self.notify(myo.IMU, myo.encode_imu(motion))
            for _ in range(_PAIRS_A_SAMPLE if emg else 0):
                counts = muscles.clip(-128, 127).astype(np.int8)
                self.notify(myo.EMG[turn], counts.tobytes() * 2)
                turn = (turn + 1) % len(myo.EMG)
            if number in posed:
                self.notify(myo.CLASSIFIER, struct.pack("<BH3x", 3, posed[number]))
