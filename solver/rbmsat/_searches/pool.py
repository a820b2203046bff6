"""What the searches of one worker know together: the best model, a lower bound, and the formula's structure."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rbmsat._problem.formula import HARD, Assignment, Formula
from rbmsat._reductions.definitions import Definitions, find_definitions
from rbmsat._result import Basis
from rbmsat._searches.crossover import cross


class Pool:
    def __init__(self, formula: Formula, crossover: bool = True) -> None:
        self.formula = formula
        self.best: Assignment | None = None
        self.cost = HARD
        self.finder = ""  # the engine that found `best`
        self.bound = 0  # no model costs less; HARD when there is no model
        self.basis = Basis.SIMPLIFICATION  # of the bound
        self.records: dict[str, int] = {}  # the lowest cost that each flip search has reached from its own starts
        self.solvers: dict[str, Any] = {}  # those that several searches share
        self.on_improve: Callable[[], None] = lambda: None
        self._crossover = crossover

    @cached_property
    def definitions(self) -> Definitions:
        return find_definitions(self.formula, self.best)

    @property
    def closed(self) -> bool:
        """Whether the search is over. A bound above `cost` is a defect, and is kept for the supervisor to see."""
        return self.bound >= self.cost and (self.best is not None or self.bound == HARD)

    def offer(self, values: Assignment, engine: str) -> int:
        """Take an assignment if it is a model that beats the best. Returns its exact cost."""
        cost = self.formula.cost(values)
        if cost < self.cost:
            self.best, self.cost, self.finder = values.copy(), cost, engine
            self.on_improve()
        return cost

    def wander(self, values: Assignment, engine: str) -> None:
        """Offer a model, and move to it also when it only equals the best."""
        if self.offer(values, engine) == self.cost < HARD:
            self.best = values

    def keep(self, values: Assignment, engine: str) -> int:
        """Offer the end of a search: it lends the best model its better parts."""
        former = self.best
        cost = self.offer(values, engine)
        if self._crossover and former is not None and not np.array_equal(former, values):
            child = cross(self.formula, former, values)
            self.wander(child, engine)
        return cost

    def refute(self, basis: Basis = Basis.SAT_SOLVER) -> None:
        """The formula has no model."""
        self.raise_bound(HARD, basis)

    def raise_bound(self, bound: int, basis: Basis = Basis.SAT_SOLVER) -> None:
        if bound > self.bound:
            self.bound, self.basis = bound, basis
