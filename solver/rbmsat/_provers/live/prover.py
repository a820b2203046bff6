"""The live prover: lasting cores, a repair of the last model, and branch and bound on small problems."""

import time
from collections.abc import Iterator

import numpy as np

from rbmsat._problem.formula import Assignment
from rbmsat._problem.statement import Statement
from rbmsat._provers.branch_and_bound import GRAPH_VARIABLES, BranchAndBound, suits_branch_and_bound
from rbmsat._provers.cores import CONFLICTS
from rbmsat._provers.facts import Bound, Model, Refutation
from rbmsat._provers.live.cores import LastingCores
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.oracle import SatSolver
from rbmsat._provers.prover import Facts, Known
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._reductions.simplify import simplify

HEAD_START = 0.01  # seconds that cores have alone: most small problems take less than setting up anything else
REPAIRED_AT_ONCE = 2000  # literals, from which the first core can take longer than that
SLICE = 200_000  # ticks in a step of branch and bound: about 1 ms
REPAIRS = 12  # calls of the solver, at most, for a model near the last
WIN, MOST_ODDS = 2.0, 16.0  # the prover that settles a call gets that many times more of the next, up to these odds


def live_solver() -> SatSolver:
    """Glucose can pass its budget by a minute, and MiniSat is up to ten times as slow on small, hard problems."""
    solver = SatSolver("ergo")
    solver.solver.configure({"emulate": "g3"})
    return solver


class LiveProver:
    def __init__(self, statement: Statement) -> None:
        self._statement, self._cores = statement, LastingCores(Mirror(statement, live_solver()))
        self._odds = 1 / MOST_ODDS  # the time of branch and bound over that of cores

    @property
    def mirror(self) -> Mirror:
        return self._cores.mirror

    def steps(self, assumed: list[int], known: Known, near: Assignment | None, hint: Assignment | None) -> Facts:
        """The facts are about the models in which these coded literals are true.

        `near` is the last model, which may no longer be one. `hint` may hold FREE values.
        """
        if self._cores.is_cluttered:
            self._cores = LastingCores(Mirror(self._statement, live_solver()))
        self._cores.known = known
        yield from self._cores.follow(assumed)
        if not self.mirror.is_whole:
            return
        if hint is not None:
            self.mirror.solver.solver.set_phases(self.mirror.literals_of(hint))
        for fact in self._by_turns(assumed, known, near if hint is None else hint, hint is not None):
            if isinstance(fact, Refutation):
                yield from self.mirror.confirm([self.mirror.literals[literal] for literal in assumed])
            yield fact

    def _repair(self, assumed: list[int], near: Assignment | None) -> Iterator[Model | None]:
        """Assume these values, and give up those that clash, a few times. Then they are only phases."""
        solver, kept = self.mirror.solver, [] if near is None else self.mirror.literals_of(near)
        solver.solver.set_phases(kept)
        fixed = [self.mirror.literals[literal] for literal in assumed]
        for left in reversed(range(REPAIRS)):
            if verdict := solver.solve(fixed + kept, CONFLICTS):
                yield Model(self.mirror.model())
            if verdict or not kept:
                return
            clashing = set(solver.core()) if verdict is False and left > 1 else set(kept)
            kept = [literal for literal in kept if literal not in clashing]
            yield None

    def _by_turns(self, assumed: list[int], known: Known, near: Assignment | None, hinted: bool) -> Facts:
        cores, branching = self._cores.steps(), self._branch(assumed, known)
        may_branch = not self._statement.constraints and len(self._statement.names) <= GRAPH_VARIABLES
        odds, repairs = self._odds, known.cost is None
        on_cores, on_branching = 0.0, 0.0 if odds > 1 else HEAD_START * odds
        while True:
            if repairs and (hinted or on_cores > HEAD_START or self._statement.size > REPAIRED_AT_ONCE):
                repairs = False
                yield from self._repair(assumed, near) if known.cost is None else ()
            branches, began = may_branch and on_branching <= on_cores * odds, time.monotonic()
            if (fact := next(branching if branches else cores, ...)) is ...:
                if not branches:
                    return
                may_branch = False
                continue
            spent = time.monotonic() - began
            on_cores, on_branching = (on_cores, on_branching + spent) if branches else (on_cores + spent, on_branching)
            if on_cores + on_branching > HEAD_START:  # this step may be the last
                self._odds = min(max(odds * (WIN if branches else 1 / WIN), 1 / MOST_ODDS), MOST_ODDS)
            yield fact

    def _branch(self, assumed: list[int], known: Known) -> Facts:
        """Afresh in each call, as what it learns rests on the best cost."""
        view = self._statement.view(assumed)
        instance, own = view.instance, Known()
        if instance.rounding or instance.problem.linear or not suits_branch_and_bound(instance.formula):
            return
        if (problem := simplify(instance.formula, go_on=lambda: False)) is None or not len(problem.formula):
            return
        for fact in BranchAndBound(SelectorForm(problem.formula), own, SLICE).steps():
            if isinstance(fact, Model):
                yield Model(problem.lift(np.ascontiguousarray(fact.values[: problem.formula.variables]))[view.places])
            elif isinstance(fact, Bound):
                yield Bound(view.exact_bound(fact.cost + problem.offset), fact.basis)
            else:
                yield fact
            own.cost = None if known.cost is None else known.cost // view.step - problem.offset
