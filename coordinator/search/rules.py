"""Algorithms from other packages: finding them, and keeping their mistakes from spreading."""

import importlib
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from common.errors import InputError, RunError
from common.model.network import Floats
from coordinator.search.layout import EpochLayout
from coordinator.search.summary import NetworkSummary

ENTRY_POINTS = "daa.algorithms"


class PriceRule(Protocol):
    def next_prices(self, prices: Floats, loads: Floats, round_number: int) -> Floats:
        """The prices of the next round, from those of round `round_number` (from 1) and its loads."""


def load(name: str) -> Any:
    """A fresh instance of the price rule or policy called `package.module:name`, or by an entry point."""
    module, _, attribute = (name if ":" in name else _registered(name)).partition(":")
    try:
        found: Any = importlib.import_module(module)
        for part in attribute.split("."):
            found = getattr(found, part)
        found = found() if isinstance(found, type) else found
    except (Exception, SystemExit) as error:
        advice = "; install its package or set PYTHONPATH" if isinstance(error, ModuleNotFoundError) else ""
        raise InputError(
            f"cannot load algorithm {name!r}: {type(error).__name__}: {error}{advice}"
        ) from error
    if not hasattr(found, "next_prices") and not hasattr(found, "associate"):
        raise InputError(
            f"algorithm {name!r} must be a class with a method next_prices(prices, loads, round_number), "
            "for a price rule, or associate(network, rng), for a policy"
        )
    return found


def _registered(name: str) -> str:
    from importlib.metadata import entry_points  # slow to import, and most agents never need it

    known = {point.name: point.value for point in entry_points(group=ENTRY_POINTS)}
    if name not in known:
        names = ", ".join(["balanced", "paper", *sorted(known)])
        raise InputError(
            f"unknown algorithm {name!r}; choose {names} or package.module:name "
            "(`daa solve` also takes rssi, random and exact)"
        )
    return known[name]


class CheckedRule:
    """A foreign price rule. Its prices are scaled to sum to 1, so the certificate holds whatever it does."""

    def __init__(self, name: str, network: NetworkSummary, aps: Sequence[str], gone: Sequence[str]) -> None:
        self._name = name
        self._rule = load(name)
        if not hasattr(self._rule, "next_prices"):
            raise InputError(f"{name!r} is a policy, which sees the whole network: use it with `daa solve`")
        if aps and hasattr(self._rule, "begin_epoch"):
            layout = EpochLayout.of(network, aps, gone)
            try:
                self._rule.begin_epoch(layout)
            except (Exception, SystemExit) as error:
                raise RunError(
                    f"price rule {name!r}, in begin_epoch, failed with {type(error).__name__}: {error}"
                ) from error

    def next_prices(self, prices: Floats, loads: Floats, round_number: int) -> Floats:
        where = f"price rule {self._name!r}, in round {round_number},"
        try:
            answer = self._rule.next_prices(prices.copy(), loads.copy(), round_number)
            result = np.array(answer, dtype=np.float64)
        except (Exception, SystemExit) as error:
            raise RunError(f"{where} failed with {type(error).__name__}: {error}") from error
        if result.shape != prices.shape:
            raise RunError(f"{where} returned {answer!r:.60} instead of {len(prices)} prices")
        if not (np.isfinite(result).all() and result.min() >= 0 and result.max() > 0):
            raise RunError(f"{where} returned prices that are negative, not finite or all zero")
        result /= result.max()
        result /= result.sum()
        return result
