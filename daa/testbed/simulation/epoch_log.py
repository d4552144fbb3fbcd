"""What the clients have said in one epoch, and what that shows about a leader's rounds and bound."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from agents.ap.clients import ENROLLED
from agents.ap.phases.base import CountedPhase
from agents.ap.phases.voting import Voting
from agents.client.machine import Client
from common.model.choice import jitter
from common.model.config import AgentConfig
from common.wire.events import Done, Round
from daa.testbed.simulation.invariants import at_most, close, costs_of, loads_of, require


@dataclass(eq=False)
class Entrant:
    """What one incarnation of a client has said in the epoch."""

    client: Client
    rank: int
    token: int
    links: dict[str, float]
    held: str | None = None
    vote: tuple[int, str] = (0, "")
    """Its latest, with the step."""
    ack: str | None = None


@dataclass
class EpochLog:
    """From inside the APs it takes only whom they have openly left out, and what they count for those."""

    entrants: dict[Client, Entrant] = field(default_factory=dict)
    claims: dict[str, str] = field(default_factory=dict)
    """The AP that has sent each client a Commit."""
    step: int = 0
    phases: dict[str, CountedPhase] = field(default_factory=dict)
    """Each AP's latest."""
    rounds: dict[str, Voting] = field(default_factory=dict)

    @property
    def configs(self) -> dict[str, AgentConfig]:
        return {ap: phase.context.config for ap, phase in self.phases.items()}

    def taking_part(self) -> list[Entrant]:
        """Those that their own AP has counted, and that no AP has excused from the rounds."""
        counted = {
            (ap, token) for ap, p in self.phases.items() for token in p.snapshot.tokens(p.snapshot.held)
        }
        excused = {token for round in self.rounds.values() for token in round.snapshot.tokens(round.excused)}
        return [e for e in self.entrants.values() if (e.held, e.token) in counted and e.token not in excused]

    def ends_on(self, entrant: Entrant) -> str | None:
        """The AP that it acknowledged, or the one that it held if none claimed it."""
        return entrant.ack or (None if entrant.client.peer in self.claims else entrant.held)

    def _loads(
        self, choices: Iterable[tuple[Entrant, str | None]], others: dict[str, float]
    ) -> dict[str, float]:
        own = defaultdict(float, others)
        for entrant, ap in choices:
            own[ap or ""] += entrant.links.get(ap or "", 0.0)
        return loads_of(own, self.configs)

    def check_round(self, claim: Round) -> None:
        """Every client that takes part has voted, or would certainly have voted as it last did."""
        any_round = self.rounds[claim.members[0]]
        poll, ids = any_round.poll, any_round.context.ids
        prices = costs_of(dict(zip(claim.members, claim.prices, strict=True)), self.configs)
        choices = []
        for entrant in self.taking_part():
            step, chosen = entrant.vote
            if step != self.step:
                chosen = chosen or entrant.held or ""
                costs = {
                    ap: beta
                    * prices[ap]
                    * (1 + self.rounds[ap].poll.rows[0].bias * jitter(entrant.rank, ids[ap]))
                    for ap, beta in entrant.links.items()
                }
                require(
                    not poll.everyone and costs[chosen] <= min(costs.values()) * (1 + 1e-12),
                    f"round {claim.round} counted without every client's vote",
                )
            choices.append((entrant, chosen))
        loads = self._loads(choices, {ap: round.excused_load for ap, round in self.rounds.items()})
        require(
            all(close(loads[ap], told) for ap, told in zip(claim.members, claim.loads, strict=True)),
            f"round {claim.round} reported loads that were not voted",
        )

    @property
    def disturbed(self) -> bool:
        """Whether a client dropped out after it had been counted."""
        return any(
            phase.context.disturbed or any(client.state is not ENROLLED for client in phase.snapshot.index)
            for phase in self.phases.values()
        )

    def check_done(self, done: Done) -> None:
        """The bound is that of the prices, and no load is claimed that the clients have not confirmed."""
        require(min(done.prices) >= 0 and close(sum(done.prices), 1), "the prices do not sum to 1")
        prices, configs = dict(zip(done.members, done.prices, strict=True)), self.configs
        costs, part = costs_of(prices, configs), self.taking_part()
        bound = sum(min(beta * costs[ap] for ap, beta in entrant.links.items()) for entrant in part)
        bound += sum(prices[ap] * config.background for ap, config in configs.items())
        bystanders = {ap: phase.snapshot.bystanders for ap, phase in self.phases.items()}
        if self.disturbed:
            # A client may have left after the best round, and one that left the epoch may be anywhere.
            left = [entrant for entrant in self.entrants.values() if entrant not in part]
            bound += sum(max(beta * costs[ap] for ap, beta in entrant.links.items()) for entrant in left)
            ends = [(e, ap) for e in self.entrants.values() for ap in self._may_hold(e, done.epoch)]
            fits = at_most
        else:
            require(all(map(self.ends_on, part)), "an epoch ended without every mover's acknowledgement")
            ends, fits = [(entrant, self.ends_on(entrant)) for entrant in part], close
        # With the whole price on one AP, the leader knows only what captive clients put on it.
        bound_fits = (
            at_most if max(done.prices) == 1 and any(c.contention for c in configs.values()) else fits
        )
        require(bound_fits(done.bound, bound), f"the bound is {done.bound} and its prices give {bound}")
        loads = self._loads(ends, bystanders)
        require(
            fits(done.clients, len(ends))
            and all(fits(told, loads[ap]) for ap, told in zip(done.members, done.loads, strict=True)),
            "the reported loads are not those of what clients hold",
        )

    def _may_hold(self, entrant: Entrant, epoch: int) -> list[str | None]:
        present = entrant.client.epoch
        return [entrant.ack or entrant.held] if present and present.number == epoch else [*entrant.links]
