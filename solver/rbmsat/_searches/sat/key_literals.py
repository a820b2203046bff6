"""Guesses at the literals that stand for a problem's own decisions, from which the auxiliary ones follow.

No guess suits every encoding, so the searches try each and learn which one pays.
"""

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.mover import Mover

CHOICE_SIZE = 4  # a positive clause of this size is a choice among values, and no definition
FEWEST_EXCLUSIONS = 2  # binary clauses of such a value, which rule out the others
INFLUENCE = 0.3  # the influential literals are the fewest that shorten this share of all literals' clauses
LEAST_INFLUENCE = 3  # clauses
SPARSE = 0.2  # where fewer of the inputs are true, a false one only says what was not chosen


def choices(mover: Mover) -> Array:
    """The values of one-hot groups, such as the period of a lesson."""
    is_choice, wide = np.zeros(2 * mover.variables, np.bool_), mover.long.select(mover.long.lengths >= CHOICE_SIZE)
    is_choice[wide.select(np.bincount(wide.owners, wide.literals & 1, len(wide)) == 0).literals] = True
    return np.flatnonzero(is_choice & (np.diff(mover.implied[1]) >= FEWEST_EXCLUSIONS)).astype(np.int32)


def influential(mover: Mover) -> Array:
    """Those that shorten the most clauses, such as a precedence between two tasks."""
    influence = np.diff(mover.implied[1]) + np.diff(mover.long.occurrences[1]).reshape(-1, 2)[:, ::-1].ravel()
    ranked = np.sort(influence)[::-1]
    least = max(ranked[np.searchsorted(ranked.cumsum(), INFLUENCE * ranked.sum())], LEAST_INFLUENCE)
    return np.flatnonzero(influence >= least).astype(np.int32)


def decisions(pool: Pool) -> Array:
    """Those of the variables that follow from no others: the inputs of the circuit that the formula encodes."""
    assert pool.best is not None
    found = pool.definitions
    flips = np.flatnonzero(found.undecided())
    negations = 2 * flips + 1 if pool.best[flips].sum() > SPARSE * len(flips) else flips[:0]
    return np.sort(np.concatenate([found.groups.literals, 2 * flips, negations])).astype(np.int32)
