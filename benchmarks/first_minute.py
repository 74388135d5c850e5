"""Times what a newcomer waits for while no kernel is cached, beside the import of the libraries.

python -m benchmarks.first_minute
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import numpy as np
import psutil

from harken.system.network import free_port
from harken_drivers.payloads.messages import write_samples
from tools.harness.crowd import demo_recordings
from tools.harness.processes import Node

_IMPORTS = "import numba, sklearn.ensemble, scipy.signal, fastapi"


def run_s(*arguments: str) -> float:
    """Return the time that Python takes with some arguments."""
    began_s = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began_s


def first_label_s(http: httpx.Client) -> float:
    """Return the time from `harken demo` to its first label."""
    port, began_s = free_port(), time.perf_counter()
    command = [sys.executable, "-m", "harken", "demo", "--port", str(port), "--mqtt-port", "0"]
    url, query = f"http://127.0.0.1:{port}/v1/events", {"type": "gesture,activity", "after": "0"}
    quiet = subprocess.DEVNULL
    with psutil.Popen(command, stdout=quiet, stderr=quiet) as demo:
        while demo.poll() is None:
            try:
                answer = http.get(url, params=query | {"wait_s": "5"})
            except httpx.TransportError:
                time.sleep(0.1)
                continue
            if answer.json().get("events"):
                demo.terminate()
                return time.perf_counter() - began_s
    raise RuntimeError("the demo ended without a label")


@contextlib.contextmanager
def answer_times_s(url: str) -> Iterator[list[float]]:
    """Keep asking a daemon whether it is alive, and give how long each answer took."""
    times_s: list[float] = []
    has_ended = threading.Event()

    def keep_asking() -> None:
        with httpx.Client(trust_env=False, timeout=300) as http:
            while not has_ended.wait(0.05):
                times_s.append(http.get(f"{url}/healthz").elapsed.total_seconds())

    (asker := threading.Thread(target=keep_asking)).start()
    try:
        yield times_s
    finally:
        has_ended.set()
        asker.join()


def teach_a_gesture(node: Node) -> None:
    """Send a few seconds, label them, and wait until the model runs."""
    samples = write_samples(next(demo_recordings()[0].blocks(6)))
    node.send("POST", "streams/anna/samples", json.loads(samples))
    order = {"stream": "anna", "label": "lift", "kind": "gesture", "last_s": 3, "train": True}
    job = node.send("POST", "takes", order)
    while job["state"] != "done":
        if job["error"]:
            raise RuntimeError(job["error"])
        job = node.get(f"jobs/{job['id']}", wait_s=30)


def first_uses_s(folder: Path) -> tuple[dict[str, float], list[float]]:
    """Return how long a daemon takes to run `everyday` and to learn a gesture, and to answer."""
    with Node("--no-broker", "--data", folder) as node:
        node.wait()
        with answer_times_s(node.url) as answers_s:
            began_s = time.perf_counter()
            node.send("POST", "ready-models/everyday/load")
            loaded_s = time.perf_counter()
            teach_a_gesture(node)
            taught_s = time.perf_counter()
    return {"`everyday`": loaded_s - began_s, "a gesture": taught_s - loaded_s}, answers_s


def one_round() -> tuple[dict[str, float], list[float]]:
    """Return each wait, the import's first, and how long the daemon's answers took meanwhile."""
    waits_s = {"importing the libraries": min(run_s("-c", _IMPORTS) for _ in range(3))}
    with (
        tempfile.TemporaryDirectory() as folder,
        httpx.Client(trust_env=False, timeout=99) as http,
    ):
        os.environ["NUMBA_CACHE_DIR"] = f"{folder}/demo"
        waits_s["the demo's first label"] = first_label_s(http)
        os.environ["NUMBA_CACHE_DIR"] = f"{folder}/all"
        waits_s["`harken compile`"] = run_s("-m", "harken", "compile")
        waits_s["the demo's first label after that"] = first_label_s(http)
        os.environ["NUMBA_CACHE_DIR"] = f"{folder}/daemon"
        uses_s, answers_s = first_uses_s(Path(folder, "data"))
    return waits_s | uses_s, answers_s


def main() -> None:
    """Print the table of the speed page, as the median of three rounds."""
    demo_recordings()
    rounds, answers_s = zip(*(one_round() for _ in range(3)), strict=True)
    waits_s = np.array([list(each.values()) for each in rounds])
    medians = zip(np.median(waits_s, 0), np.median(waits_s / waits_s[:, :1], 0), strict=True)
    print("| | s | times the import |\n|---|--:|--:|")
    for name, (wait_s, ratio) in zip(rounds[0], medians, strict=True):
        print(f"| {name} | {wait_s:.1f} | {ratio:.1f} |")
    median, high, worst = 1000 * np.percentile(np.concatenate(answers_s), [50, 99, 100])
    print(f"Meanwhile it answered in {median:.1f} ms; 99% in {high:.0f}, and all in {worst:.0f}.")


if __name__ == "__main__":
    main()
