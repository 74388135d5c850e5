"""The manual's examples run, its commands exist, and its links lead somewhere."""

import asyncio
import contextlib
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from harken.cli import app
from tests.support.browser import page_of
from tests.support.daemon import running
from tests.support.manual import blocks
from tests.support.movements import save, session, training_recordings
from tests.support.paths import ROOT
from tests.support.programs import until

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("examples/*.md"), *ROOT.glob("docs/**/*.md")])


def test_every_link_leads_somewhere_in_the_plain_files():
    for page in PAGES:
        for target, anchor in re.findall(
            r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
                anchors = [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
                assert anchor in anchors, page.name


def test_every_command_takes_its_flags():
    commands = (
        line for page in PAGES for block in blocks("sh", page) for line in block.split("\n")
    )
    lines = [line.partition(" > ")[0] for line in commands if line.startswith("harken ")]
    assert len(lines) > 20
    harken = typer.main.get_command(app)
    for line in lines:
        command, words = harken, shlex.split(line, comments=True)[1:]
        while hasattr(command, "commands") and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        command.make_context(line, words)


def test_the_librarys_examples_run(capsys):
    for recording in (r for r in training_recordings() if "shake" not in r.name):
        (folder := Path("recordings", recording.labels[0].label)).mkdir(parents=True, exist_ok=True)
        save(recording, folder / f"{recording.name}.csv")
    save(session(("wave", 15)), Path("walk.csv"))
    for block in blocks("python", "how-to/train.md"):
        exec(block, {})
    assert "\nwave 1" in capsys.readouterr().out


@pytest.mark.posix
async def test_the_subscribers_examples_run(model_file):
    async with running(model_file) as client, contextlib.AsyncExitStack() as stack:

        def ours(language, page):
            return blocks(language, page)[0].replace("8750", client.port)

        command = [sys.executable, "-u", "-c", ours("python", "how-to/get-events.md")]
        script = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(script.kill)
        page = await stack.enter_async_context(page_of(client, "docs"))
        module = {"body": ours("js", "how-to/get-events.md"), "content_type": "text/javascript"}
        await page.route("**/example.js", lambda route: route.fulfill(**module))
        await page.evaluate("void import('/example.js')")
        await until(lambda: client.daemon.hub.clients == 2)
        await client.play(session(("curl", 15), name="bo"))
        assert await asyncio.to_thread(script.stdout.readline) == b"bo curl 1\n"
        await until(lambda: page.evaluate("document.title === 'curl'"))
        for name, field in (
            ("how-to/get-events.md", "events"),
            ("reference/messages.md", "samples"),
        ):
            answer = await asyncio.to_thread(
                subprocess.check_output, ["sh", "-c", ours("sh", name)]
            )
            assert json.loads(answer)[field]
