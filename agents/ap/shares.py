"""From the shares of a group to the moves of its exchange. This file is compiled: see common/compiled.py.

The clients that two members share are in the same order in both of their shares, so walking the two side
by side pairs up the ends of each move.
"""

from common.compiled import Bytes, Reals, Wholes, wholes
from coordinator.search.group_split import MEMBERS, GroupSplit

# The sets that an entry is in, each as the bit at the place of its `Source`.
WORKING = 1
KEPT = 2
HELD = 4


class Shares:
    """The lists of a group's shares, end to end. A member's run from `starts[member]` to the next start."""

    _starts: Wholes
    _reaches: Bytes
    _sets: Bytes
    _utilizations: Reals
    _next: Wholes
    """For each member, how far its share has been walked."""

    def __init__(self, starts: Wholes, reaches: Bytes, sets: Bytes, utilizations: Reals) -> None:
        self._starts, self._reaches, self._sets, self._utilizations = starts, reaches, sets, utilizations
        self._next = wholes(MEMBERS)

    def offer(self, split: GroupSplit, by_ap: Wholes) -> bool:
        """Offer every move, named by its places in the lists. False if the shares do not fit together."""
        size = len(by_ap)
        for member in range(size):
            for other in range(size):
                self._next[other] = self._starts[other]
            for origin in range(self._starts[member], self._starts[member + 1]):
                here, sets = self._utilizations[origin], self._sets[origin]
                if not 0 <= here <= 1:
                    return False
                for index in range(size):
                    to = by_ap[index]
                    if to == member or not self._reaches[origin] >> to & 1:
                        continue
                    arrival = self._counterpart(member, to)
                    if arrival < 0 or sets & self._sets[arrival] & WORKING:
                        return False
                    if sets & WORKING:
                        handovers = (sets & HELD) // HELD - (self._sets[arrival] & HELD) // HELD
                        split.offer(member, to, here, self._utilizations[arrival], handovers, origin, arrival)
        return True

    def _counterpart(self, member: int, other: int) -> int:
        """The other's next client that can also use this member, or -1."""
        for place in range(self._next[other], self._starts[other + 1]):
            if self._reaches[place] >> member & 1:
                self._next[other] = place + 1
                return place
        return -1
