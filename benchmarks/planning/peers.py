"""Other ways to choose channels. Each has the plan's channels, and is judged by the real model."""

import numpy as np

from daa.planning.choices import Assignment, Choices
from daa.planning.request import PlanRequest
from daa.planning.search.estimate import LoadEstimate
from daa.planning.site import Site, left_alone

CP_SAT_S = 60


class Colouring:
    """Radio i has the load `alone[i]`, and `added[i, k]` more if radio k's channel overlaps its own."""

    def __init__(self, site: Site) -> None:
        request = PlanRequest(keep_power=True)
        self._site, self._choices = site, Choices(site, request)
        estimate = LoadEstimate(site, self._choices, request)
        self.overlap, self.offers = estimate.table.shape > 0, self._choices.channels_of
        self.today = self._choices.today.channel
        self.alone, added = estimate.pair_costs()
        self.added = added * [[self.overlap[np.ix_(a, b)].any() for b in self.offers] for a in self.offers]
        # A rule that knows nothing of traffic goes by which radios would take turns.
        self.contends = (estimate.shares > 0) & (self.added + self.added.T > 0)

    def load(self, channels) -> float:
        tuning = self._choices.tuning(Assignment(np.array(channels), self._choices.today.step))
        network = self._site.model(tuning).network
        return float(network.loads(left_alone(network)).max())

    def dsatur(self) -> float:
        """The radio whose neighbours have the most channels takes the one that fewest of them have."""
        channels = np.full(len(self.offers), -1)
        while len(waiting := np.flatnonzero(channels < 0)):
            taken = {i: channels[self.contends[i] & (channels >= 0)] for i in waiting}
            i = max(waiting, key=lambda i: (len(set(taken[i])), self.contends[i, waiting].sum()))
            channels[i] = min(sorted(self.offers[i]), key=lambda c: self.overlap[c, taken[i]].sum())
        return self.load(channels)

    def quietest(self) -> float:
        """Each radio in turn takes the channel on which it loses least, until none does, or 100 times."""
        channels = self.today.copy()
        for _ in range(100):
            before = channels.copy()
            for i, offered in enumerate(self.offers):
                lost = self.overlap[np.ix_(offered, channels)] @ self.added[i]
                if lost.min() < lost[offered == channels[i]][0]:
                    channels[i] = offered[lost.argmin()]
            if (before == channels).all():
                break
        return self.load(channels)

    def cp_sat(self) -> float:
        """The best of the solutions that it comes by. Its unit is a ten-thousandth of a radio's airtime."""
        from ortools.sat.python import cp_model

        model, size = cp_model.CpModel(), len(self.offers)
        uses = [{c: model.new_bool_var("") for c in offered.tolist()} for offered in self.offers]
        alone, added = (np.rint(1e4 * values).astype(int) for values in (self.alone, self.added))
        loads = alone.tolist()
        for i in range(size):
            model.add_exactly_one(uses[i].values())
            for k in np.flatnonzero((added[i] + added[:, i])[:i]):
                meet = model.new_bool_var("")
                for c, d in ((c, d) for c in uses[i] for d in uses[k] if self.overlap[c, d]):
                    model.add_bool_or([~uses[i][c], ~uses[k][d], meet])
                loads[i] += int(added[i, k]) * meet
                loads[k] += int(added[k, i]) * meet
        highest = model.new_int_var(0, int(alone.sum() + added.sum()), "")
        for load in loads:
            model.add(load <= highest)
        model.minimize(highest)
        found = []

        class Keeper(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                found.append([next(c for c, used in own.items() if self.value(used)) for own in uses])

        solver = cp_model.CpSolver()
        # With fewer than eight workers it leaves out its neighbourhood searches.
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = CP_SAT_S, 8
        solver.solve(model, Keeper())
        return min(map(self.load, found), default=np.inf)
