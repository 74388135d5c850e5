"""/harken.js, in Chromium and under Node."""

import asyncio
import contextlib
import json
import shutil
import subprocess
import threading
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.async_api import expect

from tests.support.browser import page_of
from tests.support.daemon import read_until, running, worn
from tests.support.movements import session
from tests.support.paths import ROOT
from tests.support.programs import PATIENCE_S, program


def emit(client, *labels):
    event = {"type": "gesture", "stream": "anna", "start": 0, "end": 1}
    events = worn(client.daemon, [event | {"label": label} for label in labels])
    client.daemon.hub.publish(client.daemon.history.append(events))


@contextlib.contextmanager
def another_origin():
    with ThreadingHTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


async def test_the_example_page_gets_every_event_once_though_the_daemon_restarts():
    example = (ROOT / "examples/lamp.html").read_text()
    assert len(example.splitlines()) < 40
    async with contextlib.AsyncExitStack() as stack:
        origin = stack.enter_context(another_origin())
        async with running(allow_origin=[origin]) as client:
            Path("lamp.html").write_text(example.replace("8750", client.port))
            emit(client, "too early")
            excused = f"Failed to load resource|{client.address}"
            opening = page_of(client, "lamp.html", origin=origin, excused=excused)
            page = await stack.enter_async_context(opening)
            await expect(page.get_by_role("status")).to_have_text("Make a gesture")
        heard = []
        for run in range(2):  # the first cut comes before any event
            await expect(page.get_by_role("status")).to_have_text("Reconnecting")
            async with running() as elsewhere:  # on another port, so the page must miss these
                emit(elsewhere, f"missed {run}", f"also missed {run}")
            async with running(allow_origin=[origin], port=client.port) as client:
                await expect(page.get_by_role("status")).to_have_text("Make a gesture")
                emit(client, f"live {run}")
                heard += [f"missed {run}", f"also missed {run}", f"live {run}"]
                await expect(page.get_by_role("listitem")).to_have_text(heard)
                assert await page.locator("body.lit").count() == len(heard) % 2


async def test_under_node_it_sends_follows_bouts_teaches_and_is_refused(model_file):
    moves = session(("curl", 15))
    noon = time.time() // 86_400 * 86_400 + 43_200
    zone = f"Etc/GMT{round((time.time() - noon) / 3600):+}"  # where no day ends meanwhile
    times = moves.times - moves.times[-1] + time.time()
    samples = {"times": times.tolist(), "values": moves.values.tolist(), "channels": moves.channels}
    Path("samples.json").write_text(json.dumps(samples))
    async with running(model_file, require_auth=True) as client:
        for wearer in ("anna", "bo"):
            await client.do("PUT", f"wearers/{wearer}", {"timezone": zone})
        Path("harken.mjs").write_text((await client.http.get("/harken.js")).text)
        script = shutil.copy(Path(__file__).with_name("under_node.mjs"), ".")
        token = (await client.token("send", "read", "manage"))["token"]
        command = [program("node"), "--experimental-websocket", script]
        command += [f"http://{client.address}", token]
        await asyncio.to_thread(subprocess.run, command, check=True, timeout=PATIENCE_S)
        assert (await client.stream("anna"))["samples"] == len(times)


async def test_heartbeats_name_the_id_to_resume_with():
    async with running() as client, client.follow("heartbeat_s=1") as socket:
        assert json.loads(await socket.recv()) == {"type": "heartbeat", "id": 0}
        emit(client, "flick")
        frames = await read_until(socket, lambda frame: frame == {"type": "heartbeat", "id": 1})
        assert frames[-2]["label"] == "flick"
