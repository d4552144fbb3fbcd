"""From a file's entries to a network or a trace."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from common.model.network import Floats, Ints, Network, Positions, Trace
from common.model.radio import MEASURES, Radio, choose_radio, link_signal, link_utilization
from daa.inputs.cells import number
from daa.inputs.choices import ANY_AP, NONE, read_choices
from daa.inputs.entries import Entries, check_limit
from daa.inputs.pins import settle_pins
from daa.inputs.table import shown
from daa.limits import MAX_CLIENTS, MAX_LINKS


def assemble(entries: Entries, options: dict[str, Any], notes: list[str]) -> Network | Trace:
    """`options` are the arguments of `load`; what had to be assumed is added to them and to `notes`."""
    aps = tuple(entries.names["ap"].names)
    slot, labels = _slots(entries)
    member, member_slot, clients = _members(entries, slot)
    check_limit(len(clients), MAX_CLIENTS, "clients over all slots")
    check_limit(len(aps) * len(labels), MAX_LINKS, "APs over all slots")
    for role, names in (("APs", aps), ("clients", entries.names["client"].names)):
        notes += _lookalikes(role, names)

    measures = [measure for measure in MEASURES if measure in entries.arrays]
    ap = entries.arrays["ap"]
    rows = np.flatnonzero((member >= 0) & (ap >= 0))
    # Sorted by member, and so by slot.
    for measure in measures:
        links = entries.agree(
            measure,
            rows,
            member[rows] * len(aps) + ap[rows],
            entries.arrays[measure],
            "this link another value",
        )
    link_member = member[links]

    radio = choose_radio(options.get("radio"), measures[0])
    demand_mbps = _demands(entries, member, len(clients))
    _assume(measures[0], radio, demand_mbps, options, notes)
    values = entries.arrays[measures[0]][links]
    utilization = link_utilization(measures[0], values, demand_mbps[link_member], radio)
    signal = link_signal(measures[-1], entries.arrays[measures[-1]][links])

    current = read_choices(entries, "current", member, len(clients))
    pinned = read_choices(entries, "pinned", member, len(clients))
    if "pinned" in entries.arrays:
        # A yes means "leave it where it is", on whichever of the client's rows it stands.
        says_yes = ~np.isin(entries.names["pinned"].names, aps)
        by_yes = member[(member >= 0) & np.append(says_yes, False)[entries.arrays["pinned"]]]
        stays = by_yes[(pinned[by_yes] != NONE) & (current[by_yes] != NONE)]
        pinned[stays] = current[stays]
    client_xy = _coordinates(entries, "client", member, len(clients))
    ap_positions = _positions(aps, _coordinates(entries, "ap", ap, len(aps)))

    networks, pins = [], []
    member_starts = np.searchsorted(member_slot, np.arange(max(len(labels), 1) + 1))
    link_starts = np.searchsorted(link_member, member_starts)
    for t in range(len(member_starts) - 1):
        here, linked = slice(*member_starts[t : t + 2]), slice(*link_starts[t : t + 2])
        names = clients[here]
        networks.append(
            Network.from_links(
                aps,
                names,
                link_member[linked] - here.start,
                ap[links[linked]],
                utilization[linked],
                signal[linked],
                current={names[j]: aps[i] for j, i in _chosen(current[here])},
                ap_positions=ap_positions,
                client_positions=_positions(names, client_xy[here]),
                notes=tuple(notes),
                input_options=options,
            )
        )
        pins.append({names[j]: None if i == ANY_AP else aps[i] for j, i in _chosen(pinned[here])})
    settled = settle_pins(networks, pins)
    return Trace(settled, labels) if labels else settled[0]


def _chosen(choices: Ints) -> list[tuple[int, int]]:
    clients = np.flatnonzero(choices != NONE)
    return list(zip(clients.tolist(), choices[clients].tolist(), strict=True))


def _slots(entries: Entries) -> tuple[Ints, tuple[str, ...]]:
    """Each entry's slot, and the slots' labels: in numeric order if all are numbers, else as they come."""
    if "slot" not in entries.arrays:
        return np.zeros(len(entries.arrays["row"]), dtype=np.int64), ()
    slot, labels = entries.arrays["slot"], entries.names["slot"].names
    entries.refuse("slot", (slot < 0) & (entries.arrays["client"] >= 0), "the slot is missing")
    times = np.array([number(label) for label in labels], dtype=np.float64)
    if np.isnan(times).any():
        return slot, tuple(labels)
    _, first, order = np.unique(times, return_index=True, return_inverse=True)
    return order[slot], tuple(labels[k] for k in first)


def _members(entries: Entries, slot: Ints) -> tuple[Ints, Ints, tuple[str, ...]]:
    """Each entry's member (a client in one slot) or -1, and each member's slot and name."""
    client, names = entries.arrays["client"], entries.names["client"].names
    rows = np.flatnonzero(client >= 0)
    keys = slot[rows] * len(names) + client[rows]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    order = np.lexsort((first, slot[rows[first]]))
    member = np.full(len(client), -1)
    member[rows] = np.argsort(order)[group]
    leaders = rows[first[order]]
    return member, slot[leaders], tuple(names[j] for j in client[leaders].tolist())


def _demands(entries: Entries, member: Ints, members: int) -> Floats:
    """Each member's demand, or nan."""
    demand_mbps = np.full(members, np.nan)
    if "demand_mbps" in entries.arrays:
        stated = entries.arrays["demand_mbps"]
        entries.refuse("demand_mbps", stated < 0, "the demand is negative")
        given = np.flatnonzero(~np.isnan(stated) & (member >= 0))
        first = entries.agree("demand_mbps", given, member[given], stated, "this client another demand")
        demand_mbps[member[first]] = stated[first]
    return demand_mbps


def _assume(
    measure: str, radio: Radio, demand_mbps: Floats, options: dict[str, Any], notes: list[str]
) -> None:
    """Fills in the missing demands, and records the radio and the demand that were used."""
    if measure in ("snr_db", "rssi_dbm"):
        how = "using" if "radio" in options else "assuming"
        notes.append(f"{how} the {radio.name} radio to turn {measure} into rates (--radio)")
        options["radio"] = radio.name
    elif "radio" in options:
        notes.append(f"--radio sets no rates here: the file gives {measure}")
    missing = np.isnan(demand_mbps)
    if measure != "utilization" and missing.any():
        how = "using" if "demand_mbps" in options else "assuming"
        demand_mbps[missing] = options.setdefault("demand_mbps", radio.demand_mbps)
        who = "every client" if missing.all() else f"the clients that state none: {missing.sum():,}"
        notes.append(f"{how} a demand of {options['demand_mbps']:g} Mbit/s for {who} (--demand-mbps)")
    elif "demand_mbps" in options:
        given = "utilization" if measure == "utilization" else "every demand"
        notes.append(f"--demand-mbps is not used: the file gives {given}")


def _coordinates(entries: Entries, role: str, owner: Ints, owners: int) -> Floats:
    """The first position given for each owner, or nan."""
    xy = np.full((owners, 2), np.nan)
    if f"{role}_x" in entries.arrays and f"{role}_y" in entries.arrays:
        x, y = entries.arrays[f"{role}_x"], entries.arrays[f"{role}_y"]
        given = np.flatnonzero((owner >= 0) & ~np.isnan(x) & ~np.isnan(y))
        first = given[np.unique(owner[given], return_index=True)[1]]
        xy[owner[first]] = np.column_stack((x[first], y[first]))
    return xy


def _positions(names: Sequence[str], xy: Floats) -> Mapping[str, tuple[float, float]]:
    placed = np.flatnonzero(~np.isnan(xy[:, 0]))
    return Positions([names[k] for k in placed.tolist()], xy[placed])


def _lookalikes(role: str, names: Sequence[str]) -> list[str]:
    """A warning about the first two names that are probably one name typed in two ways."""
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            return [f"warning: '{shown(other)}' and '{shown(name)}' look alike, and are read as two {role}"]
    return []
