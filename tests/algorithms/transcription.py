"""The paper's DAA, step by step as it is printed, in plain Python. It shares no code with the product."""

from typing import NamedTuple


class Round(NamedTuple):
    prices: list[float]
    """By AP position."""
    choices: dict[str, str]
    loads: list[float]
    dual: float


def project(point):
    """Michelot's projection onto the unit simplex: drop what falls below zero, and centre the rest again."""
    inside = list(point)
    while True:
        excess = (sum(inside) - 1) / len(inside)
        remaining = [value for value in inside if value > excess]
        if len(remaining) == len(inside):
            return [max(value - excess, 0.0) for value in point]
        inside = remaining


def rounds(network, count=1000, step=1.0):
    """Yields each round."""
    beta = {
        client: {
            int(network.link_ap[link]): float(network.link_utilization[link]) for link in range(start, end)
        }
        for client, start, end in zip(network.clients, network.starts, network.starts[1:], strict=False)
        if end > start
    }
    aps = range(len(network.aps))
    # Step 1: feasible prices.
    prices = [1 / len(aps) for _ in aps]
    for k in range(1, count + 1):
        # Steps 2 and 3: each client picks an AP, and signals to it alone.
        chosen = {j: min((b * prices[i], b, i) for i, b in links.items())[2] for j, links in beta.items()}
        # Step 4: each AP sums over those that signalled.
        u = [0.0 for _ in aps]
        for j, i in chosen.items():
            u[i] -= beta[j][i]
        dual = sum(beta[j][i] * prices[i] for j, i in chosen.items())
        yield Round(prices, {j: network.aps[i] for j, i in chosen.items()}, [-value for value in u], dual)
        # Step 5: the projected subgradient. Step 6: stop after a fixed number of rounds.
        prices = project([prices[i] - step / k * u[i] for i in aps])


def outcome(network, count=1000, step=1.0):
    """The earliest best round, and the best dual value."""
    every = list(rounds(network, count, step))
    return min(every, key=lambda one: max(one.loads)), max(one.dual for one in every)
