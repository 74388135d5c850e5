"""Plays a recording to a running daemon in real time, as if a sensor were sending it.

python examples/send_recording.py FILE STREAM [--start S] [--end S]
"""

import argparse
import math
import time

import harken
from harken_drivers import read_recordings

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
parser.add_argument("stream", help="the id to send it under")
parser.add_argument("--start", type=float, default=0, help="seconds into the recording")
parser.add_argument("--end", type=float, default=math.inf, help="seconds into the recording")
arguments = parser.parse_args()

client, recording = harken.Client(), read_recordings(arguments.file)[0]
shift_s = time.time() - recording.times[0] - arguments.start
print(f"Sending as the stream {arguments.stream}.", flush=True)
for block in recording.blocks(0.5):
    if arguments.start <= block.times[0] - recording.times[0] < arguments.end:
        times = block.times + shift_s
        time.sleep(max(times[-1] - time.time(), 0))
        client.send(arguments.stream, times, block.values, block.channels)
