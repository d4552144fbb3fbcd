"""The client: knows its own links, votes on prices, and is the authority on which AP it holds."""

import math
from collections import defaultdict
from collections.abc import Mapping

from agents.client.epoch import ClientEpoch, strongest, token_for
from agents.client.failover import FailoverTimer
from common.agent.damping import FlapDamper
from common.agent.liveness import SUSPECT, Prober
from common.agent.machine import Machine
from common.model.config import AgentConfig, Link
from common.model.peers import ap_peer, name_of
from common.wire.codec import InvalidMessageError
from common.wire.events import ClientStatus
from common.wire.messages import (
    Ack,
    Backup,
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
        self._failover = FailoverTimer(config.failover_s or math.inf)
        self._planned_backup: str | None = None
        self._left_early: tuple[str, float] | None = None
        """The home that it left on a failover, and until when it would go back."""
        self._dampers: dict[str, FlapDamper] = defaultdict(lambda: FlapDamper(config.timeout_s))
        self._probation: dict[str, float] = {}
        """The APs that keep restarting, and until when it avoids each."""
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
        """The APs that answer, without those on probation if any other does."""
        up = tuple(ap for ap in self.links if self._probers[ap].up)
        return tuple(ap for ap in up if ap not in self._probation or ap == self.pinned) or up

    @property
    def backup(self) -> str | None:
        others = {ap: self.links[ap] for ap in self.reach if ap != self.home}
        if self._planned_backup in others:
            return self._planned_backup
        return strongest(others) if others else None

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
        elif self.home not in self.links:
            reason = f"after {self.home} was blocked" if self.home else "on joining"
            self._move(now, strongest({ap: self.links[ap] for ap in reach}), f"strongest signal {reason}")
        elif self.home not in reach:
            trouble = "kept restarting" if self._probers[self.home].up else "fell silent"
            self._move(now, self.backup, f"its backup after {self.home} {trouble}")
        elif self._left_early and self._left_early[0] in reach and now < self._left_early[1]:
            self._move(now, self._left_early[0], "back on its AP, which answers again")
        if self._left_early and self._left_early[0] == self.home:
            self._left_early = None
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
            self.home, self._planned_backup = ap, None
            if ap is not None and self._probers[ap].has_answered:
                self._failover.heard(now, self._probers[ap].rtt_s)
            else:
                self._failover.stop()

    def restarted(self, now: float, peer: str) -> None:
        ap, before = name_of(peer), self.reach
        self._hurry(now, ap)
        self._dampers[ap].failed(now)
        if probation_s := self._dampers[ap].probation_s:
            self._probation[ap] = now + probation_s
            self._review(now, before)

    def _review(self, now: float, before: tuple[str, ...]) -> None:
        """Act on any change in its reach."""
        reach = self.reach
        if not set(reach) <= set(before):
            self._renew(now)
        elif reach != before:
            self._lose(now, [ap for ap in before if ap not in reach])
        self._report()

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
        elif type(message) is Backup:
            if name_of(sender) == self.home:
                self._planned_backup = message.ap
        else:
            raise InvalidMessageError(f"{type(message).__name__} is not for a client")

    def _on_welcome(self, now: float, ap: str, welcome: Welcome) -> None:
        prober = self._probers.get(ap)
        if prober is None:
            return
        before = None if prober.up else self.reach
        if not prober.answered(now, welcome.serial):
            return
        if ap == self.home:
            self._failover.heard(now, prober.rtt_s)
        if ap not in self.links:
            if prober.confirmed:
                del self._probers[ap]
        elif before is not None:
            self._review(now, before)
        self._due = self._next_due()

    def _next_due(self) -> float:
        return min([self._failover.due, *self._probation.values(), *[p.due for p in self._probers.values()]])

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
            self._left_early = None
        epoch.committed = True

    def advance(self, now: float) -> float:
        if now < self._due:
            return self._due
        if self.epoch is not None:
            for ap in self.epoch.links:
                self._probers[ap].vouch(self.epoch.heard_at)
        self._give_up_silent(now)
        home = self._probers.get(self.home or "")
        if home is not None and home.unanswered == SUSPECT:
            self._rouse(now)  # It may soon need another, and the next best may be dead too.
        reach = self.reach
        for ap, prober in list(self._probers.items()):
            if ap not in self.links and not prober.up:
                del self._probers[ap]
            elif now >= prober.due or (prober is home and now >= self._failover.due):
                self._greet(now, ap, prober, reach)
        self._due = self._next_due()
        return self._due

    def _give_up_silent(self, now: float) -> None:
        before = self.reach
        for prober in self._probers.values():
            if now >= prober.due:
                prober.expired(now)
        self._probation = {ap: until for ap, until in self._probation.items() if now < until}
        if self.home is not None and self._failover.expired(now):
            self._failover.stop()
            if self.backup is not None:
                # It may be a false alarm, so for a failure timeout the client is ready to go back.
                self._probers[self.home].give_up(now)
                if self._left_early is None or now >= self._left_early[1]:
                    self._left_early = (self.home, now + self.timeout_s)
        if self.reach != before:
            self._review(now, before)

    def _lose(self, now: float, aps: list[str]) -> None:
        if self.epoch is None or not self.epoch.outside.issuperset(aps):
            self._renew(now)
        else:
            self._appraise()
            self._hurry_all(now)

    def _greet(self, now: float, ap: str, prober: Prober, reach: tuple[str, ...]) -> None:
        serial, home = self.next_serial(), ap == self.home
        prober.probed(now, serial, resting=self._rests(ap))
        if home:
            self._failover.probed(now)
        hello = Hello(
            serial,
            self.generation,
            reach,
            home,
            self.links[ap].utilization if ap in self.links else 0.0,
            prober.rtt_s,
            prober.lossy,
            prober.timeout_s,
            self._rank,
            self._token if now >= self._drifted_at + _STEADY * self.timeout_s else 0,
            ap == self._strongest,
            tuple([self.links[other].utilization for other in reach]) if home else (),
            (self.backup or "") if home else "",
        )
        self.send(ap_peer(ap), hello)

    def _rests(self, ap: str) -> bool:
        return ap != self.home

    def _report(self) -> None:
        epoch, reach = self.epoch, self.reach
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
            down=tuple(ap for ap in self.links if ap not in reach),
            fixed=self._fixed,
            handovers=self._handovers,
        )
        if status != self._status:
            self._status = status
            self.events.append(status)
