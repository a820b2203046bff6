"""Runs one search alone on small formulas, and compares it with their optimum."""

import itertools
import random

import numpy as np

from helpers import Problem, awkward_problem, context_for, random_clause
from rbmsat._problem.formula import HARD
from rbmsat._reductions.simplify import normalise
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.first_model import find_first_model


def normalised(problem):
    return normalise(problem.formula())


def solve_with(search, problem, steps, proves=False):
    """Run until the optimum is reached, checking the bound at every step."""
    simplified, optimum, rng = normalised(problem), problem.optimum(), np.random.default_rng(0)
    if simplified is None:
        assert optimum == HARD
        return
    pool, context = Pool(simplified.formula), context_for()
    list(find_first_model(pool, context_for(), rng))
    if optimum == HARD:
        assert (pool.best, pool.bound) == (None, HARD)
        return
    for _ in itertools.islice(search(pool, context, rng), steps):
        assert pool.bound + simplified.offset <= optimum
        if pool.closed or (pool.cost + simplified.offset == optimum and not proves):
            break
    assert problem.cost(simplified.lift(pool.best)) == pool.cost + simplified.offset == optimum
    assert pool.closed or not proves


def packing(seed):
    """Many exclusive selectors and overlapping cores, so that sums and anchors are needed."""
    rng = random.Random(seed)
    hard = [[-a, -b] for a, b in itertools.combinations(range(1, 11), 2) if rng.random() < 0.45]
    hard += [[-v for v in rng.sample(range(1, 11), 3)] for _ in range(12)]
    return Problem(hard, [(rng.choice((1, 1, 2, 5, 12)), [v]) for v in range(1, 11)] + [(2, random_clause(rng, 10, 2))])


PROBLEMS = [awkward_problem(seed) for seed in range(60)] + [packing(seed) for seed in range(25)]
