"""The peer: a script such as a good engineer would write, with numpy and a scikit-learn forest.

python -m benchmarks.usual_script MQTT_PORT

It labels each wearer's last two seconds twice a second, as one batch for all wearers every 100 ms.
"""

import json
import sys
import time
from collections import defaultdict, deque
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from tools.harness.crowd import demo_recordings


def demo_windows(length: int) -> tuple[list[Any], list[str]]:
    """Return half-overlapping windows of the demo's recordings, and their labels."""
    found = [
        (recording.values[first : first + length], recording.labels[0].label)
        for recording in demo_recordings()
        for first in range(0, len(recording.times) - length, length // 2)
    ]
    return [window for window, _ in found], [label for _, label in found]


WINDOW = 100
_HOP = 25
_EVERY_S = 0.1


def features(windows: Any) -> Any:
    """Return each channel's mean, median, variance and crossings of its mean, for some windows."""
    mean = windows.mean(axis=1)
    crossings = np.diff(windows < mean[:, np.newaxis], axis=1).sum(axis=1)
    return np.hstack([mean, np.median(windows, axis=1), windows.var(axis=1), crossings])


def trained() -> Any:
    """Return its forest of 100 trees, trained on the demo's recordings."""
    windows, labels = demo_windows(WINDOW)
    return RandomForestClassifier(random_state=0).fit(features(np.array(windows)), labels)


def main(port: int) -> None:
    """Label for ever, and do nothing with the labels."""
    from paho.mqtt.client import CallbackAPIVersion, Client

    forest, inbox = trained(), deque[Any]()
    latest = defaultdict[str, Any](lambda: np.empty((0, 6)))
    fresh = defaultdict[str, list[Any]](list)
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: inbox.append(message)
    client.connect("127.0.0.1", port)
    client.subscribe("harken/samples/#")
    client.loop_start()
    print("ready", flush=True)
    while True:
        time.sleep(_EVERY_S)
        for _ in range(len(inbox)):
            message = inbox.popleft()
            columns = json.loads(message.payload)["channels"].values()
            fresh[message.topic] += zip(*columns, strict=True)
        due = [topic for topic, rows in fresh.items() if len(rows) >= _HOP]
        for topic in due:
            latest[topic] = np.vstack([latest[topic], fresh.pop(topic)])[-WINDOW:]
        if windows := [latest[topic] for topic in due if len(latest[topic]) == WINDOW]:
            forest.predict(features(np.array(windows)))


if __name__ == "__main__":
    main(int(sys.argv[1]))
