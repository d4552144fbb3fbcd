"""The algorithms and baselines inside one process."""

from daa.solver.setup import settings_for, starting_aps

__all__ = ["settings_for", "starting_aps"]
