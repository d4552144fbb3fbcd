"""The claims of the paper's numerical section, each turned into a test that can fail.

The paper gives its claims in words, so the thresholds are ours. Where the exact solver left a slot
unproved, an interval covers both bounds on the optimum.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from common.model.network import Floats
from daa.study.estimates import Estimate, excess, mean, ratio, share
from daa.study.plan import BY_APS, BY_CLIENTS, DUAL, HEADLINE, PAPER_SIZES, TIMED, Size
from daa.study.samples import Samples
from daa.study.verdicts import Claim

_CROWDED = Size(5, 200)
_SIMPLE = {"RSSI": "rssi", "random": "random"}
_GROWTH = [(sizes[0], sizes[-1]) for sizes in BY_CLIENTS.values()]
"""For each number of APs, the fewest clients and the most."""


def claims(samples: Samples) -> list[Claim]:
    groups = (_quality, _convergence, _trends, _gaps, _fairness, _speed)
    return [claim for group in groups for claim in group(samples)]


def above_optimum(samples: Samples, size: Size, values: Floats) -> Estimate:
    """Its value is against the lower bound, so that an unproved slot flatters nobody."""
    found, bound = samples.optimum(size)
    return excess(values, bound).widened(excess(values, found))


def _quality(samples: Samples) -> Iterator[Claim]:
    for size in (HEADLINE, _CROWDED):
        yield Claim(
            f"gain-with-{size.clients}-clients",
            f"DAA improves on RSSI by about 20% with {size.clients} clients.",
            "1 − DAA / RSSI is from 15% to 25%.",
            {str(size): samples.gain(size)},
            above=0.15,
            at_most=0.25,
        )
    yield Claim(
        "beats-baselines",
        "DAA outperforms RSSI and random association.",
        "Its gain over each is positive at every size.",
        {
            f"{name} at {size}": samples.gain(size, over=other)
            for size in PAPER_SIZES
            for name, other in _SIMPLE.items()
        },
        above=0,
    )
    yield Claim(
        "near-optimal",
        "DAA is very close to the optimum.",
        "It is at most 5% above it at every size.",
        {str(size): above_optimum(samples, size, samples.get(size, "paper")) for size in PAPER_SIZES},
        at_most=0.05,
    )
    yield Claim(
        "tight-dual",
        "The dual optimum is almost equal to the optimum.",
        "It is at most 2% below it at every size.",
        {
            str(size): ratio(samples.get(size, DUAL), found)
            .widened(ratio(samples.get(size, DUAL), bound))
            .complement()
            for size in PAPER_SIZES
            for found, bound in [samples.optimum(size)]
        },
        at_most=0.02,
    )
    stranded = int(np.count_nonzero(samples.get(HEADLINE, DUAL, "unserved")))
    yield Claim(
        "served",
        "Every client has a link with β ≤ 1 (an assumption).",
        f"No slot at {HEADLINE} has a client without one.",
        {f"such slots, out of {samples.plan.slots:,}": _observed(stranded, stranded, samples)},
        at_most=0,
        style=",.0f",
    )


def _observed(value: float, least: float, samples: Samples) -> Estimate:
    """For a claim about every slot, which one slot refutes: no sampling error applies."""
    return Estimate(value, least, value, samples.plan.slots)


def _convergence(samples: Samples) -> Iterator[Claim]:
    yield Claim(
        "dual-converges",
        "DAA reaches the dual optimum in the rounds that the paper runs.",
        f"After {samples.plan.rounds:,} rounds it is at most 1% below it at every size.",
        {
            str(size): ratio(samples.get(size, "paper", "bound"), samples.get(size, DUAL)).complement()
            for size in PAPER_SIZES
        },
        at_most=0.01,
        style=".2%",
    )
    for what, small, large in (("clients", HEADLINE, _CROWDED), ("APs", Size(3, 30), Size(10, 100))):
        extra = samples.settling_rounds(large, 0.01) - samples.settling_rounds(small, 0.01)
        yield Claim(
            f"converges-with-fewer-{what.lower()}",
            f"DAA converges faster with fewer {what}.",
            "The larger network needs more rounds to come within 1% of its final value.",
            {f"extra rounds from {small} to {large}": mean(extra)},
            above=0,
            style=".0f",
        )


def _trends(samples: Samples) -> Iterator[Claim]:
    for name, statement, sweeps, sign in (
        ("rises", "The load rises with the number of clients.", BY_CLIENTS, 1),
        ("falls", "The load falls with the number of APs.", BY_APS, -1),
    ):
        yield Claim(
            f"load-{name}",
            statement,
            f"The {name[:-1]} is positive at every step, for DAA, RSSI and random.",
            {
                f"{label} from {small} to {large}": mean(
                    sign * (samples.get(large, each) - samples.get(small, each))
                )
                for sizes in sweeps.values()
                for small, large in pairwise(sizes)
                for label, each in {"DAA": "paper", **_SIMPLE}.items()
            },
            above=0,
            style=".3f",
        )

    def lead(size: Size, other: str) -> Floats:
        return samples.get(size, other) - samples.get(size, "paper")

    small, large = _GROWTH[-1]
    yield Claim(
        "lead-grows",
        "RSSI and random fall further behind as clients are added.",
        f"Their load minus DAA's grows from {small} to {large}.",
        {name: mean(lead(large, other) - lead(small, other)) for name, other in _SIMPLE.items()},
        above=0,
        style=".3f",
    )
    yield Claim(
        "distance-steady",
        "DAA's distance from the optimum is not sensitive to the number of clients.",
        "It changes by a factor from 0.5 to 2.",
        {
            f"{small} to {large}": _between(
                ratio,
                *(
                    [samples.get(size, "paper") - end for end in samples.optimum(size)]
                    for size in (large, small)
                ),
            )
            for small, large in (_GROWTH[0], _GROWTH[-1])
        },
        above=0.5,
        at_most=2,
        style=".2f",
    )


def _between(
    compare: Callable[[Floats, Floats], Estimate], first: list[Floats], second: list[Floats]
) -> Estimate:
    """Compares two quantities, each given by its value or else its two bounds, the reported one first."""
    extremes = compare(first[0], second[-1]).widened(compare(first[-1], second[0]))
    return compare(first[0], second[0]).widened(extremes)


def _difference(first: Floats, second: Floats) -> Estimate:
    return mean(first - second)


def _gaps(samples: Samples) -> Iterator[Claim]:
    def gaps(size: Size, kind: str, *, relative: bool = False) -> list[Floats]:
        values = samples.optimum(size) if kind == "optimal" else [samples.get(size, "paper")]
        return [samples.gap(size, each) / (each if relative else 1) for each in values]

    shares = [
        [gap / samples.get(size, DUAL, "theorem_bound") for gap in gaps(size, "optimal")]
        for size in PAPER_SIZES
    ]
    highest, least = np.max(shares, axis=(0, 2)).tolist()
    yield Claim(
        "theorem-1",
        "The duality gap is within the bound of Theorem 1.",
        "It is at most 100% of the bound in every slot.",
        {"highest share": _observed(highest, least, samples)},
        at_most=1,
    )
    kinds = ("optimal", "best achieved")
    for kind in kinds:
        yield Claim(
            f"{kind.replace(' ', '-')}-relative-gap-falls",
            f"The {kind} relative duality gap tends to zero as clients are added.",
            "Its fall, in percentage points, is positive.",
            {
                f"{small} to {large}": _between(
                    _difference, gaps(small, kind, relative=True), gaps(large, kind, relative=True)
                )
                for small, large in _GROWTH
            },
            above=0,
        )
    yield Claim(
        "gap-steady",
        "The number of clients has no apparent effect on the absolute gap.",
        "Both gaps change by a factor from 0.5 to 2.",
        {
            f"{kind}, {small} to {large}": _between(ratio, gaps(large, kind), gaps(small, kind))
            for kind in kinds
            for small, large in _GROWTH
        },
        above=0.5,
        at_most=2,
        style=".2f",
    )
    few, many = BY_APS[100][0], BY_APS[100][-1]
    yield Claim(
        "gap-grows-with-aps",
        "The absolute gap grows with the number of APs.",
        f"Both gaps grow from {few} to {many}.",
        {kind: _between(_difference, gaps(many, kind), gaps(few, kind)) for kind in kinds},
        above=0,
        style=".4f",
    )


def _fairness(samples: Samples) -> Iterator[Claim]:
    rounds = min(300, samples.plan.rounds)
    [reached] = samples.by_round(HEADLINE, "paper", "jain", [rounds])
    behind = {str(HEADLINE): mean(samples.get(HEADLINE, "exact", "jain") - reached)}
    yield Claim(
        "fair",
        "Within a few hundred rounds DAA is almost as fair as the optimum.",
        f"After {rounds} rounds its Jain's index is at most 0.02 below the exact solver's.",
        behind,
        at_most=0.02,
        style=".4f",
    )
    yield Claim(
        "optimum-fairest",
        "The optimum is the fairest association.",
        f"The exact solver's Jain's index is above DAA's after {rounds} rounds.",
        behind,
        above=0,
        style=".4f",
    )
    yield Claim(
        "fairer-than-baselines",
        "DAA is fairer than RSSI and random.",
        f"Its Jain's index minus theirs is positive at {HEADLINE}.",
        {name: mean(reached - samples.get(HEADLINE, other, "jain")) for name, other in _SIMPLE.items()},
        above=0,
        style=".3f",
    )


def _speed(samples: Samples) -> Iterator[Claim]:
    small, large = TIMED[0], TIMED[-1]
    yield Claim(
        "time-steady",
        "DAA's CPU time is not sensitive to the number of clients.",
        "It grows by a factor of at most 1.5.",
        {
            f"{small} to {large}": ratio(
                samples.get(large, "paper", "cpu_s"), samples.get(small, "paper", "cpu_s")
            )
        },
        at_most=1.5,
        style=".2f",
    )

    def exact_s(size: Size) -> tuple[Floats, Floats]:
        """The least and the most that a proof would have taken."""
        spent_s = samples.get(size, "exact", "cpu_s")
        return spent_s, np.where(samples.get(size, "exact", "proved"), spent_s, np.inf)

    growth = large.clients / small.clients
    (least_small, most_small), (least_large, most_large) = exact_s(small), exact_s(large)
    yield Claim(
        "exact-time-grows",
        "The exact solver's time grows steeply (“approximately exponentially”).",
        "It grows faster than the number of clients in over half the slots. No finite test shows more.",
        {
            f"{small} to {large}": share(least_large > growth * most_small).widened(
                share(most_large > growth * least_small)
            )
        },
        above=0.5,
        style=".0%",
    )
    time_shares = {size: ratio(samples.get(size, "paper", "cpu_s"), exact_s(size)[0]) for size in TIMED}
    yield Claim(
        "faster-than-exact",
        "DAA takes less CPU time than the exact solver.",
        "The ratio of their means is at most 1.",
        {
            str(size): part._replace(low=0.0) if samples.unproved(size) else part
            for size, part in time_shares.items()
        },
        at_most=1,
        style=".2f",
    )
