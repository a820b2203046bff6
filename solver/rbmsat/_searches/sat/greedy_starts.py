"""Two models built from nothing with the soft literals true, which are often far better than a first model."""

import numpy as np

from rbmsat._formula.formula import HARD
from rbmsat._native import Repair
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.mover import Mover, Settings
from rbmsat._searches.search import Steps

CONFLICTS, TICKS = 1500, 30_000_000  # after which a start is given up
TRIES = 2  # of each kind, which keep what they learn


def greedy_starts(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    mover = Mover.of(pool, rng)
    for repair in (Repair.SAVING, Repair.TARGET):
        for _ in range(TRIES):
            yield from mover.build(mover.optimistic(0), mover.soft_first_order, Settings(repair, CONFLICTS, TICKS))
            if mover.cost < HARD:
                mover.keep(mover.model())
                break
            yield None
