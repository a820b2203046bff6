"""Prices for the built-in solver that give each model its cost, but let a cost limit prune much sooner.

The limit only counts literals that are already true, and so ignores that each open choice will cost something.
Where exactly one literal of a group is true, any amount can be taken off the prices of all of them and paid in
advance. The amounts are Lagrangian multipliers, as in the row and column reduction of an assignment problem.
Floating point only chooses them: with any whole amounts, the costs of models stay exactly what they were.
"""

from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Formula
from rbmsat._problem.linear import INT64_LIMIT, Linear
from rbmsat._reductions.groups import FEWEST_MEMBERS, exclusive
from rbmsat._reductions.row_form import counting_rows

SWEEPS = 30  # of ascent over the groups: ten times as many raise the amounts by under 1%


class Prices(NamedTuple):
    """A model costs `least`, and the prices of its true literals."""

    least: int
    of_literals: Array


def _groups(hard: Formula, costs: Array) -> Formula:
    """Clauses that have exactly one true literal in every model, and a cost on most of their variables."""
    clauses = hard.select(hard.lengths >= FEWEST_MEMBERS)
    signs = np.stack([np.sign(costs), -np.sign(costs)], 1).astype(np.int8).ravel()[clauses.literals]
    dear, cheap = (np.add.reduceat(signs == sign, clauses.starts[:-1], dtype=np.int32) for sign in (1, -1))
    is_priced = 2 * (dear + cheap) > clauses.lengths
    must_pay = (dear == clauses.lengths) | (cheap > 1)
    if not (is_priced & must_pay).any():
        return clauses.take(np.arange(0))
    return exclusive(clauses.select(is_priced), hard, proves=True)


def _multipliers(rows: Linear, costs: Array) -> Array:
    """Whole numbers as floats, for rows whose sums equal `least`."""
    reduced = costs.astype(float)
    members = rows.columns, rows.starts
    matrix = _native.IntegerMatrix(members, rows.factors, rows.least, rows.least, np.ones_like(costs), reduced)
    multipliers = np.zeros(len(rows))
    for _ in range(SWEEPS):
        matrix.price(multipliers, reduced)
    return multipliers.round()


def reduced_prices(hard: Formula, prices: Array) -> Prices:
    """The hard clauses must be sorted. The prices stay as they are where that gains nothing, or could overflow."""
    unchanged = Prices(0, prices)
    total = prices.sum(dtype=float)
    if total >= INT64_LIMIT:
        return unchanged
    if_true, if_false = prices.astype(np.int64).reshape(-1, 2).T
    costs = if_true - if_false
    groups = _groups(hard, costs)
    if not len(groups):
        return unchanged
    rows = counting_rows(groups, 1)
    multipliers = _multipliers(rows, costs)
    if total + 2 * (np.abs(multipliers) * rows.lengths).sum() >= INT64_LIMIT:
        return unchanged
    amounts = multipliers.astype(np.int64)
    np.subtract.at(costs, rows.columns, amounts[rows.owners] * rows.factors)
    least = int(if_false.sum() + amounts @ rows.least + np.minimum(costs, 0).sum())
    if least <= 0:
        return unchanged
    return Prices(least, np.maximum(np.stack([costs, -costs], 1), 0).astype(np.uint64).ravel())
