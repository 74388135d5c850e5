"""The routes behind the live bars and "Why this label"."""

import pytest

from harken_models import save_model, train
from tests.support.daemon import running
from tests.support.movements import KNOWN, gestures, session
from tests.support.programs import until


@pytest.mark.usefixtures("either_backend", "quick_silence")
async def test_nearness_and_curves_are_given_for_each_model(model_file):
    save_model(train([gestures("stir")], segment="match"), "flicks.harken")
    async with running("flicks.harken", model_file) as client:
        assert (await client.http.get("/v1/streams/anna/nearness")).status_code == 404
        await client.play(session(("curl", 12), ("rest", 10)))
        await client.play(gestures("stir", seed=1).starting_at(22))
        (event,) = await until(lambda: client.events(model="flicks"))
        why = (await client.get("streams/anna/explanation"))["models"]
        assert (why["flicks"]["label"], why["flicks"]["end"]) == ("stir", event["end"])
        for own in why.values():
            assert own["curves"].keys() == own["word"].keys() == own["template"].keys()

        await client.play(session(("curl", 12), start_s=40))

        async def near():
            found = (await client.get("streams/anna/nearness"))["models"]
            return found["moves"]["curl"] >= 0.5 and found

        found = await until(near)
        assert (tuple(found["moves"]), tuple(found["flicks"])) == (KNOWN, ("stir",))
