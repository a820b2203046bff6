"""A PySAT solver behind arrays and budgets."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from pysat.solvers import Solver

from rbmsat._problem.formula import Array, Assignment, to_dimacs
from rbmsat._provers.sat_solver import IncrementalSolver
from rbmsat._reductions.selectors import SelectorForm

# MiniSat keeps to a budget of propagations, where Glucose and CaDiCaL can pass one of conflicts by seconds.
PUNCTUAL, CADICAL = "minisat-gh", "cadical300"
SECOND_OPINION = "glucose3"  # on a refutation
PROPAGATIONS, PROPAGATIONS_PER_VARIABLE = 400_000, 2  # for one of its calls: about 0.1 s


class CallObserver(Protocol):
    def called(self, solver: "SatSolver", verdict: bool | None) -> None:
        """The solver has written its lemmas to its file of proofs."""


class SatSolver(IncrementalSolver):
    def __init__(self, name: str, top: int = 0, observer: CallObserver | None = None) -> None:
        self._owner = Solver(name=name, with_proof=observer is not None)  # it deletes the solver when it goes
        self._observer = observer
        self.solver, self._name = self._owner.solver, name
        self.add_clause = self.solver.add_clause
        self.top = top
        self.propagations = PROPAGATIONS

    def solve(self, assumptions: Sequence[int], conflicts: int, decisions: int | None = None) -> bool | None:
        """Only CaDiCaL counts decisions."""
        solver = self.solver
        solver.conf_budget(conflicts)
        if self._name not in (CADICAL, SECOND_OPINION):
            solver.prop_budget(self.propagations + PROPAGATIONS_PER_VARIABLE * self.top)
        elif self._name == CADICAL and decisions:
            solver.dec_budget(decisions)
        # A call that expects an interrupt lets other threads run, and leaves the handler of SIGINT alone.
        verdict: bool | None = solver.solve_limited(assumptions, self._name != CADICAL)
        if self._observer:
            self._observer.called(self, verdict)
        return verdict

    def values(self, variables: int) -> Assignment:
        values = np.zeros(variables, np.uint8)
        known = np.frombuffer(array("i", self.solver.get_model() or ()), np.int32)[:variables]
        values[: len(known)] = known > 0
        return values

    def core(self) -> list[int]:
        return self.solver.get_core() or []


class Oracle(SatSolver):
    """Holds the hard clauses of a selector form."""

    def __init__(self, form: SelectorForm, name: str = PUNCTUAL, observer: CallObserver | None = None) -> None:
        super().__init__(name, form.variables, observer)
        self.form = form
        self.selectors: Array = to_dimacs(form.selectors)
        self._phases = np.full(self.top, 2, np.uint8)

    def load(self) -> Iterator[None]:
        """Add the clauses, a batch at each step."""
        for batch in self.form.hard().dimacs():
            for clause in batch:
                self.add_clause(clause)
            yield

    def aim(self, values: Assignment) -> None:
        """Point the phases at `values`. MiniSat and CaDiCaL keep them; Glucose would not."""
        phases = self.form.project(values)
        changed = np.flatnonzero(phases != self._phases)
        self.solver.set_phases(to_dimacs(2 * changed + 1 - phases[changed]).tolist())
        self._phases = phases

    def model(self) -> Assignment:
        return self.values(self.form.formula.variables)
