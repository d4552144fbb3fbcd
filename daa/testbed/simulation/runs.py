"""One simulated run."""

from typing import Unpack

from common.agent.endpoint import Endpoint
from common.agent.machine import Machine
from common.model.network import Network, Trace
from common.wire.events import Event
from daa.results.history import History, HistoryFile, recording
from daa.results.result import Result
from daa.testbed.director import Director
from daa.testbed.experiment import Experiment, Options, Update, prepare
from daa.testbed.simulation.checker import Checker
from daa.testbed.simulation.invariants import require
from daa.testbed.simulation.world import World


class ResultChecker(Checker):
    """For a run in which an agent lies. The guarantees about epochs assume that none does."""

    def after_input(self, now: float, endpoint: Endpoint, sender: str, data: bytes, *, let_in: bool) -> None:
        pass

    def after_step(self, now: float, machine: Machine) -> None:
        pass

    def on_event(self, now: float, machine: Machine, event: Event) -> None:
        pass


def checker_for(experiment: Experiment) -> Checker:
    return Checker() if experiment.honest else ResultChecker()


def simulate(
    network: Network | Trace,
    *,
    progress: Update | None = None,
    history: History = None,
    **options: Unpack[Options],
) -> Result:
    """Run the real agents on virtual time, checking the invariants at every step.

    The arguments are those of `run`. The same ones always give the same result, in which times are virtual.
    """
    experiment = prepare(network, **options)
    with recording(history) as file:
        return play(experiment, progress, file)


def play(
    experiment: Experiment, progress: Update | None = None, history: HistoryFile | None = None
) -> Result:
    results: list[Result] = []
    honest = experiment.honest
    checker = checker_for(experiment)
    world = World(experiment.seed, checker)

    def checked(result: Result) -> None:
        machines = (world.agents[peer].machine for peer in director.conditions.live)
        checker.check_result(result, machines, whole=honest and not director.conditions.partitioned)
        require(not (honest and result.misreported), f"honest APs were accused: {result.misreported}")
        results.append(result)

    director = Director(world, experiment, checked, history=history)
    while not director.finished:
        world.run(director, steps=200)
        if progress is not None:
            director.show(progress)
    return experiment.combine(results)
