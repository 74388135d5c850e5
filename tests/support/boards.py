"""A board with an MPU-6050, as far as a pty can be one."""

import asyncio
import os

import numpy as np
import pytest

from harken_drivers.sensors import DEGREE, G

BOOT = (
    b"\xe0\x1c\x00\xfcets Jun  8 2016 00:22:57\r\n"
    b"rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
    b"configsip: 0, SPIWP:0xee\r\n"
    b"mode:DIO, clock div:1\r\n"
    b"load:0x3fff0030,len:1184\r\n"
    b"MPU6050 connection successful\r\n"
    b"Offsets: -1200, 340, 1788\r\n"
)


class Board:
    def __enter__(self):
        if not hasattr(os, "openpty"):
            pytest.skip("Windows has no ptys, signals or Unix file modes.")
        self._master, self._slave = os.openpty()
        os.set_blocking(self._master, False)
        self.path = os.ttyname(self._slave)
        self.url = f"serial://{self.path}"
        return self

    def __exit__(self, *_):
        os.close(self._master)
        os.close(self._slave)

    async def print(self, data):
        while data:
            try:
                data = data[os.write(self._master, data) :]
            except BlockingIOError:
                await asyncio.sleep(0.001)


def sizes_of(acc_unit, gyro_unit):
    return np.repeat([G / acc_unit, DEGREE / gyro_unit], 3)


def counts_of(values, acc_unit, gyro_unit):
    return np.clip(np.rint(values / sizes_of(acc_unit, gyro_unit)), -32768, 32767).astype(int)
