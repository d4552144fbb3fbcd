"""Where an AP's clients go if it dies. Left to themselves, most would pick the same neighbour."""

from collections.abc import Iterable, Mapping

from agents.ap.clients import ClientRecord
from common.wire.messages import Hello


def plan_backups(own: str, clients: Iterable[ClientRecord], loads: Mapping[str, float]) -> None:
    """Heaviest first, each client gets the neighbour that ends lowest. `loads` are theirs now."""
    options = {}
    for client in clients:
        if type(hello := client.hello) is Hello:
            links = zip(hello.reach, hello.utilizations, strict=False)
            if others := {ap: utilization for ap, utilization in links if ap != own and ap in loads}:
                options[client] = others
    ending = dict(loads)
    for client, others in sorted(options.items(), key=lambda item: -min(item[1].values())):
        client.backup = min(others, key=lambda ap: ending[ap] + others[ap])
        ending[client.backup] += others[client.backup]
