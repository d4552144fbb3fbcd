"""How an epoch is optimized. The same settings drive the agents and `daa solve`."""

from dataclasses import dataclass

LIVE_TOLERANCE = 0.02
"""The default tolerance wherever clients already carry traffic: traces, `current`, deployments."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    algorithm: str = "balanced"
    """`balanced`, `paper`, or the name of a price rule from another package."""
    rounds: int | None = None
    """Price rounds. None is the algorithm's default."""
    step: float = 1.0
    """The constant A in the paper's step A/k."""
    exchanges: int | None = None
    """The most exchange steps in an epoch. None stops when progress ends."""
    gap: float = 0.0
    """Stop once the best value is within this fraction of the bound."""
    time_limit_s: float | None = None
    tolerance: float = 0.0
    """The fraction of extra load accepted in return for fewer handovers."""
    advisory: bool = False
    """Work out the moves, and move nobody."""
