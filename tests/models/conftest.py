import pytest

from harken_models.methods import autocorrelation


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    """Have `autocorrelation` choose among 6 forests, where 30 take seconds on any data."""
    monkeypatch.setattr(autocorrelation, "_FOLDS", 2)
    monkeypatch.setattr(autocorrelation, "_CHOICES", {"lag": (5, 10), "trees": (10, 30)})
