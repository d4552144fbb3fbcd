"""Airtime that APs on one channel lose to each other."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Contention = Mapping[str, Mapping[str, float]]
"""`{ap: {other: share}}`: the share of the other's own airtime that this AP loses too, up to 1."""


class Sharing(NamedTuple):
    """The matrix A without its diagonal of ones, as entries in order of row and then of column.

    With u each AP's own airtime, the loads are A u + background. With λ the prices of those loads,
    an AP's airtime costs Aᵀλ.
    """

    loser: NDArray[np.int64]
    cause: NDArray[np.int64]
    share: NDArray[np.float64]

    @classmethod
    def of(cls, contention: Contention, index: Mapping[str, int]) -> "Sharing":
        """Among the APs that `index` numbers."""
        entries = sorted(
            (index[ap], index[other], share)
            for ap, others in contention.items()
            for other, share in others.items()
            if ap in index and other in index
        )
        loser, cause, share = np.array(entries, dtype=np.float64).reshape(-1, 3).T.copy()
        return cls(loser.astype(np.int64), cause.astype(np.int64), share)

    def lost(self, own: NDArray[np.float64]) -> NDArray[np.float64]:
        """What each AP loses to the others, when they use this much airtime themselves."""
        return np.bincount(self.loser, self.share * own[self.cause], len(own)).astype(np.float64, copy=False)

    def costs(self, prices: NDArray[np.float64]) -> NDArray[np.float64]:
        """The price of each AP's airtime: its own, and those of the APs that it disturbs."""
        return prices + np.bincount(self.cause, self.share * prices[self.loser], len(prices))
