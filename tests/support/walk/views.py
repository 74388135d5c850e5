"""What each view must show, worked out from the API and the page's address alone.

Each function gives, for a selector and a property, the values that its elements must have. Of a
text, `{"start": ...}` gives only the beginning.
"""

import functools

TEXT, NAME = "textContent", "ariaLabel"


async def expected_at(client, place):
    if "wearer" not in place:
        return {("#wearer", "value"): ["a wearer that the address names"]}
    wearer, get = place["wearer"], client.get
    known = {*(await get("wearers"))["wearers"], *await _sending(get)}
    waiting = len((await get("discoveries", state="open"))["discoveries"])
    frame = {
        ("main h1", TEXT): [place["view"].capitalize()],
        (".top a[aria-current]", "hash"): [f"#{place['view']}?wearer={wearer}"],
        ("#wearer", "value"): [wearer],
        ("#wearer option", "value"): [*{wearer} - known, *sorted(known)],
        ("#waiting", TEXT): [str(waiting or "")],
        ("#link", TEXT): [""],
    }
    return frame | await VIEWS[place["view"]](get, functools.partial(get, wearer=wearer), place)


async def _sending(get):
    return {stream["wearer"] for stream in (await get("streams"))["streams"] if stream["samples"]}


def _counted(count, noun):
    return f"{count} {noun}{'' if count == 1 else 's'}"


async def _live(get, _own, _place):
    return {("main article", NAME): sorted(await _sending(get))}


async def _teach(_get, own, place):
    takes = (await own("takes"))["takes"]
    model = next((m for m in (await own("models"))["models"] if m["wearer"] == place["wearer"]), {})
    known = model.get("labels", [])
    labels = [*dict.fromkeys([*(take["label"] for take in takes), *known])][::-1]
    verdict = "Learnt" if model.get("enabled") else "Its model is switched off"
    return {
        (".movement", NAME): labels,
        (".movement .verdict", TEXT): [
            {"start": verdict if label in known else "Not learnt"} for label in labels
        ],
        (".movement [type=checkbox]", "checked"): [
            take["enabled"] for label in labels for take in takes if take["label"] == label
        ],
        (".movement [type=range]", "valueAsNumber"): [
            model["leniency"][label] for label in labels if label in known
        ],
        ("main progress", NAME): [],
    }


async def _label(get, _own, place):
    listed = (await get("labellings"))["labellings"]
    if "open" not in place:
        links = [f"#label?wearer={each['wearer']}&open={each['id']}" for each in listed]
        return {(".saved a", "hash"): links}
    if place["open"] not in [each["id"] for each in listed]:
        return {("main h2", TEXT): ["This recording is gone"]}
    labels = [span["label"] for span in (await get(f"labellings/{place['open']}"))["spans"]]
    named = list(dict.fromkeys(filter(None, labels)))
    return {
        ("[role=application]", "role"): ["application"],
        (".chips .row", TEXT): [label + _counted(labels.count(label), "span") for label in named],
    }


async def _day(_get, own, place):
    if "date" not in place:
        return {("input[type=date]", "value"): ["a date that the address names"]}
    days = {name: place[name] for name in ("date", "until") if name in place}
    sets = (await own("summary", **days))["sets"]
    return {
        ("input[type=date]", "value"): [place["date"], place.get("until", "")],
        (".heading", TEXT): [{"start": f"{place['wearer']}: "}],
        (".sets .chip", TEXT): [each["label"].replace("_", " ") for each in sets],
        (".sets td:nth-child(3)", TEXT): [str(each["repetitions"]) for each in sets],
    }


async def _wearers(get, _own, _place):
    return {("main li", NAME): (await get("wearers"))["wearers"]}


async def _models(get, _own, _place):
    models = (await get("models"))["models"]
    expected = {("main article", NAME): [title_of(model) for model in models]}
    for model in models:
        card = f"article[aria-label='{title_of(model)}']"
        expected |= {
            (f"{card} > .row button:first-child", TEXT): [
                "Switch off" if model["enabled"] else "Switch on"
            ],
            (f"{card} > .stack > .chips .chip", TEXT): model["labels"],
            (f"{card} [type=range]", "valueAsNumber"): [*model["leniency"].values()],
        }
    return expected


def title_of(model):
    return model["name"] + (f", as taught by {model['wearer']}" if model["wearer"] else "")


async def _connect(get, _own, _place):
    phones = [each for each in (await get("tokens"))["tokens"] if each["paired"]]
    titles = [f"{each['wearer']} ({each['stream']})" for each in phones]
    return {(".row[role=group]", NAME): titles}


async def _inbox(_get, own, place):
    waiting = (await own("discoveries", state="open"))["discoveries"]
    return {("main section h2", TEXT): [f"{place['wearer']} made a new movement"] * len(waiting)}


VIEWS = {
    "live": _live,
    "teach": _teach,
    "label": _label,
    "day": _day,
    "wearers": _wearers,
    "models": _models,
    "connect": _connect,
    "inbox": _inbox,
}
