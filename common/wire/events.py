"""What agents tell whoever watches them, and what a local run's launcher may tell their shells.

None of this is needed for the protocol to work, and none of it is subject to injected faults.
"""

from typing import NamedTuple

from common.model.config import Link
from common.model.fields import Amount, Amounts, Count, Flag, Fraction, Fractions, Name, Number, Numbers, Text
from common.model.steps import Kind, StepFigures


class ClientStatus(NamedTuple):
    home: Name
    """The AP it holds, or empty."""
    reason: Text
    """Why it is there."""
    epoch: Count
    """The last epoch that it entered, as long as that describes its links; otherwise 0."""
    aps: tuple[Name, ...]
    utilizations: tuple[Amount, ...]
    """No AP accepts one over 1, but a monitor must see it to say why the client is unserved."""
    signals: Numbers
    pinned: Name
    down: tuple[Name, ...]
    """Those of `aps` that do not answer."""
    fixed: Flag
    """Pinned, or left alone after refusing a move."""
    handovers: Count


class ApStatus(NamedTuple):
    leader: Name
    epoch: Count
    """The last epoch it committed, as long as that epoch describes its clients; otherwise 0."""
    clients: tuple[Name, ...]
    """Those that have said they are on this AP."""
    advice: tuple[Name, ...]
    """In advisory mode, the clients that it would take over."""
    background: Fraction = 0.0
    contends_with: tuple[Name, ...] = ()
    shares: Fractions = ()
    """Of each of those APs' own airtime, what this one loses too."""


class Progress(NamedTuple):
    """From the leader, as each step starts."""

    epoch: Count
    step: Count
    kind: Count
    rounds: Count
    """Price rounds completed."""
    planned_rounds: Count


class Round(NamedTuple):
    """From the leader: a complete price round."""

    epoch: Count
    round: Count
    members: tuple[Name, ...]
    prices: Numbers
    loads: Numbers
    value: Number
    dual: Number
    best: Number
    bound: Number


CUT_SHORT = "cut short"
"""The status of an epoch that lost an AP. It has no bound, and another follows."""


class Done(NamedTuple):
    """From the leader: every client that had to move has acknowledged it."""

    epoch: Count
    members: tuple[Name, ...]
    prices: Numbers
    loads: Numbers
    bound: Number
    clients: Count
    rounds: Count
    algorithm: Text
    status: Text
    advisory: Flag
    elapsed_s: Amount
    own: Amounts
    """The loads as the APs reported them, without what they lose to others."""


class StepDone(NamedTuple):
    """From a leader that `records_steps`: its census, and each step of its search."""

    epoch: Count
    members: tuple[Name, ...]
    figures: StepFigures


class Notice(NamedTuple):
    level: Count
    """As in the logging module. A critical notice ends the agent."""
    text: Text


class Traffic(NamedTuple):
    """Totals since the agent started. Also its sign of life."""

    asked: Count
    """The number of the last `Ask` it has seen."""
    messages: Count
    bytes: Count
    invalid: Count
    timeout_s: Amount


class Ask(NamedTuple):
    """From the watcher. Any but number 0 asks for `Traffic` now; 0 shows that the connection works."""

    number: Count


class Measure(NamedTuple):
    """From the launcher, standing in for a client's radio."""

    aps: tuple[Name, ...]
    utilizations: tuple[Fraction, ...]
    signals: Numbers
    pinned: Name

    @classmethod
    def of(cls, status: ClientStatus) -> "Measure":
        return cls(status.aps, status.utilizations, status.signals, status.pinned)

    def links(self) -> dict[str, Link]:
        return dict(zip(self.aps, map(Link, self.utilizations, self.signals), strict=True))


class LinkFaults(NamedTuple):
    """From the launcher: what happens to the messages that this agent sends."""

    drop: Fraction = 0.0
    duplicate: Fraction = 0.0
    reorder: Fraction = 0.0
    delay_s: Amount = 0.0
    jitter_s: Amount = 0.0
    blocked: tuple[Name, ...] = ()


class Watchpoints(NamedTuple):
    """From the launcher: the steps at which a leader waits, so that a fault can strike just there.

    Receiving it also ends such a wait.
    """

    rounds: tuple[Count, ...] = ()
    kinds: tuple[Count, ...] = ()

    def match(self, progress: Progress) -> bool:
        starts_round = progress.kind == Kind.VOTE and progress.rounds + 1 in self.rounds
        return starts_round or progress.kind in self.kinds


Event = ClientStatus | ApStatus | Progress | Round | Done | StepDone | Notice | Traffic
Command = Ask | Measure | LinkFaults | Watchpoints
