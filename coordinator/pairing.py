"""Which APs exchange with which in a step."""

import numpy as np

from common.network import Floats, Ints


def match(size: int, first: Ints, second: Ints, priority: Floats) -> Ints:
    """The edges of the greedy matching: those that no chosen edge of higher priority touches."""
    edges = np.argsort(-priority, kind="stable")
    chosen = [edges[:0]]
    free = np.ones(size, dtype=np.bool_)
    while len(edges):
        a, b, place = first[edges], second[edges], np.arange(len(edges))
        top = np.full(size, len(edges))
        np.minimum.at(top, a, place)
        np.minimum.at(top, b, place)
        won = top[a] == top[b]
        chosen.append(edges[won])
        free[a[won]] = free[b[won]] = False
        edges = edges[free[a] & free[b]]
    return np.concatenate(chosen)
