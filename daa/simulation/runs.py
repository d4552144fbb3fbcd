"""One simulated run."""

from collections.abc import Callable, Iterable
from typing import Any

from common.network import Network, Trace
from daa.result import Result
from daa.simulation.checker import Checker
from daa.simulation.world import World
from daa.testbed.director import Director
from daa.testbed.experiment import Experiment, Faults, Update, prepare


def simulate(
    network: Network | Trace,
    *,
    algorithm: str = "balanced",
    topology: str = "coordinator",
    drop: float = 0.0,
    kill: Iterable[str] = (),
    faults: Faults = None,
    seed: int = 0,
    progress: Update | None = None,
    **options: Any,
) -> Result:
    """Run the real agents on virtual time, checking the invariants at every step.

    The arguments are those of `run`. The same ones always give the same result, in which times are virtual.
    """
    experiment = prepare(
        network,
        algorithm=algorithm,
        topology=topology,
        drop=drop,
        kill=kill,
        faults=faults,
        seed=seed,
        **options,
    )
    results: list[Result] = []
    play(experiment, experiment.slots, results.append, progress)
    return experiment.combine(results)


def play(
    experiment: Experiment,
    slots: Iterable[Network],
    on_result: Callable[[Result], None],
    progress: Update | None = None,
) -> None:
    """Slots are taken one at a time and results are not kept, so memory does not grow with length."""
    checker = Checker()
    world = World(experiment.seed, checker)

    def checked(result: Result) -> None:
        machines = (world.agents[peer].machine for peer in director.conditions.live)
        checker.check_result(result, machines, whole=not director.conditions.partitioned)
        on_result(result)

    director = Director(
        world, experiment.cast, slots, experiment.faults, roaming=experiment.roaming, on_result=checked
    )
    while not director.finished:
        world.run(director, steps=200)
        if progress is not None:
            experiment.show(director, progress)
