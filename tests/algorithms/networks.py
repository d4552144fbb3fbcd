"""Networks that several test files build."""

from dataclasses import replace

import numpy as np

from common.model.network import Network


def as_matrix(network):
    matrix = np.full((len(network.clients), len(network.aps)), np.nan)
    matrix[network.link_client, network.link_ap] = network.link_utilization
    return matrix


def side_by_side(left, right):
    matrix = np.full(np.add(left.shape, right.shape), np.nan)
    matrix[: len(left), : left.shape[1]], matrix[len(left) :, left.shape[1] :] = left, right
    return matrix


def contending(network, shares):
    """`shares[k, i]` is the part of AP i's airtime that AP k loses. The diagonal is ignored."""
    aps, contention = network.aps, {}
    for loser, cause in zip(*np.nonzero(shares), strict=True):
        if loser != cause:
            contention.setdefault(aps[loser], {})[aps[cause]] = float(shares[loser][cause])
    return replace(network, contention=contention)


def on_channels(network, channels, seed=0):
    """APs take the channels in turn, and lose uneven shares to each other."""
    channel = np.arange(len(network.aps)) % channels
    shares = np.random.default_rng(seed).choice([0.0, 0.3, 0.8, 1.0], (len(channel), len(channel)))
    return contending(network, shares * (channel[:, None] == channel))


def joined(first, second):
    """One network of two that have nothing in common. The names of the second get a prefix."""

    def renamed(value):
        if isinstance(value, dict):
            return {f"far {name}": renamed(each) for name, each in value.items()}
        return f"far {value}" if isinstance(value, str) else value

    offsets = {
        "link_client": len(first.clients),
        "link_ap": len(first.aps),
        "link_utilization": 0,
        "link_signal": 0,
    }
    return Network.from_links(
        (*first.aps, *map(renamed, second.aps)),
        (*first.clients, *map(renamed, second.clients)),
        *(
            np.append(getattr(first, name), getattr(second, name) + offset)
            for name, offset in offsets.items()
        ),
        **{
            name: {**getattr(first, name), **renamed(dict(getattr(second, name)))}
            for name in ("current", "pinned", "background", "contention")
        },
    )
