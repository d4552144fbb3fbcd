"""A client's part in one epoch."""

import math
from collections.abc import Mapping

from common.model.config import Link
from common.model.peers import ap_peer


class Ballot:
    """A client's links as they stood when it enrolled in an epoch, and that epoch's current round."""

    def __init__(
        self, epoch: int, links: Mapping[str, Link], positions: tuple[int, ...], token: int, outside: set[str]
    ) -> None:
        self.epoch = epoch
        self.links = links
        self.positions = positions
        self.token = token
        self.outside = outside
        """The APs in its reach that are not in the epoch. To lose one of those changes nothing."""
        self.peers = tuple(map(ap_peer, links))
        self.link_of = {peer: link for link, peer in enumerate(self.peers)}
        self.utilizations = [link.utilization for link in links.values()]
        self.enrolled: set[str] = set()
        """The APs that it has answered."""
        self.committed = False
        self.step = 0
        self.prices = [0.0] * len(links)
        self.priced = 0
        """A bit for each link whose price for this step has come."""
        self.chosen: str | None = None
        self.voted_at = self.heard_at = -math.inf
        """When it last voted in a round that ended without a roll call. That is as good as a heartbeat."""
        self.called = False
