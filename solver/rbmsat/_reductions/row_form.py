"""A formula or a program with rows alone, as a linear program takes it."""

from dataclasses import replace

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import HARD, NO_CLAUSES, Array, Formula, Rows, offsets
from rbmsat._problem.linear import Linear, stacked
from rbmsat._problem.program import Program
from rbmsat._reductions.reduction import Extension
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._reductions.simplify import tidied

COVER_TICKS = 200_000_000  # for growing binary clauses into cliques: about a quarter of a second


def graph_of(pairs: Array, nodes: int) -> Rows:
    """The neighbours of each node."""
    pairs = pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64)
    keys = np.sort(np.concatenate([pairs[:, 0] << 32 | pairs[:, 1], pairs[:, 1] << 32 | pairs[:, 0]]))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return (keys & 0xFFFFFFFF).astype(np.int32), offsets(np.bincount(keys >> 32, minlength=nodes))


def clique_cover(pairs: Formula) -> Formula:
    """Binary clauses, as sets of literals of which at most one is false. No clause may repeat a literal."""
    graph = graph_of(pairs.literals.reshape(-1, 2), 2 * pairs.variables)
    members, starts = _native.Cliques(graph).cover(COVER_TICKS)
    rows = np.frombuffer(members, np.int32), np.frombuffer(starts, np.int64)
    return Formula(pairs.variables, *rows, np.full(len(rows[1]) - 1, HARD, np.uint64))


def counting_rows(sets: Formula, least: Array | int) -> Linear:
    """At least so many literals of each set are true. No set may have a variable twice."""
    negated = np.bincount(sets.owners, sets.literals & 1, len(sets)).astype(np.int64)
    factors = 1 - 2 * (sets.literals & 1).astype(np.int64)
    return Linear(sets.literals >> 1, factors, sets.starts, least - negated, sets.lengths - negated)


class RowForm(Extension):
    """`program` has no clause. Its variables are those of the selector form of the source's clauses.

    Cliques take the place of binary clauses: their relaxation is stronger, and they are fewer.
    """

    def __init__(self, source: Formula | Program) -> None:
        super().__init__(source.variables)
        self._form = form = SelectorForm(source.formula if isinstance(source, Program) else source)
        self._source_dtype = source.dtype
        hard = tidied(form.hard())
        cliques = clique_cover(hard.select(hard.lengths == 2))
        parts = [counting_rows(cliques, cliques.lengths - 1), counting_rows(hard.select(hard.lengths != 2), 1)]
        upper = np.ones(form.variables, np.int64)
        prices = form.prices.astype(object).reshape(-1, 2)
        if isinstance(source, Program):
            parts.insert(0, source.linear)
            upper[: source.variables] = source.upper
            prices[: source.variables] += np.maximum([source.costs, -source.costs], 0).T
        self.offset = int(prices.min(1).sum())
        costs = prices[:, 0] - prices[:, 1]
        if np.abs(costs).max(initial=0) < 2**63:
            costs = costs.astype(np.int64)
        self.program = Program(replace(NO_CLAUSES, variables=len(upper)), stacked(parts, upper), upper, costs)

    def lift(self, values: Array) -> Array:
        return super().lift(values).astype(self._source_dtype)

    def project(self, values: Array) -> Array:
        return self._form.project(values)
