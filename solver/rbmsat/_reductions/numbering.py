"""Numbers the variables as an encoder would have, where the numbers that a formula comes with say nothing.

The SAT-based searches decide variables in the order of their numbers, repair a clause by its last variable, and
take neighbouring numbers to belong together. So the decisions come first, each one-hot group in a row, and
every other variable soon after those that it follows from.
"""

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Assignment, Formula, renaming
from rbmsat._reductions.definitions import find_definitions
from rbmsat._reductions.reduction import Reduction
from rbmsat._reductions.simplify import Simplified, tidied
from rbmsat._reductions.structure import is_flat

LONGEST = 50  # of the clauses that are looked at
SAMPLE, RUN = 400, 20  # variables that are looked at, in runs of so many
ARBITRARY = 0.7  # of the difference between any two, from which that between neighbours by number shows no order


def is_arbitrary(formula: Formula) -> bool:
    """Whether variables with neighbouring numbers have no more to do with each other than any two.

    It compares the mean numbers of the variables with which each shares its clauses.
    """
    sampled = np.arange(formula.variables) // RUN % (formula.variables // SAMPLE + 1) == 0
    places = np.flatnonzero(
        np.repeat(sampled, 2)[formula.literals] & np.repeat(formula.lengths <= LONGEST, formula.lengths)
    )
    own, clauses = formula.literals[places], formula.take(np.searchsorted(formula.starts, places, "right") - 1)
    others = np.add.reduceat(clauses.literals, clauses.starts[:-1], dtype=np.int64) - own
    sums, counts = (np.bincount(own >> 1, x, formula.variables)[sampled] for x in (others, clauses.lengths - 1))
    centres = sums / np.maximum(counts, 1)
    near, any_two = (np.median(np.abs(np.diff(x))) for x in (centres, np.random.default_rng(0).permutation(centres)))
    return bool(near > ARBITRARY * any_two)


def structural_order(formula: Formula) -> Array:
    """The variables by their new numbers."""
    long = formula.select(formula.hard & (formula.lengths > 2))
    horn = long.select(np.add.reduceat(1 - (long.literals & 1), long.starts[:-1]) == 1) if len(long) else long
    heads = np.bincount(horn.literals, minlength=2 * formula.variables)[0::2]
    degrees = np.diff(formula.occurrences[1][::2])
    lateness = 0.5 * (heads > 0) + 0.5 / (2 + degrees)
    return np.argsort(find_definitions(formula, lateness=lateness).ranks)


def find_selectors(formula: Formula) -> Array | None:
    """Marks the variables of soft units that only switch hard clauses on, if they switch on most of them."""
    hard, wanted = formula.select(formula.hard), np.zeros(2 * formula.variables, np.bool_)
    wanted[formula.select(~formula.hard & (formula.lengths == 1)).literals] = True
    wanted[hard.literals] = False
    switched = np.bincount(hard.owners[wanted[hard.literals ^ 1]], minlength=len(hard)) == 1
    return wanted[0::2] | wanted[1::2] if 2 * np.count_nonzero(switched & (hard.lengths > 2)) > len(hard) else None


def order_under_selectors(formula: Formula, selectors: Array) -> Array:
    """For a circuit in which each definition can be switched off, as in fault diagnosis.

    It is the order of the circuit with all switched on, and each selector stands among the variables of its clauses.
    The formula must not be simplified, as fixing the outputs hides which way the definitions go.
    """
    hard = formula.select(formula.hard)
    marked = selectors[hard.literals >> 1]
    circuit = hard.keep_literals(~marked)
    ranks = np.argsort(structural_order(circuit.select(circuit.lengths > 1))).astype(np.float64)
    lasts = np.maximum.reduceat(np.where(marked, 0, ranks[hard.literals >> 1]), hard.starts[:-1])[hard.owners[marked]]
    sums, counts = (np.bincount(hard.literals[marked] >> 1, x, formula.variables) for x in (lasts, None))
    return np.argsort(np.where(selectors, sums / np.maximum(counts, 1), ranks))


class Renumbered(Reduction):
    """`formula` has sorted clauses, in the order of their last variables."""

    kept: Array

    def __init__(self, source: Formula, order: Array) -> None:
        literals = renaming(2 * order)[source.literals]
        _native.sort_rows(literals, source.starts)
        keys = np.sort(literals[source.starts[1:] - 1].astype(np.int64) << 32 | np.arange(len(source)))
        self.formula = Formula(source.variables, literals, source.starts, source.weights).take(keys & 0xFFFFFFFF)
        self.kept = order

    def lift(self, values: Assignment) -> Assignment:
        lifted = np.empty_like(values)
        lifted[self.kept] = values
        return lifted

    def project(self, values: Assignment) -> Assignment:
        projected: Assignment = values[self.kept]
        return projected


def renumber(simplified: Simplified, original: Formula) -> Renumbered | None:
    """The simplified formula in the order of its structure, if it is an encoding whose numbers are arbitrary."""
    formula = simplified.formula
    if not (formula.hard & (formula.lengths > 1)).any() or is_flat(formula) or not is_arbitrary(formula):
        return None
    selectors = find_selectors(original)
    if selectors is None:
        return Renumbered(formula, structural_order(formula))
    ranks = np.argsort(order_under_selectors(tidied(original), selectors))
    return Renumbered(formula, np.argsort(ranks[simplified.kept]))
