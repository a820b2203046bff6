"""Sampling with the guards of an encoding fixed.

A guard switches a large part of an encoding on, such as a node of a tree. The definitions in that part hold only
under it, so they are not recovered while it is free. The sampler fixes as many guards true as it can, the
heaviest first, which leaves it the most to decide. The other searches try the other choices.
"""

import math
from collections.abc import Callable, Generator
from itertools import chain

import numpy as np

from rbmsat._native import Repair
from rbmsat._problem.formula import FREE, HARD, Array, Assignment, Formula
from rbmsat._reductions.simplify import simplify
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.mover import NOTHING, Mover, Settings
from rbmsat._searches.search import Signal, Steps

ENGINE = "collapsed"
CLAUSES = 500  # a guard's negation is in at least so many clauses,
RATIO = 20  # and in so many times as many as the guard
HEAVIEST = 0.01  # of all clauses; where no guard has this share, they are ordinary decisions
CONFLICTS = 1000  # for switching one guard on
TICKS = 30_000_000  # for switching all on


def find_guards(formula: Formula) -> Array:
    """The heaviest first."""
    positive, negative = np.diff(formula.occurrences[1]).reshape(-1, 2).T
    guards = np.flatnonzero(negative >= np.maximum(CLAUSES, RATIO * positive))
    if len(guards):  # in a binary clause, a literal is no condition on others
        conditions = formula.select(formula.hard & (formula.lengths > 2)).literals
        guards = guards[2 * np.bincount(conditions, minlength=2 * formula.variables)[2 * guards + 1] > negative[guards]]
    guards = guards[np.argsort(-negative[guards])]
    return guards if negative[guards].max(initial=0) >= HEAVIEST * len(formula) else guards[:0]


def _switch_on(guards: Array, pool: Pool, rng: np.random.Generator) -> Generator[Signal, None, Assignment]:
    """A model in which each guard in turn holds, at any cost, where that is easy.

    It is built from nothing, as the best model's phases can lead the solver astray. Failing that, it is the best model.
    """
    mover = Mover.of(pool, rng)
    settings = Settings(Repair.TARGET, CONFLICTS, temperature=math.inf, keeps=True)
    mover.start_from_nothing(np.zeros(mover.variables, np.uint8), mover.natural_order)
    with mover.scope(NOTHING), mover.fresh_activity():
        yield from mover.move((2 * guards).astype(np.int32), settings, TICKS)
    return (mover.model() if mover.cost < HARD else mover.best)[: pool.formula.variables]


def under_guards(guards: Array, pool: Pool, search: Callable[[Pool], Steps], rng: np.random.Generator) -> Steps:
    """Runs the search on a pool of its own, and trades models with it.

    Fixing guards may lose the optimum and most models of the other searches, so it is no `Reduction`.
    """
    start = yield from _switch_on(guards, pool, rng)
    values = start[guards]
    partial = np.full(pool.formula.variables, FREE, np.uint8)
    partial[guards] = values
    problem = simplify(pool.formula.restrict(partial))
    assert problem is not None
    part = Pool(problem.formula)
    part.offer(problem.project(start), ENGINE)
    for signal in chain([None], search(part)):
        assert pool.best is not None and part.best is not None
        if part.cost + problem.offset < pool.cost:
            model = problem.lift(part.best)
            model[guards] = values
            pool.offer(model, ENGINE)
        elif part.cost + problem.offset > pool.cost and (pool.best[guards] == values).all():
            part.offer(problem.project(pool.best), ENGINE)
        pool.records |= {name: cost + problem.offset for name, cost in list(part.records.items())}
        yield signal
