"""A pool that gathers every model near the best cost that a search offers it."""

from collections.abc import Callable

from rbmsat._problem.formula import HARD, Assignment, Formula
from rbmsat._problem.spread import Spread
from rbmsat._searches.pool import Pool


class Gathering(Pool):
    def __init__(self, formula: Formula, spread: Spread, within: int) -> None:
        super().__init__(formula, crossover=False)
        self.spread, self._within = spread, within
        self.strays: list[Assignment] = []  # members that a better model has left above the limit
        self.admits: Callable[[Assignment], bool] = lambda values: True  # where the formula is only a relaxation
        self.joined = self.walks = 0  # so far
        self.is_settled = False  # then a better model is passed over, as it could leave all members behind

    @property
    def limit(self) -> int:
        return min(self.cost + self._within, HARD - 1)

    def offer(self, values: Assignment, engine: str) -> int:
        cost = self.formula.cost(values)
        if cost <= self.limit and not self.admits(values):
            return HARD
        if cost < self.cost and not self.is_settled:
            self.best, self.cost, self.finder = values.copy(), cost, engine
            self.strays = [*self.strays, *(member.model for member in self.spread.limit(self.limit))]
            del self.strays[: -self.spread.count]
            self.on_improve()
        if self.cost <= cost <= self.limit:
            self.joined += self.spread.add(values, cost)
        return cost

    def keep(self, values: Assignment, engine: str) -> int:
        return self.offer(values, engine)
