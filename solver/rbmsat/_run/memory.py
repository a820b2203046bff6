"""What a solver carries from one call to the next: its last model, and what it has proved."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.objective import Whole
from rbmsat._problem.problem import Problem
from rbmsat._provers.facts import Bound, Refutation
from rbmsat._result import Status
from rbmsat._run.call import Call
from rbmsat._run.incumbent import Defect, Incumbent


class _Floor(NamedTuple):
    """What a call has proved. New constraints and more assumptions cannot undo it."""

    claim: Bound | Refutation
    whole: Whole
    assumed: frozenset[int]


class Memory:
    def __init__(self, problem: Problem, model: Array | None) -> None:
        self._problem = problem
        self._model = model
        self._clauses = problem.clauses  # those that the model has seen
        self._floors: dict[bool, _Floor] = {}  # by whether there were assumptions

    def keep(self, incumbent: Incumbent, assumed: Sequence[int]) -> None:
        if incumbent.model is not None:
            self._model = incumbent.model
            self._clauses = self._problem.clauses
        is_refuted = incumbent.status is Status.UNSATISFIABLE
        claim = Refutation(incumbent.basis) if is_refuted else Bound(incumbent.bound, incumbent.basis)
        self._floors[bool(assumed)] = _Floor(claim, self._problem.objective.whole, frozenset(assumed))
        if not incumbent.trusts:
            self._floors = {}

    def start(self, assumed: Sequence[int], hint: Mapping[int, int]) -> Array | None:
        """The last model, with the hint's values and the assumptions laid over it. It may be no model any more."""
        problem = self._problem
        if not hint and (self._model is None or (not assumed and len(self._model) == problem.variables)):
            return self._model
        values: Array = problem.bounds[0].copy()
        is_set = np.zeros(len(values), np.bool_)
        if self._model is not None:
            values[: len(self._model)] = self._model
            is_set[: len(self._model)] = True
        given = {**hint, **{literal >> 1: 1 - (literal & 1) for literal in assumed}}
        values[list(given)] = list(given.values())
        is_set[list(given)] = True
        if not is_set.all():
            self._help_new_clauses(values, is_set)
        return problem.define_products(values)

    def _help_new_clauses(self, values: Array, is_set: Array) -> None:
        """Each variable that is not set satisfies a false one. The heaviest has the last word."""
        weights = self._problem.objective.whole.weights
        new = self._problem.formula(self._clauses)
        false = new.keep_literals(is_set[new.literals >> 1]).unsatisfied(values).nonzero()[0].tolist()
        false.sort(key=lambda index: weights.get(self._clauses + index, math.inf))
        literals = new.take(np.array(false, np.int64)).literals
        literals = literals[~is_set[literals >> 1]]
        values[literals >> 1] = 1 - (literals & 1)

    def recall(self, call: Call, start: Array | None, assumed: Sequence[int]) -> None:
        """Gives the incumbent the start, or else the lowest and the highest values, and the bounds that still hold."""
        problem = self._problem
        engine = "start" if start is None else "initial"
        for values in map(problem.define_products, problem.bounds.copy()) if start is None else [start]:
            cost = problem.cost(values, assumed)
            if cost is not None:
                call.incumbent.offer(values, cost, engine)
        for claim, whole, conditions in self._floors.values():
            if not conditions.issubset(assumed):
                continue
            if isinstance(claim, Bound) and whole is not problem.objective.whole:
                claim = Bound(claim.cost - problem.objective.saving(whole), claim.basis)
            try:
                call.incumbent.raise_bound(claim)
            except Defect as defect:
                call.note(f"defect, please report it: {defect}")
