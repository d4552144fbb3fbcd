"""Clients that leave and come back at random, for as long as a `churn` fault lasts."""

from random import Random

from common.model.peers import CLIENT, role_of
from daa.testbed.conditions import Conditions
from daa.testbed.faults import Fault


class Churn:
    def __init__(self, conditions: Conditions, random: Random) -> None:
        self._conditions = conditions
        self._random = random
        self._away: list[str] = []

    def stir(self) -> None:
        """One client leaves, with a goodbye or by crashing, or one that has left joins again."""
        random = self._random
        present = [peer for peer in self._conditions.live if role_of(peer) == CLIENT]
        # Departures and joins are equally likely once a twentieth of the clients are away.
        usual = 1 + (len(present) + len(self._away)) // 20
        if present and random.random() >= len(self._away) / (len(self._away) + usual):
            self._away.append(random.choice(present))
            self._conditions.end(self._away[-1], polite=random.random() < 0.5)
        elif self._away:
            self._bring_back(self._away.pop(random.randrange(len(self._away))))

    def end(self) -> None:
        while self._away:
            self._bring_back(self._away.pop())

    def _bring_back(self, peer: str) -> None:
        self._conditions.lift(Fault(kind="kill", agent=peer))
