"""A monitor's books, fed by the real agents on virtual time."""

from daa.dashboard.deployment import Deployment
from daa.testbed.director import Director
from daa.testbed.experiment import prepare
from daa.testbed.simulation.runs import checker_for
from daa.testbed.simulation.world import World

TIMEOUT_S = 2.0


class Simulated(Director):
    def __init__(self, network, planned, **options):
        experiment = prepare(network, timeout_s=TIMEOUT_S, **options)
        self.world = World(0, checker_for(experiment))
        self.deployment = Deployment(planned)
        self._report_at = 0.0
        super().__init__(self.world, experiment, lambda result: None, endless=True, slot_s=30 * TIMEOUT_S)

    def on_event(self, now, sender, incarnation, event):
        super().on_event(now, sender, incarnation, event)
        self.deployment.take(now, sender, incarnation, event)

    def look(self, **options):
        return self.deployment.look(self.world.now, **options)

    def run_for(self, timeouts):
        """Returns the scene at the end. Signs of life are the shell's job, so they are added here."""
        world = self.world
        end = world.now + timeouts * TIMEOUT_S
        while world.now < end:
            world.run(self, steps=5)
            if world.now >= self._report_at:
                self._report_at = world.now + TIMEOUT_S
                for peer in self.conditions.live:
                    agent = world.agents[peer]
                    traffic = agent.endpoint.traffic(0)
                    self.deployment.take(world.now, peer, agent.machine.incarnation, traffic)
                self.look()
        return self.look()
