"""What can sleep? Devices that can be off together at a lower demand."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from common.model.network import Ints, Network
from daa.planning.capacity import SAFE_LOAD, steered_links
from daa.planning.failures import STEERED_GAP
from daa.planning.search.estimate import LoadEstimate
from daa.planning.site import Site, Tuning, left_alone
from daa.solver.epochs import Progress


@dataclass(frozen=True)
class Sleepers:
    devices: list[str]
    load: float
    """Of the busiest radio that stays on."""


def sleepers(
    site: Site, tuning: Tuning, estimate: LoadEstimate, demand: float, progress: Progress
) -> tuple[Sleepers, Sleepers]:
    """For clients left alone, and for steered ones. The estimate is at `tuning`, and is used up."""
    background = np.array([site.measured.radios.background.get(ap, 0.0) for ap in site.aps])
    awake = sorted(site.devices, key=lambda device: estimate.own[site.devices[device]].sum())
    asleep: list[str] = []

    def switch_off(highest_load: float) -> int:
        for done, device in enumerate(list(awake)):
            progress("finding what can sleep", done, len(site.devices))
            radios, before = site.devices[device], estimate.assignment()
            if len(awake) == 1 or not estimate.coverage.can_spare(radios):
                continue
            estimate.change((radio, int(before.channel[radio]), 0) for radio in radios)
            fixed = background * (estimate.step > 0)
            if (fixed + demand * (estimate.loads - fixed)).max() > highest_load:
                estimate.restore(before)
            else:
                awake.remove(device)
                asleep.append(device)
        return len(asleep)

    def longest(low: int, high: int, associate: Callable[[Network], Ints]) -> Sleepers:
        """As many of the first sleepers as the real model bears, from `low` to `high`."""

        @cache
        def load(count: int) -> float:
            progress("checking what can sleep", 0, None)
            off = [radio for device in asleep[:count] for radio in site.devices[device]]
            network = site.model(tuning, off, demand).network
            return float(network.loads(associate(network)).max())

        count = high
        while low < high:
            low, high = (count, high) if load(count) <= SAFE_LOAD else (low, count - 1)
            count = (low + high + 1) // 2
        return Sleepers(asleep[:low], load(low))

    alone = longest(0, switch_off(SAFE_LOAD), left_alone)
    return alone, longest(len(alone.devices), switch_off(np.inf), _steered)


def _steered(network: Network) -> Ints:
    both = steered_links(network, STEERED_GAP), left_alone(network)
    return min(both, key=lambda links: float(network.loads(links).max()))
