"""A plan in sentences, for the terminal and the page alike."""

import math
from collections.abc import Iterator

import numpy as np

from common.model.channel import Channel
from common.model.settings import MODEL_ERROR
from daa.inputs.parsing.table import listed
from daa.planning import SitePlan
from daa.planning.capacity import SAFE_LOAD, Assessment, Capacity
from daa.planning.changes import RadioChange
from daa.planning.failures import DeviceFailure
from daa.planning.inventory_file import channel_name
from daa.planning.sleep import Sleepers
from daa.results.summary import assumptions
from daa.terminal import counted, percent

_ANSWERS = ("no", "only just", "yes")


def answer(capacity: Capacity) -> str:
    return "no" if not capacity.fits else "only just" if capacity.load > SAFE_LOAD else "yes"


def question(plan: SitePlan) -> str:
    site, clients = plan.site, int(plan.site.crowd.sum())
    who = people(clients) if site.people else counted(clients, "client")
    if site.mean_demand_mbps is None:
        return f"Will {who} fit?"
    average = " on average" * bool(np.ptp(site.measured.demand_mbps[site.crowd > 0]))
    return f"Will {who} fit, at {mbps(site.mean_demand_mbps)} each{average}?"


def verdict(plan: SitePlan) -> tuple[str, str]:
    """The answer for today with nobody steered; and a text that adds what would improve on it."""
    today, planned, changes = plan.today, plan.planned, counted(len(plan.changes), "change")
    if today.uncovered_clients == plan.site.crowd.sum():
        return "no", "No: nobody is in range of an AP."
    first = best = answer(today.alone)
    sentences = ["Not today" if first == "no" else first.capitalize()]
    for way, capacity in (
        (f"after {changes}", planned.alone),
        ("with steering", today.steered),
        (f"after {changes} and with steering", planned.steered),
    ):
        if _ANSWERS.index(answer(capacity)) > _ANSWERS.index(best):
            best = answer(capacity)
            sentences.append(f"{best.capitalize()} {way}")
    if best == "no":
        return first, "No: it takes more APs, more channels or less demand."
    if today.alone.fits and not planned.alone.fits:
        sentences.append(
            f"Not after {changes}, unless steered" if planned.steered.fits else f"Not after {changes}"
        )
    if assumptions(today.model.network):
        sentences.append("That is optimistic: see what is assumed")
    if today.uncovered_clients:
        sentences.append(f"It leaves out {today.uncovered_clients:,} with no coverage")
    return first, ". ".join(sentences) + "."


def scenarios(plan: SitePlan) -> list[tuple[str, Capacity]]:
    states = [("Today", plan.today), *[("After the changes", plan.planned)] * bool(plan.changes)]
    return [
        (f"{when}, {how}", capacity)
        for when, state in states
        for how, capacity in (("left alone", state.alone), ("steered", state.steered))
    ]


def carries(capacity: Capacity) -> str:
    if capacity.growth is None:
        return "no demand is given"
    demand = f"{capacity.growth:.3g} times the demand"
    if capacity.demand_mbps is not None:
        demand = f"{mbps(_rounded_down(capacity.demand_mbps))} each"
    return f"{people(capacity.people or 0)}, or {demand}"


def findings(plan: SitePlan) -> Iterator[str]:
    """What belongs beside the verdict."""
    today, planned = plan.today, plan.planned
    if (first := today.alone).runs_out_at:
        sharing = f", which shares its airtime with {listed(first.shares_with, 3)}" * bool(first.shares_with)
        yield f"Today it runs out first at {first.runs_out_at}{sharing}."
    if today.too_demanding_clients:
        yield (
            f"No link is fast enough for {counted(today.too_demanding_clients, 'client')} even alone, "
            "and the loads leave those out."
        )
    if today.uncovered_places or today.weak_places or planned.weak_places:
        yield _coverage(plan)
    if max(today.alone.on_2_4_ghz, planned.alone.on_2_4_ghz) > 0.5:
        yield _low_band(plan)


def _coverage(plan: SitePlan) -> str:
    def gaps(state: Assessment) -> str:
        weak = f"below {plan.request.coverage_dbm:g} dBm at {state.weak_places or 0:,}"
        missing = f"missing at {state.uncovered_places:,}"
        return " and ".join([missing] * bool(state.uncovered_places) + [weak] * bool(state.weak_places))

    today, after = gaps(plan.today), gaps(plan.planned)
    then = f"; after the changes, {after or 'at none'}" * (after != today)
    return f"Coverage is {today} of the {counted(len(plan.site.crowd), 'surveyed place')}{then}."


def _low_band(plan: SitePlan) -> str:
    today, planned, crowded = plan.today.alone, plan.planned.alone, "which has only three separate channels"
    if all(channel.band_ghz == 2.4 for channel in plan.site.today.channels):
        return f"Every client is on 2.4 GHz, {crowded}. Radios at 5 GHz would add many more."
    after = f", and {percent(planned.on_2_4_ghz)} after the changes" * bool(plan.changes)
    return (
        f"Most clients would sit on 2.4 GHz, {crowded}: {percent(today.on_2_4_ghz)} today{after}. "
        "Band steering would move those that can use another band."
    )


def about_changes(plan: SitePlan) -> str:
    request = plan.request
    if not plan.changes:
        if request.max_changes is not None:
            return "No change was found that helps." if request.max_changes else "No change was asked for."
        return (
            "No change of channel or power was found that gains more than the model's error of "
            f"{MODEL_ERROR:.0%}. With --max-changes, smaller gains are listed too."
        )
    before, after = (
        state.steered if request.steered else state.alone for state in (plan.today, plan.planned)
    )
    text = (
        f"Changing {len(plan.changes):,} of {counted(len(plan.site.aps), 'radio')} takes the busiest one "
        f"from {percent(before.load)} to {percent(after.load)}, with clients "
        f"{'steered' if request.steered else 'left alone'}. No surveyed place loses coverage."
    )
    required = [change.old_channel.name for change in plan.changes if change.is_required]
    if barred := sum(map(bool, required)):
        text += f" {barred:,} of them must leave a channel that may not be used."
    if unknown := len(required) - barred:
        text += (
            f" For {unknown:,}, today's channel is not known, so today's load is probably higher than shown."
        )
    return text


def channel_change(change: RadioChange) -> str:
    old, new = map(channel_label, (change.old_channel, change.channel))
    return f"{old or 'unknown'} → {new}" if change.old_channel != change.channel else old


def channel_label(channel: Channel) -> str:
    return str(channel) if channel.band_ghz != 2.4 else channel_name(channel)


def power_change(change: RadioChange) -> str:
    step_db = change.power_db - change.old_power_db
    return f"{'down' if step_db < 0 else 'up'} {abs(step_db):g} dB" if step_db else ""


def about_failures(plan: SitePlan) -> str:
    def harm(found: list[DeviceFailure]) -> str:
        holes = sum(each.places_lost > 0 for each in found)
        overloads = sum((each.its_load or 0) > 1 for each in found)
        of = f"of the {counted(len(found), 'device')}"
        coverage = f"{holes:,} {of} would leave places" if holes else "no single failure would leave a place"
        load = f"{overloads:,}{f' {of}' * (not holes)}" if overloads else "none"
        return f"{coverage} without coverage, and {load} would overload another radio"

    after = f" After the changes, {harm(plan.failures)}." * bool(plan.changes)
    return f"Today {harm(plan.failures_today)}.{after}"


def about_sleep(plan: SitePlan) -> str:
    when = f"At {plan.request.off_peak:g}% of the demand" + ", after the changes" * bool(plan.changes)
    if not plan.sleep_steered.devices:
        return f"{when}, each device is needed for coverage, or to keep the load below {SAFE_LOAD:.0%}."
    kept = f"Every place keeps its coverage, and no load passes {SAFE_LOAD:.0%}."
    return f"{when}, these can be off together. {kept}"


def sleeping(plan: SitePlan) -> list[tuple[str, Sleepers]]:
    return [("Left alone", plan.sleep_alone), ("Steered", plan.sleep_steered)] * bool(
        plan.sleep_steered.devices
    )


def assumed(plan: SitePlan) -> Iterator[str]:
    site, radio = plan.site, plan.site.measured.radio
    places = counted(len(site.crowd), "surveyed place")
    where = (
        f"People are spread evenly over the {places}" if site.people else f"One client is at each of {places}"
    )
    yield f"{where}, and all use the network at once."
    if plan.changes:
        yield "The changes suit this crowd. One that gathers elsewhere may fare worse after them."
    yield (
        "Left alone, a client joins its strongest signal. Steered, it is sent where the load is lowest, "
        "and obeys."
    )
    if radio.generation:
        yield f"Clients and APs speak 802.11{radio.name[5:]} with {counted(radio.streams, 'stream')}."
    if site.shares_by_channel:
        yield "Other people's networks count only as the inventory's background load, whatever the channel."
    yield f"Loads come from a model, not a measurement. Above {SAFE_LOAD:.0%} they are too close to call."


def people(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def mbps(rate: float) -> str:
    return f"{rate:,.0f} Mbit/s" if rate >= 100 else f"{rate:.3g} Mbit/s"


def _rounded_down(value: float) -> float:
    """To three digits, so that the figure shown still fits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2) if value else 1.0
    return math.floor(value / unit) * unit
