"""A short search by HiGHS on a part of the program."""

import time
from collections.abc import Generator

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._provers.highs.models import WholeSolutions
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._reductions.restriction import Restriction
from rbmsat._searches.pool import ProgramPool
from rbmsat._searches.search import Signal

OVERRUN = 2.0  # seconds past its limit after which HiGHS is ended, as parts of its presolve never look at the clock


def search_within(
    pool: ProgramPool,
    highs: HighsProcess,
    rng: np.random.Generator,
    bounds: tuple[Array, Array],
    seconds: float,
    model: Array | None = None,
) -> Generator[Signal, None, bool]:
    """Offers what HiGHS finds within bounds on the compact form, and returns whether it has finished in time.

    `model` is one to beat there. The time limit is on the wall clock, so the search keeps the CPU meanwhile.
    """
    part = Restriction(pool.compact.program, *bounds)
    if not part.program.variables:
        return True
    start = None if model is None else part.project(model)
    solutions = WholeSolutions(highs, part.program, int(rng.integers(2**31)), start, seconds)
    deadline = time.monotonic() + seconds + OVERRUN
    for values in solutions:
        if values is not None:
            pool.offer_compact(part.lift(values), "sat")
        elif time.monotonic() > deadline:
            highs.close()
            break
        yield Signal.BUSY
    return solutions.is_complete
