"""The faults of a run as its result lists them, and how long it took to recover from each."""

from collections import deque
from dataclasses import dataclass, replace

from common.model.peers import describe
from daa.results.result import Incident
from daa.testbed.conditions import Conditions
from daa.testbed.faults import Fault
from daa.testbed.truth import GroundTruth

_MOST = 1000


@dataclass
class _Failover:
    fault: Fault
    incident: Incident
    victims: dict[str, float]
    """The clients whose link the fault took, each with the start of its outage."""
    searching: list[str]
    """Those of them that may still hold an AP that does not serve them."""


class IncidentLog:
    def __init__(self, conditions: Conditions, truth: GroundTruth) -> None:
        self._conditions = conditions
        self._truth = truth
        self._unrecovered: list[tuple[Incident, Fault | None]] = []
        self._failovers: list[_Failover] = []
        self.listed: deque[Incident] = deque(maxlen=_MOST)

    def note(self, now: float, text: str) -> Incident:
        self.listed.append(Incident(now, text))
        return self.listed[-1]

    def struck(self, now: float, fault: Fault) -> None:
        verb = {"kill": "killed", "pause": "paused"}.get(fault.kind)
        text = f"{describe(fault.agent)} was {verb}" if verb else f"{fault.describe()} began"
        incident, truth = self.note(now, text), self._truth
        victims = {c: since for c, since in truth.unserved.items() if self._takes(fault, c, truth.home(c))}
        if victims:
            self._failovers.append(_Failover(fault, incident, victims, list(victims)))
        if (verb and fault.duration_s is None) or (fault.sides and not victims):
            self._unrecovered.append((incident, fault))

    def lifted(self, now: float, fault: Fault) -> None:
        verb = {"kill": "restarted", "pause": "resumed"}.get(fault.kind)
        text = f"{describe(fault.agent)} was {verb}" if verb else f"{fault.describe()} ended"
        incident = self.note(now, text)
        if verb:
            self._failovers = [
                each for each in self._failovers if each.fault.agent != fault.agent or each.fault.sides
            ]
        if verb or fault.sides or fault.kind == "churn":
            self._unrecovered.append((incident, None))

    def _takes(self, fault: Fault, client: str, ap: str) -> bool:
        """Whether the fault keeps the client from using that AP now."""
        if fault.sides:
            return fault in self._conditions.active and fault.severs(client, ap)
        return bool(ap) and ap == fault.agent and ap not in self._conditions.live

    def check_failovers(self, now: float) -> None:
        """One ends when each of its clients is served again, has gone, or has no AP left to try."""
        truth = self._truth
        for failover in self._failovers[:]:
            victims, searching = failover.victims, failover.searching
            while searching and not (self._still_out(failover, searching[-1]) and truth.home(searching[-1])):
                searching.pop()
            if searching:
                continue
            self._failovers.remove(failover)
            took_s = now - failover.incident.time_s
            left = sum(self._still_out(failover, client) for client in victims)
            if failover.fault.sides:
                self._recover(failover.incident, took_s, left)
            else:
                some = f"{len(victims) - left or 'none'} of " if left else ""
                text = f"{some}the clients of {describe(failover.fault.agent)} failed over"
                self.listed.append(Incident(now, text, took_s, left))

    def _still_out(self, failover: _Failover, client: str) -> bool:
        return self._truth.unserved.get(client) == failover.victims[client]

    def settled(self, changed_at: float) -> None:
        truth = self._truth
        for incident, fault in self._unrecovered:
            left = sum(
                any(self._takes(fault, client, ap) for ap in truth.aps_of(client))
                for client in truth.unserved
                if fault
            )
            self._recover(incident, max(changed_at - incident.time_s, 0.0), left)
        self._unrecovered.clear()

    def _recover(self, incident: Incident, took_s: float, unserved: int) -> None:
        if incident in self.listed:
            self.listed[self.listed.index(incident)] = replace(incident, recovery_s=took_s, unserved=unserved)
