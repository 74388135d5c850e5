"""The peer: what people write for themselves, with numpy features and a scikit-learn forest.

python -m benchmarks.usual_script MQTT_PORT
"""

import json
import sys
from collections import defaultdict, deque
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from benchmarks.rig import demo_windows

WINDOW = 100


def features(window: Any) -> Any:
    """Return each channel's mean, median, variance and crossings of its mean."""
    mean = window.mean(axis=0)
    crossings = np.diff(window < mean, axis=0).sum(axis=0)
    return np.hstack([mean, np.median(window, axis=0), window.var(axis=0), crossings])


def trained() -> Any:
    """Return its forest of 100 trees, trained on the demo's recordings."""
    windows, labels = demo_windows(WINDOW)
    return RandomForestClassifier(random_state=0).fit([features(w) for w in windows], labels)


def main(port: int) -> None:
    """Label each wearer's last two seconds at every message, and do nothing with the label."""
    from paho.mqtt import subscribe

    forest, latest = trained(), defaultdict[str, deque[Any]](lambda: deque(maxlen=WINDOW))

    def on_message(_: Any, __: Any, message: Any) -> None:
        rows = latest[message.topic]
        rows.extend(zip(*json.loads(message.payload)["channels"].values(), strict=True))
        if len(rows) == WINDOW:
            forest.predict([features(np.array(rows))])

    print("ready", flush=True)
    subscribe.callback(on_message, "harken/samples/#", hostname="127.0.0.1", port=port)


if __name__ == "__main__":
    main(int(sys.argv[1]))
