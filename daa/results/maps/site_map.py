"""The geometry of a map of each floor, before and after. map.html draws it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from common.model.network import Floats, Ints, Network
from common.model.radio import WEAK_DBM
from daa.results.maps.floor_plans import FloorPlan
from daa.results.maps.site_layout import SiteLayout
from daa.terminal import percent

_HEATS = (0.5, 0.8, 1.0)
"""The loads at which the colour changes."""
_MOST_FLOORS = 50
_MOST_APS = 2000
_MOST_DOTS = 3000
"""On one floor. Every weak spot is shown besides."""
# In the units of the drawing, which are about pixels.
_WIDE, _NARROW, _TALLEST, _MARGIN = 980, 480, 700, 36
_BOX_WIDTH, _BOX_HEIGHT, _LINE, _LETTER = 28, 18, 12, 7.4
_LONGEST_LABEL = 18


class MapSide(NamedTuple):
    """The site in one state. Every side has the same APs and clients."""

    title: str
    network: Network
    links: Ints
    loads: Floats
    marked: Collection[str] = ()


class ApMarker(NamedTuple):
    name: str
    channel: str
    load: float
    heat: int
    is_marked: bool
    is_guessed: bool = False
    x: float = 0
    y: float = 0


class MapLabel(NamedTuple):
    text: str
    x: float
    y: float


class FloorView(NamedTuple):
    title: str
    peak: float
    markers: list[ApMarker]
    labels: list[MapLabel]
    dots: list[str]
    """For each heat, a path through the clients."""
    weak: str
    unserved: str


class FloorMap(NamedTuple):
    name: str
    width: int
    height: int
    image: int | None
    """An index into the floor plans. It fills the drawing but for the margin."""
    scale: float
    """Of the markers: below 1 where they are crowded."""
    dot: float
    views: list[FloorView]


class SiteMap:
    margin, box_width, box_height, narrow, heats = _MARGIN, _BOX_WIDTH, _BOX_HEIGHT, _NARROW, _HEATS

    def __init__(
        self, sides: Sequence[MapSide], plans: Sequence[FloorPlan] = (), weak_dbm: float = WEAK_DBM
    ) -> None:
        self.sides, self.plans, self.weak_dbm = sides, plans, weak_dbm
        self.floors: list[FloorMap] = []
        self.left_out = len(sides[0].network.aps)
        """How many APs are on no map."""
        if not sides[0].network.ap_positions and not sides[0].network.client_positions:
            return
        layout = self._layout = SiteLayout(sides[0].network)
        # A site too large for a page is shown by its busiest APs and their floors.
        busiest = np.argsort(-np.max([side.loads for side in sides], axis=0), kind="stable")[:_MOST_APS]
        floors = dict.fromkeys([*layout.ap_floor[busiest].tolist(), *np.unique(layout.client_floor).tolist()])
        for floor in sorted(list(floors)[:_MOST_FLOORS]):
            aps, clients = layout.on(floor)
            aps = aps[np.isin(aps, busiest)]
            if len(aps) or len(clients):
                self.floors.append(self._floor(layout.floors[floor], aps, clients))
                self.left_out -= len(aps)

    def by_channel(self, side: MapSide) -> list[tuple[str, list[ApMarker]]]:
        """For a site with no positions: each channel's APs, the busiest first."""
        groups = defaultdict(list)
        for i in np.argsort(-side.loads, kind="stable").tolist():
            channel = side.network.channels.get(side.network.aps[i])
            groups[(channel and channel.primary_mhz) or 10**6, str(channel or "")].append(_marker(side, i))
        return [(name, markers) for (_, name), markers in sorted(groups.items())]

    def _floor(self, name: str, aps: Ints, clients: Ints) -> FloorMap:
        layout, named = self._layout, {plan.floor: k for k, plan in enumerate(self.plans)}
        image = named.get(name, named.get(None))
        if image is None:
            xy = layout.points(aps, clients)
            extent = np.maximum(np.ptp(xy, axis=0), np.ptp(xy, axis=0).max() / 20 or 1)
            extent[1] *= -1
            corner, aspect = (xy.min(axis=0) + xy.max(axis=0) - extent) / 2, -extent[1] / extent[0]
        else:
            corner, far = np.array(self.plans[image].edges).reshape(2, 2)
            extent, aspect = far - corner, self.plans[image].aspect
        # Before and after go side by side if the floor is deep or has few APs.
        width = (
            _NARROW if len(self.sides) > 1 and (aspect > 1.2 or (len(aps) <= 8 and aspect > 0.4)) else _WIDE
        )
        size = np.array([1, aspect]) * min(width - 2 * _MARGIN, _TALLEST / aspect)
        ap_xy, client_xy = (
            _MARGIN + (xy - corner) / extent * size for xy in (layout.ap_xy[aps], layout.client_xy[clients])
        )
        scale = _spread(ap_xy)
        dot = float(np.clip(0.3 * np.sqrt(size.prod() / (min(len(clients), _MOST_DOTS) + 1)), 3, 6))
        views = []
        for side in self.sides:
            markers = [
                _marker(side, i)._replace(is_guessed=bool(layout.is_guessed[i]), x=x, y=y)
                for i, (x, y) in zip(aps.tolist(), ap_xy.round(1).tolist(), strict=True)
            ]
            markers = sorted(markers, key=lambda marker: -marker.load)[::-1]
            labels = list(_labels(markers[::-1], scale, size + 2 * _MARGIN))
            peak = max((marker.load for marker in markers), default=0.0)
            views.append(
                FloorView(side.title, peak, markers, labels, *self._clients(side, clients, client_xy, dot))
            )
        drawn_width, drawn_height = (size + 2 * _MARGIN).round().astype(int).tolist()
        return FloorMap(name, drawn_width, drawn_height, image, scale, round(dot, 1), views)

    def _clients(self, side: MapSide, clients: Ints, xy: Floats, dot: float) -> tuple[list[str], str, str]:
        network, is_served = side.network, side.links[clients] >= 0
        served = clients[is_served]
        heat = np.searchsorted(_HEATS, side.loads[network.link_ap[side.links[served]]])
        # Of the measures of signal, only a level in dBm can be this low.
        is_weak = network.link_signal[network.strongest()[served]] < self.weak_dbm
        thinned = np.arange(len(served)) % (len(served) // _MOST_DOTS + 1) == 0
        return (
            [_path(xy[is_served][thinned & (heat == k)], dot, "h0") for k in range(len(_HEATS) + 1)],
            _path(xy[is_served][is_weak], 2 * dot, "m0-6l5.5 9.5h-11z"),
            _path(xy[~is_served], 2 * dot, "m-4-4l8 8m0-8l-8 8"),
        )


def _marker(side: MapSide, i: int) -> ApMarker:
    name, load = side.network.aps[i], float(side.loads[i])
    channel = side.network.channels.get(name)
    return ApMarker(
        name, channel.name if channel else "", load, int(np.searchsorted(_HEATS, load)), name in side.marked
    )


def _path(xy: Floats, apart: float, shape: str) -> str:
    """The shape at each point, but for points that another would hide."""
    cells = np.floor(np.clip(xy, -1e4, 1e4) / apart * 1.5) @ [1e6, 1]
    return "".join(f"M{x:.0f} {y:.0f}{shape}" for x, y in xy[np.unique(cells, return_index=True)[1]].tolist())


def _spread(xy: Floats) -> float:
    """Moves markers off each other, and returns the scale at which they leave most of the floor clear."""
    if len(xy) < 2:
        return 1.0
    box = np.array([_BOX_WIDTH + 1.0, _BOX_HEIGHT + 1.0])
    area = np.maximum(np.ptp(xy, axis=0), 10 * box).prod()
    scale = min(float(np.sqrt(0.3 * area / len(xy) / box.prod())), 1.0)
    box *= scale
    # The radios of one device go side by side.
    _, spot, counts = np.unique(xy.round(1), axis=0, return_inverse=True, return_counts=True)
    spot = spot.ravel()
    order = np.argsort(spot, kind="stable")
    turn = np.empty(len(xy))
    turn[order] = np.arange(len(xy)) - np.searchsorted(spot[order], spot[order])
    across = np.minimum(counts, np.maximum(np.ceil(np.sqrt(counts)), 3))[spot]
    xy += box * np.column_stack(
        (turn % across - (across - 1) / 2, turn // across - (counts[spot] - 1) // across / 2)
    )
    for _ in range(30 if len(xy) <= 500 else 0):
        apart = xy[:, None] - xy
        overlap = np.maximum(box - np.abs(apart), 0)
        # Each pair parts along the axis on which it overlaps least.
        push = np.sign(apart) * overlap * (overlap == overlap.min(axis=2, keepdims=True))
        if np.abs(push).max() < 0.5:
            break
        xy += 0.5 * push.sum(axis=1)
    return round(scale, 2)


def _labels(markers: Sequence[ApMarker], scale: float, size: Floats) -> Iterator[MapLabel]:
    """For the busiest first: its name and load below or above it, or its load alone, if there is room."""
    half = np.array([_BOX_WIDTH, _BOX_HEIGHT]) * scale / 2
    centres = np.array([(marker.x, marker.y) for marker in markers]).reshape(-1, 2)
    halves = np.tile(half, (len(markers), 1))
    for marker in markers[:200]:
        name = marker.name if len(marker.name) <= _LONGEST_LABEL else f"…{marker.name[1 - _LONGEST_LABEL :]}"
        load = percent(marker.load)
        texts = [f"{name} {load}"] * (len(markers) <= 30 or marker is markers[0]) + [load]
        for text, side in ((text, side) for text in texts for side in (1, -1)):
            own = np.array([_LETTER * len(text), _LINE]) / 2
            centre = np.array(
                [np.clip(marker.x, own[0], size[0] - own[0]), marker.y + side * (half[1] + own[1] + 1)]
            )
            if not (np.abs(centres - centre) < halves + own).all(axis=1).any():
                centres, halves = np.vstack((centres, centre)), np.vstack((halves, own))
                yield MapLabel(text, *centre.round(1).tolist())
                break
