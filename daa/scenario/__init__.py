"""Generated networks: the paper's scenario, and traces in which it changes."""

from daa.scenario.model import Scenario
from daa.scenario.traces import KINDS, generate, generate_trace

__all__ = ["KINDS", "Scenario", "generate", "generate_trace"]
