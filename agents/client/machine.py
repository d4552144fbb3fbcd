"""The client: knows its own links, votes on prices, and is the authority on which AP it holds."""

import math
from collections.abc import Mapping

from agents.client.epoch import ClientEpoch, strongest, token_for
from common.agent.liveness import SUSPECT, Prober
from common.agent.machine import Machine
from common.model.config import AgentConfig, Link
from common.model.peers import ap_peer, name_of
from common.wire.codec import InvalidMessageError
from common.wire.events import ClientStatus
from common.wire.messages import (
    Ack,
    Commit,
    Decline,
    Hello,
    Invite,
    Message,
    Price,
    Prices,
    Recheck,
    Welcome,
)

_STEADY = 30
"""Failure timeouts for which its links must have stayed the same before an AP may go by its Hello."""


class Client(Machine):
    def __init__(self, config: AgentConfig, incarnation: int, now: float) -> None:
        super().__init__(config.peer, incarnation, config.timeout_s)
        self._rank = config.rank
        self._order = {ap: index for index, ap in enumerate(config.aps)}
        self._token = 0
        """The one that it would enrol with if all its APs invited it, or 0 if it has no choice."""
        self._strongest: str | None = None
        self._drifted_at = -math.inf
        self.pinned: str | None = None
        self._probers: dict[str, Prober] = {}
        self._due = now
        self.generation = 0
        self._latest_epoch = 0
        self._status: ClientStatus | None = None
        self._reason = ""
        self._handovers = 0
        self.links: dict[str, Link] = {}
        self.home: str | None = None
        self.epoch: ClientEpoch | None = None
        self._take_links(now, config.links, config.pinned, starting=True)
        if config.current in self.links and self.pinned not in self.links:
            self._move(now, config.current, "its AP when the network started")
        self._renew(now)
        self._report()

    def knows(self, peer: str) -> bool:
        return peer == ap_peer(name_of(peer)) and name_of(peer) in self._order

    def measure(self, now: float, links: Mapping[str, Link], pinned: str | None) -> None:
        """Replace the usable links. It stays in an epoch with the old values, unless links come or go."""
        before = (list(self.links), self.pinned)
        self._take_links(now, links, pinned, starting=False)
        if before != (list(self.links), self.pinned):
            self._renew(now)
        elif self._appraise():
            if now >= self._drifted_at + _STEADY * self.timeout_s:
                self._hurry_all(now)
            self._drifted_at = now
        self._report()

    def leave(self, now: float) -> None:
        self.measure(now, {}, None)

    def _take_links(
        self, now: float, links: Mapping[str, Link], pinned: str | None, *, starting: bool
    ) -> None:
        old, self.links = self.links, {ap: links[ap] for ap in sorted(links, key=self._order.__getitem__)}
        self.pinned = pinned
        for ap, link in self.links.items():
            if ap not in self._probers:
                self._probers[ap] = Prober(now, self.timeout_s, starting=starting)
            if ap not in old or old[ap].utilization != link.utilization:
                self._hurry(now, ap)

    def _hurry(self, now: float, ap: str | None) -> None:
        if ap in self._probers and self._probers[ap].up:
            self._probers[ap].hurry(now)
            self._due = now

    @property
    def reach(self) -> tuple[str, ...]:
        return tuple(ap for ap in self.links if self._probers[ap].up)

    @property
    def _fixed(self) -> bool:
        """Whether it enters epochs with its home alone."""
        return self.home is not None and self.home == self.pinned

    def _renew(self, now: float) -> None:
        """The choices have changed: leave the running epoch, keep or find a home, and tell every AP."""
        self.generation += 1
        self.epoch = None
        reach = self.reach
        if self.pinned in reach:
            self._move(now, self.pinned, "pinned")
        elif not reach:
            self._move(now, None, "none of its APs answers" if self.links else "no usable link")
        elif self.home not in reach:
            lost = "fell silent" if self.home in self.links else "was blocked"
            reason = (
                f"strongest signal after {self.home} {lost}" if self.home else "strongest signal on joining"
            )
            self._move(now, strongest({ap: self.links[ap] for ap in reach}), reason)
        self._appraise()
        self._hurry_all(now)

    def _hurry_all(self, now: float) -> None:
        for ap in self._probers:
            self._hurry(now, ap)

    def _rouse(self, now: float) -> None:
        for prober in self._probers.values():
            prober.rouse(now)
            self._due = min(self._due, prober.due)

    def _appraise(self) -> bool:
        """Work out what a Hello promises. True if that has changed."""
        links, before = {ap: self.links[ap] for ap in self.reach}, self._token
        self._token = token_for(self, self.generation, links) if links and not self._fixed else 0
        self._strongest = strongest(links) if links else None
        return self._token != before

    def _move(self, now: float, ap: str | None, reason: str) -> None:
        self._reason = reason
        if ap != self.home:
            self._handovers += ap is not None and self.home is not None
            self._hurry(now, self.home)
            self._hurry(now, ap)
            self.home = ap

    def restarted(self, now: float, peer: str) -> None:
        self._hurry(now, name_of(peer))

    def receive(self, now: float, sender: str, message: Message) -> None:
        if type(message) is Prices:
            if self.epoch is not None and self.epoch.on_prices(sender, message):
                self._rouse(now)
        elif type(message) is Price:
            if self.epoch is not None and self.epoch.on_price(now, sender, message):
                self._rouse(now)
        elif type(message) is Welcome:
            self._on_welcome(now, name_of(sender), message)
        elif type(message) is Invite:
            self._on_invite(now, sender, message)
        elif type(message) is Commit:
            self._on_commit(now, sender, message)
        elif type(message) is Recheck:
            if message.epoch >= self._latest_epoch:
                self._hurry_all(now)
        else:
            raise InvalidMessageError(f"{type(message).__name__} is not for a client")

    def _on_welcome(self, now: float, ap: str, welcome: Welcome) -> None:
        prober = self._probers.get(ap)
        if prober is None:
            return
        was_up = prober.up
        if not prober.answered(now, welcome.serial):
            return
        if ap not in self.links:
            if prober.confirmed:
                del self._probers[ap]
        elif not was_up:
            self._renew(now)
            self._report()
        self._due = min([each.due for each in self._probers.values()], default=math.inf)

    def _on_invite(self, now: float, sender: str, invite: Invite) -> None:
        if invite.generation != self.generation:
            return  # The AP has yet to hear of a change, and will then stop asking.
        if self.epoch is None or self.epoch.number != invite.epoch:
            if self.home not in invite.aps:
                # Across a partition, a client belongs to its home's side alone.
                self.send(sender, Decline(invite.epoch, 0))
                return
            if invite.epoch <= self._latest_epoch:
                self.send(sender, Decline(invite.epoch, self._latest_epoch))
                return
            if not set(invite.aps) <= set(self.reach):
                return  # It was meant for an earlier incarnation, whose generation happened to be the same.
            links = {ap: self.links[ap] for ap in invite.aps if ap == self.home or not self._fixed}
            self.epoch = ClientEpoch(self, self._rank, invite, links, set(self.reach) - set(invite.aps))
            self._latest_epoch = invite.epoch
            self._report()
        epoch, ap = self.epoch, name_of(sender)
        if ap not in epoch.links:
            self.send(sender, Decline(invite.epoch, 0))
        elif not epoch.committed:
            if ap not in epoch.enrolled:
                epoch.enrolled.add(ap)
                self._called(now, ap)
            self.send(sender, epoch.enrolment(ap, self.home))

    def _called(self, now: float, ap: str) -> None:
        """For the first of a question only, since a repeat shows that the answer has not arrived."""
        self._probers[ap].called(now)

    def _on_commit(self, now: float, sender: str, commit: Commit) -> None:
        epoch, ap = self.epoch, name_of(sender)
        if epoch is None or commit.epoch != epoch.number or ap not in epoch.links:
            return
        if not epoch.committed:
            self._commit(now, epoch, ap)
            self._report()
        if ap == self.home:
            self.send(sender, Ack(epoch.number))

    def _commit(self, now: float, epoch: ClientEpoch, ap: str) -> None:
        if ap != self.home:
            self._move(now, ap, f"moved from {self.home} to balance the load")
        epoch.committed = True

    def advance(self, now: float) -> float:
        if now < self._due:
            return self._due
        if self.epoch is not None:
            for ap in self.epoch.links:
                self._probers[ap].vouch(self.epoch.heard_at)
        lost = [ap for ap, prober in self._probers.items() if now >= prober.due and prober.expired(now)]
        for ap in lost:
            if ap not in self.links:
                del self._probers[ap]
        lost = [ap for ap in lost if ap in self.links]
        if lost:
            self._lose(now, lost)
            self._report()
        if self.home is not None and self._probers[self.home].unanswered == SUSPECT:
            self._rouse(now)  # It may soon need another, and the next best may be dead too.
        self._due = math.inf
        reach = self.reach
        for ap, prober in list(self._probers.items()):
            if ap not in self.links and not prober.up:
                del self._probers[ap]
                continue
            if now >= prober.due:
                self._greet(now, ap, prober, reach)
            self._due = min(self._due, prober.due)
        return self._due

    def _lose(self, now: float, aps: list[str]) -> None:
        if self.epoch is None or not self.epoch.outside.issuperset(aps):
            self._renew(now)
        else:
            self._appraise()
            self._hurry_all(now)

    def _greet(self, now: float, ap: str, prober: Prober, reach: tuple[str, ...]) -> None:
        serial = self.next_serial()
        prober.probed(now, serial, resting=self._rests(ap))
        hello = Hello(
            serial,
            self.generation,
            reach,
            ap == self.home,
            self.links[ap].utilization if ap in self.links else 0.0,
            prober.rtt_s,
            prober.lossy,
            prober.timeout_s,
            self._rank,
            self._token if now >= self._drifted_at + _STEADY * self.timeout_s else 0,
            ap == self._strongest,
        )
        self.send(ap_peer(ap), hello)

    def _rests(self, ap: str) -> bool:
        return ap != self.home

    def _report(self) -> None:
        epoch = self.epoch
        settled = epoch is not None and all(
            self.links[ap].utilization == link.utilization for ap, link in epoch.links.items()
        )
        status = ClientStatus(
            home=self.home or "",
            reason=self._reason,
            epoch=epoch.number if epoch is not None and settled else 0,
            aps=tuple(self.links),
            utilizations=tuple(link.utilization for link in self.links.values()),
            signals=tuple(link.signal for link in self.links.values()),
            pinned=self.pinned or "",
            down=tuple(ap for ap in self.links if not self._probers[ap].up),
            fixed=self._fixed,
            handovers=self._handovers,
        )
        if status != self._status:
            self._status = status
            self.events.append(status)
