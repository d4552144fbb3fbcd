"""Small files, and a plain description of a network for comparing two readings."""

import re

from common.model.network import Trace
from daa.inputs import load

A, B = "02:00:5e:00:01:1a", "02:00:5e:00:02:1b"

LINKS = """\
client,ap,rate_mbps,demand_mbps
laptop,lobby,2310.5,150
laptop,hall,770,150
007,hall,1540.25,20.5
Büro,lobby,385,10
"""

SURVEY = """\
name,lobby,hall,lab,floor
laptop,-50.5,-70,100,-1
tv,-61,,-77.25,-1
Büro,NA,-45,-83,-2
"""


def read(folder, content, **options):
    path = folder / "network.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(path, **options)


def with_inventory(folder, text, inventory, **options):
    (folder / "own.csv").write_bytes(inventory if isinstance(inventory, bytes) else inventory.encode())
    return read(folder, text, inventory=folder / "own.csv", **options)


def betas(network):
    return {
        client: {ap: beta for ap, (beta, _) in network.links_of(j).items()}
        for j, client in enumerate(network.clients)
    }


def described(network):
    if isinstance(network, Trace):
        return [described(slot) for slot in network.slots]
    links = [(client, list(network.links_of(j).items())) for j, client in enumerate(network.clients)]
    return network.aps, links, network.unserved, dict(network.ap_positions), dict(network.client_positions)


def levels(network):
    return {
        client: {ap: signal for ap, (_, signal) in network.links_of(j).items()}
        for j, client in enumerate(network.clients)
    }


def noted(network, pattern):
    return any(re.search(pattern, note) for note in network.notes)
