"""The formula that `collapsed` samples: of a sparse Ising model, only the remainder.

The eliminated variables always have their best values. A step is then shorter, and a flip takes along the
chains and trees that hang on its variable, which single flips could only turn against a barrier.
"""

import numpy as np

from rbmsat._problem.formula import Assignment, Formula
from rbmsat._reductions.ising import Ising, Remainder, is_pairwise

FEW_CLAUSES = 6  # a variable of a cut with three neighbours has this many
WORTHWHILE = 0.1  # the share of variables with so few, below which a remainder is not worth building
MOST_LITERALS = 2_000_000  # these take about 0.5 s and 80 MB, for which the sampler's needs have room
EXACT = 2**50  # the total weight up to which float64 holds every coupling exactly


class Whole:
    """No reduction."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula

    def project(self, values: Assignment) -> Assignment:
        return values

    def lift(self, state: Assignment) -> Assignment:
        return state

    def target(self, cost: int) -> int:
        """What a state costs in `formula` when it restores to a model of this cost."""
        return cost


class Reduced(Whole):
    def __init__(self, whole: Formula, rng: np.random.Generator) -> None:
        self._remainder, self._rng = Remainder(Ising.of(whole)), rng
        self._kept = self._remainder.kept[self._remainder.kept < whole.variables]
        self._constant = np.ones(len(self._remainder.kept) - len(self._kept), np.uint8)  # the last spin, if it is left
        super().__init__(self._remainder.model.formula(last_is_true=len(self._constant) > 0))
        state = np.zeros(self.formula.variables, np.uint8)
        self._offset = self.formula.cost(state) - 2 * whole.cost(self.lift(state))

    def project(self, values: Assignment) -> Assignment:
        state: Assignment = values[self._kept]
        return state

    def lift(self, state: Assignment) -> Assignment:
        return self._remainder.lift(np.concatenate([state, self._constant]), self._rng)

    def target(self, cost: int) -> int:
        return 2 * cost + self._offset


def reduce(formula: Formula, rng: np.random.Generator) -> Whole:
    """The remainder, if it has fewer clauses. It may have none."""
    if len(formula.literals) > MOST_LITERALS or not is_pairwise(formula) or int(formula.weights.sum()) > EXACT:
        return Whole(formula)
    if np.mean(np.diff(formula.occurrences[1][::2]) <= FEW_CLAUSES) < WORTHWHILE:
        return Whole(formula)
    reduced = Reduced(formula, rng.spawn(1)[0])
    return reduced if len(reduced.formula) < len(formula) else Whole(formula)
