"""Finds the variables that together stand for one choice."""

import numpy as np

from rbmsat import _native
from rbmsat._formula.formula import Array, Formula, join

FEWEST_MEMBERS = 3
LONGEST_EXCLUSION = 3  # literals of a clause that helps to exclude; the third can be a condition


def one_hot_groups(hard: Formula, is_output: Array) -> Formula:
    """Disjoint sets of literals of which at most one is true. The weight is HARD where exactly one is.

    A candidate is a clause or the positive part of one, without outputs of gates. The exclusion may pass through
    auxiliary variables.
    """
    clauses = hard.select(hard.lengths >= FEWEST_MEMBERS)
    is_member, is_negative = ~is_output[clauses.literals >> 1], clauses.literals & 1
    firsts = clauses.starts[:-1]
    whole = clauses.select(np.add.reduceat(2 * ~is_member + is_negative, firsts) <= 1)
    parts = clauses.keep_literals(is_member & (is_negative == 0))
    parts = parts.select((parts.lengths >= FEWEST_MEMBERS) & (2 * parts.lengths > clauses.lengths))
    candidates = join([whole, parts.with_weights(np.zeros(len(parts)))])
    candidates = candidates.take(np.argsort(-candidates.lengths, kind="stable"))
    exclusive = np.empty(len(candidates), np.bool_)
    short = hard.select(hard.lengths <= LONGEST_EXCLUSION)
    _native.mark_exclusive(candidates.rows, short.rows, short.occurrences, exclusive)
    return candidates.select(exclusive)
