"""The steps of an epoch, as the leader orders them and the APs carry them out.

An epoch opens with a census, in which each AP describes itself in one row of numbers. Every step
after that is one row of numbers to each AP, a few numbers to all, and one row back from each.
APs are known by their position among the epoch's members, which are in input order.
"""

from enum import IntEnum

Row = tuple[float, ...]


class Kind(IntEnum):
    CENSUS = 0
    VOTE = 1
    """A price round. An AP's row starts with its price, and the shared numbers with the bias."""
    EXCHANGE = 2
    """Disjoint pairs of APs re-split the clients they share. No client takes part."""
    COMMIT = 3
    """The last step. An AP's row starts with its price in the certificate."""


class Source(IntEnum):
    """The sets of clients in an AP's books.

    The second and third numbers of an AP's row say which set becomes the working one before the
    step, and which the kept one.
    """

    WORKING = 0
    """What the steps change, and the commit plans. At first, those for which the AP is strongest."""
    KEPT = 1
    """The AP's part of the best association so far. At first, those it holds."""
    HELD = 2


class Goal(IntEnum):
    """What the pairs of an exchange step minimize. The first of its shared numbers."""

    LOWER = 0
    """Priced load, plus a penalty on load above each AP's target."""
    EVEN = 1
    """Unevenness and airtime, without raising the higher of the two loads."""
    REPAIR = 2
    """Handovers, plus a penalty on load above each AP's target."""
    TRIM = 3
    """Handovers, with both loads staying within their targets."""
