"""The outcome of balancing a network, and how it follows from an association and prices."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from itertools import compress
from typing import Any

import numpy as np

from common.errors import RunError
from common.model.network import Floats, Ints, Network
from common.model.sharing import Contention
from daa.results.sharing import shared_airtime
from daa.results.stored import FORMAT, parse

CUT_OFF = "it is cut off from its APs"
OVERCLAIMS = "it claims a utilization over 1"


@dataclass(frozen=True)
class Incident:
    """A fault or a recovery."""

    time_s: float
    text: str
    recovery_s: float | None = None
    unserved: int = 0
    """How many clients it had left without service by then."""


@dataclass(frozen=True)
class Outage:
    """A time for which a client was without service."""

    client: str
    time_s: float
    duration_s: float | None
    """None if it never ended."""


@dataclass(frozen=True)
class CommitRecord:
    """The end of an epoch."""

    time_s: float
    max_utilization: float
    """Of what the live clients then held."""


@dataclass(frozen=True)
class Advice:
    """What an advisory run would do."""

    moves: Mapping[str, str]
    max_utilization: float
    """After those moves."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    association: Mapping[str, str]
    utilization: Mapping[str, float]
    max_utilization: float
    lower_bound: float | None = None
    prices: Mapping[str, float] | None = None
    """The certificate of `lower_bound`."""
    background: Mapping[str, float] = field(default_factory=dict)
    """For each live AP that has one, the part of its `utilization` that nobody can steer."""
    contention: Contention = field(default_factory=dict)
    """Among the live APs: the share of each other's own airtime that an AP loses too."""
    shared: Mapping[str, float] = field(default_factory=dict)
    """For each AP that has any, the part of its `utilization` that comes from those others."""
    unserved: Mapping[str, str] = field(default_factory=dict)
    failed: tuple[str, ...] = ()
    misreported: Mapping[str, float] = field(default_factory=dict)
    """The APs whose figures disagree with their clients', each with the load that it reported."""
    rounds: int = 0
    messages: int = 0
    bytes: int = 0
    algorithm: str = ""
    status: str = ""
    """Why it stopped; for the exact solver, "optimal" or "not proved"."""
    elapsed_s: float = 0.0
    solver_bound: float | None = None
    """The exact solver's own bound, which has no certificate."""
    handovers: int | None = None
    """Moves since the slot before, or from the input's `current`."""
    advice: Advice | None = None
    events: tuple[Incident, ...] = ()
    commits: tuple[CommitRecord, ...] = ()
    outages: tuple[Outage, ...] = ()
    peak_utilization: float | None = None
    """The true highest load at any moment after the first commit."""
    input_options: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of `daa.load` with which the input was read."""
    slots: tuple["Result", ...] = ()
    history: Sequence[tuple[float, float]] = field(default=(), compare=False)
    """The maximum utilization and the dual value of each price round. Not stored."""

    def __repr__(self) -> str:
        return (
            f"<Result of {self.algorithm or 'an association'}: {len(self.association)} clients served, "
            f"max_utilization={self.max_utilization}, lower_bound={self.lower_bound}>"
        )

    @property
    def gap(self) -> float | None:
        """The most by which the result can exceed the optimum, as a fraction; None if unknown."""
        bounds = [bound for bound in (self.lower_bound, self.solver_bound) if bound is not None]
        if bounds and max(bounds) >= self.max_utilization:
            return 0.0
        return self.max_utilization / max(bounds) - 1 if any(bounds) else None

    @property
    def jain_index(self) -> float:
        return jain_index(np.array(list(self.utilization.values())))

    def to_dict(self) -> dict[str, Any]:
        stored = {"format": FORMAT} | {f.name: getattr(self, f.name) for f in fields(self)}
        stored["failed"] = list(self.failed)
        stored["advice"] = self.advice and asdict(self.advice)
        stored["events"] = [asdict(event) for event in self.events]
        stored["commits"] = [asdict(commit) for commit in self.commits]
        stored["outages"] = [asdict(outage) for outage in self.outages]
        stored["slots"] = [slot.to_dict() for slot in self.slots]
        del stored["history"]
        if not self.slots:
            del stored["slots"]
        return stored

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False, default=_plain) + "\n"

    @classmethod
    def from_json(cls, text: str) -> "Result":
        return cls._from_fields(parse(text))

    @classmethod
    def _from_fields(cls, stored: dict[str, Any]) -> "Result":
        advice = stored.get("advice")
        nested: dict[str, Any] = {
            "failed": tuple(stored["failed"]),
            "advice": advice and Advice(**advice),
            "events": tuple(Incident(**event) for event in stored.get("events", ())),
            "commits": tuple(CommitRecord(**commit) for commit in stored.get("commits", ())),
            "outages": tuple(Outage(**outage) for outage in stored.get("outages", ())),
            "slots": tuple(cls._from_fields(slot) for slot in stored.get("slots", ())),
        }
        return cls(**stored | nested)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else dict(value)


def jain_index(loads: Floats) -> float:
    """1 when every AP has the same load, 1/N when one has it all."""
    if not loads.any():
        return 1.0
    shares = loads / loads.max()
    return float(shares.sum() ** 2 / (len(shares) * np.square(shares).sum()))


def certified_bound(network: Network, prices: Floats, served: Ints, *, with_pins: bool = False) -> float:
    """Σ over the clients with these indices of the cheapest β × cost among their links.

    An AP's cost is its price, and its share of the price of each AP that it disturbs.
    To the sum comes Σ price × background, which every association carries.
    `with_pins` gives a bound only for the associations that keep the pins.
    """
    reachable = np.diff(network.starts) > 0
    cheapest = np.zeros(len(network.clients))
    costs = network.sharing.costs(prices)[network.link_ap]
    costs *= network.link_utilization
    cheapest[reachable] = np.minimum.reduceat(costs, network.starts[:-1][reachable])
    if with_pins:
        pins = network.links_for(network.pinned)
        cheapest[pins >= 0] = costs[pins[pins >= 0]]
    return float(cheapest[served].sum() + prices @ network.background_loads)


def count_handovers(before: Mapping[str, str], after: Mapping[str, str]) -> int:
    return sum(after.get(client, ap) != ap for client, ap in before.items())


def build_result(
    network: Network,
    association: Mapping[str, str] | Ints,
    prices: Mapping[str, float] | Floats | None,
    *,
    failed_aps: Iterable[str] = (),
    failed_clients: Iterable[str] = (),
    failed: Iterable[str] = (),
    **fields: Any,
) -> Result:
    """The result of an association, given by name or as each client's link (-1 for none).

    `network`, and arrays, include the dead. `failed` names dead agents of other kinds, such as the
    coordinator. Prices are scaled to sum to 1 over the live APs. `fields` are those of Result.
    """
    dead_aps, dead_clients = tuple(failed_aps), tuple(failed_clients)
    live = network.without(dead_aps, dead_clients)
    if isinstance(association, Mapping):
        _check_links(network, association)
        links = live.links_for(association)
    else:
        links = association if live is network else live.links_for(_by_name(network, association))
    held = _by_name(live, links)
    loads = live.loads(links)

    if prices is not None:
        if isinstance(prices, Mapping) or live is not network:
            named = prices if isinstance(prices, Mapping) else dict(zip(network.aps, prices, strict=True))
            prices = np.array([named.get(ap, 0.0) for ap in live.aps])
        certificate = _summing_to_one(np.asarray(prices, dtype=np.float64))
        fields["prices"] = dict(zip(live.aps, certificate.tolist(), strict=True))
        fields["lower_bound"] = certified_bound(live, certificate, np.flatnonzero(links >= 0))
    if network.current:
        fields.setdefault("handovers", count_handovers(network.current, held))
    left_out = (live.clients[j] for j in np.flatnonzero(links < 0).tolist())
    return Result(
        association=held,
        utilization=dict(zip(live.aps, loads.tolist(), strict=True)),
        max_utilization=float(loads.max(initial=0.0)),
        background={ap: float(load) for ap, load in live.background.items() if load},
        contention=live.contention,
        shared=shared_airtime(live, links),
        unserved={client: live.unserved.get(client, CUT_OFF) for client in left_out},
        failed=(*dead_aps, *dead_clients, *failed),
        input_options=network.input_options,
        **fields,
    )


def combine_slots(results: Iterable[Result]) -> Result:
    """The result of a trace: the last slot's, with every slot and its handovers in `slots`.

    Its outages and its peak are those of the whole run. A slot keeps the outages that began in it.
    """
    parts, slots = list(results), list[Result]()
    # An outage that outlasts its slot is in the next one too, which knows more of it.
    latest = {(each.client, each.time_s): each for part in parts for each in part.outages}
    outages = tuple(latest.values())
    for result in parts:
        moves = count_handovers(slots[-1].association, result.association) if slots else result.handovers
        begun = (latest.pop((each.client, each.time_s), None) for each in result.outages)
        slots.append(replace(result, handovers=moves or 0, outages=tuple(filter(None, begun))))
    peak = max((part.peak_utilization for part in parts if part.peak_utilization is not None), default=None)
    return replace(slots[-1], slots=tuple(slots), outages=outages, peak_utilization=peak)


def survivors(network: Network, result: Result) -> Network:
    """The network without the agents that the result lists as failed."""
    # An AP and a client may share a name. A dead AP is the one that has no utilization.
    dead_aps = [ap for ap in network.aps if ap not in result.utilization]
    others = Counter(result.failed) - Counter(dead_aps)
    # So may a client and the coordinator. A dead client is neither served nor unserved.
    dead_clients = [name for name in others if name not in result.association and name not in result.unserved]
    return network.without(dead_aps, dead_clients)


def _by_name(network: Network, links: Ints) -> dict[str, str]:
    served = np.flatnonzero(links >= 0)
    clients = (
        network.clients if len(served) == len(links) else compress(network.clients, (links >= 0).tolist())
    )
    aps = np.array(network.aps, dtype=object)[network.link_ap[links[served]]]
    return dict(zip(clients, aps.tolist(), strict=True))


def _check_links(network: Network, association: Mapping[str, str]) -> None:
    usable = _by_name(network, network.links_for(association))
    for client, ap in association.items():
        if client not in usable:
            raise RunError(f"client {client!r} is associated with {ap!r}, to which it has no usable link")


def _summing_to_one(prices: Floats) -> Floats:
    total = prices.sum()
    if abs(total - 1) < 1e-12:
        return prices
    # When the whole price lay on APs that died, equal prices still certify a bound.
    return prices / total if total > 0 else np.ones_like(prices) / max(len(prices), 1)
