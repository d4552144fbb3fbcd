"""The last check before anyone moves: whether the plan is still good for the network as it is now."""

from collections.abc import Sequence

import numpy as np

from common.model.network import Floats
from common.wire.orders import ConfirmRow
from coordinator.search.summary import Mask, NetworkSummary, checked_table


def judge(
    network: NetworkSummary, present: Sequence[int], rows: Sequence[ConfirmRow], gain: float | None
) -> tuple[Mask, Floats]:
    """Which APs may carry out the plan, and the load that each then ends with.

    `present` are the indices of the rows' APs. The others are lost, and count as empty. An island moves
    if its highest load that is not all from captive clients would fall by `gain`, or with 0 not rise.
    With None every island does.
    """
    own, present = np.zeros((3, network.size)), list(present)
    own[:2, present] = checked_table([(row.planned, row.held) for row in rows], (len(rows), 2), "the loads").T
    own[2, present] = network.own_captive[present]
    alive = np.isin(np.arange(network.size), present)
    planned, held, captive = (alive * network.loads(values) for values in own)
    moves = np.ones(network.size, dtype=np.bool_)
    if gain is not None:
        after, before = (network.max(np.where(loads > captive, loads, 0.0)) for loads in (planned, held))
        moves = (after * (1 + gain) <= before)[network.island]
    return moves, network.loads(np.where(moves, own[0], own[1]))
