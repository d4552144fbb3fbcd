"""An AP's clients as the census found them. The search sees these values until the commit."""

import math
from collections.abc import Collection, Iterable, Mapping

from agents.ap.clients import ClientRecord
from agents.ap.ledger import Entry, Ledger
from common.model.steps import LoadReport, Memory, Source
from common.wire.messages import Enrol


class CensusSnapshot:
    """A client stays in it whatever becomes of it. Its record says whether it still takes part."""

    def __init__(
        self,
        ap: int,
        enrolments: Mapping[ClientRecord, Enrol],
        memory: Memory,
        background: float,
        contention: Mapping[int, float],
        bystanders: float,
    ) -> None:
        """`bystanders` is the load of the clients that hold this AP and did not enrol."""
        self._ap = ap
        self.bystanders = bystanders
        self.enrolments = dict(sorted(enrolments.items(), key=lambda item: (item[1].rank, item[0].peer)))
        """In the order that all APs share."""
        self.index = {client: index for index, client in enumerate(self.enrolments)}
        self.held = [client for client, enrol in self.enrolments.items() if enrol.held]
        entries = [
            Entry(e.rank, e.utilization, e.reach, e.held, e.strongest) for e in self.enrolments.values()
        ]
        self.ledger = Ledger(ap, entries, memory, background, contention, bystanders)
        self._step = 0
        """The last that it had a part in."""
        self._before = (0, self.ledger.save())

    def begin(self, step: int, working_from: Source, kept_from: Source) -> None:
        self._before, self._step = (self._step, self.ledger.save()), step
        self.ledger.draw(working_from, kept_from)

    def plan_from(self, step: int, kept_from: Source) -> None:
        """Go on from the kept set of that step, which this AP may have missed, or be one past."""
        if self._step > step:
            self._step, saved = self._before
            self.ledger.restore(saved)
        if self._step < step:
            self.begin(step, kept_from, kept_from)
        self.ledger.draw(Source.KEPT, Source.KEPT)

    def with_tokens(self, tokens: Collection[int]) -> list[ClientRecord]:
        wanted = frozenset(tokens)
        return [client for client, enrol in self.enrolments.items() if enrol.token in wanted]

    def tokens(self, clients: Iterable[ClientRecord]) -> tuple[int, ...]:
        return tuple(sorted(self.enrolments[client].token for client in clients))

    def shared_tokens(self) -> dict[int, list[int]]:
        """For each neighbour in order, the tokens of the clients that say they reach it too."""
        shared: dict[int, list[int]] = {}
        for enrol in self.enrolments.values():
            for other in enrol.reach:
                if other != self._ap:
                    shared.setdefault(other, []).append(enrol.token)
        return dict(sorted(shared.items()))

    def excused_load(self, excused: Iterable[ClientRecord]) -> float:
        """What these clients and the bystanders put on this AP."""
        return self.bystanders + math.fsum(self.enrolments[client].utilization for client in excused)

    def tally(self, clients: Iterable[ClientRecord]) -> LoadReport:
        """Make these clients the working set."""
        return self.ledger.tally([self.index[client] for client in clients])

    def working(self) -> list[ClientRecord]:
        clients = list(self.enrolments)
        return [clients[index] for index in self.ledger.plan()]
