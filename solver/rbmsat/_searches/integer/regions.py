"""The parts of a program that a neighbourhood sets free. Each shape ranks the variables, from the first to be freed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.program import Program
from rbmsat._provers.highs import Vertex

SPREADS = 5  # steps that heat takes through the rows: more reach further, and each passes over all terms
FAMILIES = 3  # of rows that get shapes of their own: more find rarer structure, and each has to be tried
LEAST_COVER = 0.3  # of the variables, which the rows of a family must hold
LEAST_TOUCHED = 0.6  # of its rows, which must have a free variable for a variable to follow them
FEW_INTEGERS = 0.1  # up to this share of the variables, integers are taken to measure what the Boolean ones decide

Shape = Callable[[Array], Array]  # from a model to a key for each variable: the lowest are freed first


class Regions:
    def __init__(self, program: Program, rng: np.random.Generator) -> None:
        self._program = program
        self._rng = rng
        self._columns = program.linear.columns
        self._owners = program.linear.owners
        self._lengths = np.maximum(program.linear.lengths, 1)
        self._heights = np.maximum(np.bincount(self._columns, minlength=program.variables), 1)
        is_integer = program.upper > 1
        self.measures = is_integer & (np.count_nonzero(is_integer) <= FEW_INTEGERS * program.variables)

    def scattered(self, model: Array) -> Array:
        return self._rng.random(len(model))

    def near(self, model: Array) -> Array:
        """Heat spreads from a variable that pays, and short rows carry it best."""
        paying = np.flatnonzero(self._program.costs * (model - self._program.cheapest))
        heat = np.zeros(len(model))
        heat[self._rng.choice(paying) if len(paying) else self._rng.integers(len(model))] = 1
        conductances = self._rng.exponential(size=len(self._lengths)) / self._lengths
        for _ in range(SPREADS):
            heat += self._by_variable(self._by_row(heat) * conductances) / self._heights
        return -heat

    def disputed(self, vertex: Vertex, model: Array) -> Array:
        """First where the model and the relaxation differ, as in RINS (Danna, Rothberg and Le Pape, 2005).

        The others follow by how little the relaxation would lose if they moved.
        """
        losses = np.abs(vertex.reduced_costs)
        keys = (losses + 0.01 * losses.mean() + 1e-9) * self._rng.exponential(size=len(model))
        return np.where(np.abs(model - vertex.values) > 0.1, -self._rng.random(len(model)), keys)

    def families(self) -> list[Shape]:
        """Rows that look alike mostly say the same of each person, day or machine. These shapes free whole rows."""
        linear = self._program.linear
        lowest, highest = linear.extremes(self._program.upper)
        negative = np.bincount(self._owners, linear.factors < 0, len(linear)) > 0
        weighted = np.bincount(self._owners, np.abs(linear.factors) > 1, len(linear)) > 0
        traits = (linear.least > lowest, linear.most < highest, negative, weighted)
        kinds = sum(trait << place for place, trait in enumerate(traits)) + 16 * (np.log2(self._lengths) // 2)
        found = []
        for kind in np.unique(kinds):
            is_member = kinds == kind
            if is_member.sum() > 3 and np.mean(self._by_variable(is_member) > 0) >= LEAST_COVER:
                found.append(np.flatnonzero(is_member))
        return [partial(self._whole_rows, rows) for rows in sorted(found, key=len)[:FAMILIES]]

    def _whole_rows(self, rows: Array, model: Array) -> Array:
        """In a random order, or on from one row in the order of writing, which is often that of time."""
        rng = self._rng
        order = rng.permutation(rows) if rng.random() < 0.5 else np.roll(rows, rng.integers(len(rows)))
        places = np.full(len(self._lengths), np.inf)
        places[order] = np.arange(len(rows))
        keys = np.full(len(model), np.inf)
        np.minimum.at(keys, self._columns, places[self._owners])
        return keys

    def with_followers(self, is_free: Array) -> Array:
        """Slacks and other variables that only follow the free ones would hold those back if they were fixed."""
        touched = self._by_variable(self._by_row(is_free) > 0) / self._heights
        followers = np.flatnonzero((touched >= LEAST_TOUCHED) & ~is_free)
        followers = followers[np.argsort(self._heights[followers] + self._rng.random(len(followers)))]
        widened: Array = is_free | self.measures
        widened[followers[: np.count_nonzero(is_free)]] = True
        return widened

    def _by_row(self, of_variables: Array) -> Array:
        return np.bincount(self._owners, of_variables[self._columns], len(self._lengths))

    def _by_variable(self, of_rows: Array) -> Array:
        return np.bincount(self._columns, of_rows[self._owners], len(self._heights))
