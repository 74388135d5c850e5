import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_models import ModelError, Recogniser, load_model
from harken_models.files.model_file import decode_model, encode_model
from tests.support.hostile import is_refused, members_of, mutations, zipped
from tests.support.movements import session
from tests.support.paths import FIXTURES


def test_a_loaded_model_gives_the_same_events(model, model_file):
    loaded, recording = load_model(model_file), session(("wave", 10), ("stir", 10))
    before, after = (Recogniser(m).push(recording.times, recording.values) for m in (model, loaded))
    assert after == before
    assert loaded.summary() == model.summary()


def test_a_newer_format_is_refused(model):
    members = members_of(encode_model(model))
    members["model.json"] = json.dumps({"format_version": 99})
    with pytest.raises(ModelError, match="needs a newer harken"):
        decode_model(zipped(members), "new")


def test_a_pickle_is_never_loaded(model):
    pickled = io.BytesIO()
    np.save(pickled, np.array([print], object))
    with pytest.raises(ModelError, match="not numbers"):
        decode_model(
            zipped(members_of(encode_model(model)) | {"0.npy": pickled.getvalue()}), "pickled"
        )


@given(st.data())
def test_a_damaged_file_is_refused_or_runs(model, data):
    members = members_of(encode_model(model))
    name = data.draw(st.sampled_from(sorted(members)))
    place = data.draw(st.integers(0, min(len(members[name]), 1500) - 1))
    damage = data.draw(st.binary(min_size=1, max_size=2) | st.sampled_from([b"0", b"9", b"-"]))
    members[name] = members[name][:place] + damage + members[name][place + len(damage) :]
    recording = session(("wave", 6))
    try:
        damaged = decode_model(zipped(members), "damaged")
    except ModelError:
        return
    events = Recogniser(damaged).push(recording.times, recording.values)
    assert all(0 <= event.confidence <= 1 for event in events)


def test_a_model_is_found_by_name_and_a_stored_one_comes_first(model_file, tmp_path):
    assert "abduction" in load_model("shoulder").labels
    (tmp_path / "shoulder.harken").write_bytes(model_file.read_bytes())
    assert "wave" in load_model("shoulder", tmp_path).labels
    with pytest.raises(ModelError, match=r"no model elbow.*shoulder"):
        load_model("elbow")


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*/*.harken")), ids=lambda p: p.stem)
def test_a_hostile_file_is_refused_or_runs(path, pytestconfig):
    every = 1 if pytestconfig.getoption("--thorough") else 17
    outcomes = {}
    for what, make in list(mutations(path.read_bytes()).items())[::every]:
        try:
            outcomes[what] = is_refused(make())
        except Exception as error:  # noqa: BLE001
            outcomes[what] = repr(error)
    assert {what: why for what, why in outcomes.items() if isinstance(why, str)} == {}
    assert set(outcomes.values()) == {True, False}
