"""Models built from nothing with the soft literals true, which are often far better than a first model."""

import numpy as np

from rbmsat._native import Repair
from rbmsat._problem.formula import HARD
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.key_literals import choices
from rbmsat._searches.sat.mover import Mover, Settings
from rbmsat._searches.search import Steps

CONFLICTS, TICKS = 1500, 30_000_000  # after which a start is given up
BREADTH_CONFLICTS = 4000  # the same for a start in a breadth-first order
BREADTH_STARTS, BREADTH_TICKS = 12, 150_000_000  # for all of those together


def _by_numbers(mover: Mover) -> Steps:
    for repair in (Repair.SAVING, Repair.TARGET):
        for _ in range(2):  # the second try has the clauses that the first has learnt
            yield from mover.build(mover.optimistic(0), mover.soft_first_order, Settings(repair, CONFLICTS, TICKS))
            if mover.cost < HARD:
                mover.keep(mover.model())
                break
            yield None


def _breadth_first(pool: Pool, mover: Mover, rng: np.random.Generator) -> Steps:
    """Heavier soft literals still go first. It ends with the first model that is not the best."""
    variables, weights, spent = np.union1d(choices(mover) >> 1, mover.soft >> 1), np.zeros(mover.variables), 0
    weights[mover.soft >> 1] = mover.weights
    for _ in range(BREADTH_STARTS):
        known, began, order = pool.cost, mover.ticks, mover.breadth_first_order(variables, rng)
        order = order[np.argsort(-weights[order], kind="stable")]
        yield from mover.build(mover.optimistic(0), order, Settings(Repair.TARGET, BREADTH_CONFLICTS, TICKS))
        spent += mover.ticks - began
        if (cost := mover.cost) < HARD:
            mover.keep(mover.model())
        if known <= cost < HARD or spent >= BREADTH_TICKS:
            return
        yield None


def greedy_starts(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    mover = Mover.of(pool, rng)
    yield from _by_numbers(mover)
    if len(mover.soft) and context.uses("breadth first"):
        yield from _breadth_first(pool, mover, rng)
