"""Every export is documented, and its example runs and prints what it shows."""

import asyncio
import doctest
import inspect
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import harken
import harken_drivers
import harken_models
from harken_drivers.recordings import LabelSpan
from harken_models import save_model, train
from tests.support.daemon import running
from tests.support.movements import gestures, save, session

BASE_ERRORS = {
    harken: harken.HarkenError,
    harken_drivers: harken_drivers.DriverError,
    harken_models: harken_models.ModelError,
}
EXPORTS = [
    pytest.param(package, getattr(package, name), id=name)
    for package in BASE_ERRORS
    for name in package.__all__
    if name != "__version__"
]
SESSION = session(("rest", 4), ("curl", 20), ("rest", 8), ("wave", 13), ("rest", 4))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The files that the examples speak of."""
    folder = tmp_path_factory.mktemp("examples")
    (folder / "recordings").mkdir()
    known = [
        session((label, 20), name=f"{who}_{label}", seed=seed, subject=who)
        for seed, who in enumerate(("anna", "bo"))
        for label in ("curl", "wave")
    ]
    for recording in known:
        save(recording, folder / "recordings" / f"{recording.name}.csv")
    save(SESSION, folder / "session.csv")
    save(session(("stir", 20)), folder / "stir.csv")
    save_model(train(known, method="sax"), folder / "mine.harken")
    take = gestures("wave")
    flick = replace(take, labels=(LabelSpan(*take.labels[0][:2], "flick"),))
    save_model(train([flick], segment="match"), folder / "gestures.harken")
    return folder


def run_examples(text):
    test = doctest.DocTestParser().get_doctest(text, {}, "the docstring", None, 0)
    report = []
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, out=report.append)
    assert (result.attempted > 0, "".join(report)) == (True, "")


@pytest.mark.parametrize(("package", "export"), EXPORTS)
async def test_its_example_runs(package, export, files, monkeypatch):
    shutil.copytree(files, ".", dirs_exist_ok=True)
    if package is not harken:
        run_examples(export.__doc__)
        return
    monkeypatch.setenv("HARKEN_DATA", str(Path("data").absolute()))
    async with running("mine.harken") as client:
        await client.play(SESSION)
        await asyncio.to_thread(run_examples, export.__doc__.replace("8750", client.port))


@pytest.mark.parametrize(("package", "export"), EXPORTS)
def test_its_arguments_are_described_or_it_shares_the_base_error(package, export):
    if inspect.isclass(export) and issubclass(export, Exception):
        assert issubclass(export, BASE_ERRORS[package])
    elif export not in (harken_models.Model, harken_models.Evaluation):  # which users do not make
        names = inspect.signature(export).parameters
        assert [name for name in names if f"{name}: " not in export.__doc__] == []
