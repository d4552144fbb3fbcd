"""How an epoch is optimized. The same settings drive the agents and `daa solve`."""

from dataclasses import dataclass
from numbers import Integral, Real

from common.errors import InputError

MOST_STEPS = 1_000_000
"""The limit on price rounds, and on exchange steps, in one epoch."""

LIVE_TOLERANCE = 0.03
"""The default tolerance wherever clients already carry traffic: traces, `current`, deployments."""

MODEL_ERROR = 0.2
"""How far a predicted gain is typically out where contention is worked out from channels (docs/wifi.md)."""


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
    margin: float = 0.0
    """Nobody on an island moves unless a load there is more than this fraction above what it could be."""
    advisory: bool = False
    """Work out the moves, and move nobody."""

    def __post_init__(self) -> None:
        if not isinstance(self.algorithm, str) or not self.algorithm:
            raise InputError(f"algorithm must be a name, not {self.algorithm!r}")
        if not isinstance(self.advisory, bool):
            raise InputError(f"advisory must be true or false, not {self.advisory!r}")
        for name, least in (("rounds", 1), ("exchanges", 0)):
            count = getattr(self, name)
            if count is None:
                continue
            if (
                isinstance(count, bool)
                or not isinstance(count, Integral)
                or not least <= int(count) <= MOST_STEPS
            ):
                raise InputError(
                    f"{name} must be a whole number from {least} to {MOST_STEPS:,}, not {count!r}"
                )
            object.__setattr__(self, name, int(count))
        self._check_number("step", "step", zero=False)
        self._check_number("gap", "gap", zero=True)
        self._check_number("tolerance", "tolerance", zero=True)
        self._check_number("margin", "margin", zero=True)
        if self.time_limit_s is not None:
            self._check_number("time_limit_s", "the time limit", zero=False)

    def _check_number(self, field: str, label: str, *, zero: bool) -> None:
        value = getattr(self, field)
        number = isinstance(value, Real) and not isinstance(value, bool)
        if not number or not 0 <= value <= 1e9 or (value == 0 and not zero):
            span = "from 0 to 1e9" if zero else "above 0 and at most 1e9"
            raise InputError(f"{label} must be a number {span}, not {value!r}")
        # Settings travel in messages, which cannot carry numpy's scalars.
        object.__setattr__(self, field, float(value))
