"""Core-guided search as a worker runs it, on one of PySAT's solvers."""

from collections.abc import Iterator
from typing import Protocol

from rbmsat._problem.formula import Assignment
from rbmsat._provers.cores import CoreGuided
from rbmsat._provers.facts import Core, Fixed
from rbmsat._provers.objective import ObjectiveObserver
from rbmsat._provers.oracle import CADICAL, CallObserver, Oracle
from rbmsat._provers.prover import Facts, Known, Stage
from rbmsat._reductions.selectors import SelectorForm

# CaDiCaL would try several whole assignments in each call, and preprocess in the first. Both cost more than they save.
CADICAL_OPTIONS = {"lucky": 0, "preprocesslight": 0}


class CoreObserver(ObjectiveObserver, CallObserver, Protocol):
    """Follows every step that a bound rests on."""


class CoreSearch(CoreGuided):
    """On a problem that never changes, so it can harden literals by the best cost."""

    def __init__(
        self, form: SelectorForm, known: Known, solver: str = CADICAL, observer: CoreObserver | None = None
    ) -> None:
        self._form = form
        self.oracle = Oracle(form, solver, observer)
        if solver == CADICAL:
            self.oracle.solver.configure(CADICAL_OPTIONS)
        terms = zip(self.oracle.selectors.tolist(), form.soft.weights.tolist(), strict=True)
        super().__init__(self.oracle, terms, known, observer)
        self._aimed: Assignment | None = None

    def steps(self) -> Facts:
        yield from self.oracle.load()
        yield from self._pay_structure(self._form.hard())
        yield Stage.LOADED
        self._stratum = self._stratum_below(None)
        yield from self._search()

    def _model(self) -> Assignment:
        return self.oracle.model()

    def _prepare(self) -> Iterator[Fixed]:
        for literal in self._newly_fixed():
            self.oracle.add_clause([literal])
        if self.known.cost is not None and (hardened := self._objective.harden(self.known.cost)):
            self._restrict(self.known.cost)
            if literals := [literal for literal in hardened if abs(literal) <= self._form.variables]:
                yield Fixed(literals, self._cutoff)
        if (model := self.known.model) is not None and model is not self._aimed:
            self.oracle.aim(model)  # a call that has a model then finds one with few conflicts
            self._aimed = model

    def _shared(self, core: list[int]) -> Iterator[Core]:
        if max(map(abs, core)) <= self._form.variables:
            yield Core(core, self._cutoff)
