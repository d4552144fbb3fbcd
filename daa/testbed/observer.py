"""Follows a network through what its agents report, and says when and where it has settled."""

import logging
import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from common.model.network import Network
from common.model.peers import AP, CLIENT, COORDINATOR, ap_peer, client_peer, describe, name_of, role_of
from common.wire.events import ApStatus, ClientStatus, Done, Event, Measure, Notice, Progress, Round, Traffic
from daa.results.result import OVERCLAIMS, Advice, Result, build_result, survivors
from daa.results.verification import why_not_optimal

LOG_LENGTH = 500
HISTORY_LENGTH = 100_000
_NO_TRAFFIC = Traffic(0, 0, 0, 0, 0.0)


@dataclass
class Seen:
    """The latest from one incarnation of an agent."""

    incarnation: int
    heard_at: float
    status: ClientStatus | ApStatus | None = None
    done: Done | None = None
    traffic: Traffic = _NO_TRAFFIC


class Line(NamedTuple):
    time_s: float
    peer: str
    level: int
    text: str


def _posture(status: ClientStatus | ApStatus | None) -> object:
    return (status.home, status.down) if type(status) is ClientStatus else status and status[0]


def _overclaimed(client: ClientStatus | None) -> list[str]:
    """The APs of which it claims more than all the airtime, and which therefore drop its messages."""
    if client is None or max(client.utilizations, default=0.0) <= 1:
        return []
    return [ap for ap, claim in zip(client.aps, client.utilizations, strict=False) if claim > 1]


def _misreported(result: Result, epochs: Iterable[Done]) -> dict[str, float]:
    """In a settled network an AP and its clients speak of the same links, so only rounding may differ."""
    return {
        ap: told
        for done in epochs
        for ap, told in zip(done.members, done.own, strict=True)
        if ap in result.utilization
        and not math.isclose(told + result.shared.get(ap, 0.0), result.utilization[ap], abs_tol=1e-12)
    }


class Observer:
    def __init__(self) -> None:
        self.agents: dict[str, Seen] = {}
        self.log: deque[Line] = deque(maxlen=LOG_LENGTH)
        self.progress: Progress | None = None
        """Of the latest epoch, as are `round` and `history`."""
        self.round: Round | None = None
        self.history: deque[tuple[float, float]] = deque(maxlen=HISTORY_LENGTH)
        self.changed_at = 0.0
        """When a client's or an AP's status last changed."""
        self.moved_at = 0.0
        """The same for what a partition changes and a periodic epoch does not: homes, links and leaders."""
        self.messages = 0
        self.bytes = 0
        self.invalid = 0

    def take(self, now: float, sender: str, incarnation: int, event: Event) -> None:
        seen = self.agents.get(sender)
        if seen is None or seen.incarnation != incarnation:
            seen = self.agents[sender] = Seen(incarnation, now)
        seen.heard_at = now
        if type(event) is Progress:
            self.progress = event
        elif type(event) is Round:
            if self.round is None or self.round.epoch != event.epoch:
                self.history.clear()
            self.round = event
            self.history.append((event.value, event.dual))
        elif type(event) is Traffic:
            self.messages += event.messages - seen.traffic.messages
            self.bytes += event.bytes - seen.traffic.bytes
            self.invalid += event.invalid - seen.traffic.invalid
            seen.traffic = event
        elif type(event) is Done:
            seen.done = event
        elif type(event) is Notice:
            if event.level > logging.DEBUG:
                self.log.append(Line(now, sender, event.level, event.text))
        elif isinstance(event, ClientStatus | ApStatus) and event != seen.status:
            if _posture(event) != _posture(seen.status):
                self.moved_at = now
            seen.status, self.changed_at = event, now

    def ap(self, peer: str) -> ApStatus | None:
        status = self.agents[peer].status if peer in self.agents else None
        return status if type(status) is ApStatus else None

    def client(self, peer: str) -> ClientStatus | None:
        status = self.agents[peer].status if peer in self.agents else None
        return status if type(status) is ClientStatus else None

    def _done_for(self, ap: str, live: Collection[str]) -> Done | None:
        """The finished epoch that an AP stands in, if it stands in one."""
        status = self.ap(ap)
        if status is None or status.leader not in live or status.leader not in self.agents:
            return None
        done = self.agents[status.leader].done
        return done if done is not None and done.epoch == status.epoch else None

    def unsettled(
        self, network: Network, measures: Mapping[str, Measure], live: Collection[str], *, whole: bool
    ) -> str:
        """Why the live agents do not yet stand in a finished epoch on these links; empty once they do.

        With `whole`, it must be one epoch with every link in it. Without, each side of a partition may
        have its own.
        """
        epochs: dict[int, Done] = {}
        homes: dict[str, set[str]] = {}
        for ap in map(ap_peer, network.aps):
            if ap in live:
                done, status = self._done_for(ap, live), self.ap(ap)
                if done is None or status is None:
                    return f"{describe(ap)} has not finished an epoch"
                if whole and COORDINATOR in live and status.leader != COORDINATOR:
                    return f"{describe(ap)} does not reach the coordinator"
                epochs[done.epoch], homes[name_of(ap)] = done, set(status.clients)
        if whole and len(epochs) > 1:
            return f"the APs are in {len(epochs)} groups that do not reach each other"
        if sum(len(done.members) for done in epochs.values()) != len(homes):
            return "the APs disagree on which of them are alive"
        served = 0
        for peer, measure in measures.items():
            if peer in live:
                client = self.client(peer)
                dropped = _overclaimed(client)
                if client is None or (Measure.of(client) != measure and not dropped):
                    return f"{describe(peer)} has not reported its links"
                if whole and any(ap in homes and ap not in dropped for ap in client.down):
                    return f"{describe(peer)} does not reach all of its APs"
                if client.home and (
                    client.epoch not in epochs or name_of(peer) not in homes.get(client.home, ())
                ):
                    return f"{describe(peer)} has not finished an epoch"
                served += bool(client.home)
        if not served == sum(done.clients for done in epochs.values()) == sum(map(len, homes.values())):
            return "the APs disagree with the clients on who is alive"
        return ""

    def association(self, network: Network, live: Collection[str]) -> dict[str, str]:
        """What the live clients hold."""
        statuses = (
            (name, self.client(client_peer(name))) for name in network.clients if client_peer(name) in live
        )
        return {name: status.home for name, status in statuses if status is not None and status.home}

    def result(
        self, network: Network, live: Collection[str], failed: Collection[str], **fields: Any
    ) -> Result:
        """The result of a settled network."""
        aps = [ap for ap in map(ap_peer, network.aps) if ap in live]
        epochs = {done.epoch: done for ap in aps if (done := self._done_for(ap, live))}
        association = self.association(network, live)
        fields |= {
            "failed_aps": [name_of(peer) for peer in failed if role_of(peer) == AP],
            "failed_clients": [name_of(peer) for peer in failed if role_of(peer) == CLIENT],
            "failed": [peer for peer in failed if peer == COORDINATOR],
        }
        if not epochs:
            return build_result(network, association, {}, status="no AP is alive", **fields)
        # Any prices certify a bound for the whole network. After a partition, take the best side's.
        results = [
            (
                build_result(
                    network, association, dict(zip(done.members, done.prices, strict=True)), **fields
                ),
                done,
            )
            for done in epochs.values()
        ]
        result, done = max(results, key=lambda pair: pair[0].lower_bound or 0.0)
        advice = None
        if done.advisory:
            statuses = ((name_of(ap), self.ap(ap)) for ap in aps)
            moves = {client: ap for ap, status in statuses if status for client in status.advice}
            advice = Advice(moves, build_result(network, association | moves, None, **fields).max_utilization)
        unserved = {
            client: OVERCLAIMS if _overclaimed(self.client(client_peer(client))) else why
            for client, why in result.unserved.items()
        }
        result = replace(
            result,
            algorithm=done.algorithm,
            status=done.status if len(epochs) == 1 else f"partitioned into {len(epochs)} groups",
            rounds=done.rounds,
            advice=advice,
            unserved=unserved,
            misreported=_misreported(result, epochs.values()),
            history=tuple(self.history),
        )
        if result.misreported:
            return replace(result, status="an AP misreported")
        # The leader judges by the links and figures that it was told of.
        if result.status == "optimal" and why_not_optimal(survivors(network, result), result):
            return replace(result, status="not proved")
        return result
