"""What a leader orders in an epoch, what the APs report, and what they say to each other in an exchange.

An order with `rows` is only for the APs that those name; any other is for all. A report has a row for
each AP that its order was for. Rows are in order of position. docs/protocol.md gives the rules.
"""

from enum import IntEnum
from typing import NamedTuple

from common.model.fields import Amount, Amounts, Count, Counts, Flag, Name
from common.model.steps import ApSummary, LoadReport, Outcome, Rule, Share, Source, Terms


class Census(NamedTuple):
    """Opens an epoch: step 0."""

    epoch: Count
    leader: Name
    members: tuple[Name, ...]
    ring: Flag
    cuts: tuple[Counts, ...]
    """Pairs of members that cannot talk, and so skip their exchanges."""
    voided: Count
    """An AP has come, gone or restarted since this earlier epoch began, or that epoch was abandoned."""


class Counted(NamedTuple):
    position: Count
    standing: ApSummary
    tokens: Count
    """The sum over the clients that it holds, which identifies the network."""
    neighbours: Counts
    digests: Counts
    """For each neighbour, the sum of token + 1 over the clients that they share."""
    excused: Amount
    """The part of its load that is from clients who take no part."""


class CensusReport(NamedTuple):
    epoch: Count
    step: Count
    serial: Count
    rows: tuple[Counted, ...]


class Query(NamedTuple):
    position: Count
    neighbours: Counts


class Audit(NamedTuple):
    """Asks neighbours whose digests differ for the tokens behind them."""

    epoch: Count
    step: Count
    rows: tuple[Query, ...]


class Listed(NamedTuple):
    position: Count
    tokens: tuple[Counts, ...]
    """For each neighbour in the query."""


class AuditReport(NamedTuple):
    epoch: Count
    step: Count
    serial: Count
    rows: tuple[Listed, ...]


class Recount(NamedTuple):
    """Asks for the census or the round again, with the clients of these tokens left where they were."""

    epoch: Count
    step: Count
    struck: Counts


class Draw(NamedTuple):
    position: Count
    working_from: Source
    kept_from: Source


class Poll(NamedTuple):
    """A price round."""

    epoch: Count
    step: Count
    rows: tuple[Draw, ...]
    positions: Counts
    prices: Amounts
    """Of the APs at `positions`: at least those of the rows, and their neighbours."""
    bias: Amount
    everyone: Flag
    """As in the paper: each AP publishes to all its clients, and each of them votes."""


class Tally(NamedTuple):
    position: Count
    reading: LoadReport
    asked: Count
    """The clients whose answer it is responsible for, whichever AP they choose."""
    answered: Count
    """The clients that answered by choosing it."""
    absent: Counts
    """The tokens of those asked that it has given up."""
    excused: Amount


class TallyReport(NamedTuple):
    """For a price round or the commit."""

    epoch: Count
    step: Count
    serial: Count
    rows: tuple[Tally, ...]


class Group(NamedTuple):
    position: Count
    """Of its first member, who acts for it."""
    members: tuple[Terms, ...]


class Exchange(NamedTuple):
    epoch: Count
    step: Count
    rows: tuple[Group, ...]
    rule: Rule


class Offer(NamedTuple):
    """Passes along a group, with the shares of the members before the receiver."""

    epoch: Count
    step: Count
    rule: Rule
    members: tuple[Terms, ...]
    shares: tuple[Share, ...]


class Answer(NamedTuple):
    """Passes back, with the outcomes of the members before the sender and the readings of the rest."""

    epoch: Count
    step: Count
    outcomes: tuple[Outcome, ...]
    readings: tuple[LoadReport, ...]


class Exchanged(NamedTuple):
    position: Count
    readings: tuple[LoadReport, ...]
    """Of each member of its group."""


class ExchangeReport(NamedTuple):
    epoch: Count
    step: Count
    serial: Count
    rows: tuple[Exchanged, ...]


class Moves(IntEnum):
    """What the commit does with the plan."""

    MAKE = 0
    ADVISE = 1
    NONE = 2
    """Nothing has changed since the last epoch, so there is no plan."""


class Plan(NamedTuple):
    position: Count
    working_from: Source
    price: Amount
    """To remember for the next epoch."""


class Conclude(NamedTuple):
    """The commit."""

    epoch: Count
    step: Count
    rows: tuple[Plan, ...]
    moves: Moves


Order = Audit | Recount | Poll | Exchange | Conclude
Report = CensusReport | AuditReport | TallyReport | ExchangeReport
Row = Counted | Listed | Tally | Exchanged
