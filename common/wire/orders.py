"""What a leader orders in an epoch, what the APs report, and what they say to each other in an exchange.

An order with `rows` is only for the APs that those name; any other is for all. A report has a row for
each AP that its order was for. APs go by their ids, and rows are in that order.
docs/protocol.md gives the rules.
"""

from enum import IntEnum
from typing import NamedTuple

from common.model.fields import Amount, Amounts, Count, Counts, Flag, Name, Packed
from common.model.steps import ApSummary, LoadReport, Outcome, Rule, Share, Source, Terms


class Census(NamedTuple):
    """Opens an epoch: step 0."""

    epoch: Count
    leader: Name
    members: tuple[Name, ...]
    ids: Counts
    """Of the members: their places in the leader's list of all APs, whichever of those are alive."""
    ring: Flag
    unreachable: tuple[Counts, ...]
    """Pairs of members that cannot talk, and so skip their exchanges."""
    voided: Count
    """An AP has come, gone or restarted since this earlier epoch began, or that epoch was abandoned."""


class CensusRow(NamedTuple):
    ap: Count
    summary: ApSummary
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
    rows: tuple[CensusRow, ...]


class Query(NamedTuple):
    ap: Count
    neighbours: Counts


class Audit(NamedTuple):
    """Asks neighbours whose digests differ for the tokens behind them."""

    epoch: Count
    step: Count
    rows: tuple[Query, ...]


class AuditRow(NamedTuple):
    ap: Count
    tokens: tuple[Counts, ...]
    """For each neighbour in the query."""


class AuditReport(NamedTuple):
    epoch: Count
    step: Count
    serial: Count
    rows: tuple[AuditRow, ...]


class Recount(NamedTuple):
    """Asks for the last report again, with the clients of these tokens left where they were."""

    epoch: Count
    step: Count
    struck: Counts


class PollRow(NamedTuple):
    ap: Count
    working_from: Source
    kept_from: Source
    bias: Amount
    """The same for all APs that share a client."""


class Poll(NamedTuple):
    """A price round."""

    epoch: Count
    step: Count
    rows: tuple[PollRow, ...]
    ids: Counts
    prices: Amounts
    """Of the APs at `ids`: at least those of the rows, and their neighbours."""
    everyone: Flag
    """As in the paper: each AP publishes to all its clients, and each of them votes."""


class Tally(NamedTuple):
    ap: Count
    report: LoadReport
    asked: Count
    """The clients whose answer it is responsible for, whichever AP they choose."""
    answered: Count
    """The clients that answered by choosing it."""
    absent: Counts
    """The tokens of those asked that it has given up."""
    excused: Amount


class TallyReport(NamedTuple):
    """For a price round, or the commit."""

    epoch: Count
    step: Count
    serial: Count
    rows: tuple[Tally, ...]


class Group(NamedTuple):
    ap: Count
    """Of its first member, who acts for it."""
    members: tuple[Terms, ...]
    rule: Rule


class Exchange(NamedTuple):
    epoch: Count
    step: Count
    rows: tuple[Group, ...]


class Offer(NamedTuple):
    """Passes along a group, with the shares of the members before the receiver."""

    epoch: Count
    step: Count
    rule: Rule
    members: tuple[Terms, ...]
    shares: tuple[Share, ...]


class Answer(NamedTuple):
    """Passes back, with the outcomes of the members before the sender and the reports of the rest."""

    epoch: Count
    step: Count
    outcomes: tuple[Outcome, ...]
    reports: tuple[LoadReport, ...]


class ExchangeRow(NamedTuple):
    ap: Count
    reports: tuple[LoadReport, ...]
    """Of each member of its group."""


class ExchangeReport(NamedTuple):
    epoch: Count
    step: Count
    serial: Count
    rows: tuple[ExchangeRow, ...]


class Moves(IntEnum):
    """What the commit does with the plan."""

    MAKE = 0
    ADVISE = 1
    NONE = 2
    """Nothing has changed since the last epoch, or what is left of the plan would do harm."""


class KeptSet(NamedTuple):
    ap: Count
    kept_from: Source
    """For step `since`, in case the AP has had no part in it."""


class Confirm(NamedTuple):
    """Before a commit that moves clients: asks which of those still answer. The plan is the kept sets."""

    epoch: Count
    step: Count
    rows: tuple[KeptSet, ...]
    since: Count
    """The step whose kept sets are meant: this one, or the one that was cut short."""
    lost: Counts
    """The APs that take no further part. A client that can reach one stays where it is."""
    unfinished: Flag
    """The search was cut short."""


class ConfirmRow(NamedTuple):
    ap: Count
    planned: Amount
    held: Amount
    """Its load after the moves and without them, with the clients that it has now."""
    absent: Counts
    """The tokens of the clients that are to move to it, and will not."""


class ConfirmReport(NamedTuple):
    epoch: Count
    step: Count
    serial: Count
    rows: tuple[ConfirmRow, ...]


class CommitRow(NamedTuple):
    ap: Count
    working_from: Source
    price: Amount
    """To remember for the next epoch."""
    moves: Moves
    neighbours: Counts
    loads: Amounts
    """Those that the neighbours end with, from which it plans its clients' backups."""


class Conclude(NamedTuple):
    """The commit."""

    epoch: Count
    step: Count
    rows: tuple[CommitRow, ...]


class Loads(NamedTuple):
    """Goes round a ring in place of a `Poll` or an `Exchange`, which each AP then works out for itself."""

    epoch: Count
    step: Count
    census: tuple[CensusRow, ...]
    """Every AP's row, before the first step."""
    table: Packed
    """Before any other, the reports of the last one, as rows of little-endian doubles."""
    digest: Count
    """Of the step that follows from them."""


Order = Audit | Recount | Poll | Exchange | Confirm | Conclude
Report = CensusReport | AuditReport | TallyReport | ExchangeReport | ConfirmReport
Row = CensusRow | AuditRow | Tally | ExchangeRow | ConfirmRow
