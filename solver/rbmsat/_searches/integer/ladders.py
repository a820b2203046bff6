"""Numbers that a program has written in digits, as pseudo-Boolean files do with each integer and real variable.

The relaxation leaves any digit fractional, also the highest, so rounding them one by one can change a number by half.
"""

import numpy as np

from rbmsat._problem.formula import Array, ranks_of
from rbmsat._problem.program import Program

DIGITS = range(4, 65)  # that a ladder may have
LEAST_RISE = 8  # from its smallest digit to its largest
INEQUALITY_WEIGHT = 1e-6  # in a digit's size, against an equation's. The presolve may have cut its factors down


class Ladders:
    """A ladder is a group of variables with the same signs in the same rows, and factors of very different sizes."""

    def __init__(self, program: Program, rng: np.random.Generator) -> None:
        linear = program.linear
        owners = linear.owners
        self._upper = program.upper
        marks = np.sign(linear.factors) * rng.random(len(linear))[owners]
        self._groups = np.unique(np.bincount(linear.columns, marks, program.variables), return_inverse=True)[1]
        weights = np.where(linear.least == linear.most, 1, INEQUALITY_WEIGHT)[owners]
        self._sizes = np.bincount(linear.columns, np.abs(linear.factors) * weights, program.variables)
        counts = np.bincount(self._groups)
        largest = np.zeros(len(counts))
        np.maximum.at(largest, self._groups, self._sizes)
        is_small = (self._sizes > 0) & (LEAST_RISE * self._sizes <= largest[self._groups])
        rises = np.bincount(self._groups, is_small) > 0
        self.is_member: Array = (rises & np.isin(counts, DIGITS))[self._groups]

    def rounded(self, point: Array) -> Array:
        """Each ladder spells its number anew, from the largest digit down. Other variables go to the nearer integer."""
        values: Array = np.rint(point).astype(np.int64)
        left = np.bincount(self._groups, self._sizes * np.maximum(point, 0)) * (1 + 1e-9)
        members = np.flatnonzero(self.is_member)
        members = members[np.argsort(-self._sizes[members])]
        places = ranks_of(self._groups[members].astype(np.int32))
        for place in range(places.max(initial=-1) + 1):
            digits = members[places == place]
            values[digits] = np.minimum(left[self._groups[digits]] // self._sizes[digits], self._upper[digits])
            left[self._groups[digits]] -= self._sizes[digits] * values[digits]
        return values
