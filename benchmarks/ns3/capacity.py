"""The highest demand, the same for all, at which every station but one gets 90% of it."""

import math
from collections.abc import Sequence

from benchmarks.ns3.office import Office
from benchmarks.ns3.simulator import WINDOW_S, play
from common.model.spectrum import overlapping_groups
from common.model.wifi_rates import carried_mbps

SATISFIED = 0.9
STEPS_TO_DOUBLE = 16
"""Demands are tried 4.4% apart."""
_LOWEST_STEP = -4 * STEPS_TO_DOUBLE


def capacity_mbps(office: Office, association: Sequence[int], window_s: float = WINDOW_S) -> float:
    """For each station, given its AP. The search goes no lower than 1/16 Mbit/s."""
    parts = sorted(_parts(office, association), key=lambda part: -_airtime(office, part))
    # For each part, the highest step at which it has satisfied everyone: it need not run at a lower one.
    clean = [-math.inf] * len(parts)

    def carries(step: int) -> bool:
        demand_mbps, short = 2 ** (step / STEPS_TO_DOUBLE), 0
        for k, part in enumerate(parts):
            if step > clean[k]:
                here = int((play(office, part, demand_mbps, window_s) < SATISFIED * demand_mbps).sum())
                if (short := short + here) > 1:
                    return False
                if not here:
                    clean[k] = step
        return True

    # The first guess only saves time: it is right if all the APs of a part take turns.
    low = high = round(-STEPS_TO_DOUBLE * math.log2(SATISFIED * _airtime(office, parts[0])))
    stride = 2
    if carries(low):
        while carries(high := low + stride):
            low, stride = high, 2 * stride
    else:
        while not carries(low := high - stride):
            if low < _LOWEST_STEP:
                return 2 ** (_LOWEST_STEP / STEPS_TO_DOUBLE)
            high, stride = low, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if carries(middle) else (low, middle)
    return 2 ** (low / STEPS_TO_DOUBLE)


def _parts(office: Office, association: Sequence[int]) -> list[dict[int, int]]:
    """The association in parts that have no frequency in common, and so can be played apart."""
    spans = office.spans
    return [
        {station: ap for station, ap in enumerate(association) if spans[ap] in group}
        for group in overlapping_groups(spans[ap] for ap in association)
    ]


def _airtime(office: Office, part: dict[int, int]) -> float:
    """For 1 Mbit/s to each station."""
    levels = office.survey_dbm
    return sum(
        1 / carried_mbps(office.generation, levels[station, ap], office.widths_mhz[ap], office.streams)
        for station, ap in part.items()
    )
