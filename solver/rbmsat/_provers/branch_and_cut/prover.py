"""Bounds from linear programming, with cuts and branching.

The relaxation keeps what an encoding as clauses loses: it adds constraints up. So it suits covering, packing and
counting. HiGHS solves it in floating point, and is at times wrong about even a tiny program with small numbers. So it
only suggests multipliers, models and branches, and the search is complete whatever it suggests.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import Formula, from_dimacs
from rbmsat._problem.linear import stacked
from rbmsat._problem.program import Program
from rbmsat._provers.branch_and_cut.branching import Branching
from rbmsat._provers.branch_and_cut.relaxation import Relaxation
from rbmsat._provers.branch_and_cut.search import MakeRelaxation, Search
from rbmsat._provers.branch_and_cut.steps import Observer, Presolved
from rbmsat._provers.facts import Fact, Fixed, Model
from rbmsat._provers.prover import Facts, Known, Prover, Stage
from rbmsat._reductions.presolve import Presolve
from rbmsat._reductions.propagation import Box
from rbmsat._reductions.reduction import Stack
from rbmsat._reductions.row_form import RowForm, counting_rows
from rbmsat._reductions.simplify import tidied
from rbmsat._result import Basis


class BranchAndCut(Prover):
    """Each time that enough variables are fixed, it presolves what is left and starts a new search on that."""

    def __init__(
        self,
        problem: Formula | Program,
        known: Known,
        observe: Observer | None = None,
        make_relaxation: MakeRelaxation = Relaxation,
    ) -> None:
        """With an observer, it takes nothing from other provers but the best cost."""
        super().__init__(known)
        self.nodes = 0
        self._problem = problem
        self._observe = observe
        self._make_relaxation = make_relaxation
        self._basis = Basis.LINEAR_RELAXATION
        self._reported = -1  # the last bound

    def steps(self) -> Facts:
        self.form = RowForm(self._problem)
        self._stack = Stack(self.form)
        yield Stage.LOADED
        program = self.form.program if self._observe else self._with_cores(self.form.program)
        box = Box.up_to(program.upper)
        numbers = np.arange(2 * len(program.linear))
        branching = Branching(program.variables)
        cost_unit = 1  # what a unit of the relaxation's objective costs
        while True:
            if not self._observe:
                self._take_fixed(box)
            presolve = Presolve(program, box, keeps_models=self._observe is not None)
            if self._observe:
                self._observe(Presolved(presolve, numbers))
            if presolve.conflict is not None:
                break
            self._stack = Stack(*self._stack.reductions, presolve)
            yield None
            search = Search(presolve.program, self._own_cutoff(), branching, self._observe, self._make_relaxation)
            former_unit, cost_unit = cost_unit, self._stack.step << search.bounding.cost_shift
            branching.keep(presolve.kept, former_unit / cost_unit)
            if (yield from self._follow(search)):
                break
            program, box, numbers = search.bounding.with_cuts(), search.root, search.bounding.numbers
        yield self._exhausted(self._basis)

    def _own_cutoff(self) -> int | None:
        """In the terms of the current program."""
        self._restrict(self.known.cost)
        return None if self._cutoff is None else self._stack.project_cost(self._cutoff)

    def _with_cores(self, program: Program) -> Program:
        clauses = []
        for core in self.known.cores:
            self._restrict(core.cutoff)
            clauses.append(from_dimacs(-np.array(core.literals)).tolist())
        rows = counting_rows(tidied(Formula.of_lists(clauses)), 1)
        return replace(program, linear=stacked([program.linear, rows], program.upper))

    def _take_fixed(self, box: Box) -> None:
        signed = np.array(self._newly_fixed(), np.int64)
        signed = np.array(Stack(*self._stack.reductions[1:]).project_literals(signed.tolist()), np.int64)
        box.lower[signed[signed > 0] - 1] = 1
        box.upper[-signed[signed < 0] - 1] = 0

    def _follow(self, search: Search) -> Generator[Fact | None, None, bool]:
        """Passes on what a search finds, and returns what it returns."""
        stack = self._stack
        steps = search.steps()
        shared = np.zeros(len(search.root.lower), bool)
        nodes = self.nodes
        while True:
            search.restrict(self._own_cutoff())
            try:
                values = next(steps)
            except StopIteration as end:
                if not end.value:
                    yield from self._share_fixed(search.root, shared)
                return bool(end.value)
            self.nodes = nodes + search.nodes
            if search.nodes:
                self._basis = Basis.BRANCH_AND_CUT
            self.estimate = max(self.estimate, stack.offset + stack.step * search.estimate)
            if values is not None:
                self._restrict(stack.lift_cost(search.bounding.program.objective(values)))
                yield Model(stack.lift(values))
            elif (bound := stack.lift_cost(search.bound)) > self._reported:
                self._reported = bound
                yield self._bound(bound, self._basis)
                yield from self._share_fixed(search.root, shared)
            else:
                yield None

    def _share_fixed(self, root: Box, shared: np.ndarray) -> Generator[Fixed, None, None]:
        """The Boolean variables that the root has fixed (as in Bacchus et al., 2017). It marks them as `shared`."""
        columns = np.flatnonzero((root.lower == root.upper) & ~shared)
        shared[columns] = True
        signed = np.where(root.lower[columns] > 0, columns + 1, -1 - columns).tolist()
        literals = Stack(*self._stack.reductions[1:]).lift_literals(signed)
        if literals := [literal for literal in literals if self.form.program.upper[abs(literal) - 1] == 1]:
            yield Fixed(literals, self._cutoff)
