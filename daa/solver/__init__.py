"""The algorithms and baselines inside one process."""

from daa.solver.distributed import settings_for
from daa.solver.epochs import solve
from daa.solver.exact import relaxation
from daa.solver.setup import starting_aps

__all__ = ["relaxation", "settings_for", "solve", "starting_aps"]
