"""The problem under RC2's internal numbering, in which a soft clause can have a selector."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from types import SimpleNamespace
from typing import Any

from rbmsat._api import blocking
from rbmsat._api.call import ApiCall
from rbmsat._api.maxsat import MaxSAT
from rbmsat._errors import RbmSatError
from rbmsat._provers.live.prover import LiveProver
from rbmsat._provers.sat_solver import OwnSolver


class Inner(MaxSAT):
    def __init__(self, formula: Any) -> None:
        """It takes the formula's variables and hard constraints. The soft clauses come through `add_soft`."""
        at_most = getattr(formula, "atms", ())
        super().__init__(SimpleNamespace(hard=formula.hard, soft=(), wght=(), nv=formula.nv, atms=at_most))
        self.phases: dict[int, int] = {}  # by variable, for the next call
        self._unused: dict[int, tuple[list[int], Any]] = {}  # by selector, a soft clause and its weight
        self._used: dict[int, list[int]] = {}

    def _calling(self, call: ApiCall) -> AbstractContextManager[None]:  # type: ignore[override]
        call.needs_proof = True
        return super()._calling(call)

    def add_soft(self, clause: list[int], weight: Any, selector: int | None) -> None:
        """Searches do better on the clause itself, so it gets its selector only when the program uses that."""
        name = selector if weight else object()
        self.add_clause(clause, weight, name=name)
        if not weight:
            self.set_weight(name, 0)
        if selector is not None:
            self._unused[selector] = clause, weight

    def using(self, literals: Iterable[int]) -> list[int]:
        literals = list(literals)
        for selector in self._unused.keys() & map(abs, literals):
            clause, weight = self._unused.pop(selector)
            self.add_clause([*clause, -selector])
            if weight:
                self.set_weight(selector, 0)
                self.add_clause([selector], weight)
                self._used[selector] = clause
        return literals

    def answer(self, assumptions: Iterable[int] | None = None) -> list[int] | None:
        """An optimum, or with assumptions any model. Only an interrupt may leave it open, and Ctrl-C is raised."""
        hint, self.phases, decides = list(self.phases.values()), {}, assumptions is not None
        given = None if assumptions is None else self.using(assumptions)
        model = self.compute(assumptions=given, hint=hint, on_improve=(lambda _: True) if decides else None)
        if "interrupted" in self.log:
            raise KeyboardInterrupt
        if not (self.proof or self._interrupted or (decides and model is not None)):
            raise RbmSatError(f"the search ended without a proof ({'; '.join(self.log)})")
        return model

    def block(self, how: int) -> None:
        assert self.model is not None
        while how > 0 and self._used:  # or else a selector could turn false by itself
            selector, clause = self._used.popitem()
            for literal in clause:
                self.add_clause([selector, -literal])
        blocking.block(self._solver.problem, self.model, how)

    def full_model(self) -> list[int]:
        """With a literal for each variable up to the highest, and each selector true where its clause is."""
        true = set(self.model or ())
        true.update([selector for selector, (clause, _) in self._unused.items() if not true.isdisjoint(clause)])
        return [variable if variable in true else -variable for variable in range(1, self.highest() + 1)]

    def highest(self) -> int:
        return max([self._solver.problem.names.width, *self._unused])

    def count(self) -> int:
        return self._solver.problem.clauses + self._solver.problem.rows

    def statistics(self) -> dict[str, int]:
        prover = self._solver.prover
        solver = prover.mirror.solver if isinstance(prover, LiveProver) else OwnSolver()
        native = solver.native
        return {
            "restarts": native.restarts,
            "conflicts": native.conflicts,
            "decisions": native.decisions,
            "propagations": native.ticks,  # it counts their memory accesses
        }
