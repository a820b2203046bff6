"""Models of a set-partitioning program, by the heuristic of Wedelin (1995).

A row that is not covered exactly once sets its price between its two cheapest columns, so that only one of them has a
negative reduced cost. That alone would approach the linear relaxation. So the row also gives that column a bonus and
the others a penalty, which grow until all rows agree. No linear program is solved, which is slow with many columns.
"""

from collections.abc import Iterator

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.program import Program
from rbmsat._searches.context import Context
from rbmsat._searches.pool import ProgramPool
from rbmsat._searches.search import Steps

LEAST_COLUMNS = 5  # for each row: with fewer, the searches on the linear relaxation are quick enough
MOST_CLAUSES = 2  # for each row. It ignores them, as the few that are left of an encoding follow from its rows
MEMORY = 0.5  # of a row's bonuses, which stay when it chooses again: more settles sooner, on worse models
GROWTH = 6e-4  # of the greed, in a sweep that mends all rows: less finds better models, and takes longer
LEAST_BROKEN = 0.05  # the share of the rows that a sweep counts as at least, so that an attempt that is stuck ends
MOST_GREED = 0.6  # at which an attempt is given up
# These three are in units of the median cost.
LEAST_BONUSES = (4e-3, 6e-2)  # later attempts draw from this range: a small one wavers, and a large one gets stuck
NOISE = 1e-6  # on the costs, to break ties
WIDEST_GAP = 1e6  # between the two cheapest columns of a row. It stands in where the row has only one
ROWS_PER_STEP = 500  # that are mended before another search may have its turn


def suits(program: Program) -> bool:
    """Whether it has many Boolean columns, and asks for little more than exactly one in each row."""
    linear = program.linear
    has_many_columns = 0 < LEAST_COLUMNS * len(linear) <= program.variables
    if not has_many_columns or len(program.formula) > MOST_CLAUSES * len(linear):
        return False
    are_ones = all((part == 1).all() for part in (program.upper, linear.factors, linear.least, linear.most))
    return are_ones and bool(linear.lengths.all())


def pricing(pool: ProgramPool, context: Context, rng: np.random.Generator) -> Steps:
    """It reads the program itself: the compact form hides a row's slack, which has to get bonuses too."""
    least_bonus = max(LEAST_BONUSES)  # the quickest way to a first model
    while True:
        yield from Attempt(pool, rng, least_bonus).run()
        least_bonus = np.exp(rng.uniform(*np.log(LEAST_BONUSES)))


class Attempt:
    def __init__(self, pool: ProgramPool, rng: np.random.Generator, least_bonus: float) -> None:
        self._pool = pool
        self._rng = rng
        linear = pool.program.linear
        costs = pool.program.costs.astype(float)
        unit = np.median(np.abs(costs[costs != 0])) if costs.any() else 1
        self._reduced_costs: Array = costs / unit + NOISE * rng.random(len(costs))
        self._columns = np.split(linear.columns.astype(np.intp), linear.starts[1:-1])
        self._bonuses = np.split(np.zeros(len(linear.columns)), linear.starts[1:-1])
        self._least_bonus = least_bonus

    def run(self) -> Iterator[None]:
        """Ends once all rows hold."""
        linear = self._pool.program.linear
        broken = np.arange(len(linear))
        greed = 0.0
        while greed < MOST_GREED:
            for count, row in enumerate(self._rng.permutation(broken).tolist()):
                if count % ROWS_PER_STEP == 0:
                    yield
                self._mend(row, greed)
            values = (self._reduced_costs < 0).astype(np.uint8)
            broken = np.flatnonzero(linear.sums(values) != 1)
            if not len(broken):
                self._pool.offer(values, "local")
                return
            greed += GROWTH * max(len(broken) / len(linear), LEAST_BROKEN)

    def _mend(self, row: int, greed: float) -> None:
        """The bonus follows the lead of the cheapest column, so the rows that are surest get their way."""
        columns = self._columns[row]
        bonuses = self._bonuses[row]
        costs = self._reduced_costs[columns] + (1 - MEMORY) * bonuses
        chosen = costs.argmin()
        lowest = costs[chosen]
        costs[chosen] += WIDEST_GAP
        gap = costs.min() - lowest
        costs[chosen] = lowest
        changes = np.full(len(columns), -(greed / (1 - greed) * gap + self._least_bonus))
        changes[chosen] *= -1
        self._bonuses[row] = MEMORY * bonuses + changes
        self._reduced_costs[columns] = costs - changes - (lowest + gap / 2)
