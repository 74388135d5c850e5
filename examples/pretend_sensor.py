"""Stands in for a sensor. It lies still, and makes a quick flick each time that you press Enter.

python examples/pretend_sensor.py
"""

import contextlib
import sys
import threading
import time

import numpy as np

import harken

CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
RATE_HZ, BATCH = 50, 10

random = np.random.default_rng()
flicks = threading.Semaphore(0)


def flick() -> np.ndarray:
    """Return 0.8 s in which the wrist turns out and back, a little differently each time."""
    phase = np.linspace(0, 2 * np.pi, 4 * BATCH)
    roll = random.uniform(0.7, 0.8) * (1 - np.cos(phase))
    acc = [6 * np.sin(phase), 9.81 * np.sin(roll), 9.81 * np.cos(roll)]
    gyro = [RATE_HZ * np.gradient(roll), 2 * np.sin(2 * phase), 0 * phase]
    return np.column_stack(acc + gyro)


def read_keys() -> None:
    """Ask for a flick at each line."""
    for _ in sys.stdin:
        flicks.release()


def main() -> None:
    """Send a batch at a time, each once its last sample is due."""
    client, next_s = harken.Client(), time.time()
    threading.Thread(target=read_keys, daemon=True).start()
    print("Sending as the stream pretend. Press Enter to flick.", flush=True)
    while True:
        rest = np.tile([0, 0, 9.81, 0, 0, 0], (BATCH, 1))
        movement = flick() if flicks.acquire(blocking=False) else rest
        for values in np.split(movement, len(movement) // BATCH):
            times = next_s + np.arange(BATCH) / RATE_HZ
            next_s += BATCH / RATE_HZ
            time.sleep(max(next_s - time.time(), 0))
            client.send("pretend", times, values + random.normal(0, 0.02, values.shape), CHANNELS)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
