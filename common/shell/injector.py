"""Faults injected into messages as they are sent. TCP hides packet loss, so it is done here."""

from random import Random

from common.wire.events import LinkFaults

REORDER_S = 0.02
"""A reordered message is held back for up to this long, so that later ones pass it."""


class Injector:
    def __init__(self, weather: LinkFaults, random: Random) -> None:
        self._weather = weather
        self._blocked = frozenset(weather.blocked)
        self._random = random.random

    def delays_s(self, peer: str) -> list[float]:
        """How long each copy of a message to that peer is held back. No copy is a loss."""
        weather, random = self._weather, self._random
        if peer in self._blocked or random() < weather.drop:
            return []
        if weather.duplicate and random() < weather.duplicate:
            return [self._delay_s(), self._delay_s()]
        return [self._delay_s()]

    def _delay_s(self) -> float:
        weather, random = self._weather, self._random
        delay_s = weather.delay_s
        if weather.jitter_s:
            delay_s += weather.jitter_s * random()
        if weather.reorder and random() < weather.reorder:
            delay_s += REORDER_S * random()
        return delay_s
