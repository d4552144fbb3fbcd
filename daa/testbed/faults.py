"""Faults to inject, and how `--kill` and a `--faults` file describe them. See docs/faults.md."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.model.peers import AP, CLIENT, ap_peer, client_peer, describe, role_of
from daa.documents import read_document

LEADER = "leader"
PHASES = ("census", "exchange", "commit", "settled")
TRAITS = ("refuse", "old", "misreport", "overclaim")
"""The kinds that say what an agent is like for a whole run."""
MAX_REPEATS = 10_000

_WHEN = ("slot", "round", "phase", "at_s", "every_s", "for_s")
_KEYS = {  # For each kind, the keys that it needs and those that it may have.
    "kill": (("agent",), (*_WHEN, "duration_s")),
    "restart": (("agent",), _WHEN),
    "pause": (("agent",), (*_WHEN, "duration_s")),
    "refuse": (("agent",), ()),
    "old": (("agent",), ()),
    "misreport": (("agent",), ("factor",)),
    "overclaim": (("agent",), ()),
    "churn": (("per_s", "duration_s"), _WHEN),
    "partition": (("sides",), (*_WHEN, "duration_s", "one_way")),
    "block": (("agent",), ("ap", *_WHEN, "duration_s")),
    "loss": (("probability",), (*_WHEN, "duration_s")),
    "duplicate": (("probability",), (*_WHEN, "duration_s")),
    "reorder": (("probability",), (*_WHEN, "duration_s")),
    "delay": (("delay_s",), (*_WHEN, "duration_s", "jitter_s")),
}
_RANGES = {
    "slot": (1, math.inf),
    "round": (1, 2**31),
    "at_s": (0, 86400),
    "duration_s": (0, 86400),
    "every_s": (0.001, 86400),
    "for_s": (0.001, 86400),
    "per_s": (0.001, 1000),
    "factor": (0, 1000),
    "probability": (0, 1),
    "delay_s": (0, 60),
    "jitter_s": (0, 60),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Fault:
    kind: str
    agent: str = ""
    """A peer, or LEADER for whoever leads when the fault strikes."""
    ap: str = ""
    """The other end of a block, as a peer. Empty for the AP that the client holds when it strikes."""
    sides: tuple[tuple[str, ...], ...] = ()
    """Of a partition, and of a block that has struck."""
    one_way: bool = False
    probability: float = 0.0
    delay_s: float = 0.0
    jitter_s: float = 0.0
    per_s: float = 0.0
    factor: float = 0.0
    slot: int = 1
    round: int | None = None
    phase: str | None = None
    at_s: float = 0.0
    """Seconds after the round or phase starts or, with neither, after the slot does."""
    duration_s: float | None = None
    """None is for ever."""
    every_s: float = 0.0
    for_s: float = 0.0

    @property
    def repeats(self) -> int:
        """How often it strikes in all."""
        return math.ceil(self.for_s / self.every_s - 1e-9) if self.every_s else 1

    @cached_property
    def side_of(self) -> dict[str, int]:
        return {peer: number for number, side in enumerate(self.sides) for peer in side}

    def severs(self, one: str, other: str) -> bool:
        side_of = self.side_of
        return one in side_of and other in side_of and side_of[one] != side_of[other]

    def describe(self) -> str:
        """A fault in messages, or churn, as a noun."""
        if self.kind == "churn":
            return f"churn of {self.per_s:.3g} clients a second"
        if self.kind == "block":
            return f"the blockage between {describe(self.agent)} and {describe(self.ap)}"
        if self.kind == "partition":
            sides = [
                ", ".join(map(describe, side[:4])) + (", ..." if side[4:] else "") for side in self.sides
            ]
            if self.one_way:
                return f"the one-way partition from {' to '.join(sides)}"
            return f"the partition between {' and '.join(sides)}"
        if self.kind == "delay":
            return f"a delay of {1000 * self.delay_s:.0f} to {1000 * (self.delay_s + self.jitter_s):.0f} ms"
        noun = {"loss": "loss", "duplicate": "duplication", "reorder": "reordering"}[self.kind]
        return f"{100 * self.probability:.3g}% {noun}"


def find_peer(name: object, peers: Collection[str]) -> str:
    """The agent that a user means. Where an AP and a client share a name, `client:NAME` is the client."""
    if not isinstance(name, str):
        raise InputError(f'an agent\'s name is text: write "{name}" in quotes')
    for peer in (name, ap_peer(name), client_peer(name)):
        if peer in peers:
            return peer
    if name == "coordinator":
        raise InputError(f"the ring topology has no coordinator; name an AP, or {LEADER}")
    close = get_close_matches(name, [peer.partition(":")[2] or peer for peer in peers], 1)
    raise InputError(f"there is no agent named {name!r}" + (f"; did you mean {close[0]!r}?" if close else ""))


def parse_kill(text: str, peers: Collection[str]) -> Fault:
    name, _, number = text.rpartition("@")
    if not name or not number.isascii() or not number.isdecimal() or len(number) > 9:
        raise InputError(f"--kill {text}: write NAME@ROUND, such as ap2@10")
    try:
        return _parse({"kind": "kill", "agent": name, "round": int(number)}, peers)
    except InputError as error:
        raise InputError(f"--kill {text}: {error}") from None


def read_faults(path: str | PathLike[str], peers: Collection[str]) -> list[Fault]:
    tables = read_document(Path(path), ["fault"]).get("fault")
    if not isinstance(tables, list):
        raise InputError(f"{path} has no [[fault]] table")
    try:
        return parse_faults(tables, peers)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_faults(tables: Iterable[Mapping[str, Any]], peers: Collection[str]) -> list[Fault]:
    faults = []
    for number, table in enumerate(tables, 1):
        try:
            faults.append(_parse(table, peers))
        except InputError as error:
            raise InputError(f"fault {number}: {error}") from None
    return faults


def _parse(table: object, peers: Collection[str]) -> Fault:
    kind = table.get("kind") if isinstance(table, Mapping) else None
    if not isinstance(table, Mapping) or not isinstance(kind, str) or kind not in _KEYS:
        raise InputError(f"kind must be one of {', '.join(_KEYS)}" + (f", not {kind!r}" if kind else ""))
    needed, optional = _KEYS[kind]
    for key in needed:
        if key not in table:
            raise InputError(f"a {kind} fault needs {key}")
    for key, value in table.items():
        if key not in ("kind", *needed, *optional):
            raise InputError(f"a {kind} fault has no {key!r}; it takes {', '.join(needed + optional)}")
        if key in _RANGES:
            _check_number(key, value)
    fault = Fault(**table)
    if "phase" in table and fault.phase not in PHASES:
        raise InputError(f"phase must be one of {', '.join(PHASES)}, not {fault.phase!r}")
    if fault.phase and fault.round:
        raise InputError("give a round or a phase, not both")
    if not isinstance(fault.one_way, bool):
        raise InputError("one_way must be true or false")
    if fault.every_s or fault.for_s:
        _check_repeats(fault)
    if kind == "block":
        ap = _find_role(AP, fault.ap, peers, "ap must name an AP") if "ap" in table else ""
        client = _find_role(CLIENT, fault.agent, peers, "the agent of a block is a client")
        return replace(fault, agent=client, ap=ap)
    if kind == "misreport":
        return replace(fault, agent=_find_role(AP, fault.agent, peers, "only an AP can misreport"))
    if kind == "overclaim":
        return replace(fault, agent=_find_role(CLIENT, fault.agent, peers, "only a client can overclaim"))
    if kind == "partition":
        return replace(fault, sides=_parse_sides(table["sides"], peers, fault.one_way))
    if "agent" not in table:
        return fault
    named = ap_peer(LEADER) in peers or client_peer(LEADER) in peers
    peer = LEADER if fault.agent == LEADER and not named else find_peer(fault.agent, peers)
    if kind == "refuse" and role_of(peer) != CLIENT:
        raise InputError("only a client can refuse moves")
    if kind == "old" and role_of(peer) != CLIENT:
        raise InputError("only a client can speak protocol version 1")
    if kind == "restart":
        return replace(fault, kind="kill", agent=peer, duration_s=0.0)
    return replace(fault, agent=peer)


def _find_role(role: str, name: object, peers: Collection[str], rule: str) -> str:
    peer = f"{role}:{name}" if isinstance(name, str) and f"{role}:{name}" in peers else find_peer(name, peers)
    if role_of(peer) != role:
        raise InputError(f"{rule}, and that is {describe(peer)}")
    return peer


def _check_repeats(fault: Fault) -> None:
    if not (fault.every_s and fault.for_s):
        raise InputError("every_s and for_s go together: how often it strikes, and for how long")
    if fault.kind != "restart" and (fault.duration_s is None or fault.duration_s >= fault.every_s):
        raise InputError("a fault must end before it strikes again: give a duration_s below every_s")
    if fault.repeats > MAX_REPEATS:
        raise InputError(f"it would strike {fault.repeats:,} times, and the limit is {MAX_REPEATS:,}")


def _check_number(key: str, value: object) -> None:
    low, high = _RANGES[key]
    whole = key in ("slot", "round")
    if (
        isinstance(value, bool)
        or not isinstance(value, int if whole else int | float)
        or not low <= value <= high
    ):
        limits = f"{low} or more" if whole else f"from {low} to {high}"
        raise InputError(f"{key} must be a {'whole ' if whole else ''}number, {limits}, not {value!r}")


def _parse_sides(given: object, peers: Collection[str], one_way: bool) -> tuple[tuple[str, ...], ...]:
    if not (isinstance(given, list) and given and all(isinstance(side, list) and side for side in given)):
        raise InputError('sides must be lists of names, as in [["ap1", "ap2"], ["ap3"]]')
    sides = [tuple(find_peer(name, peers) for name in side) for side in given]
    named = [peer for side in sides for peer in side]
    if len(set(named)) < len(named):
        raise InputError("an agent is named twice in sides")
    if len(sides) == 1:
        sides.append(tuple(peer for peer in peers if peer not in sides[0]))
    if one_way and len(sides) != 2:
        raise InputError("a one-way partition has two sides")
    return tuple(sides)
