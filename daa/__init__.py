"""Client association that keeps the busiest access point as lightly loaded as possible.

The names in `__all__` are the whole public API; see docs/api.md. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from common.errors import InputError, RunError
    from common.model.network import Network, Trace
    from daa.inputs import load
    from daa.results.result import Result
    from daa.results.verification import verify
    from daa.scenario import generate, generate_trace
    from daa.solver import solve
    from daa.testbed.processes.launcher import run
    from daa.testbed.simulation.runs import simulate

__all__ = [
    "InputError",
    "Network",
    "Result",
    "RunError",
    "Trace",
    "generate",
    "generate_trace",
    "load",
    "run",
    "simulate",
    "solve",
    "verify",
]

# Imported on first use, because every agent imports this package and a client must stay small.
_HOMES = {
    "InputError": "common.errors",
    "Network": "common.model.network",
    "Result": "daa.results.result",
    "RunError": "common.errors",
    "Trace": "common.model.network",
    "generate": "daa.scenario",
    "generate_trace": "daa.scenario",
    "load": "daa.inputs",
    "run": "daa.testbed.processes.launcher",
    "simulate": "daa.testbed.simulation.runs",
    "solve": "daa.solver",
    "verify": "daa.results.verification",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'daa' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
