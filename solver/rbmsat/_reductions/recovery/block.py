"""The clauses that may encode one row, and the questions that unit propagation answers about them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Formula


class Fit(NamedTuple):
    """A row on the inputs of a block, which is thought to allow what the block allows."""

    factors: Array  # for each input; some may be 0
    least: int
    most: int
    is_proved: bool  # whether it certainly follows from the clauses. The converse is never relied on


class Block:
    """It has numbers of its own, so that equal encodings give equal blocks. No other clause has its inner variables."""

    def __init__(self, clauses: Formula, is_inner: Array) -> None:
        """The clauses must be tidied."""
        self.clauses = clauses
        self.is_inner = is_inner
        self.inputs = np.flatnonzero(~is_inner).astype(np.int32)
        self._values = np.empty(clauses.variables, np.uint8)

    @cached_property
    def probe(self) -> _native.Probe:
        return _native.Probe(self.clauses.rows, self.clauses.occurrences)

    @cached_property
    def input_signs(self) -> Array:
        """For each input, whether it occurs as it is, and whether it occurs negated."""
        occurs: Array = np.diff(self.clauses.occurrences[1]).reshape(-1, 2)[self.inputs] > 0
        return occurs

    def allows(self, literals: Array) -> bool:
        """Whether a model with these literals is found without a search."""
        return self.probe.complete(literals, self._values)

    def walk(self, literals: Array) -> Array:
        """Marks the literals that can be made true in turn, as far as propagation shows. Each row is a walk."""
        taken = np.empty(literals.shape, np.bool_)
        for row, marks in zip(np.atleast_2d(literals), np.atleast_2d(taken), strict=True):
            self.probe.walk(row, marks)
        return taken

    def fit(self, literals: Array, weights: Array, sides: tuple[int, int], is_proved: bool) -> Fit:
        """From a weight for one literal of each input."""
        is_negated = literals & 1 == 1
        constant = int(weights[is_negated].sum())
        return Fit(np.where(is_negated, -weights, weights), sides[0] - constant, sides[1] - constant, is_proved)
