"""The steps of an epoch, as the leader orders them and the APs carry them out.

An epoch opens with a census, in which each AP gives its `ApSummary`. After each later step, the APs
that took part give a `LoadReport`. An AP reports its own load: its airtime and its background. The leader
adds what it loses to others. APs are known by numbers that rise in input order. All of these travel in
messages, so docs/protocol.md lists their fields.
"""

from enum import IntEnum
from typing import NamedTuple

from common.model.fields import Amount, Count, Counts, Fraction, Fractions, Number, Numbers, Packed

LARGEST_GROUP = 8


class Kind(IntEnum):
    CENSUS = 0
    VOTE = 1
    """A price round."""
    EXCHANGE = 2
    """Disjoint groups of APs re-split the clients they share. No client takes part."""
    COMMIT = 3


class Source(IntEnum):
    """The sets of clients in an AP's ledger.

    Before each step, an AP is told which set becomes the working one, and which the kept one.
    """

    WORKING = 0
    """What the steps change, and the commit plans. At first, those for which the AP is strongest."""
    KEPT = 1
    """The AP's part of the best association so far. At first, those it holds."""
    HELD = 2


class Goal(IntEnum):
    """What the groups of an exchange step minimize."""

    LOWER = 0
    """Priced load, plus a penalty on load above each AP's target."""
    EVEN = 1
    """Unevenness and airtime, with no load raised above its AP's target or the group's highest."""
    REPAIR = 2
    """Handovers, plus a penalty on load above each AP's target."""


class Memory(NamedTuple):
    """What an AP keeps from its last commit."""

    price: float = 0.0
    load: float = 0.0
    """That of the plan."""
    links: int = 0


class ApSummary(NamedTuple):
    """An AP at the census. Every load includes its background."""

    clients: Count
    """How many have it as their strongest."""
    held_clients: Count
    arrivals: Count
    """How many have it as their strongest, and hold another."""
    captive: Amount
    """The load of the clients that have no other AP."""
    held: Amount
    strongest: Amount
    links: Count
    """How many clients may use it."""
    last_price: Amount
    last_load: Amount
    last_links: Count
    """Its `Memory`."""
    later: Counts
    """The later members that share a client with it, ascending."""
    background: Amount
    contenders: Counts
    """The members that it loses airtime to, ascending."""
    shares: Fractions
    """The share of each one's airtime that it loses."""


class LoadReport(NamedTuple):
    """An AP's working set after a step."""

    load: Amount
    arrivals: Count
    """How many of those clients hold another AP."""
    promises: Fractions
    """After an exchange: how cheaply it could pass clients to each member of its group."""


class StepFigures(NamedTuple):
    """Where a search stood after a step, for the record."""

    kind: Kind
    prices: Numbers
    """Those of a price round. After any other step, those of the bound."""
    loads: Numbers
    dual: Number
    best: Number
    bound: Number


class Rule(NamedTuple):
    """How a group searches."""

    goal: Goal
    salt: Count
    width: Count
    """How many moves each member puts forward."""
    trials: Count
    """How many sets of those moves a group weighs."""


class LoadTerms(NamedTuple):
    """A load that a member's airtime adds to. It costs price × load + weight × max(0, load − target)."""

    key: Count
    """The same wherever the group's members name the same load."""
    share: Fraction
    """Of the member's airtime. It is above 0."""
    load: Amount
    price: Amount
    weight: Amount
    target: Amount


class Terms(NamedTuple):
    """One AP's part in an exchange."""

    ap: Count
    working_from: Source
    kept_from: Source
    loads: tuple[LoadTerms, ...]
    """Its own, and those of the APs that lose airtime to it."""


class Share(NamedTuple):
    """What an AP brings to an exchange. The lists cover the clients that it shares with its group."""

    reaches: Packed
    """A byte each, with a bit for each other member that the client can use, the lowest for the first."""
    sets: Packed
    """A byte each, with the bit at the place of each `Source` that the client is in."""
    utilizations: Packed
    """A little-endian double each."""


class Outcome(NamedTuple):
    """What an AP takes from an exchange."""

    changed: Counts
    """The places in its share of the clients that join or leave its working set."""
    promises: Fractions
