"""Bounded variable addition (Manthey, Heule and Biere, 2012), where many clauses are a product of two small sets.

The clauses (l R), for every literal l of one set and every rest R of another, become (t R) and (-t l) with a new
variable t, the factor. Unit propagation derives from them what it did before. Frame axioms have this shape.
Rests and sets are told apart by their hashes alone, so a model of the result has to be checked.
"""

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import HARD, Assignment, Formula, join, offsets
from rbmsat._reductions.reduction import Extension

FEWEST_LITERALS = 6  # that share a rest
LEAST_SAVING = 0.2  # of the clauses, below which they stay as they are


class Factored(Extension):
    """The factors are the last variables of `formula`."""

    def __init__(self, formula: Formula, negations: Formula) -> None:
        super().__init__(negations.variables)
        self.formula = formula
        self.negations = negations  # for each factor, the clause that holds where it is false

    def project(self, values: Assignment) -> Assignment:
        return np.concatenate([values, self.negations.unsatisfied(values)])


def unfactored(hard: Formula) -> Factored:
    return Factored(hard, hard.take(np.arange(0)))


def factored(hard: Formula) -> Factored:
    """The clauses must be sorted, and have two or more literals. So are those of the result."""
    codes = np.random.default_rng(0).integers(2**64, size=2 * hard.variables, dtype=np.uint64)
    rest_of, besides = np.zeros((2, len(hard)), np.int32)
    _native.find_rests(hard.rows, hard.occurrences, codes, FEWEST_LITERALS, rest_of, besides)
    if np.count_nonzero(rest_of) <= LEAST_SAVING * len(hard):
        return unfactored(hard)
    sizes = np.bincount(rest_of)
    hashes, example = np.zeros(len(sizes), np.uint64), np.zeros(len(sizes), np.int64)
    np.add.at(hashes, rest_of, codes[besides])
    example[rest_of], sizes[0] = np.arange(len(hard)), 0
    _, leaders, set_of, counts = np.unique(hashes, return_index=True, return_inverse=True, return_counts=True)
    savings = np.maximum((sizes[leaders] - 1) * (counts - 1) - 1, 0)
    if savings.sum() <= LEAST_SAVING * len(hard):
        return unfactored(hard)

    pays, factor_of = savings[set_of] > 0, (hard.variables + offsets(savings > 0)[set_of]).astype(np.int32)
    rests = hard.take(example[pays])
    rests = rests.keep_literals(rests.literals != besides[example[pays]][rests.owners]).ending_in(2 * factor_of[pays])
    listed = np.flatnonzero((pays & (leaders[set_of] == np.arange(len(sizes))))[rest_of])  # one rest's for each set
    listed = listed[np.argsort(factor_of[rest_of[listed]], kind="stable")]
    pairs, lengths = np.stack([besides[listed], 2 * factor_of[rest_of[listed]] + 1], 1), sizes[leaders[savings > 0]]
    members = Formula.of(pairs.ravel(), 2 * np.arange(len(pairs) + 1), hard.weights[listed])
    negations = Formula(hard.variables, besides[listed] ^ 1, offsets(lengths), np.full(len(lengths), HARD, np.uint64))
    return Factored(join([hard.select(~pays[rest_of]), rests, members]), negations)
