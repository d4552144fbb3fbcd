"""A file that the release read correctly gives the same network."""

import json
import random

import daa
from tests.inputs.samples import LINKS, SURVEY
from tests.inputs.test_forms import FORMS

DESCRIBE = """
def describe(path, **options):
    try:
        source = daa.load(path, **options)
    except daa.InputError as error:
        return str(error)
    return json.dumps([
        [
            slot.aps, slot.clients, [list(slot.links_of(j).items()) for j in range(len(slot.clients))],
            *(dict(each) for each in (slot.unserved, slot.current, slot.pinned)),
            {name: value for name, value in slot.input_options.items() if name not in options},
            dict(slot.ap_positions), dict(slot.client_positions), getattr(source, "labels", None),
        ]
        for slot in getattr(source, "slots", [source])
    ])
"""
AP_NAMES = [
    ["lobby", "hall", "lab"],
    ["WAP001", "WAP002", "WAP003"],
    ["1", "2", "3"],
    ["RSSI1", "RSSI2", "RSSI3"],
    ["Area", "Network", "Zone"],
    ["02:00:5e:00:01:10", "02:00:5e:00:02:10", "02:00:5e:00:03:10"],
]


def links_file(chance):
    aps, rows = chance.choice(AP_NAMES), []
    measures = chance.choice(
        [["utilization"], ["rate"], ["snr"], ["rssi"], ["rate", "rssi"], ["speed", "snr"]]
    )
    extras = [
        "slot",
        "demand",
        "current",
        "pinned",
        "time",
        "ssid",
        "channel",
        "room",
        "floor",
        "type",
        "mac",
    ]
    titles = [chance.choice(["client", "name", "device", "STA"]), chance.choice(["ap", "BSSID"]), *measures]
    titles += chance.sample(extras, chance.randrange(4)) + ["x", "y"] * chance.randrange(2)
    for slot in range(2 if "slot" in titles else 1):
        for j in range(chance.randrange(1, 5)):
            heard = chance.sample(aps, chance.randrange(1, 4))
            own = {"slot": slot, "demand": j + 0.5, "current": heard[0], "pinned": ["yes", "no"][j % 2]}
            own |= {"time": 9, "ssid": "Shop", "room": "hall", "floor": -1, "type": "phone", "x": j, "y": -j}
            own |= {"mac": f"02:00:5e:00:aa:0{j}", titles[0]: f"c{j}"}
            for ap in heard:
                link = {"utilization": chance.random(), "snr": chance.randrange(-5, 40), titles[1]: ap}
                link |= {"rssi": -chance.randrange(30, 100), "channel": chance.choice([1, 6])}
                link |= dict.fromkeys(("rate", "speed"), chance.randrange(0, 3000))
                rows.append(own | link)
    if aps[0] == "1" and "current" in titles:
        titles.remove("current")
    chance.shuffle(rows)
    return titles, rows


def survey(chance):
    aps, mark = chance.choice(AP_NAMES), chance.choice(["", "NA", 100, -200, -105])
    extras = ["name", "id", "floor", "demand", "room", "time", "device", "level", "ssid", "note"]
    titles = aps + chance.sample(extras, chance.randrange(4)) + ["lon", "lat"] * chance.randrange(2)
    rows = []
    for j in range(chance.randrange(2, 6)):
        row = {ap: -chance.randrange(30, 82) if j == 0 or chance.random() < 0.7 else mark for ap in aps}
        row |= {"name": f"c{j}", "id": j + 7, "floor": -1, "demand": 3, "room": "hall", "time": 1e9 + j}
        rows.append(row | {"device": "pi", "level": 2, "ssid": "Shop", "note": "ok", "lon": -70.5, "lat": j})
    return titles, rows


def test_files_of_many_shapes(release, tmp_path):
    chance = random.Random(0)
    contents = [form(text) for text in (LINKS, SURVEY) for form in FORMS.values()]
    for make in (links_file, survey) * 150:
        titles, rows = make(chance)
        chance.shuffle(titles)
        lines = [titles, *([str(row[title]) for title in titles] for row in rows)]
        contents.append("\n".join(map(chance.choice(",;\t").join, lines)))
    paths = [tmp_path / f"{k}.csv" for k in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    program = f"import daa, json, sys\n{DESCRIBE}\nfor path in sys.argv[1:]: print(describe(path))"
    exec(DESCRIBE, now := {"daa": daa, "json": json})
    then = dict(zip(paths, release.run("-c", program, *paths).splitlines(), strict=True))
    was_read = [path for path in paths if then[path].startswith("[")]
    assert len(was_read) > 0.9 * len(paths)
    for path in was_read:
        options = {"contention": "none"} if b"channel" in path.read_bytes() else {}
        assert now["describe"](path, **options) == then[path], path.read_bytes()
