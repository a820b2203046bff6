"""Models built from nothing with the soft literals true, which are often far better than a first model."""

import numpy as np

from rbmsat._formula.formula import HARD
from rbmsat._native import Repair
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.mover import Mover, Settings
from rbmsat._searches.search import Steps

CONFLICTS, TICKS = 1500, 30_000_000  # after which a start is given up
REPAIRS = (Repair.SAVING, Repair.TARGET, Repair.TARGET, Repair.SAVING)  # of the tries, which keep what they learn


def greedy_starts(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    mover = Mover.of(pool, rng)
    for repair in REPAIRS:
        order = mover.soft_first_order if repair is Repair.SAVING else mover.natural_order
        yield from mover.build(mover.optimistic(0), order, Settings(repair, CONFLICTS, TICKS))
        if mover.solver.cost < HARD:
            return mover.keep(mover.model())
        yield None
