"""The problem under RC2's internal numbering, in which a soft clause can have a selector."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from rbmsat._api import blocking
from rbmsat._api.maxsat import MaxSAT
from rbmsat._errors import RbmSatError
from rbmsat._problem.objective import Weight
from rbmsat._provers.live.prover import LiveProver
from rbmsat._provers.sat_solver import OwnSolver
from rbmsat._readers.stated import weight_from


class Inner(MaxSAT):
    _needs_proof = True

    def __init__(self, formula: Any) -> None:
        """As in RC2, the formula's soft clauses that are not units have the selectors from `nv + 1` on."""
        super().__init__(formula)
        problem = self._solver.problem
        first = problem.clauses - len(formula.soft)
        starts = problem.clause_rows[1][first:].tolist()
        selected = [index for index, (start, end) in enumerate(pairwise(starts), first) if end - start != 1]
        self.phases: dict[int, int] = {}  # by variable, for the next call
        self.unused = dict(enumerate(selected, formula.nv + 1))  # by selector, the index of a soft clause
        self._weights = dict(enumerate(formula.wght, first))  # by that index, as they were given
        self._used: dict[int, list[int]] = {}
        if not all(formula.wght):
            problem.objective.switched_off.update(index for index, weight in self._weights.items() if not weight)

    def add_hard(self, clause: list[int]) -> None:
        """Its literals have been checked."""
        problem = self._solver.problem
        problem.add_clause(problem.names.coded(clause))

    def add_soft(self, clause: list[int], weight: Any, selector: int | None) -> None:
        """Searches do better on the clause itself, so it gets its selector only when the program uses that."""
        checked = weight_from(weight)
        problem = self._solver.problem
        index = problem.add_clause(problem.names.coded(clause))
        problem.objective.reweigh([index], checked)
        if selector is not None:
            self.unused[selector] = index
            self._weights[index] = weight

    def _clause(self, index: int) -> list[int]:
        problem = self._solver.problem
        numbers = problem.names.numbers.items
        return [int(numbers[literal >> 1]) * (-1 if literal & 1 else 1) for literal in problem.clause(index)]

    def using(self, literals: Iterable[int]) -> list[int]:
        literals = list(literals)
        for selector in self.unused.keys() & map(abs, literals):
            index = self.unused.pop(selector)
            clause = self._clause(index)
            self.add_clause([*clause, -selector])
            if self._weights[index]:
                self._solver.problem.objective.reweigh([index], Weight(0))
                self.add_clause([selector], self._weights[index])
                self._used[selector] = clause
        return literals

    def answer(self, assumptions: Iterable[int] | None = None) -> list[int] | None:
        """An optimum, or with assumptions any model. Only an interrupt may leave it open, and Ctrl-C is raised."""
        hint = [*self.phases.values()] or None
        self.phases = {}
        decides = assumptions is not None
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
        true.update([selector for selector, index in self.unused.items() if not true.isdisjoint(self._clause(index))])
        return [variable if variable in true else -variable for variable in range(1, self.highest() + 1)]

    def highest(self) -> int:
        return max([self._solver.problem.names.width, *self.unused])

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
