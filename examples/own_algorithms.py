"""Price rules and a policy. Try: PYTHONPATH=examples daa solve --algorithm own_algorithms:Exponentiated"""

import numpy as np


class Exponentiated:
    """A price rule: an AP's price grows exponentially with its load."""

    def next_prices(self, prices, loads, round_number):
        return prices * np.exp(loads / (loads.max() or 1.0) / np.sqrt(round_number))


class Local:
    """A price rule that knows the layout: a price follows the AP's load against its neighbours' mean."""

    def begin_epoch(self, layout):
        place = {ap: i for i, ap in enumerate(layout.aps)}
        self.groups = [[place[each] for each in (ap, *layout.neighbours[ap])] for ap in layout.aps]
        self.step = 0.5 if layout.gone else 1.0  # Tread more lightly while an AP is missing.

    def next_prices(self, prices, loads, round_number):
        excess = loads - np.array([loads[group].mean() for group in self.groups])
        return prices * np.exp(self.step * excess / (loads.max() or 1.0) / np.sqrt(round_number))


class LeastLoaded:
    """A policy: clients arrive in random order, and each joins the AP that it leaves least loaded."""

    def associate(self, network, rng):
        loads = dict.fromkeys(network.aps, 0.0)
        association = {}
        for j in rng.permutation(len(network.clients)):
            after = {ap: loads[ap] + utilization for ap, (utilization, _) in network.links_of(j).items()}
            if after:
                ap = association[network.clients[j]] = min(after, key=after.get)
                loads[ap] = after[ap]
        return association
