"""What a plan's changes carry in ns-3, with every station on its strongest AP."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

from benchmarks.ns3.capacity import capacity_mbps
from benchmarks.ns3.office import Office, generate
from benchmarks.tables import Aside, verdict
from daa.inputs.options import InputOptions
from daa.inputs.reading import read
from daa.planning import SitePlan, make_plan
from daa.planning.choices import parse_channels
from daa.planning.request import PlanRequest
from daa.planning.site import Site

COUNT = 12
CHANNELS = (36, 40, 44, 48, 52, 56)
HEADER = (
    "APs apart",
    "Channels",
    "Changes",
    "Predicted gain",
    "Surveyed crowd",
    "Fresh crowd",
    "Moved crowd",
)


def planned(office: Office) -> tuple[SitePlan, dict]:
    """As a user would get it, on the channels that the office has; and its settings as fields of Office."""
    with tempfile.TemporaryDirectory() as folder:
        survey, inventory = office.write(Path(folder))
        options = {"inventory": inventory, "radio": office.radio, "streams": office.streams, "demand_mbps": 1}
        site = Site(read(survey, InputOptions.checked(**options)))
    channels = parse_channels(",".join(map(str, sorted(set(office.channels)))))
    plan = make_plan(site, PlanRequest(channels=tuple(channels)))
    tuning, order = plan.planned.tuning, [site.aps.index(ap) for ap in office.aps]
    return plan, {
        "channels": tuple(int(tuning.channels[i].name) for i in order),
        "power_db": tuple(tuning.power_db[i] for i in order),
    }


def gain(office: Office, settings: dict) -> float:
    before, after = (
        capacity_mbps(each, each.survey_dbm.argmax(axis=1).tolist())
        for each in (office, replace(office, **settings))
    )
    return after / before


def measure(row: Callable[..., None], first_seed: int) -> None:
    """From 14 to 40 m between APs, with 3 to 6 channels in turn."""
    gains = []
    for k in range(COUNT):
        spacing_m, channels = round(14 + 26 * k / (COUNT - 1)), CHANNELS[: 3 + k % 4]
        crowds = [generate(first_seed + k, spacing_m, channels, crowd=c) for c in ("first", "fresh", "moved")]
        plan, settings = planned(crowds[0])
        measured = [gain(office, settings) if plan.changes else 1.0 for office in crowds]
        gains.append([plan.today.alone.load / plan.planned.alone.load, *measured])
        row(f"{spacing_m} m", len(channels), len(plan.changes), *(f"{each:.2f}" for each in gains[-1]))
    columns = list(zip(*gains, strict=True))
    for title, summary in (("Geometric mean", geometric_mean), ("Lowest", min)):
        row(f"**{title}**", "", "", *(f"{summary(column):.2f}" for column in columns))
    met = geometric_mean(columns[1]) >= 1.25 and min(columns[1]) >= 0.9
    row(Aside("Mean 1.25, none below 0.9"), "", "", "", verdict(met), "", "")
