"""`harken teach`, and the following of the jobs that it and other commands start."""

import sys
import time
from typing import Annotated, Any, Literal

from typer import Option

from harken.cli.declaring import argument, flag, switch
from harken.cli.muscles import let_them_try
from harken.cli.options import Everyone, LiveStream, Remote, Routine
from harken.cli.recordings import Since, Until, unix_time
from harken.cli.terminal import progress_bars, remark, say
from harken.client.connection import Connection
from harken.errors import ServiceError, UsageError
from harken.streams.muscles import SUFFIX, armband_of, has_emg

_Kind = Literal["gesture", "exercise", "activity", "pose"]

_GESTURE_S, _GESTURE_TAKES, _LONG_S = 4.0, 3, 30.0


def teach(
    daemon: Remote,
    label: Annotated[
        list[str] | None, argument("LABEL", "The movement's name, or those of several poses.")
    ] = None,
    stream: LiveStream = None,
    seconds: Annotated[
        float | None,
        flag("S", "The length of a take: 4 suits a gesture, 5 a pose, 30 a set or an activity."),
    ] = None,
    takes: Annotated[int | None, flag("N", "How many; 3, or 1 with --seconds.", min=1)] = None,
    last: Annotated[float | None, flag("S", "Record nothing, but label the last seconds.")] = None,
    since: Since = None,
    until: Until = None,
    kind: Annotated[_Kind | None, Option(help="By default, guessed from the samples.")] = None,
    routine: Routine = None,
    model: Annotated[list[str] | None, flag("NAME", "By default, one that suits it.")] = None,
    countdown: Annotated[int, flag("S", "Before each take.", min=0)] = 3,
    train: Annotated[bool, Option(help="Train once the takes are recorded.")] = True,
    everyone: Everyone = False,
    again: Annotated[
        bool, switch("--again", "Hold every pose again, as the band was put on differently.")
    ] = False,
) -> None:
    """Teach a movement to a model. This records takes from a running daemon's stream."""
    if last and (seconds or takes):
        raise UsageError("--last records nothing, so give it neither --seconds nor --takes")
    labels = label or []
    is_cued = not (last or since or until or routine)
    _check_labels(labels, again=again, may_be_poses=is_cued and kind in (None, "pose"))
    is_plain = not (stream or seconds or takes or model)
    stream = stream or only_live_stream(daemon)
    models: list[str | None] = list(dict.fromkeys(model)) if model else [None]
    if is_cued and not kind and len(labels) == 1:
        kind = "pose" if _is_a_pose(daemon, stream, labels[0], is_plain=is_plain) else None
    if is_cued and (kind == "pose" or len(labels) != 1):
        holds = {"stream": stream, "labels": labels * (takes or 1) or None, "seconds": seconds}
        _teach_poses(daemon, holds | {"train": train, "everyone": everyone}, models)
        return
    order: dict[str, Any] = {"stream": stream, "label": labels[0]}
    order |= {"routine": routine, "kind": kind, "everyone": everyone}
    if since or until:
        span = {"since": unix_time(since), "until": unix_time(until or "0s"), "last_s": last}
        _follow_all(daemon, _start_takes(daemon, order | span | {"train": train}, models))
        return
    if kind not in (None, "gesture") and not last:
        seconds = seconds or _LONG_S
    count = takes or (1 if seconds or last else _GESTURE_TAKES)
    for number in range(1, count + 1):
        for left in range(0 if last else countdown, 0, -1):
            remark(f"Take {number} of {count} of {labels[0]} in {left}")
            time.sleep(1)
        timing = {"seconds": seconds or _GESTURE_S, "last_s": last}
        jobs = _start_takes(daemon, order | timing | {"train": train and number == count}, models)
        if not last:
            remark("Go!" if seconds else "Go! Make the gesture once")
        models = [job["model"] for job in _follow_all(daemon, jobs, quietly=number < count)]


def _check_labels(labels: list[str], *, again: bool, may_be_poses: bool) -> None:
    if again == bool(labels):
        raise UsageError("give a LABEL to teach, or else --again to renew all poses")
    if len(labels) != 1 and not may_be_poses:
        raise UsageError("only poses are taught several at once, and only as they are cued")


def _is_a_pose(daemon: Connection, name: str, label: str, *, is_plain: bool) -> bool:
    """Where EMG is a stream beside the motion's, a new label is a pose if no option is given."""
    live = [s for s in daemon.ask("GET", "streams")["streams"] if s["state"] == "live"]
    own = [s for s in live if s["id"] in (name, name + SUFFIX)]
    own = own or [s for s in live if s["wearer"] == name]
    channels = [channel for each in own for channel in each["channels"]]
    if not has_emg(channels) or all(has_emg([channel]) for channel in channels):
        return has_emg(channels)
    running = {model for each in own for model in each["models"]}
    models = [m for m in daemon.ask("GET", "models")["models"] if m["name"] in running]
    theirs = [m for m in models if m["wearer"] in (None, own[0]["wearer"])]
    if kinds := {model["kind"] for model in theirs if label in model["labels"]}:
        return "pose" in kinds
    if is_pose := is_plain and len(own) > 1:
        remark(f"{name} sends EMG, so this teaches a pose; --kind chooses something else")
    return is_pose


def _teach_poses(daemon: Connection, order: dict[str, Any], models: list[str | None]) -> None:
    jobs = [daemon.ask("POST", "takes/poses", order | {"model": model}) for model in models]
    job = _follow_all(daemon, jobs)[0]
    if order["train"] and sys.stdout.isatty():
        for stream in daemon.ask("GET", "streams", wearer=job["wearer"])["streams"]:
            if stream["state"] == "live" and has_emg(stream["channels"]):
                let_them_try(daemon, stream["id"], job["model"])
                return


def _start_takes(
    daemon: Connection, order: dict[str, Any], models: list[str | None]
) -> list[dict[str, Any]]:
    """A take belongs to one model, so each gets its own of the same movement."""
    return [daemon.ask("POST", "takes", order | {"model": model}) for model in models]


def _follow_all(
    daemon: Connection, jobs: list[dict[str, Any]], *, quietly: bool = False
) -> list[dict[str, Any]]:
    try:
        return [follow(daemon, job, quietly=quietly) for job in jobs]
    except ServiceError:  # as after Ctrl-C, which must stop the other models' takes too
        for job in jobs[1:]:
            daemon.ask("POST", f"jobs/{job['id']}/cancel")
        raise


def follow(daemon: Connection, job: dict[str, Any], *, quietly: bool = False) -> dict[str, Any]:
    """Show a job's progress and its takes' warnings until it is over. Ctrl-C cancels it."""
    cue = ""
    try:
        with progress_bars() as report:
            while job["state"] in ("recording", "waiting", "training"):
                if job["state"] != "recording" or job["stage"] == "Recording":
                    report(job["stage"] or "Starting", min(round(100 * job["progress"]), 99), 100)
                elif job["stage"] != cue:
                    remark(cue := job["stage"])
                job = daemon.ask("GET", f"jobs/{job['id']}", wait_s=0.2)
    except KeyboardInterrupt:
        job = daemon.ask("POST", f"jobs/{job['id']}/cancel")
    for take in job["takes"]:
        kept = daemon.ask("GET", f"takes/{take}")
        if kept["origin"] == "recording":
            counted = f", with {kept['repetitions']} repetitions" if kept["repetitions"] else ""
            remark(f"Kept the take {take} for {kept['model']}: its kind is {kept['kind']}{counted}")
        for warning in kept["warnings"]:
            remark(f"Check the take {take}: {warning}")
    if job["state"] != "done":
        raise ServiceError(job["error"] or "cancelled")
    if not quietly:
        say(job["stage"])
    return job


def only_live_stream(daemon: Connection) -> str:
    """Return the stream that a command is about, if it was not named."""
    streams = daemon.ask("GET", "streams")["streams"]
    live: list[str] = [s["id"] for s in streams if s["state"] == "live"]
    live = [each for each in live if armband_of(each) == each] or live
    if not live:
        raise UsageError("no stream is live; start a sensor, and see `harken status`")
    if len(live) > 1:
        raise UsageError(f"choose a stream with --stream: {', '.join(live[:20])}")
    return live[0]
