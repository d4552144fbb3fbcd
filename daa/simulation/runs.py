"""One simulated run."""

from typing import Unpack

from common.network import Network, Trace
from daa.result import Result
from daa.simulation.checker import Checker
from daa.simulation.world import World
from daa.testbed.director import Director
from daa.testbed.experiment import Experiment, Options, Update, prepare


def simulate(
    network: Network | Trace, *, progress: Update | None = None, **options: Unpack[Options]
) -> Result:
    """Run the real agents on virtual time, checking the invariants at every step.

    The arguments are those of `run`. The same ones always give the same result, in which times are virtual.
    """
    return play(prepare(network, **options), progress)


def play(experiment: Experiment, progress: Update | None = None) -> Result:
    results: list[Result] = []
    checker = Checker()
    world = World(experiment.seed, checker)

    def checked(result: Result) -> None:
        machines = (world.agents[peer].machine for peer in director.conditions.live)
        checker.check_result(result, machines, whole=not director.conditions.partitioned)
        results.append(result)

    director = Director(world, experiment, checked)
    while not director.finished:
        world.run(director, steps=200)
        if progress is not None:
            director.show(progress)
    return experiment.combine(results)
