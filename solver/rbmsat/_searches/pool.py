"""What the searches at one level of the stack know together: the best model, a lower bound, and the structure."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rbmsat._problem.formula import HARD, Array, Assignment, Formula
from rbmsat._problem.program import Program
from rbmsat._reductions.definitions import Definitions, find_definitions
from rbmsat._reductions.reduction import Reduction
from rbmsat._reductions.structure import Kind
from rbmsat._result import Basis
from rbmsat._searches.crossover import cross


class BasePool:
    def __init__(self, problem: Formula | Program) -> None:
        self.problem = problem
        self.best: Array | None = None
        self.cost = HARD
        self.finder = ""  # the engine that found `best`
        self.bound = 0  # no model costs less; HARD when there is no model
        self.basis = Basis.SIMPLIFICATION  # of the bound
        self.records: dict[str, int] = {}  # the lowest cost that each flip search has reached from its own starts
        self.on_improve: Callable[[], None] = lambda: None
        # The rest is for the worker's exchange with the supervisor.
        self.reduction = Reduction()  # from the board's problem to this one
        self.is_relaxed = False  # whether a model here may lift to none
        self.refused = HARD  # the cost of the last that did
        self.heard = HARD  # the best cost on the board that this pool knows of

    @property
    def closed(self) -> bool:
        """Whether the search is over. A bound above `cost` is a defect, and is kept for the supervisor to see."""
        return self.bound >= self.cost and (self.best is not None or self.bound == HARD)

    def offer(self, values: Array, engine: str) -> int:
        """Take values if they are a model that beats the best. Returns their exact cost."""
        cost = self.problem.cost(values)
        if cost < self.cost:
            self.best = values.astype(self.problem.dtype)
            self.cost = cost
            self.finder = engine
            self.on_improve()
        return cost

    def keep(self, values: Array, engine: str) -> int:
        """Offer the end of a search."""
        return self.offer(values, engine)

    def refute(self, basis: Basis = Basis.SAT_SOLVER) -> None:
        """The problem has no model."""
        self.raise_bound(HARD, basis)

    def raise_bound(self, bound: int, basis: Basis = Basis.SAT_SOLVER) -> None:
        if bound > self.bound:
            self.bound = bound
            self.basis = basis


class Pool(BasePool):
    """On a formula."""

    def __init__(self, formula: Formula, crossover: bool = True) -> None:
        super().__init__(formula)
        self.formula = formula
        self.solvers: dict[str, Any] = {}  # those that several searches share
        self._crossover = crossover

    @cached_property
    def kind(self) -> Kind:
        return Kind.of(self.formula)

    @cached_property
    def definitions(self) -> Definitions:
        return find_definitions(self.formula, self.best)

    def wander(self, values: Assignment, engine: str) -> None:
        """Offer a model, and move to it also when it only equals the best."""
        if self.offer(values, engine) == self.cost < HARD:
            self.best = values

    def keep(self, values: Assignment, engine: str) -> int:
        """The end of a search lends the best model its better parts."""
        former = self.best
        cost = self.offer(values, engine)
        if self._crossover and former is not None and not np.array_equal(former, values):
            self.wander(cross(self.formula, former, values), engine)
        return cost


class ProgramPool(BasePool):
    """On the board's program."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.program = program
        self.suggestion: Array | None = None  # values that need repair, from a hint or from a relaxed formula
        self.is_encoded = False  # whether the formula's searches have begun, and have all the rows
        self.clause_kind: Kind | None = None  # of that formula, if nearly all rows were clauses
