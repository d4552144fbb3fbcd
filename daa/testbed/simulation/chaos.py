"""Random networks under random fault schedules. A seed fixes both, and everything that follows."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

import numpy as np

from common.errors import InputError
from common.model.network import Network, Trace
from common.model.peers import COORDINATOR, ap_peer, client_peer
from daa.results.history import HistoryFile
from daa.results.result import Result
from daa.results.verification import verify
from daa.scenario import generate, generate_trace
from daa.service.cast import TOPOLOGIES
from daa.solver import solve
from daa.testbed.experiment import Experiment, prepare
from daa.testbed.faults import LEADER, PHASES, Fault
from daa.testbed.simulation.invariants import InvariantError
from daa.testbed.simulation.runs import play
from daa.workers import Workers, cores

_TIMEOUT_S = 0.5
_LARGE = (20, 100)
_LARGE_SHARE = 0.005
_SLOW_SHARE = 0.3
_KINDS = (
    "kill",
    "kill",
    "kill",
    "pause",
    "partition",
    "partition",
    "loss",
    "duplicate",
    "reorder",
    "delay",
    "refuse",
    "churn",
    "block",
)


def draw(seed: int, network: Network | Trace | None = None, **given: Any) -> Experiment:
    """The experiment of a seed. It keeps a given network and those of `prepare`'s options that are not None.

    Networks and searches are small, so that a run spends its time on faults and not on optimizing.
    """
    random = Random(seed)
    size = (random.randint(1, 6), random.randint(1, 12))
    moving = random.random() < 0.15
    if random.random() < _LARGE_SHARE:
        size, moving = _LARGE, False
    drawn: dict[str, Any] = {
        "topology": random.choice(TOPOLOGIES),
        "algorithm": random.choice(("balanced", "balanced", "paper")),
        "rounds": random.randint(2, 8),
        "exchanges": random.randint(2, 8),
        "tolerance": random.choice((0.0, 0.0, 0.02)),
        "period_s": random.choice((None, None, 2 * _TIMEOUT_S)),
        "timeout_s": _TIMEOUT_S,
        "failover_s": _TIMEOUT_S / 3 if random.random() < 0.15 else None,
        "seed": seed,
    }
    if network is None and moving:
        network = generate_trace("walking", 3, *size, seed, churn=0.2)
    elif network is None:
        network = _room(random, *size) if size != _LARGE and random.random() < 0.4 else generate(*size, seed)
        network = _on_channels(random, network) if random.random() < 0.3 else network
    options = drawn | {name: value for name, value in given.items() if value is not None}
    experiment = prepare(network, **options)
    faults = [_fault(random, experiment) for _ in range(random.randint(1, 6))]
    if random.random() < 0.1:
        # Only where nothing else goes wrong can churn be held to the seventh invariant.
        faults = [_churn(random, experiment, Fault(kind="churn", phase=random.choice((None, *PHASES))))]
    elif random.random() < 0.2:
        # And APs only where one of them fails, once or again and again.
        faults = [_failing_ap(random, experiment)]
    old_share = random.choice((0.0, 0.0, 0.3, 1.0))
    clients = dict.fromkeys(client for slot in experiment.slots for client in slot.clients)
    faults += [
        Fault(kind="old", agent=client_peer(client)) for client in clients if random.random() < old_share
    ]
    if clients and random.random() < _SLOW_SHARE:
        # Half of these have no other fault, so that every commit must answer for the slow clients.
        faults = [fault for fault in faults if fault.kind == "old"] if random.random() < 0.5 else faults
        faults += [_slow_client(random, experiment) for _ in range(random.randint(1, 4))]
    return replace(experiment, faults=(*experiment.faults, *faults))


def _on_channels(random: Random, network: Network) -> Network:
    """APs on one channel lose all or a part of each other's airtime, not always equally."""
    channel = {ap: random.randrange(max(len(network.aps) // 2, 1)) for ap in network.aps}
    rows = {
        ap: {
            other: random.choice((1.0, 1.0, random.uniform(0.1, 1)))
            for other in network.aps
            if other != ap and channel[other] == channel[ap]
        }
        for ap in network.aps
    }
    return replace(network, contention={ap: row for ap, row in rows.items() if row})


def _room(random: Random, aps: int, clients: int) -> Network:
    """Heavy clients that were balanced before their links drifted. A plan then gains little, by swaps."""
    rng = np.random.default_rng(random.getrandbits(32))
    earlier = np.where(rng.random((clients, aps)) < 0.8, rng.uniform(0.15, 0.3, (clients, aps)), np.nan)
    network = Network.from_matrix(earlier * rng.uniform(0.7, 1.3, earlier.shape))
    return replace(network, current=solve(Network.from_matrix(earlier), rounds=8, exchanges=8).association)


def _slow_client(random: Random, experiment: Experiment) -> Fault:
    """Paused for long enough to miss a step, and mostly not for so long as to be taken for dead."""
    slot = random.choice([number for number, network in enumerate(experiment.slots, 1) if network.clients])
    trigger = random.choice(("round", "census", "exchange", "commit", "commit"))
    return Fault(
        kind="pause",
        agent=client_peer(random.choice(experiment.slots[slot - 1].clients)),
        slot=slot,
        round=random.randint(1, 3) if trigger == "round" else None,
        phase=None if trigger == "round" else trigger,
        at_s=random.choice((0.0, 0.003)) * random.random(),
        duration_s=experiment.cast.timeout_s * random.uniform(0.5, 1.4),
    )


def _failing_ap(random: Random, experiment: Experiment) -> Fault:
    timeout_s, aps = experiment.cast.timeout_s, experiment.slots[0].aps
    every_s = timeout_s * random.uniform(0.5, 4)
    phase = random.choice((None, None, "census", "exchange", "commit"))
    fault = Fault(
        kind=random.choice(("kill", "kill", "pause")),
        agent=ap_peer(random.choice((aps[0], random.choice(aps)))),
        phase=phase,
        round=None if phase else random.randint(1, 3),
        at_s=random.choice((0.0, 0.005)) * random.random(),
        duration_s=random.choice((0.0, every_s, every_s)) * random.random(),
    )
    return replace(fault, every_s=every_s, for_s=every_s * random.randint(1, 3))


def _churn(random: Random, experiment: Experiment, fault: Fault) -> Fault:
    """From a few changes in all to several in each epoch."""
    timeout_s = experiment.cast.timeout_s
    per_timeout, timeouts = random.choice(((2, 5), (10, 4), (200, 0.3)))
    return replace(fault, per_s=per_timeout / timeout_s, duration_s=timeouts * timeout_s * random.random())


def _fault(random: Random, experiment: Experiment) -> Fault:
    timeout_s, slot = experiment.cast.timeout_s, random.randint(1, len(experiment.slots))
    network = experiment.slots[slot - 1]
    leaders = [COORDINATOR] * (experiment.cast.topology == "coordinator") + list(map(ap_peer, network.aps))
    clients = list(map(client_peer, network.clients)) or leaders
    fault = Fault(
        kind=random.choice(_KINDS),
        slot=slot,
        # Short enough to land inside a step, about a failure timeout, or long after.
        at_s=random.choice((0.0, 0.003, timeout_s, 2 * timeout_s)) * random.random(),
        duration_s=random.choice((0.01, 1.5 * timeout_s, 4 * timeout_s)) * random.random(),
    )
    trigger = random.choice(("time", "round", *PHASES))
    if trigger == "round":
        fault = replace(fault, round=random.randint(1, 3))
    elif trigger != "time":
        fault = replace(fault, phase=trigger)
    if fault.kind == "churn":
        return _churn(random, experiment, fault)
    if fault.kind == "block":
        return replace(fault, agent=random.choice(clients)) if network.clients else Fault(kind="delay")
    if fault.kind == "refuse":
        return Fault(kind="refuse", agent=random.choice(clients))
    if fault.kind in ("kill", "pause"):
        victim = random.choice(random.choice(([LEADER], leaders, leaders, clients)))
        return replace(fault, agent=victim, duration_s=None if random.random() < 0.25 else fault.duration_s)
    if fault.kind == "partition":
        peers = list(dict.fromkeys(leaders + clients if random.random() < 0.5 else leaders))
        random.shuffle(peers)
        split = random.randint(1, max(len(peers) - 1, 1))
        end = random.choice((len(peers), split + 1))
        sides = (tuple(peers[:split]), tuple(peers[split:end]))
        return replace(fault, sides=sides, one_way=random.random() < 0.4)
    if fault.kind == "delay":
        return replace(
            fault, delay_s=timeout_s / 8 * random.random(), jitter_s=timeout_s / 2 * random.random()
        )
    return replace(fault, probability=0.6 * random.random())


def check(experiment: Experiment, history: HistoryFile | None = None) -> Result:
    """Simulate, and verify the result as a user would."""
    result = play(experiment, history=history)
    for difference in verify(experiment.network, result):
        raise InvariantError(f"the result does not verify: {difference}")
    return result


def _failure(seed: int, network: Network | Trace | None, given: Mapping[str, Any]) -> str | None:
    try:
        check(draw(seed, network, **given))
    except InputError:
        raise
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None


def sweep(
    seeds: range, network: Network | Trace | None = None, **given: Any
) -> Iterator[tuple[int, str | None]]:
    """Each seed with what went wrong, or None, as they finish. It uses every core."""
    with closing(Workers(min(cores(), len(seeds)))) as workers:
        yield from workers.each(partial(_failure, network=network, given=given), seeds)
