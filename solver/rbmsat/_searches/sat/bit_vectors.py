"""Bit-vector passes (OBV-BS: Nadel, 2018), with Polosat inside them.

A pass takes the soft literals in a shuffled order, the heavy ones tending to the front. It makes each true if
it can, whatever that does to the cost, and never gives up an earlier one.
"""

import math
from itertools import cycle

import numpy as np

from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.mover import Mover
from rbmsat._searches.sat.polosat import STYLES, polosat
from rbmsat._searches.search import Signal, Steps

EPISODES = 8  # of work for each time that the pass's literals are fixed again


def bit_vectors(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    mover = Mover.of(pool, rng)
    for style in cycle(STYLES):
        greedy = style._replace(temperature=math.inf, keeps=True, break_price=mover.typical_weight)
        order = mover.soft[np.argsort(rng.exponential(size=len(mover.soft)) / mover.weights**2)]
        model, done = mover.best, 0
        while done < len(order):
            mover.start_from(model)
            with mover.scope(order[:done][mover.truth()[order[:done]] == 1]):
                end = mover.ticks + EPISODES * mover.episode_ticks
                while done < len(order) and mover.ticks < end:
                    done += (yield from mover.move(order[done:], greedy, mover.episode_ticks)).done
                    yield from polosat(mover, style, rng)
                    yield Signal.BUSY
            model = mover.model()
            mover.publish()
            yield None
        mover.keep(model)
        yield None
