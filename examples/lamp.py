"""Switches a lamp on and off with a gesture.

python examples/lamp.py flick
"""

import argparse
import contextlib

import harken


def switch(*, on: bool) -> None:
    """Put the call to your own lamp, relay or smart plug here."""
    print("The lamp is on." if on else "The lamp is off.", flush=True)


def main(gesture: str) -> None:
    """Turn the lamp over each time that the gesture is made."""
    events, is_on = harken.Client().events(type="gesture"), False
    print(f"Waiting for {gesture}.", flush=True)
    for event in events:
        if event.label == gesture:
            is_on = not is_on
            switch(on=is_on)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gesture", help="the name that you taught")
    with contextlib.suppress(KeyboardInterrupt):
        main(parser.parse_args().gesture)
