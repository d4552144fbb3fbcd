"""One simulated run."""

from typing import Unpack

from common.model.network import Network, Trace
from daa.results.result import Result
from daa.testbed.director import Director
from daa.testbed.experiment import Experiment, Options, Update, prepare
from daa.testbed.simulation.checker import Checker
from daa.testbed.simulation.world import World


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
