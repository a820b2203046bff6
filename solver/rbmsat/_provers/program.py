"""A problem as a 0-1 program, in exact integers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbmsat._problem.formula import Array, Assignment, from_dimacs, offsets
from rbmsat._provers.exclusions import clique_cover
from rbmsat._reductions.encoding.inequalities import Inequality
from rbmsat._reductions.selectors import SelectorForm


def sums_by(keys: Array, values: Array, count: int) -> Array:
    """As `np.bincount`, but in Python's integers."""
    sums = np.zeros(count, object)
    np.add.at(sums, keys, values)
    return sums


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `constant` plus `costs` times x, where each row times x is at least its entry of `least`.

    The columns are the variables of a selector form. Costs, factors and bounds are Python's integers.
    """

    constant: int
    costs: Array
    least: Array
    rows: Array  # of each factor, ascending
    columns: Array
    factors: Array

    @classmethod
    def of(cls, form: SelectorForm, inequalities: Sequence[Inequality] = ()) -> "Program":
        """Cliques take the place of binary clauses: their relaxation is stronger, and they are fewer."""
        prices, none = form.prices.astype(object), np.zeros(0, np.int64)
        program = cls(prices[1::2].sum(), prices[0::2] - prices[1::2], none.astype(object), none, none, none)
        hard = form.hard()
        is_pair = hard.lengths == 2
        is_pair[is_pair] = np.diff(hard.select(is_pair).literals)[0::2] != 0
        cliques, others = clique_cover(hard.select(is_pair)), hard.select(~is_pair)
        program = program._with_rows(cliques.literals, cliques.lengths, 1, cliques.lengths - 1)
        program = program._with_rows(others.literals, others.lengths, 1, 1)
        return program.with_inequalities(inequalities)

    def with_inequalities(self, rows: Sequence[Inequality]) -> "Program":
        literals = np.array([literal for row in rows for literal in (*row.literals, *row.unless)], np.int32)
        factors = [factor for row in rows for factor in (*row.factors, *[row.least] * len(row.unless))]
        lengths = np.array([len(row.literals) + len(row.unless) for row in rows], np.int64)
        least = np.array([row.least for row in rows], object)
        return self._with_rows(from_dimacs(literals), lengths, np.array(factors, object), least)

    def _with_rows(self, literals: Array, lengths: Array, factors: Array | int, least: Array | int) -> "Program":
        """From factors on literals. A row may repeat a variable."""
        rows, negated = np.repeat(np.arange(len(lengths)), lengths), (literals & 1).astype(object)
        cells, places = np.unique(rows << 32 | literals >> 1, return_inverse=True)
        return replace(
            self,
            least=np.concatenate([self.least, least - sums_by(rows, factors * negated, len(lengths))]),
            rows=np.concatenate([self.rows, len(self.least) + (cells >> 32)]),
            columns=np.concatenate([self.columns, cells & 0xFFFFFFFF]),
            factors=np.concatenate([self.factors, sums_by(places, factors * (1 - 2 * negated), len(cells))]),
        )

    @property
    def starts(self) -> Array:
        return offsets(np.bincount(self.rows, minlength=len(self.least)))

    def cost(self, values: Assignment) -> int:
        """Whether or not the rows hold."""
        return int(self.constant + self.costs[values == 1].sum())
