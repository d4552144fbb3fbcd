"""`--people N`: a crowd in place of one client for each point of a survey."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from common.model.names import check_names
from common.model.network import Ints, Network
from daa.limits import MAX_CLIENTS, MAX_LINKS, check_limit

T = TypeVar("T")


def with_people(slots: Sequence[Network], people: int) -> tuple[Network, ...]:
    check_limit(people * len(slots), MAX_CLIENTS, "people")
    points = [points_of(people, len(slot.clients)) for slot in slots]
    links = sum(int(np.diff(slot.starts)[point].sum()) for slot, point in zip(slots, points, strict=True))
    check_limit(links, MAX_LINKS, "links for that many people")
    numbered = any(people > len(slot.clients) for slot in slots)
    return tuple(_standing_at(slot, point, numbered) for slot, point in zip(slots, points, strict=True))


def points_of(people: int, points: int) -> Ints:
    """Each stands in the middle of an equal stretch of the points, so no two differ by more than one."""
    return (2 * np.arange(people * bool(points)) + 1) * points // (2 * people)


def crowd_at(people: int, points: int) -> Ints:
    """How many of `points_of` are at each point."""
    return np.diff((2 * people * np.arange(points + 1) + points - 1) // (2 * points))


def _standing_at(network: Network, point: Ints, numbered: bool) -> Network:
    """A client for each of these points, in their order."""
    names = places = [network.clients[j] for j in point.tolist()]
    if numbered:
        turns = np.arange(len(point)) - np.searchsorted(point, point) + 1
        names = [f"{place}#{turn}" for place, turn in zip(places, turns.tolist(), strict=True)]
        check_names(sorted(names, key=len)[-1:], "client")
    counts = np.diff(network.starts)[point]
    starts = np.concatenate(([0], np.cumsum(counts)))
    links = np.repeat(network.starts[point] - starts[:-1], counts) + np.arange(starts[-1])

    def inherited(by_place: Mapping[str, T]) -> dict[str, T]:
        values = dict(by_place)
        return {name: values[place] for name, place in zip(names, places, strict=True) if place in values}

    return replace(
        network,
        clients=tuple(names),
        starts=starts,
        link_ap=network.link_ap[links],
        link_utilization=network.link_utilization[links],
        link_signal=network.link_signal[links],
        unserved=inherited(network.unserved),
        current=inherited(network.current),
        pinned=inherited(network.pinned),
        client_floors=inherited(network.client_floors),
        client_positions=inherited(network.client_positions),
    )
