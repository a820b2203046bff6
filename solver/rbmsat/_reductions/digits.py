"""From integer variables to Boolean digits."""

import numpy as np

from rbmsat._problem.formula import Array, offsets, spans
from rbmsat._problem.integers import Binary
from rbmsat._problem.linear import Linear, narrowed
from rbmsat._problem.program import Program
from rbmsat._reductions.reduction import Reduction


class Digits(Reduction):
    """In `program`, each of the chosen variables has given its place to its digits."""

    kept: Array

    def __init__(self, source: Program, chosen: Array) -> None:
        self._binary = binary = Binary(np.where(chosen, source.upper, 1))
        self.starts = binary.starts  # where each of the source's variables starts among the result's
        self.values = binary.values  # what each of the result's variables adds to the one that it stands for
        self._whole = np.flatnonzero(~chosen)
        self._source_dtype = source.dtype
        self.kept = np.where(chosen[binary.owners], -1, binary.owners)
        upper = narrowed(np.where(chosen, 1, source.upper)[binary.owners])

        linear = source.linear
        counts = binary.counts[linear.columns]
        columns = spans(binary.starts[linear.columns], counts)
        factors = np.repeat(linear.factors, counts) * binary.values[columns]
        linear = Linear.of(columns, factors, offsets(counts)[linear.starts], (linear.least, linear.most), upper)
        formula = source.formula.renamed(binary.starts, len(upper))
        self.program = Program(formula, linear, upper, source.costs[binary.owners] * binary.values)

    def lift(self, values: Array) -> Array:
        return self._binary.numbers(values).astype(self._source_dtype)

    def project(self, values: Array) -> Array:
        projected = self._binary.bits(values).astype(self.program.dtype)
        projected[self._binary.starts[self._whole]] = values[self._whole]
        return projected

    def project_variables(self, variables: Array) -> Array:
        return np.flatnonzero(np.isin(self._binary.owners, variables))
