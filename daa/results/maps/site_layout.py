"""Where a network's APs and clients are: on which floor, and at which position."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from common.errors import InputError
from common.model.network import Floats, Ints, Network
from daa.inputs.parsing.table import listed, shown
from daa.results.maps.floor_plans import FloorPlan


class SiteLayout:
    """An AP with no position or floor takes that of the client that hears it best.

    A client with no floor, or with one that no AP is on, is on the floor of its strongest AP.
    """

    def __init__(self, network: Network) -> None:
        self.ap_xy = _coordinates(network.aps, network.ap_positions)
        self.client_xy = _coordinates(network.clients, network.client_positions)
        placed = np.flatnonzero(~np.isnan(self.client_xy[network.link_client, 0]))
        placed = placed[np.argsort(network.link_signal[placed], kind="stable")]
        nearest = np.full(len(network.aps), -1)
        nearest[network.link_ap[placed]] = network.link_client[placed]
        self.is_guessed = np.isnan(self.ap_xy[:, 0]) & (nearest >= 0)
        self.ap_xy[self.is_guessed] = self.client_xy[nearest[self.is_guessed]]

        names = {network.ap_floors[ap] for ap in network.aps if ap in network.ap_floors}
        names = names or set(network.client_floors.values())
        # More floors than APs are heights.
        self.floors = [*sorted(names, key=_naturally), ""] if len(names) <= len(network.aps) else [""]
        number = {floor: k for k, floor in enumerate(self.floors[:-1])}
        unknown = len(number)

        def numbered(who: Sequence[str], floors: Mapping[str, str]) -> Ints:
            return np.array([number.get(floors.get(name, ""), unknown) for name in who], dtype=np.int64)

        self.ap_floor = numbered(network.aps, network.ap_floors)
        self.client_floor = numbered(network.clients, network.client_floors)
        open_ = (self.ap_floor == unknown) & (nearest >= 0)
        self.ap_floor[open_] = self.client_floor[nearest[open_]]
        strongest = network.strongest()
        open_ = (self.client_floor == unknown) & (strongest >= 0)
        self.client_floor[open_] = self.ap_floor[network.link_ap[strongest[open_]]]
        if len(number) == 1:
            self.ap_floor[:], self.client_floor[:] = 0, 0

    def on(self, floor: int) -> tuple[Ints, Ints]:
        """Its APs and its clients that have a position."""
        return (
            np.flatnonzero((self.ap_floor == floor) & ~np.isnan(self.ap_xy[:, 0])),
            np.flatnonzero((self.client_floor == floor) & ~np.isnan(self.client_xy[:, 0])),
        )

    def check(self, plans: Sequence[FloorPlan]) -> None:
        """Raises unless each image is of a floor, and most of what is on that floor lies on it."""
        floors = [plan.floor for plan in plans]
        for plan in plans:
            if floors.count(plan.floor) > 1:
                raise InputError(
                    "--floor-plan: two images are for one floor; name each one's, as in 2=second.png"
                )
            if plan.floor is not None and plan.floor not in self.floors[:-1]:
                known = (
                    f"the floors are {listed(self.floors[:-1])}"
                    if self.floors[1:]
                    else "the input names none"
                )
                raise InputError(f"--floor-plan: there is no floor '{shown(plan.floor)}'; {known}")
            its = [
                k for k, name in enumerate(self.floors) if plan.floor == (name if name in floors else None)
            ]
            xy = np.vstack([np.empty((0, 2)), *(self.points(*self.on(k)) for k in its)])
            if not len(xy):
                raise InputError(f"--floor-plan: nothing has a position (x and y) to draw on {plan.path}")
            corner, far = np.array(plan.edges).reshape(2, 2)
            shares = (xy - corner) / (far - corner)
            extent = np.ptp(shares, axis=0).max()
            if ((shares >= 0) & (shares <= 1)).all(axis=1).mean() < 0.5 or (extent and shares.max() < 0.15):
                (x0, y0), (x1, y1) = xy.min(axis=0), xy.max(axis=0)
                raise InputError(
                    f"--floor-plan: the positions, x {x0:g} to {x1:g} and y {y0:g} to {y1:g}, do not fit "
                    f"{plan.path}. Give the coordinates of its left, top, right and bottom edges, "
                    f"as in IMAGE@{x0:g},{y1:g},{x1:g},{y0:g}"
                )

    def points(self, aps: Ints, clients: Ints) -> Floats:
        return np.vstack((self.ap_xy[aps], self.client_xy[clients]))


def _coordinates(names: Sequence[str], positions: Mapping[str, tuple[float, float]]) -> Floats:
    xy = np.full((len(names), 2), np.nan)
    if positions:
        xy[:] = [positions.get(name, (np.nan, np.nan)) for name in names]
        xy[~(np.abs(xy) < 1e100).all(axis=1)] = np.nan
    return xy


def _naturally(name: str) -> tuple[float, str]:
    number = re.search(r"-?\d{1,9}", name)
    return int(number[0]) if number else -np.inf, name
