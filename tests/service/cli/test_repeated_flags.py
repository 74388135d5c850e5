"""Nothing that a command is given is ignored in silence."""

import asyncio
import json
import logging
from pathlib import Path
from subprocess import PIPE

import pytest
import typer

from harken.cli import app
from harken.cli.help import Command
from harken.cli.sets import print_sets
from harken_drivers import InputError, read_recordings
from harken_models import load_model, save_model
from tests.support.daemon import running, started
from tests.support.movements import gestures, save, session
from tests.support.programs import harken


def commands_in(group):
    for command in group.commands.values():
        yield from commands_in(command) if hasattr(command, "commands") else [command]


def test_in_every_command_models_and_sources_add_up_and_other_flags_get_a_note():
    for command in commands_in(typer.main.get_command(app)):
        assert isinstance(command, Command), command.name
        for flag in command.params:
            assert flag.multiple or not {"--model", "--source"} & set(flag.opts), command.name


def test_a_flag_that_is_given_again_keeps_its_last_value_with_a_note():
    save(session(("curl", 2)), Path("a.csv"))
    done = harken("convert", "a.csv", "--output=b.csv", "-o", "c.csv")
    assert "--output is given 2 times, and only the last counts" in done.stderr
    assert sorted(path.name for path in Path().glob("*.csv")) == ["a.csv", "c.csv"]
    assert "only the last" not in harken("convert", "a.csv", "-o", "d.csv").stderr


def test_evaluate_scores_each_model(model_file):
    save(session(("curl", 15), ("wave", 15)), Path("a.csv"))
    for name in ("one", "two"):
        save_model(load_model(model_file), f"{name}.harken")
    models = ["--model", "one.harken", "--model", "two.harken"]
    done = harken("evaluate", "a.csv", *models, "--json", "--report", "r.html")
    assert [each["name"] for each in json.loads(done.stdout)["compared"]] == ["one", "two"]
    assert Path("r.html").read_text("utf-8").count("<h2>") == 2
    assert "only the last" not in done.stderr


def test_record_saves_each_source_for_its_seconds_though_their_streams_have_one_name():
    sources = []
    for label in ("curl", "wave"):
        Path(label).mkdir()
        save(session((label, 5)), Path(label, "arm.csv"))
        sources += ["--source", f"file:{label}/arm.csv?speed=0"]
    harken("record", *sources, "-o", "both.csv", "--seconds", 2)
    for label, file in (("curl", "both.csv"), ("wave", "both-arm.csv")):
        (played,), (saved,) = read_recordings(label), read_recordings(file)
        assert saved.values == pytest.approx(played.values[:100], abs=1e-3)


async def test_teach_dial_and_tail_take_several_models():
    async with running() as client:
        both = ["--model", "left", "--model", "right", "--port", client.port]
        await client.play(gestures("wave"))
        await asyncio.to_thread(harken, "teach", "wave", "--last", 30, "--kind", "gesture", *both)
        await asyncio.to_thread(harken, "gestures", "dial", "wave", 0.6, *both)
        models = (await client.get("models"))["models"]
        assert {each["name"]: each["leniency"] for each in models} == {
            "left": {"wave": 0.6},
            "right": {"wave": 0.6},
        }
        await client.runs_latest_models("anna")
        await client.play(gestures("wave").starting_at(100))
        with started("tail", *both, "--type", "gesture", "--after", 0, stdout=PIPE) as tail:
            heard = set()
            while heard != {"left", "right"}:
                heard.add(json.loads(await asyncio.to_thread(tail.stdout.readline))["model"])


@pytest.mark.posix
@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.write_text("Dear diary\n"),
        lambda path: path.write_text("time,pulse\n" + "".join(f"{n},7{n}\n" for n in range(9))),
        lambda path: path.symlink_to("gone.csv"),
    ],
    ids=["no recording", "no motion", "a broken link"],
)
def test_strict_makes_a_file_that_is_left_out_an_error(spoil, caplog):
    Path("day").mkdir()
    save(session(("curl", 2)), Path("day/a.csv"))
    harken("inspect", "day", "--strict")
    spoil(Path("day/odd.csv"))
    assert "Warning: 1 left out" in harken("inspect", "day").stderr
    assert "odd" in harken("inspect", "day", "--strict", status=2).stderr.splitlines()[-1]
    with caplog.at_level(logging.WARNING):
        assert len(read_recordings("day")) == 1
    assert "is left out" in caplog.text
    with pytest.raises(InputError, match="odd"):
        read_recordings("day", strict=True)
    assert "is left out" in harken("record", "--source", "file:day?speed=0", "-o", "b.csv").stderr
    harken("record", "--source", "file:day?strict=true", "-o", "c.csv", status=2)


def test_a_range_near_its_limit_says_that_it_may_be_more(capsys):
    blank = ("date", "clock", "label", "repetitions", "tempo_s", "rest_s", "stream", "id")
    row = dict.fromkeys((*blank, "corrected", "final"))
    print_sets([row | {"range_deg": angle} for angle in (179.7, 160, None)])
    _, at_limit, within, _ = capsys.readouterr().out.splitlines()
    assert ("180+ deg" in at_limit, "160 deg" in within) == (True, True)
