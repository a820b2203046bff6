"""Sampling with the guards of an encoding fixed.

A guard switches a large part of an encoding on, such as a node of a tree. The definitions in that part hold only
under it, so they are not recovered while it is free. The sampler takes the guards from the best model, and the
other searches change them.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np

from rbmsat._formula.formula import FREE, Array, Formula
from rbmsat._formula.simplify import simplify
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.circuit_chains import ENGINE
from rbmsat._searches.search import Signal, Steps

CLAUSES, RATIO = 500, 20  # a guard's negation is in so many clauses, and in so many times as many as the guard
HEAVIEST = 0.01  # of all clauses; where no guard has this share, they are ordinary decisions
LEAST_STEPS = 50  # under one choice of the guards, which outweigh building the circuit


def find_guards(formula: Formula) -> Array:
    positive, negative = np.diff(formula.occurrences[1]).reshape(-1, 2).T
    guards = np.flatnonzero(negative >= np.maximum(CLAUSES, RATIO * positive))
    if len(guards):  # in a binary clause, a literal is no condition on others
        conditions = formula.select(formula.hard & (formula.lengths > 2)).literals
        guards = guards[2 * np.bincount(conditions, minlength=2 * formula.variables)[2 * guards + 1] > negative[guards]]
    return guards if negative[guards].max(initial=0) >= HEAVIEST * len(formula) else guards[:0]


def under_guards(guards: Array, pool: Pool, search: Callable[[Pool], Steps]) -> Steps:
    """Runs the search anew whenever another has found a better model with other guards."""
    while True:
        assert pool.best is not None
        partial, values = np.full(pool.formula.variables, FREE, np.uint8), pool.best[guards]
        partial[guards] = values
        problem = simplify(pool.formula.restrict(partial))
        assert problem is not None
        part = Pool(problem.formula)
        part.offer(problem.project(pool.best), ENGINE)
        for step, signal in enumerate(chain([None], search(part))):
            if part.best is not None and part.cost + problem.offset < pool.cost:
                model = problem.restore(part.best)
                model[guards] = values
                pool.offer(model, ENGINE)
            pool.records |= {name: cost + problem.offset for name, cost in part.records.items()}
            yield signal
            if part.cost + problem.offset > pool.cost and (pool.best[guards] == values).all():
                part.offer(problem.project(pool.best), ENGINE)
            elif part.cost + problem.offset > pool.cost and step > LEAST_STEPS:
                break
        while (pool.best[guards] == values).all():
            yield Signal.IDLE
