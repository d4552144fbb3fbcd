"""From a file's entries to a network or a trace."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from common.model.network import Floats, Ints, Network, Trace
from common.model.radio import link_signal
from common.model.sharing import Contention
from daa.inputs.building.assumptions import doubts, fill_demands, settle_radio
from daa.inputs.building.current_and_pinned import read_current_and_pins
from daa.inputs.building.links import LEVELS, collapse
from daa.inputs.building.measured_site import MeasuredSite, of_aps, positions
from daa.inputs.building.members import find_members
from daa.inputs.building.people import with_people
from daa.inputs.columns.levels import WEAKEST_DBM
from daa.inputs.entries import Entries, firsts
from daa.inputs.parsing.table import shown
from daa.inputs.site.own_radios import OwnRadios
from daa.limits import MAX_LINKS, check_limit
from daa.terminal import counted


def assemble(
    entries: Entries, radios: OwnRadios, contention: Contention, options: dict[str, Any], notes: list[str]
) -> tuple[Network | Trace, MeasuredSite]:
    """`options` are the arguments of `load`; what had to be assumed is added to them and to `notes`.

    `contention` is that of a contention file.
    """
    aps = tuple(entries.names["ap"].names)
    member, clients, member_starts, labels = find_members(entries)
    check_limit(len(aps) * len(labels), MAX_LINKS, "APs over all slots")
    for role, names in (("APs", aps), ("clients", entries.names["client"].names)):
        notes += _lookalikes(role, names)
    client_xy = _coordinates(entries, "client", member, len(clients))
    ap_positions = positions(aps, _coordinates(entries, "ap", entries.arrays["ap"], len(aps)))
    if radios.positions:
        ap_positions = dict(ap_positions) | of_aps(aps, radios.positions)
    demand_mbps = _demands(entries, member, len(clients))
    current, pinned = read_current_and_pins(entries, member, len(clients), notes)

    measure = entries.measures[0]
    link_member, link_ap, values, signal = _links(entries, member, notes)
    radio = settle_radio(entries, options, notes)
    fill_demands(measure, radio, demand_mbps, options, notes)
    site = MeasuredSite(
        aps=aps,
        radios=radios,
        radio=radio,
        contention=contention,
        ap_positions=ap_positions,
        options=options,
        clients=clients,
        starts=member_starts,
        demand_mbps=demand_mbps,
        current=current,
        pinned=pinned,
        client_xy=client_xy,
        client_floors=_floors(entries),
        member=link_member,
        ap=link_ap,
        measure=measure,
        values=values,
        signal_measure=entries.measures[-1],
        signal=signal,
    )
    links = site.rated(notes)
    notes += doubts(entries, radio, link_member, values, link_member[links.utilization <= 1])
    if people := options.get("people"):
        points = "each slot's points" if labels else counted(len(clients), "point")
        notes.append(f"spread {people:,} people evenly over {points} (--people)")
    entries.arrays.clear()
    networks = site.networks(links, notes)
    if people:
        networks = with_people(networks, people)
    return Trace(networks, labels) if labels else networks[0], site


def _floors(entries: Entries) -> dict[str, str]:
    """The first given for each client. They serve only maps, so a file without positions has none."""
    if "floor" not in entries.arrays or "client_x" not in entries.columns:
        return {}
    client, floor, names = entries.arrays["client"], entries.arrays["floor"], entries.names["client"].names
    first = firsts(client, len(names), (client >= 0) & (floor >= 0))
    placed, floors = np.flatnonzero(first >= 0), entries.names["floor"].names
    return {names[j]: floors[k] for j, k in zip(placed.tolist(), floor[first[placed]].tolist(), strict=True)}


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
