"""Which clients an AP need not ask, because their earlier votes already give their answer.

A client that chose this AP at some prices would choose it again at any prices at which this AP is
cheaper still, relative to each of the client's others. So the AP keeps, for each such other, the dearest
it has been and still been chosen. Skipping by that rule never changes a round's outcome. What it has learnt
holds from one epoch to the next, for as long as the client's links stay the same, which its token shows.
"""

from collections.abc import Mapping

import numpy as np

from common.model.choice import jitter
from common.model.network import Floats
from common.wire.messages import Enrol

_MARGIN = 1 + 1e-9
"""Far above the rounding error in a client's costs."""
_SMALLEST = 1e-140
"""A product of two numbers above this has full precision. From anything smaller, nothing is inferred."""


class VoteCache:
    def __init__(self, ap: int, enrolled: Mapping[str, Enrol], earlier: "VoteCache | None") -> None:
        clients = list(enrolled.values())
        self.aps = sorted({ap}.union(*(client.reach for client in clients)))
        """Those whose prices it needs."""
        self._own = self.aps.index(ap)
        self._size = len(clients)
        pairs: list[tuple[int, int]] = []
        self._spans: dict[tuple[object, ...], slice] = {}
        """Where the pairs of a client and another of its APs are, by what identifies its links."""
        for i, (name, client) in enumerate(enrolled.items()):
            start = len(pairs)
            pairs += [(i, other) for other in client.reach if other != ap]
            self._spans[name, client.token, client.utilization, len(client.reach)] = slice(start, len(pairs))
        self._client, others = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
        self._other = np.searchsorted(self.aps, others)
        ranks = np.array([client.rank & 0xFFFFFFFF for client in clients], dtype=np.int64)[self._client]
        self._own_jitter, self._other_jitter = jitter(ranks, ap), jitter(ranks, others)
        utilizations = np.array([client.utilization for client in clients])[self._client]
        self._unsure = (utilizations > 0) & (utilizations < _SMALLEST)
        self._dearest = np.zeros(len(pairs))
        if earlier is not None:
            for key in self._spans.keys() & earlier._spans.keys():
                self._dearest[self._spans[key]] = earlier._dearest[earlier._spans[key]]
        self._ratios: Floats = np.full(len(pairs), np.nan)

    def certain(self, by_ap: Mapping[int, float], bias: float) -> list[bool]:
        """For each client, whether it is sure to choose this AP in a new round at these prices."""
        prices = np.array([by_ap[ap] for ap in self.aps], dtype=np.float64)
        prices = np.where((prices < _SMALLEST) | (prices * (1 + bias) > 1e100), np.nan, prices)
        own = prices[self._own] * (1 + bias * self._own_jitter)
        self._ratios = own / (prices[self._other] * (1 + bias * self._other_jitter))
        in_doubt = self._unsure | ~(self._ratios * _MARGIN < self._dearest)
        certain: list[bool] = (np.bincount(self._client[in_doubt], minlength=self._size) == 0).tolist()
        return certain

    def learn(self, voters: list[int]) -> None:
        """These clients chose this AP at the last prices."""
        voted = np.zeros(self._size, dtype=np.bool_)
        voted[voters] = True
        np.fmax(self._dearest, self._ratios, out=self._dearest, where=voted[self._client])
