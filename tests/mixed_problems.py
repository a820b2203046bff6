"""Random problems with every kind of variable and constraint, and their costs by plain arithmetic."""

import itertools
import math
import random

import numpy as np

from linear_problems import COMPARE
from rbmsat._problem.formula import Formula
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._problem.rows import RELATIONS
from rbmsat._reductions.digits import Digits
from rbmsat._reductions.encoding.encoding import Encoding
from rbmsat._reductions.encoding.inequalities import Inequalities
from rbmsat._reductions.reduction import Stack


class Mixed:
    """Three Boolean variables, numbered out of order, and two integers."""

    def __init__(self, seed, weights=(1, 2, 7, -3, 0), lowest=(0, 0, -2, 5, 2**70)):
        self._rng = rng = random.Random(seed)
        self.problem = problem = Problem()
        self._weights = weights
        self._prices = []  # for each constraint, its cost as a function of the values
        problem.names.coded(rng.sample(range(1, 9), 3))
        self.ranges = [range(2)] * 3
        for name in "ab":
            low = rng.choice(lowest)
            self.ranges.append(range(low, low + rng.choice((1, 2, 3, 5))))
            problem.add_integer(name, low, self.ranges[-1][-1])
        for _ in range(rng.randint(2, 6)):
            rng.choice((self._add_clause, self._add_row, self._add_row, self._add_sum))()

    def _literals(self, count):
        return [self._rng.randrange(6) for _ in range(count)]

    def _weigh(self, ids, amount, may_be_hard=True, is_convex=False):
        weight = self._rng.choice((*self._weights, *[None] * 2 * may_be_hard))
        if weight is None:
            self._prices.append(lambda x: math.inf if amount(x) else 0)
            return
        weight = abs(weight) if is_convex else weight
        for constraint in ids:
            self.problem.objective.set(constraint, Weight(weight))
        self._prices.append(lambda x: weight * amount(x))

    def _add_clause(self):
        clause = self._literals(self._rng.choice((0, 1, 2, 2, 3, 40)))
        self._weigh([self.problem.add_clause(clause)], lambda x: not any(_value(x, literal) for literal in clause))

    def _add_sum(self):
        factors = {variable: self._rng.choice((-4, 1, 3)) for variable in self._rng.sample(range(5), 2)}
        self._weigh([self.problem.add_sum(factors)], lambda x: sum(f * x[v] for v, f in factors.items()), False)

    def _add_row(self):
        rng = self._rng
        terms = [(rng.choice((-3, -1, 1, 1, 2)), rng.choice((*range(6), 6, 8))) for _ in range(rng.randint(0, 4))]
        conditions = self._literals(rng.choice((0, 0, 1, 2)))
        by_distance = rng.random() < 0.3
        relation = rng.choice(("<=", ">=", "==") if by_distance else [*COMPARE])

        def total(x):
            return sum(factor * _value(x, literal) for factor, literal in terms)

        def amount(x):
            if not all(_value(x, literal) for literal in conditions) or COMPARE[relation](total(x), bound):
                return 0
            return abs(total(x) - bound) if by_distance else 1

        bound = total([rng.choice(values) for values in self.ranges]) + rng.choice((0, 0, 1, -1))
        ids = self.problem.add_row(terms, RELATIONS[relation].shifted(bound), conditions, by_distance)
        self._weigh(ids, amount, not by_distance, is_convex=by_distance)

    def points(self):
        """All values, each with the user's cost, which is infinite where they are no model."""
        for values in itertools.product(*self.ranges):
            yield np.array(values, self.problem.bounds.dtype), sum(price(values) for price in self._prices)

    def optimum(self):
        return min(cost for _, cost in self.points())


def _value(values, literal):
    return 1 - values[literal >> 1] if literal & 1 else values[literal >> 1]


def encode(result):
    """A formula, and the reduction that leads to it."""
    if isinstance(result, Formula):
        return result, Stack()
    digits = Digits.for_clauses(result)
    inequalities = Inequalities(digits.program, digits.chains)
    encoding = Encoding(inequalities)
    list(itertools.chain(inequalities.build(), encoding.build()))
    return encoding.formula, Stack(digits, encoding)
