"""A network at one moment, and a trace of such moments."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.errors import InputError
from common.model.channel import Channel
from common.model.names import check_names
from common.model.settings import MODEL_ERROR
from common.model.sharing import Contention, Sharing

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

OUT_OF_RANGE = "no AP is in range"
TOO_DEMANDING = "its demand exceeds the rate of every link"
APS_DEAD = "its APs are dead"


class Positions(Mapping[str, tuple[float, float]]):
    """Coordinates by name, held in one array: a million tuples would outweigh the links."""

    def __init__(self, names: Sequence[str], xy: Floats) -> None:
        self._names = names
        self._xy = xy

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self._names)}

    def __getitem__(self, name: str) -> tuple[float, float]:
        x, y = self._xy[self._rows[name]].tolist()
        return x, y

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Network:
    """APs, clients and the usable links between them.

    Links are stored by client: those of client j are `starts[j]:starts[j + 1]`, in AP order.
    A client with no usable link has an empty range and a reason in `unserved`.
    """

    aps: tuple[str, ...]
    clients: tuple[str, ...]
    starts: Ints
    link_ap: Ints
    link_utilization: Floats
    """The paper's β, from 0 to 1."""
    link_signal: Floats
    """Higher is stronger. Finite, and comparable only among the links of one client."""
    unserved: Mapping[str, str] = field(default_factory=dict)
    current: Mapping[str, str] = field(default_factory=dict)
    """Today's AP of the clients that have one: the starting point."""
    pinned: Mapping[str, str] = field(default_factory=dict)
    """Clients that are never steered, and the AP that each stays on while that link is usable."""
    background: Mapping[str, float] = field(default_factory=dict)
    """For each AP that has one, the share of its airtime that nobody can steer."""
    contention: Contention = field(default_factory=dict)
    """Empty where every AP's airtime is its own."""
    channels: Mapping[str, Channel] = field(default_factory=dict)
    """Of the APs whose channel, band or width is known."""
    devices: Mapping[str, str] = field(default_factory=dict)
    """The box that each AP is in, where that is known. Its radios fail together."""
    ap_floors: Mapping[str, str] = field(default_factory=dict)
    client_floors: Mapping[str, str] = field(default_factory=dict)
    ap_positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    client_positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """What was assumed or left out in reading the input."""
    input_options: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of `daa.load` that read the same network from its file again."""

    def __repr__(self) -> str:
        return f"<Network of {len(self.aps)} APs, {len(self.clients)} clients, {len(self.link_ap)} links>"

    @classmethod
    def from_links(
        cls,
        aps: Sequence[str],
        clients: Sequence[str],
        link_client: Ints,
        link_ap: Ints,
        utilization: Floats,
        signal: Floats | None = None,
        **fields: Any,
    ) -> "Network":
        """From parallel arrays of distinct links, in any order. A link with β above 1 is dropped.

        Without `signal`, the lower β is the stronger link. `fields` are the optional attributes.
        """
        usable = np.flatnonzero(utilization <= 1)
        usable = usable[np.argsort(link_client[usable] * len(aps) + link_ap[usable], kind="stable")]
        counts = np.bincount(link_client[usable], minlength=len(clients))
        in_range = np.zeros(len(clients), dtype=bool)
        in_range[link_client[np.isfinite(utilization)]] = True
        return cls(
            aps=tuple(aps),
            clients=tuple(clients),
            starts=np.concatenate(([0], np.cumsum(counts))),
            link_ap=link_ap[usable].astype(np.int64, copy=False),
            link_utilization=utilization[usable],
            link_signal=-utilization[usable] if signal is None else signal[usable],
            unserved={
                clients[j]: TOO_DEMANDING if in_range[j] else OUT_OF_RANGE
                for j in np.flatnonzero(counts == 0).tolist()
            },
            **fields,
        )

    @classmethod
    def from_matrix(
        cls,
        utilization: ArrayLike,
        aps: Iterable[str] | None = None,
        clients: Iterable[str] | None = None,
    ) -> "Network":
        """From β with a row for each client and a column for each AP; nan or inf is no link.

        The default names are ap1, ap2, ... and c1, c2, ...
        """
        try:
            matrix = np.ma.filled(np.ma.asarray(utilization, dtype=np.float64), np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"utilization must be a matrix of numbers: {error}") from None
        if matrix.ndim != 2 or matrix.size == 0:
            raise InputError(
                f"utilization needs a row for each client and a column for each AP, not shape {matrix.shape}"
            )
        if (matrix < 0).any():
            row, column = np.argwhere(matrix < 0)[0]
            raise InputError(f"utilization[{row}, {column}] is negative: {matrix[row, column]}")
        rows, columns = np.nonzero(np.isfinite(matrix))
        return cls.from_links(
            _names(aps, "AP", "ap", matrix.shape[1]),
            _names(clients, "client", "c", matrix.shape[0]),
            rows,
            columns,
            matrix[rows, columns],
        )

    @cached_property
    def link_client(self) -> Ints:
        return np.repeat(np.arange(len(self.clients), dtype=np.int64), np.diff(self.starts))

    @cached_property
    def ap_index(self) -> Mapping[str, int]:
        return {ap: i for i, ap in enumerate(self.aps)}

    @cached_property
    def background_loads(self) -> Floats:
        """`background` for every AP, in order."""
        loads = np.zeros(len(self.aps))
        for ap, load in self.background.items():
            loads[self.ap_index[ap]] = load
        return loads

    @cached_property
    def sharing(self) -> Sharing:
        return Sharing.of(self.contention, self.ap_index)

    @property
    def model_error(self) -> float:
        """The fraction by which a gain may be out. Loads that rest on given figures are taken as exact."""
        return MODEL_ERROR if self.contention and self.input_options.get("contention") == "auto" else 0.0

    def links_of(self, j: int) -> dict[str, tuple[float, float]]:
        """Client j's utilization and signal at each AP that it can use, in AP order."""
        return {
            self.aps[self.link_ap[k]]: (float(self.link_utilization[k]), float(self.link_signal[k]))
            for k in range(self.starts[j], self.starts[j + 1])
        }

    def strongest(self) -> Ints:
        """Each client's link with the strongest signal, or -1. A tie goes to the first AP."""
        served = np.diff(self.starts) > 0
        firsts = self.starts[:-1][served]
        best = np.zeros(len(self.clients))
        best[served] = np.maximum.reduceat(self.link_signal, firsts)
        candidates = np.flatnonzero(self.link_signal == best[self.link_client])
        links = np.full(len(self.clients), -1, dtype=np.int64)
        links[served] = candidates[np.searchsorted(candidates, firsts)]
        return links

    def links_for(self, association: Mapping[str, str]) -> Ints:
        """Each client's link to the AP given for it, or -1 if there is no such usable link."""
        links = np.full(len(self.clients), -1, dtype=np.int64)
        if association:
            index = self.ap_index
            wanted = np.array(
                [index.get(association.get(client, ""), -1) for client in self.clients], dtype=np.int64
            )
            found = np.flatnonzero(self.link_ap == wanted[self.link_client])
            links[self.link_client[found]] = found
        return links

    def airtime(self, links: Ints) -> Floats:
        """What each AP spends on its own clients when client j uses link `links[j]`, or none for -1."""
        used = links[links >= 0]
        own = np.bincount(self.link_ap[used], self.link_utilization[used], len(self.aps))
        return own.astype(np.float64, copy=False)

    def loads(self, links: Ints) -> Floats:
        """Each AP's utilization: its own `airtime`, its background, and what it loses to others."""
        own = self.airtime(links)
        return self.background_loads + own + self.sharing.lost(own)

    def without(self, aps: Iterable[str] = (), clients: Iterable[str] = ()) -> "Network":
        """The network that survives the loss of these APs and clients."""
        dead_aps, dead_clients = set(aps), set(clients)
        if not dead_aps and not dead_clients:
            return self
        live_ap = np.array([ap not in dead_aps for ap in self.aps], dtype=bool)
        live_client = np.array([client not in dead_clients for client in self.clients], dtype=bool)
        kept = live_ap[self.link_ap] & live_client[self.link_client]
        counts = np.bincount(self.link_client[kept], minlength=len(self.clients))
        stranded = [self.clients[j] for j in np.flatnonzero(live_client & (counts == 0)).tolist()]

        def surviving(association: Mapping[str, str]) -> dict[str, str]:
            return {c: ap for c, ap in association.items() if c not in dead_clients and ap not in dead_aps}

        return replace(
            self,
            aps=tuple(ap for ap in self.aps if ap not in dead_aps),
            clients=tuple(client for client in self.clients if client not in dead_clients),
            starts=np.concatenate(([0], np.cumsum(counts[live_client]))),
            link_ap=(np.cumsum(live_ap) - 1)[self.link_ap[kept]],
            link_utilization=self.link_utilization[kept],
            link_signal=self.link_signal[kept],
            unserved={client: self.unserved.get(client, APS_DEAD) for client in stranded},
            current=surviving(self.current),
            pinned=surviving(self.pinned),
            background={ap: load for ap, load in self.background.items() if ap not in dead_aps},
            contention={
                ap: live
                for ap, others in self.contention.items()
                if ap not in dead_aps
                and (live := {other: share for other, share in others.items() if other not in dead_aps})
            },
        )


@dataclass(frozen=True, eq=False)
class Trace:
    """A network over time. Every slot has the same `aps`; clients come and go."""

    slots: tuple[Network, ...]
    labels: tuple[str, ...] = ()
    """What the file calls each slot."""

    def label(self, index: int) -> str:
        return self.labels[index] if self.labels else str(index + 1)


def _names(given: Iterable[str] | None, role: str, prefix: str, count: int) -> list[str]:
    if given is None:
        return [f"{prefix}{k}" for k in range(1, count + 1)]
    names = [str(name) for name in given]
    if len(names) != count:
        raise InputError(f"the matrix has {count} {role}s, but {len(names)} {role} names were given")
    check_names(names, role)
    return names
