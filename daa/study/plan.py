"""Which networks and algorithms a study measures, and how often."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from common.errors import InputError
from common.model.settings import Settings
from coordinator.search import rules
from daa.limits import MAX_SLOTS

TOPOLOGIES = ("coordinator", "ring")
DUAL = "dual"
"""Stands for an algorithm in the task that finds the dual optimum and the facts of a slot."""
_BUILT_IN = ("random", "rssi", "paper", "balanced", "exact", DUAL)


class Size(NamedTuple):
    aps: int
    clients: int

    def __str__(self) -> str:
        return f"{self.aps:,} × {self.clients:,}"


HEADLINE = Size(5, 100)
BY_ITERATION = (HEADLINE, Size(5, 200), Size(3, 30), Size(10, 100))
APS = (2, 5, 10)
BY_CLIENTS = {aps: tuple(Size(aps, m) for m in (40, 100, 200, 300)[: 4 if aps == 10 else 3]) for aps in APS}
BY_APS = {clients: tuple(Size(aps, clients) for aps in APS) for clients in (40, 100)}
TIMED = BY_CLIENTS[10][1:]
PAPER_SIZES = tuple(sorted(set(BY_ITERATION).union(*BY_CLIENTS.values(), *BY_APS.values())))


class Task(NamedTuple):
    """One algorithm on one slot. With a topology the real agents run it, in the simulator."""

    aps: int
    clients: int
    slot: int
    algorithm: str
    topology: str = ""
    drop: float = 0.0


@dataclass(frozen=True, kw_only=True)
class StudyPlan:
    slots: int
    headline_slots: int
    """For RSSI and the paper's DAA at HEADLINE, which are cheap and give the study's first figure."""
    extra_slots: int
    """For the experiments that the paper lacks, each of which costs seconds."""
    seed: int = 0
    rounds: int = 1000
    step: float = 1.0
    exact_time_limit_s: float = 2.0
    own: tuple[str, ...] = ()
    """A researcher's price rules and policies."""
    simulated_rounds: int = 100
    lossy: Size = BY_ITERATION[2]
    drops: tuple[float, ...] = (0.0, 0.05, 0.1, 0.3)
    traffic: tuple[Size, ...] = (Size(2, 20), Size(3, 30), Size(5, 50), Size(10, 100))
    large: tuple[Size, ...] = tuple(Size(aps, 20 * aps) for aps in (10, 30, 100, 300, 1000))

    def __post_init__(self) -> None:
        if not 2 <= self.slots <= MAX_SLOTS:
            raise InputError(f"slots must be from 2, for a confidence interval, to {MAX_SLOTS:,}")
        if not 0 <= self.seed < 2**64:
            raise InputError(f"seed must be from 0 to 2^64 - 1, not {self.seed}")
        Settings(rounds=self.rounds, step=self.step, time_limit_s=self.exact_time_limit_s)
        for name in self.own:
            if name in _BUILT_IN:
                raise InputError(f"{name} is in every study; --algorithm adds one of your own")
            # The name heads cells in the CSV files, where it must not read as a formula.
            if not re.fullmatch(r"\w[\w.:-]*", name):
                raise InputError(f"{name!r} is not an algorithm's name; write package.module:name")

    @cached_property
    def own_rules(self) -> tuple[str, ...]:
        return tuple(name for name in self.own if hasattr(rules.load(name), "next_prices"))

    @property
    def distributed(self) -> tuple[str, ...]:
        """The algorithms that have price rounds."""
        return ("paper", "balanced", *self.own_rules)

    @property
    def algorithms(self) -> tuple[str, ...]:
        """All but the exact solver."""
        return ("random", "rssi", "paper", "balanced", *self.own)

    def tasks(self) -> list[Task]:
        """Each once, however many figures use it. Slot by slot, so that progress is even."""
        return sorted(dict.fromkeys(self._wanted()), key=lambda task: (task.slot, -task.clients))

    def _wanted(self) -> Iterator[Task]:
        for sizes, slots, algorithms in (
            (PAPER_SIZES, self.slots, (*self.algorithms, "exact", DUAL)),
            ((HEADLINE,), self.headline_slots, ("rssi", "paper")),
            (self.large, self.extra_slots, (*self.algorithms, DUAL)),
        ):
            yield from (Task(*size, t, name) for size in sizes for t in range(slots) for name in algorithms)
        networks = [(size, 0.0) for size in self.traffic] + [(self.lossy, drop) for drop in self.drops]
        for size, drop in networks:
            for slot in range(self.extra_slots):
                for name in self.distributed:
                    yield from (Task(*size, slot, name, topology, drop) for topology in TOPOLOGIES)


def full_plan(slots: int | None = None) -> StudyPlan:
    slots = 100 if slots is None else slots
    return StudyPlan(slots=slots, headline_slots=slots, extra_slots=max(slots // 30, min(slots, 3)))


def quick_plan(slots: int | None = None) -> StudyPlan:
    return StudyPlan(
        slots=4 if slots is None else slots,
        headline_slots=60 if slots is None else slots,
        extra_slots=2,
        exact_time_limit_s=0.5,
        simulated_rounds=50,
        lossy=Size(3, 12),
        drops=(0.0, 0.1, 0.3),
        traffic=(Size(2, 8), Size(3, 12), Size(6, 24)),
        large=tuple(Size(aps, 10 * aps) for aps in (10, 100, 1000)),
    )
