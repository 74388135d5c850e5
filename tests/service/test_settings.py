import pytest

from harken.errors import UsageError
from harken.settings import load_settings


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path, monkeypatch):
    (tmp_path / "harken.toml").write_text("port = 1\nmqtt_port = 1\nhistory_days = 1")
    monkeypatch.setenv("HARKEN_PORT", "2")
    monkeypatch.setenv("HARKEN_MQTT_PORT", "2")
    settings = load_settings(port=3, host=None)
    assert (settings.port, settings.mqtt_port, settings.history_days) == (3, 2, 1)
    assert settings.host == "127.0.0.1"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_in_the_file_start_from_its_folder(tmp_path, encoding):
    folder = tmp_path / "étc"
    folder.mkdir()
    (folder / "mine.harken").touch()
    text = 'data = "état"\r\nmodel = ["mine.harken", "shoulder"]\r\n[streams.anna]\r\nwearer = "A"'
    (folder / "h.toml").write_bytes(text.encode(encoding))
    settings = load_settings(folder / "h.toml")
    assert settings.data == folder / "état"
    assert settings.model == [str(folder / "mine.harken"), "shoulder"]
    assert settings.streams["anna"].wearer == "A"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("prot = 1", "prot in harken.toml is not a setting"),
        ("port = 70000", "port in harken.toml is not valid"),
        ("port = ", "not valid TOML"),
    ],
)
def test_a_fault_in_the_file_is_named(tmp_path, text, message):
    (tmp_path / "harken.toml").write_text(text)
    with pytest.raises(UsageError, match=message):
        load_settings()


def test_a_wrong_variable_is_named(monkeypatch):
    monkeypatch.setenv("HARKEN_PORT", "high")
    with pytest.raises(UsageError, match="HARKEN_PORT is not valid"):
        load_settings()
