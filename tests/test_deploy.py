"""The files in deploy/, as far as they can be checked without the systems that they are for."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from harken.settings import Settings, load_settings
from tests.support.paths import ROOT
from tests.support.programs import program

DEPLOY = ROOT / "deploy"


def test_the_configuration_shows_every_setting_in_a_form_that_works():
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", (DEPLOY / "harken.toml").read_text())
    Path("harken.toml").write_text(text)
    assert set(Settings.model_fields) - load_settings().model_fields_set == {"token"}


def test_the_unit_is_sound_and_hardened():
    unit = (DEPLOY / "harken.service").read_text().replace("/opt/harken/bin/harken", sys.executable)
    Path("harken.service").write_text(unit)
    for check in (["verify", "--man=no"], ["security", "--offline=yes", "--threshold=25"]):
        done = subprocess.run(
            [program("systemd-analyze"), *check, "./harken.service"],
            capture_output=True,
            text=True,
            check=False,
        )
        assert (done.returncode, "harken.service:" in done.stderr) == (0, False), done.stderr


def test_the_clusters_files_start_each_role():
    services = yaml.safe_load((DEPLOY / "compose.cluster.yaml").read_text())["services"]
    manifests = list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))
    pods = [m["spec"]["template"] for m in manifests if m["kind"] == "Deployment"]
    wanted = [["serve", "--role", role] for role in ("ingest", "worker", "api")]
    assert [service["command"] for service in services.values() if "build" in service] == wanted
    assert [pod["spec"]["containers"][0]["args"] for pod in pods] == wanted
    for service in (m for m in manifests if m["kind"] == "Service"):
        assert service["spec"]["selector"] in [pod["metadata"]["labels"] for pod in pods]
