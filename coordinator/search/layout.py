"""What a user's price rule may learn of the APs. docs/extending.md describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from common.model.sharing import Contention
from coordinator.search.summary import NetworkSummary


@dataclass(frozen=True)
class EpochLayout:
    aps: tuple[str, ...]
    """In the order of the prices and the loads."""
    neighbours: Mapping[str, tuple[str, ...]]
    """For each AP, those that share a client with it."""
    contention: Contention
    gone: tuple[str, ...]

    @classmethod
    def of(cls, network: NetworkSummary, aps: Sequence[str], gone: Sequence[str]) -> "EpochLayout":
        neighbours: dict[str, list[str]] = {ap: [] for ap in aps}
        for first, second in zip(network.first.tolist(), network.second.tolist(), strict=True):
            neighbours[aps[first]].append(aps[second])
            neighbours[aps[second]].append(aps[first])
        contention: dict[str, dict[str, float]] = {}
        for loser, cause, share in zip(*(column.tolist() for column in network.sharing), strict=True):
            contention.setdefault(aps[loser], {})[aps[cause]] = share
        return cls(
            tuple(aps),
            MappingProxyType({ap: tuple(others) for ap, others in neighbours.items()}),
            MappingProxyType({ap: MappingProxyType(row) for ap, row in contention.items()}),
            tuple(gone),
        )
