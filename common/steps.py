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
