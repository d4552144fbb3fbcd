"""From a file's entries to a network or a trace."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from common.model.channel import Channel
from common.model.network import Floats, Ints, Network, Positions, Trace
from common.model.radio import RADIOS, Radio, link_signal
from common.model.sharing import Contention
from daa.inputs.building.assumptions import doubts, fill_demands, settle_radio
from daa.inputs.building.current_and_pinned import ANY_AP, NONE, read_current_and_pins
from daa.inputs.building.link_rates import as_used, utilizations
from daa.inputs.building.links import LEVELS, collapse
from daa.inputs.building.members import find_members
from daa.inputs.building.people import with_people
from daa.inputs.building.pins import settle_pins
from daa.inputs.building.shared_airtime import Heard, can_share, share_by_channel
from daa.inputs.columns.levels import WEAKEST_DBM
from daa.inputs.entries import Entries, firsts
from daa.inputs.parsing.table import shown
from daa.inputs.site.own_radios import OwnRadios
from daa.limits import MAX_LINKS, check_limit
from daa.terminal import counted

T = TypeVar("T")


def assemble(
    entries: Entries, radios: OwnRadios, contention: Contention, options: dict[str, Any], notes: list[str]
) -> Network | Trace:
    """`options` are the arguments of `load`; what had to be assumed is added to them and to `notes`.

    `contention` is that of a contention file.
    """
    aps = tuple(entries.names["ap"].names)
    member, clients, member_starts, labels = find_members(entries)
    check_limit(len(aps) * len(labels), MAX_LINKS, "APs over all slots")
    for role, names in (("APs", aps), ("clients", entries.names["client"].names)):
        notes += _lookalikes(role, names)
    client_xy = _coordinates(entries, "client", member, len(clients))
    ap_positions = _positions(aps, _coordinates(entries, "ap", entries.arrays["ap"], len(aps)))
    if radios.positions:
        ap_positions = dict(ap_positions) | _of(aps, radios.positions)
    demand_mbps = _demands(entries, member, len(clients))
    current, pinned = read_current_and_pins(entries, member, len(clients), notes)

    measure = entries.measures[0]
    link_member, link_ap, values, signal = _links(entries, member, notes)
    radio = settle_radio(entries, options, notes)
    fill_demands(measure, radio, demand_mbps, options, notes)
    unknown = Channel()
    channels = as_used([radios.channels.get(ap, unknown) for ap in aps], radio)
    utilization = utilizations(measure, values, demand_mbps[link_member], radio, channels, link_ap)
    fastest_mbps = values.max(initial=0) if measure == "rate_mbps" else 0
    if can_share(aps, channels, radio, fastest_mbps, options, notes):
        heard = _heard(entries.measures[-1], radio, link_member, link_ap, signal, utilization)
        contention, slowdown = share_by_channel(aps, channels, heard, radio, options, notes)
        # The rates that a file gives are what they are.
        if measure in LEVELS and (slowdown > 1).any():
            utilization *= slowdown
            options["contention"] = "auto"
    notes += doubts(entries, radio, link_member, values, link_member[utilization <= 1])
    if people := options.get("people"):
        points = "each slot's points" if labels else counted(len(clients), "point")
        notes.append(f"spread {people:,} people evenly over {points} (--people)")
    site = {
        "background": _of(aps, radios.background),
        "contention": contention,
        "channels": {ap: channel for ap, channel in zip(aps, channels, strict=True) if ap in radios.channels},
        "devices": _of(aps, radios.devices),
        "ap_floors": _of(aps, radios.floors),
        "ap_positions": ap_positions,
    }
    entries.arrays.clear()

    networks, pins = [], []
    link_starts = np.searchsorted(link_member, member_starts)
    for t in range(len(member_starts) - 1):
        here, linked = slice(*member_starts[t : t + 2]), slice(*link_starts[t : t + 2])
        names = clients[here]
        networks.append(
            Network.from_links(
                aps,
                names,
                link_member[linked] - here.start if t else link_member[linked],
                link_ap[linked],
                utilization[linked],
                signal[linked],
                current={names[j]: aps[i] for j, i in _chosen(current[here])},
                client_positions=_positions(names, client_xy[here]),
                notes=tuple(notes),
                input_options=options,
                **site,
            )
        )
        pins.append({names[j]: None if i == ANY_AP else aps[i] for j, i in _chosen(pinned[here])})
    settled = settle_pins(networks, pins)
    if people:
        settled = with_people(settled, people)
    return Trace(settled, labels) if labels else settled[0]


def _of(aps: Sequence[str], known: Mapping[str, T]) -> dict[str, T]:
    return {ap: known[ap] for ap in aps if ap in known} if known else {}


def _heard(raw: str, radio: Radio, member: Ints, ap: Ints, signal: Floats, utilization: Floats) -> Heard:
    """`raw` is the measure that `signal` is."""
    if raw in LEVELS:
        return Heard(member, ap, signal if raw == "rssi_dbm" else signal + RADIOS["wifi"].noise_dbm)
    usable = utilization <= 1
    return Heard(member[usable], ap[usable], None)


def _links(entries: Entries, member: Ints, notes: list[str]) -> tuple[Ints, Ints, Floats, Floats]:
    """Each link's member, AP, most direct measure and signal; sorted by member, and so by slot."""
    direct, raw = entries.measures[0], entries.measures[-1]
    links = levels = collapse(entries, member, direct)
    signal = link_signal(direct, links.values)
    if raw != direct:
        levels = collapse(entries, member, raw)
        # A link that has a rate but no level is the weakest.
        signal = np.full(len(links.key), levels.values.min(initial=WEAKEST_DBM))
        known = np.isin(links.key, levels.key, assume_unique=True)
        signal[known] = link_signal(raw, levels.values[np.searchsorted(levels.key, links.key[known])])
    if levels.repeated and (raw in LEVELS or entries.is_merged):
        notes.append(f"took the median for {counted(levels.repeated, 'link')} with several readings")
    link_member, link_ap = np.divmod(links.key, len(entries.names["ap"].names))
    return link_member, link_ap, links.values, signal


def _chosen(choices: Ints) -> list[tuple[int, int]]:
    clients = np.flatnonzero(choices != NONE)
    return list(zip(clients.tolist(), choices[clients].tolist(), strict=True))


def _demands(entries: Entries, member: Ints, members: int) -> Floats:
    """Each member's demand, or nan."""
    if "demand_mbps" not in entries.arrays:
        return np.full(members, np.nan)
    stated = entries.arrays.pop("demand_mbps")
    entries.refuse("demand_mbps", stated < 0, "the demand is negative")
    given = ~np.isnan(stated) & (member >= 0)
    first = entries.agreed("demand_mbps", given, member, members, stated, "this client another demand")
    return np.where(first >= 0, stated[first], np.nan)


def _coordinates(entries: Entries, role: str, owner: Ints, owners: int) -> Floats:
    """The first position given for each owner, or nan."""
    if f"{role}_x" not in entries.arrays or f"{role}_y" not in entries.arrays:
        return np.broadcast_to(np.nan, (owners, 2))
    x, y = entries.arrays.pop(f"{role}_x"), entries.arrays.pop(f"{role}_y")
    first = firsts(owner, owners, (owner >= 0) & ~np.isnan(x) & ~np.isnan(y))
    xy = np.column_stack((x[first], y[first]))
    xy[first < 0] = np.nan
    return xy


def _positions(names: Sequence[str], xy: Floats) -> Mapping[str, tuple[float, float]]:
    placed = np.flatnonzero(~np.isnan(xy[:, 0]))
    if len(placed) == len(names):
        return Positions(names, xy)
    return Positions([names[k] for k in placed.tolist()], xy[placed])


def _lookalikes(role: str, names: Sequence[str]) -> list[str]:
    """A warning about the first two names that are probably one name typed in two ways."""
    text = "\n".join(names) + "\n"
    if text.isascii() and ".\n" not in text:
        folded = text.lower()
        if text in (folded, text.upper()) or len(set(folded.splitlines())) == len(names):
            return []
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            return [
                f"warning: the {role} '{shown(other)}' and '{shown(name)}' look alike, and are read as two"
            ]
    return []
