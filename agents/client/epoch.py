"""A client's part in one epoch."""

import math
import zlib
from collections.abc import Mapping

from common.agent.machine import Machine
from common.model.choice import choose
from common.model.config import Link
from common.model.peers import ap_peer
from common.wire.codec import InvalidMessageError
from common.wire.messages import Enrol, Invite, Price, Prices, Vote


def strongest(links: Mapping[str, Link]) -> str:
    return max(links, key=lambda ap: links[ap].signal)


def token_for(client: Machine, generation: int, links: Mapping[str, Link]) -> int:
    """It covers all that an AP takes from an enrolment, but for which of them the client holds."""
    utilizations = [(ap, link.utilization) for ap, link in links.items()]
    return zlib.crc32(
        repr((client.peer, client.incarnation, generation, utilizations, strongest(links))).encode()
    )


class ClientEpoch:
    """A client's links as they stood when it enrolled in an epoch, and that epoch's current round."""

    def __init__(
        self, host: Machine, rank: int, invite: Invite, links: Mapping[str, Link], outside: set[str]
    ) -> None:
        """`links` are those of the invitation's APs that it enters with."""
        ids_by_name = dict(zip(invite.aps, invite.ids, strict=False))
        if len(ids_by_name) != len(invite.aps) or list(invite.ids) != sorted(set(ids_by_name.values())):
            raise InvalidMessageError("an invitation lists its APs out of order")
        self._host = host
        self._rank = rank
        self._ids = tuple(ids_by_name[ap] for ap in links)
        self._token = token_for(host, invite.generation, links)
        self._peers = tuple(map(ap_peer, links))
        self._link_of = {peer: link for link, peer in enumerate(self._peers)}
        self._utilizations = [link.utilization for link in links.values()]
        self._step = 0
        self._prices = [0.0] * len(links)
        self._priced = 0
        """A bit for each link whose price for this step has come."""
        self._chosen: str | None = None
        self._voted_at = -math.inf
        self._called = False
        self.number = invite.epoch
        self.links = links
        self.outside = outside
        """The APs in its reach that are not in the epoch. To lose one of those changes nothing."""
        self.enrolled: set[str] = set()
        """The APs that it has answered."""
        self.committed = False
        self.heard_at = -math.inf
        """When it last voted in a round that ended without a roll call. That is as good as a heartbeat."""

    def enrolment(self, ap: str, home: str | None) -> Enrol:
        utilization, best = self.links[ap].utilization, strongest(self.links)
        return Enrol(self.number, self._rank, self._token, utilization, self._ids, ap == home, ap == best)

    def on_prices(self, sender: str, message: Prices) -> bool:
        """True if it is asked again, and so something is not getting through."""
        epoch, step, prices, bias = message
        if epoch != self.number or step < self._step or sender not in self._link_of:
            return False
        if len(prices) != len(self._peers):
            return False  # They were meant for an earlier incarnation, which had other links.
        chosen = before = self._chosen if step == self._step else None
        if chosen is None:
            chosen = self._peers[choose(self._ids, self._utilizations, prices, self._rank, bias)]
            self._step, self._chosen = step, chosen
        self._host.send(chosen, Vote(epoch, step, True))
        if sender != chosen:
            self._host.send(sender, Vote(epoch, step, False))
        return before is not None

    def on_price(self, now: float, sender: str, price: Price) -> bool:
        """True if it is asked again."""
        epoch, step, amount, bias, roll_call = price
        if epoch != self.number or step < self._step or sender not in self._link_of:
            return False
        if step > self._step:
            if self._chosen is not None and not self._called:
                self.heard_at = self._voted_at
            self._step, self._priced, self._chosen, self._called = step, 0, None, False
        if self._chosen is None:
            link = self._link_of[sender]
            self._prices[link] = amount
            self._priced |= 1 << link
            if self._priced + 1 == 1 << len(self._prices):
                choice = choose(self._ids, self._utilizations, self._prices, self._rank, bias)
                self._chosen, self._voted_at = self._peers[choice], now
                if not roll_call or sender != self._chosen:
                    self._host.send(self._chosen, Vote(epoch, step, True))
        if roll_call:
            self._called = True
            if self._chosen is not None:
                self._host.send(sender, Vote(epoch, step, sender == self._chosen))
        return roll_call
