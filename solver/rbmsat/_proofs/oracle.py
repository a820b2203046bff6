"""A PySAT solver behind arrays and budgets."""

from array import array
from collections.abc import Iterator, Sequence

import numpy as np
from pysat.solvers import Solver

from rbmsat._formula.formula import Array, Assignment, to_dimacs
from rbmsat._formula.selectors import SelectorForm

# MiniSat keeps to a budget of propagations, where Glucose and CaDiCaL can pass one of conflicts by seconds.
PUNCTUAL, CADICAL = "minisat-gh", "cadical300"
PROPAGATIONS, PROPAGATIONS_PER_VARIABLE = 400_000, 2  # for one of its calls: about 0.1 s


class Oracle:
    """Holds the hard clauses of a selector form."""

    def __init__(self, form: SelectorForm, name: str = PUNCTUAL) -> None:
        self.form = form
        self.solver, self._name = Solver(name=name), name
        self.add_clause = self.solver.solver.add_clause
        self.selectors: Array = to_dimacs(form.selectors)
        self.top = form.variables  # the highest variable in use
        self._phases = np.full(self.top, 2, np.uint8)

    def load(self) -> Iterator[None]:
        """Add the clauses, a batch at each step."""
        for batch in self.form.hard().dimacs():
            for clause in batch:
                self.add_clause(clause)
            yield

    def fresh(self) -> int:
        self.top += 1
        return self.top

    def aim(self, values: Assignment) -> None:
        """Point the phases at `values`. MiniSat and CaDiCaL keep them; Glucose would not."""
        phases = self.form.extend(values)
        changed = np.flatnonzero(phases != self._phases)
        self.solver.set_phases(to_dimacs(2 * changed + 1 - phases[changed]).tolist())
        self._phases = phases

    def solve(self, assumptions: Sequence[int], conflicts: int, decisions: int | None = None) -> bool | None:
        """None when the budget ran out. Only CaDiCaL counts decisions."""
        self.solver.conf_budget(conflicts)
        if self._name == PUNCTUAL:
            self.solver.prop_budget(PROPAGATIONS + PROPAGATIONS_PER_VARIABLE * self.top)
        elif self._name == CADICAL and decisions:
            self.solver.dec_budget(decisions)
        verdict: bool | None = self.solver.solve_limited(assumptions)
        return verdict

    def model(self, variables: int | None = None) -> Assignment:
        values = np.zeros(self.form.formula.variables if variables is None else variables, np.uint8)
        known = np.frombuffer(array("i", self.solver.get_model() or ()), np.int32)[: len(values)]
        values[: len(known)] = known > 0
        return values

    def core(self) -> list[int]:
        return self.solver.get_core() or []
