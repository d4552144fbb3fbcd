"""Whom an AP loses its airtime to, under one association."""

from typing import NamedTuple

from common.model.network import Floats, Ints, Network


class Contender(NamedTuple):
    ap: str
    share: float
    """Of its own airtime, how much the other AP loses too."""
    lost: float
    """That airtime."""


def shared_airtime(network: Network, links: Ints) -> dict[str, float]:
    """What each AP loses to others, if it loses any."""
    if not network.contention:
        return {}
    lost = network.sharing.lost(network.airtime(links))
    return {ap: load for ap, load in zip(network.aps, lost.tolist(), strict=True) if load}


def contenders(network: Network, own: Floats, ap: str) -> list[Contender]:
    """The APs that cost this one airtime when each uses `own` itself, the costliest first."""
    found = (
        Contender(other, share, share * float(own[network.ap_index[other]]))
        for other, share in network.contention.get(ap, {}).items()
    )
    return sorted((each for each in found if each.lost), key=lambda each: -each.lost)
