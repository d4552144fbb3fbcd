"""How many containers a network holds, and so how many clients must share one."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from common.errors import InputError
from common.model.peers import CLIENT, COORDINATOR, MONITOR, ap_peer, role_of
from common.model.steps import LARGEST_GROUP
from daa.deploy.containers import groups
from daa.deploy.placement import Host
from daa.deploy.plan import DeploymentPlan

NEIGHBOURS = 1024
"""Linux's default for net.ipv4.neigh.default.gc_thresh3. All the containers of a host share that table."""
_SPARE_NEIGHBOURS = 64  # For the host itself.
_PACKS = (1, 2, 5, 10, 20, 50, 100, 200, 500)
"""Far apart, so that one more client seldom moves all the others."""


class ContainerLimit(NamedTuple):
    containers: int
    why: str
    spare: int = 0
    """What a chosen pack leaves free."""


BRIDGE = ContainerLimit(1023, "a Linux bridge holds")
KEY_VOLUMES = ContainerLimit(256, "--keys-on-start serves")


def overlay(nodes: int) -> ContainerLimit:
    # A /24 has 254 addresses. The gateway and each node take one, and so for a while does a dead task.
    return ContainerLimit(253 - max(nodes, 1), "Swarm's default network holds", spare=20)


def _talkers(plan: DeploymentPlan) -> set[tuple[str, str]]:
    """The pairs of agents that may come to exchange messages."""
    aps = list(map(ap_peer, plan.network.aps))
    # The first AP leads a ring, and stands in for a dead coordinator.
    hubs = {aps[0], *(peer for peer in (COORDINATOR,) if peer in plan.configs)}
    pairs = {(hub, ap) for hub in hubs for ap in aps} | set(zip(aps, [*aps[1:], aps[0]], strict=True))
    if plan.monitored:
        pairs |= {(MONITOR, peer) for peer in plan.configs}
    reaches = {peer: tuple(map(ap_peer, config.links)) for peer, config in plan.configs.items()}
    pairs |= {(peer, ap) for peer, reach in reaches.items() for ap in reach}
    return pairs | _exchanging(aps, set(reaches.values()))


def _exchanging(aps: list[str], reaches: set[tuple[str, ...]]) -> set[tuple[str, str]]:
    """The pairs of APs that can meet in a group, whose members are joined by a chain of shared clients."""
    index = {ap: place for place, ap in enumerate(aps)}
    joined = np.eye(len(aps), dtype=np.float32)
    for reach in reaches:
        places = [index[ap] for ap in reach]
        joined[np.ix_(places, places)] = 1
    chains = np.linalg.matrix_power(joined, LARGEST_GROUP - 1)
    return {(aps[one], aps[other]) for one, other in np.argwhere(np.triu(chains, 1)).tolist()}


def _neighbours(
    pairs: set[tuple[str, str]], boxes: Mapping[str, list[str]], hosts: Mapping[str, Host]
) -> int:
    """On the busiest host. A container has an entry for each other one that it talks to."""
    box_of = {peer: name for name, peers in boxes.items() for peer in peers}
    talking = {(box_of[one], box_of[other]) for one, other in pairs if box_of[one] != box_of[other]}
    entries = talking | {(other, one) for one, other in talking}
    return max(Counter(hosts.get(boxes[name][0]) for name, _ in entries).values(), default=0)


def choose_pack(
    plan: DeploymentPlan, hosts: Mapping[str, Host], room: ContainerLimit, given: int | None
) -> tuple[int, list[str]]:
    """The clients in each container, and what the user should know. It is as few as fit, unless given."""
    limit = f"{room.why} at most {room.containers:,} containers"
    layouts = {pack: groups(plan, hosts, pack) for pack in (*_PACKS, given or 1)}
    fitting = [pack for pack in _PACKS if len(layouts[pack]) <= room.containers - room.spare]
    fitting = fitting or [pack for pack in _PACKS if len(layouts[pack]) <= room.containers]
    if sum(role_of(peer) != CLIENT for peer in plan.peers) >= room.containers and not fitting:
        count = len(layouts[given or _PACKS[-1]])
        raise InputError(f"{limit}, not {count:,}: --pack joins only clients, so use --target systemd")
    pairs = _talkers(plan)

    def needed(pack: int) -> int:
        return _neighbours(pairs, layouts[pack], hosts) + _SPARE_NEIGHBOURS

    roomy = next((pack for pack in fitting if needed(pack) <= NEIGHBOURS), None)
    if (count := len(layouts[given or _PACKS[-1]])) > room.containers:
        advice = f"use --pack {roomy or fitting[0]}" if fitting else "use a larger --pack"
        raise InputError(f"{limit}, not {count:,}: {advice}")
    pack, notes = given or roomy or fitting[0], []
    if given is None and pack > 1:
        cause = "they would overflow Linux's default neighbour table" if 1 in fitting else limit
        notes.append(
            f"up to {pack} clients share a container, where they can read each other's files. "
            f"One each would make {len(layouts[1]):,}, and {cause}. --pack chooses another number."
        )
    if (entries := needed(pack)) > NEIGHBOURS:
        notes.append(
            f"warning: the containers need about {entries:,} neighbour entries, and Linux's default is "
            f"{NEIGHBOURS:,}. Before starting them, run `sysctl -w net.ipv4.neigh.default.gc_thresh3="
            f"{2 * entries}` on the host" + (f", or use --pack {roomy}." if roomy else ".")
        )
    return pack, notes
