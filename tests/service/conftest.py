import pytest

from harken.streams import stream


@pytest.fixture
def quick_silence(monkeypatch):
    """Return a function that makes the streams fall silent now, and not in five seconds."""
    monkeypatch.setattr(stream, "SILENT_S", 1000)

    def fall_silent(client):
        with monkeypatch.context() as patch:
            patch.setattr(stream, "SILENT_S", -1)
            client.daemon.streams.notice_silence()

    return fall_silent
