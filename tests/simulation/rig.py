"""A simulated network that a test can stop, look into and interfere with."""

import math
from dataclasses import replace

import daa
from common.wire.codec import decode
from common.wire.events import Done
from daa.testbed.director import Director
from daa.testbed.experiment import prepare
from daa.testbed.faults import parse_faults
from daa.testbed.simulation.checker import Checker
from daa.testbed.simulation.world import World

NO = math.nan


def two_rooms():
    """Strongest signal gives 0.7 and 0.2. Moving b gives the optimum, 0.4 and 0.55."""
    return daa.Network.from_matrix([[0.4, NO], [0.3, 0.35], [NO, 0.2]], ["east", "west"], ["a", "b", "c"])


class TappedWorld(World):
    def __init__(self, seed, checker):
        super().__init__(seed, checker)
        self.sent = []
        self.lose = lambda sender, receiver, message: False

    def _send(self, agent, peer, data):
        sender, _, message = decode(data)
        lost = self.lose(sender, peer, message)
        self.sent.append((self.now, sender, peer, message, lost, data))
        if not lost:
            super()._send(agent, peer, data)


class Rig:
    def __init__(self, network, checker=None, change=0.0, **options):
        self.experiment = experiment = prepare(network, **options)
        self.world = TappedWorld(experiment.seed, checker or Checker())
        self.results = []
        experiment = replace(experiment, cast=replace(experiment.cast, change=change))
        self.director = Director(self.world, experiment, self.results.append, endless=True)
        self.observer = self.director.observer

    def machine(self, peer):
        return self.world.agents[peer].machine

    def homes(self):
        return self.observer.association(self.director.network, self.director.conditions.live)

    def until(self, condition, limit_s=300):
        deadline = self.world.now + limit_s
        while not condition():
            assert self.world.now < deadline, "the condition never held"
            self.world.run(self.director, 1)

    def wait(self, virtual_s):
        end = self.world.now + virtual_s
        self.until(lambda: self.world.now >= end, virtual_s + 1)

    def settle(self):
        self.world.run(self.director, 1)
        self.until(lambda: self.director.settled)
        return self.director.result()

    def strike(self, **table):
        conditions = self.director.conditions
        [fault] = parse_faults([table], [*conditions.live, *conditions.failed])
        self.director.strike(self.world.now, fault)
        return fault

    def lift(self, fault):
        self.director.lift(self.world.now, fault)

    def deliver(self, receiver, sender, data):
        self.world._post(self.world._tick + 1, receiver, sender, data)

    def warnings(self):
        return [line.text for line in self.observer.log if line.level >= 30]


def record_commits(rig):
    done, take = [], rig.observer.take

    def taking(now, sender, incarnation, event):
        done.extend([event] * (type(event) is Done))
        take(now, sender, incarnation, event)

    rig.observer.take = taking
    return done
