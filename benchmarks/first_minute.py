"""Times what a newcomer waits for while no kernel is cached, beside the import of the libraries.

python -m benchmarks.first_minute
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

from benchmarks.rig import Node, demo_recordings
from harken.system.network import free_port
from harken_drivers.watch.messages import write_samples

_IMPORTS = "import numba, sklearn.ensemble, scipy.signal, fastapi"


def import_s() -> float:
    """Return the time that Python takes to import what harken builds on, at best."""
    times_s = []
    for _ in range(3):
        began_s = time.perf_counter()
        subprocess.run([sys.executable, "-c", _IMPORTS], check=True)
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)


def first_label_s() -> float:
    """Return the time from `harken demo` to its first label."""
    port, began_s = free_port(), time.perf_counter()
    command = [sys.executable, "-m", "harken", "demo", "--port", str(port), "--mqtt-port", "0"]
    url, query = f"http://127.0.0.1:{port}/v1/events", {"type": "gesture,activity", "after": "0"}
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as demo:
        while demo.poll() is None:
            try:
                answer = httpx.get(url, params=query | {"wait_s": "5"}, timeout=99, trust_env=False)
            except httpx.TransportError:
                time.sleep(0.2)
                continue
            if answer.json().get("events"):
                demo.terminate()
                return time.perf_counter() - began_s
    raise RuntimeError("the demo ended without a label")


def first_uses_s(folder: Path) -> dict[str, float]:
    """Return how long a daemon with no model takes to run `everyday`, and to learn a gesture."""
    with (
        Node("--no-broker", "--data", folder) as node,
        httpx.Client(base_url=f"{node.url}/v1", timeout=300, trust_env=False) as http,
    ):
        node.wait()
        began_s = time.perf_counter()
        http.post("/ready-models/everyday/load").raise_for_status()
        loaded_s = time.perf_counter()
        samples = write_samples(next(demo_recordings()[0].blocks(6)))
        http.post("/streams/anna/samples", content=samples).raise_for_status()
        order = {"stream": "anna", "label": "lift", "kind": "gesture", "last_s": 3, "train": True}
        job = http.post("/takes", json=order).json()
        while job["state"] != "done":
            if job["error"]:
                raise RuntimeError(job["error"])
            job = http.get(f"/jobs/{job['id']}", params={"wait_s": 30}).json()
        return {"`everyday`": loaded_s - began_s, "a gesture": time.perf_counter() - loaded_s}


def main() -> None:
    """Print the table of docs/speed.md."""
    demo_recordings()
    base_s = import_s()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = f"{folder}/demo"
        waits_s = {"the demo's first label": first_label_s()}
        os.environ["NUMBA_CACHE_DIR"] = f"{folder}/daemon"
        waits_s |= first_uses_s(Path(folder, "data"))
    print(f"| | s | times the import, of {base_s:.1f} s |\n|---|--:|--:|")
    for name, wait_s in waits_s.items():
        print(f"| {name} | {wait_s:.0f} | {wait_s / base_s:.1f} |")


if __name__ == "__main__":
    main()
