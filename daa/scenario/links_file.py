"""A scenario as the text of a links file, which reads back as exactly the same network."""

from collections.abc import Iterable, Iterator

import numpy as np

from common.model.network import Floats
from daa.scenario.model import POSITION_DIGITS, Slot

_HEADER = "client,ap,rate_mbps,demand_mbps,client_x,client_y,ap_x,ap_y\n"
_LINKS_PER_PIECE = 50_000


def links_file(slots: Iterable[Slot], *, trace: bool) -> Iterator[str]:
    yield f"slot,{_HEADER}" if trace else _HEADER
    for number, slot in enumerate(slots, 1):
        prefix = f"{number}," if trace else ""
        ap_places = _places(slot.ap_xy)
        for start in range(0, len(slot.link_ap), _LINKS_PER_PIECE):
            piece = slice(start, start + _LINKS_PER_PIECE)
            client = slot.link_client[piece]
            yield "".join(
                f"{prefix}{slot.clients[j]},{slot.aps[i]},{rate_mbps!r},{demand_mbps!r},{place},{ap_places[i]}\n"
                for j, i, rate_mbps, demand_mbps, place in zip(
                    client.tolist(),
                    slot.link_ap[piece].tolist(),
                    slot.rate_mbps[piece].tolist(),
                    slot.demand_mbps[client].tolist(),
                    _places(slot.client_xy[client]),
                    strict=True,
                )
            )
        if number == 1:
            # The APs that nobody reaches have the highest numbers, so these rows keep the APs in order.
            for i in np.setdiff1d(np.arange(len(slot.aps)), slot.link_ap).tolist():
                yield f"{prefix},{slot.aps[i]},,,,,{ap_places[i]}\n"


def _places(xy: Floats) -> list[str]:
    return [f"{x},{y}" for x, y in xy.round(POSITION_DIGITS).tolist()]
