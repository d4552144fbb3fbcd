"""A price round.

Between rounds each client's vote stands at exactly one AP: at first its home, then its last choice. That
AP answers for it. It asks the client, or knows its answer, or lets the vote stand because the client has
dropped out. A round is whole when the APs together have had as many votes as they asked for.
"""

import math
from collections import deque

from agents.ap.clients import ENROLLED, ClientRecord
from agents.ap.phases.base import CountedPhase
from agents.ap.vote_cache import VoteCache
from common.errors import BadOrderError
from common.model.steps import Kind
from common.wire.messages import Price, Prices, Reply, Vote
from common.wire.orders import Poll, Recount, Tally


class VoteHistory:
    """What one round leaves to the next."""

    def __init__(self) -> None:
        self.last: Voting | None = None
        self.cache = VoteCache(0, {}, None)
        self.counts: deque[int] = deque(maxlen=12)
        """How many clients chose this AP in each of the epoch's last rounds."""


class Voting(CountedPhase):
    kind = Kind.VOTE

    def __init__(self, previous: CountedPhase, poll: Poll) -> None:
        super().__init__(previous.context, previous.snapshot, poll.step)
        self.poll = poll
        self._standing = dict.fromkeys(self._take_over())
        """The votes that stood here as the round began."""
        self.excused = {client for client in self._standing if client.state is not ENROLLED}
        """The clients whose votes stay where they stood, because they have dropped out."""
        self._questions: dict[ClientRecord, Price | Prices] = {}
        self._answers: dict[ClientRecord, bool] = {}
        self._repeated = False

        prices = dict(zip(poll.ids, poll.prices, strict=False))
        if not prices.keys() >= set(self.context.kept.votes.cache.aps):
            raise BadOrderError("a round lacks a price")
        self.snapshot.begin(poll.step, poll.rows[0].working_from, poll.rows[0].kept_from)
        self._roll_call = Price(poll.epoch, poll.step, prices[self.context.ap], poll.rows[0].bias, True)
        self._listeners = [
            client
            for client, enrol in self.snapshot.enrolments.items()
            if client.state is ENROLLED and (poll.everyone or (client.old and len(enrol.reach) > 1))
        ]
        """The clients that get a price from each of their APs, as in the paper."""
        self._publish()
        if not poll.everyone:
            self._ask_the_undecided(prices)
        for client in self.snapshot.enrolments:
            if client.early_vote is not None and client.early_vote.step == poll.step:
                self.on_reply(client, client.early_vote)

    def _take_over(self) -> list[ClientRecord]:
        """Learn from the round before, and return the votes that it left here."""
        history, snapshot = self.context.kept.votes, self.snapshot
        last, history.last = history.last, self
        if last is None or last.snapshot is not snapshot:
            enrolments = {client.peer: enrol for client, enrol in snapshot.enrolments.items()}
            history.cache = VoteCache(self.context.ap, enrolments, history.cache)
            history.counts.clear()
            return snapshot.held
        voters = last._voters()
        history.counts.append(len(voters))
        if voters and not self.poll.everyone:
            history.cache.learn([snapshot.index[client] for client in voters])
        for client in last._listeners:
            # The round could not have ended without its vote, so it may skip a heartbeat.
            if client not in last.excused:
                self.context.clients.expiry.vouch(client.peer)
        return last._votes()

    def _publish(self) -> None:
        peers = [client.peer for client in self._listeners]
        self.context.host.publish(peers, self._roll_call._replace(roll_call=False))
        for client in self._listeners:
            if client in self._standing:
                self._questions[client] = self._roll_call
                self.pending.expect(client, self._roll_call)

    def _ask_the_undecided(self, prices: dict[int, float]) -> None:
        poll, bias = self.poll, self.poll.rows[0].bias
        certain = self.context.kept.votes.cache.certain(prices, bias)
        for (client, enrol), sure in zip(self.snapshot.enrolments.items(), certain, strict=True):
            if not sure and client in self._standing and client.state is ENROLLED and not client.old:
                own = tuple([prices[ap] for ap in enrol.reach])
                question = self._questions[client] = Prices(poll.epoch, poll.step, own, bias)
                self.pending.ask(client, question)

    def on_reply(self, client: ClientRecord, reply: Reply) -> bool:
        if (
            type(reply) is not Vote
            or reply.step != self.step
            or client not in self.snapshot.index
            or client in self.excused
            or (client in self._standing and client not in self._questions)
        ):
            return False
        self.pending.remove(client)
        before = self._answers.get(client)
        self._answers[client] = bool(before) or reply.chosen
        return self._answers[client] != before

    def on_dropout(self, client: ClientRecord) -> bool:
        super().on_dropout(client)
        return client in self._questions and not self._answers.get(client)

    def recount(self, order: Recount) -> "Voting":
        """Let the struck clients' votes stand where they stood before this round, from now on."""
        for client in self.snapshot.with_tokens(order.struck):
            client.withdraw()
            self.excused.add(client)
            self.pending.remove(client)
            self._questions.pop(client, None)
            self._answers.pop(client, None)
        return self

    def _voters(self) -> list[ClientRecord]:
        return [client for client, chosen in self._answers.items() if chosen]

    def _votes(self) -> list[ClientRecord]:
        return [client for client in self._standing if client not in self._questions] + self._voters()

    def row(self) -> Tally:
        snapshot = self.snapshot
        # One that has dropped out may have voted elsewhere first, so only a recount can take it out.
        absent = (c for c in self._questions if c.state is not ENROLLED and not self._answers.get(c))
        return Tally(
            self.context.ap,
            snapshot.tally(self._votes()),
            len(self._questions),
            sum(self._answers.values()),
            snapshot.tokens(absent),
            self.excused_load,
        )

    @property
    def excused_load(self) -> float:
        return self.snapshot.excused_load(client for client in self.excused if client in self._standing)

    def report_delay_s(self, round_trip_s: float) -> float:
        # Only the leader can tell that a round is over, so every count must reach it. But while more
        # votes are coming, a report can wait.
        if not self._listeners:
            return math.inf if self.pending and not self._repeated else 0.0
        # A listener that chooses another AP says nothing here, so go by the last rounds.
        usual = min(self.context.kept.votes.counts, default=0)
        return round_trip_s if len(self._answers) < usual - 1 else 0.0

    @property
    def needs_repeats(self) -> bool:
        return True

    def repeat(self) -> None:
        self._repeated = True
        # One that said it chose another AP is asked again too, since that vote may be the lost one.
        for client, question in self._questions.items():
            if client.state is ENROLLED and not self._answers.get(client):
                self.pending.ask(client, question)
        unheard = [
            client.peer
            for client in self._listeners
            if client.state is ENROLLED and client not in self._questions and client not in self._answers
        ]
        self.context.host.publish(unheard, self._roll_call)
