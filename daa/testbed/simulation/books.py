"""The checker's own record of an epoch, and what it shows about a leader's claims."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from common.errors import RunError
from common.model.choice import jitter
from common.wire.events import Done, Round


class InvariantError(RunError):
    """A bug in the agents."""


def require(holds: bool, what: str) -> None:
    if not holds:
        raise InvariantError(f"invariant broken: {what}")


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-300)


@dataclass(eq=False)
class Entrant:
    """What one incarnation of a client has said in the epoch."""

    peer: str
    rank: int
    links: dict[str, float]
    held: str | None = None
    vote: tuple[int, str] = (0, "")
    """Its latest, with the step."""
    ack: str | None = None
    impostor: bool = False
    """It answered an invitation that an earlier incarnation had answered."""


@dataclass
class Books:
    entrants: dict[tuple[str, int], Entrant] = field(default_factory=dict)
    answered: dict[tuple[str, str], Entrant] = field(default_factory=dict)
    """Who first answered each AP's invitation to each name."""
    claims: dict[str, str] = field(default_factory=dict)
    step: int = 0
    bias: float = 0.0
    everyone: bool = False
    background: dict[str, float] = field(default_factory=dict)
    excused: dict[str, set[str]] = field(default_factory=dict)
    """For each AP, the clients that it has openly left out."""
    excused_load: dict[str, float] = field(default_factory=dict)
    """As each AP last reported it."""
    troubled: bool = False
    """An AP has said that the plan counts a client that it cannot steer."""

    def taking_part(self) -> list[Entrant]:
        return [
            entrant
            for entrant in self.entrants.values()
            if not entrant.impostor
            and not any(entrant.peer in self.excused.get(ap, ()) for ap in entrant.links)
        ]

    def ends_on(self, entrant: Entrant) -> str | None:
        """The AP that it acknowledged, or the one that it held if none claimed it."""
        return entrant.ack or (None if entrant.peer in self.claims else entrant.held)

    def _loads(self, choices: Iterable[tuple[Entrant, str | None]], members: Iterable[str]) -> list[float]:
        loads: dict[str | None, float] = defaultdict(float)
        for entrant, ap in choices:
            loads[ap] += entrant.links.get(ap or "", 0.0)
        return [loads[ap] + self.background.get(ap, 0.0) + self.excused_load.get(ap, 0.0) for ap in members]

    def check_round(self, claim: Round) -> None:
        """Every client that takes part has voted, or would certainly have voted as it last did."""
        positions = {ap: position for position, ap in enumerate(claim.members)}
        choices = []
        for entrant in self.taking_part():
            step, chosen = entrant.vote
            if step != self.step:
                chosen = chosen or entrant.held or ""
                costs = {
                    ap: beta
                    * claim.prices[positions[ap]]
                    * (1 + self.bias * jitter(entrant.rank, positions[ap]))
                    for ap, beta in entrant.links.items()
                }
                require(
                    not self.everyone and costs.get(chosen) == min(costs.values()),
                    f"round {claim.round} counted without every client's vote",
                )
            choices.append((entrant, chosen))
        loads = self._loads(choices, claim.members)
        require(
            all(map(_close, loads, claim.loads)), f"round {claim.round} reported loads that were not voted"
        )

    def check_done(self, done: Done) -> float | None:
        """The maximum load before the commit, or None if clients came or went."""
        require(min(done.prices) >= 0 and _close(sum(done.prices), 1), "the prices do not sum to 1")
        prices = dict(zip(done.members, done.prices, strict=True))
        entrants, part = list(self.entrants.values()), self.taking_part()
        bound = sum(min(beta * prices[ap] for ap, beta in entrant.links.items()) for entrant in part)
        bound += sum(prices[ap] * self.background.get(ap, 0.0) for ap in done.members)
        if self.troubled:
            ends = [(entrant, ap) for entrant in entrants if (ap := entrant.ack or entrant.held)]
            loads = self._loads(ends, done.members)
            # An AP may have stopped waiting for an Ack, and a client may have left after the best round.
            most = bound + sum(
                max(beta * prices[ap] for ap, beta in entrant.links.items())
                for entrant in entrants
                if entrant not in part
            )
            require(
                done.bound <= most * (1 + 1e-9) + 1e-12,
                f"the bound is {done.bound} and its prices give {most}",
            )
            require(
                done.clients <= len(ends)
                and all(told <= held * (1 + 1e-9) for told, held in zip(done.loads, loads, strict=True)),
                "the reported loads are not those of what clients hold",
            )
            return None
        require(all(map(self.ends_on, part)), "an epoch ended without every mover's acknowledgement")
        loads = self._loads(((entrant, self.ends_on(entrant)) for entrant in part), done.members)
        require(all(map(_close, loads, done.loads)), "the reported loads are not those of what clients hold")
        require(
            math.isclose(bound, done.bound, rel_tol=1e-9, abs_tol=1e-12),
            f"the bound is {done.bound} and its prices give {bound}",
        )
        return max(self._loads(((entrant, entrant.held) for entrant in part), done.members))
