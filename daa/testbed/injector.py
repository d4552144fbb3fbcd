"""Faults injected into messages as they are sent. TCP hides packet loss, so it is done here."""

from random import Random

from common.wire.events import LinkFaults

REORDER_S = 0.02
"""A reordered message is held back for up to this long, so that later ones pass it."""


class Injector:
    def __init__(self, link_faults: LinkFaults, random: Random) -> None:
        self._link_faults = link_faults
        self._blocked = frozenset(link_faults.blocked)
        self._random = random.random

    def delays_s(self, peer: str) -> list[float]:
        """How long each copy of a message to that peer is held back. No copy is a loss."""
        link_faults, random = self._link_faults, self._random
        if peer in self._blocked or random() < link_faults.drop:
            return []
        if link_faults.duplicate and random() < link_faults.duplicate:
            return [self._delay_s(), self._delay_s()]
        return [self._delay_s()]

    def _delay_s(self) -> float:
        link_faults, random = self._link_faults, self._random
        delay_s = link_faults.delay_s
        if link_faults.jitter_s:
            delay_s += link_faults.jitter_s * random()
        if link_faults.reorder and random() < link_faults.reorder:
            delay_s += REORDER_S * random()
        return delay_s
