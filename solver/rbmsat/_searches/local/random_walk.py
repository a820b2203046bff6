"""A focused random walk towards a model of all clauses (probSAT: Balint and Schöning, 2012).

It is one of the attempts at a first model, so it yields its result and needs no pool.
"""

from collections.abc import Iterator

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Assignment, Formula

FLIPS = 500_000  # a call
ODDS = (0.9 + np.arange(64)) ** -2.06  # of a flip, by the number of clauses that it breaks: probSAT's for 3-SAT


def random_walk(formula: Formula, rng: np.random.Generator) -> Iterator[Assignment | None]:
    """Yields None after each call, and at last the model."""
    values = rng.integers(2, size=formula.variables, dtype=np.uint8)
    flips = FLIPS + len(formula)
    while not _native.walk(formula.rows, formula.occurrences, values, ODDS, flips, int(rng.integers(2**63))):
        yield None
    yield values
