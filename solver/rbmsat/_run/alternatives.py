"""After a search, workers gather models near the best cost. Those that they hold in the end are checked here."""

import math
import time

import numpy as np

from rbmsat._messages import Gather, Gathered
from rbmsat._problem.formula import HARD, Array
from rbmsat._problem.objective import Exact
from rbmsat._problem.spread import Member, Spread
from rbmsat._reductions.reduction import Stack
from rbmsat._reductions.top import Reduced
from rbmsat._run.call import Call
from rbmsat._run.solver import Solver

SEARCH_SHARE = 0.4  # of a time limit, for the best model
UNLIMITED = 10.0  # seconds for gathering, without a time limit
CHECK_SECONDS = 2e-8  # for each literal of the problem and each model


class Alternatives:
    def __init__(self, solver: Solver, call: Call, count: int, over: Array | None = None) -> None:
        """Before the search. They differ on the variables `over`: by default those of soft constraints, or else all."""
        self._solver = solver
        self._call = call
        self._count = count
        self._over = over
        self._stack = Stack()
        call.content_at = call.clock.began + SEARCH_SHARE * (call.clock.deadline - call.clock.began)

    def gather(self, within: Exact) -> None:
        problem = self._solver.problem
        incumbent = self._call.incumbent
        clock = self._call.clock
        if incumbent.cost is None or clock.out_of_time or self._count < 2:
            return
        over = problem.soft_variables() if self._over is None else np.unique(self._over)
        if self._over is None and not len(over):
            over = np.arange(problem.variables)
        lowest, highest = problem.bounds[:, over]
        self._over = over = over[lowest < highest]  # a fixed integer has no digit, so the workers lack it
        slack = incumbent.units.most(incumbent.cost, within) - incumbent.cost
        clock.reserve(CHECK_SECONDS * problem.size * self._count)
        end = clock.deadline if clock.deadline < math.inf else time.monotonic() + UNLIMITED

        def task_for(reduced: Reduced) -> Gather:
            self._stack = reduced.stack
            steps = -(-slack // reduced.stack.step) if reduced.rounding else slack // reduced.stack.step
            return Gather(self._count, min(steps, HARD), reduced.stack.project_variables(over), end)

        if len(over):
            self._solver.run_task(self._call, task_for)

    def _checked(self, report: Gathered, least: int, most: int) -> list[tuple[Array, int]]:
        models = [self._stack.lift(model) for model in report.models]
        costs = map(self._solver.problem.cost, models)
        return [
            (model, cost)
            for model, cost in zip(models, costs, strict=True)
            if cost is not None and least <= cost <= most
        ]

    def chosen(self, within: Exact) -> list[Member]:
        """The best first. Each worker's set has its turn to go first, as its members suit each other."""
        incumbent = self._call.incumbent
        if incumbent.cost is None or incumbent.model is None:
            return []
        most = incumbent.units.most(incumbent.cost, within)
        reports = [report for report in self._call.reports.values() if isinstance(report, Gathered)]
        offers = [self._checked(report, incumbent.cost, most) for report in reports]
        over = np.zeros(0, np.int64) if self._over is None else self._over
        spreads = [Spread(self._count, over) for _ in offers or [[]]]
        for first, spread in enumerate(spreads):
            for part in offers[first:] + offers[:first]:
                for model, cost in part:
                    spread.add(model, cost)
            spread.add(incumbent.model, incumbent.cost)
        widest = max(spreads, key=lambda spread: (len(spread.members), spread.smallest))
        return sorted(widest.members, key=lambda member: member.cost)
