"""Solution-guided search (Demirović and Stuckey, 2019): ask for any cheaper model, with the best one's phases.

It has a built-in solver of its own, whose cost limit only falls. So it keeps all that it learns from the limit,
which the searches on the shared solver lose with each scope.
"""

from itertools import cycle

import numpy as np

from rbmsat._native import Repair
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.mover import ANY, Mover, Settings
from rbmsat._searches.search import Signal, Steps

CONFLICTS = 2000  # after which the phases return to the best model


def guided(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Ends when it finds that there is no cheaper model. The proof of that is left to PySAT's solvers."""
    mover = Mover.of(pool, rng).twin(rng)
    yield Signal.READY
    for repair in cycle((Repair.TARGET, Repair.FULL)):
        if pool.cost == mover.least_cost:
            return
        mover.start_from(mover.best)
        mover.limit_cost(pool.cost - 1)
        known = pool.cost
        for _ in mover.move(ANY, Settings(repair, CONFLICTS)):
            yield None
            if pool.cost < known:
                break
        mover.publish()
        if mover.refuted:
            return
        yield None
