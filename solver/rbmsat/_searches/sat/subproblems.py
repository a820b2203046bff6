"""Fix most variables at the best model's values, and solve the rest exactly.

The free ones are those on which good models disagree, those that the chains leave undecided, or
those near a false soft clause. Each kind grows while its problems are easy and shrinks when not.
"""

from collections.abc import Generator
from itertools import islice

import numpy as np

from rbmsat._formula.formula import FREE, Array, Assignment, Formula, take_rows
from rbmsat._formula.selectors import SelectorForm
from rbmsat._formula.simplify import simplify
from rbmsat._proofs.cores import CoreSearch
from rbmsat._proofs.facts import Bound, Model
from rbmsat._proofs.oracle import PUNCTUAL
from rbmsat._proofs.prover import Known
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.search import Steps

CALLS = 1200  # steps of core search for one neighbourhood
EFFORT = 6000  # and its conflicts
GROWTH = 1.2
FIRST_LITERALS = 2000  # around the variables of the first neighbourhood


def grow(formula: Formula, seeds: Array, size: int, rng: np.random.Generator) -> Array:
    """A mask of about `size` variables, spreading from `seeds` along clauses."""
    free = np.zeros(formula.variables, np.bool_)
    by_variable = formula.occurrences[0], formula.occurrences[1][::2]
    frontier = seeds
    while len(frontier) and size > 0:
        frontier = rng.permutation(frontier)[:size]
        free[frontier] = True
        size -= len(frontier)
        clauses, reached = np.sort(take_rows(by_variable, frontier)[0]), np.zeros_like(free)
        reached[take_rows(formula.rows, clauses[np.diff(clauses, prepend=-1) > 0])[0] >> 1] = True
        frontier = np.flatnonzero(reached & ~free)
    return free


def _near_false_clause(pool: Pool, best: Assignment, size: int, rng: np.random.Generator) -> Array | None:
    false = np.flatnonzero(pool.formula.unsatisfied(best))
    return grow(pool.formula, pool.formula.take(rng.choice(false, 1)).literals >> 1, size, rng)


def _disputed(pool: Pool, best: Assignment, size: int, rng: np.random.Generator) -> Array | None:
    differ = np.zeros(len(best), np.bool_)
    for index in rng.permutation(len(pool.elite)):
        if np.count_nonzero(differ) < size:
            differ |= pool.elite[index][1] != best
    return grow(pool.formula, np.flatnonzero(differ), size, rng) if differ.any() else None


def _undecided(pool: Pool, best: Assignment, size: int, rng: np.random.Generator) -> Array | None:
    if pool.marginals is None:
        return None
    doubt = (np.abs(pool.marginals - best) + 0.02) / rng.exponential(size=len(best))
    free: Array = doubt >= np.partition(doubt, -size)[-size]
    return free


def _solve(pool: Pool, best: Assignment, free: Array) -> Generator[None, None, bool]:
    """Whether the neighbourhood was searched to its end."""
    rest, names = pool.formula.restrict(np.where(free, np.uint8(FREE), best)).compact()
    part = simplify(rest, pool.cost)
    assert part is not None  # `best` is a model of it
    known = Known()
    search, bound = CoreSearch(SelectorForm(part.formula), known, PUNCTUAL), None
    for fact in islice(search.steps(), CALLS):
        if isinstance(fact, Model):
            known.offer(fact.values, part.formula.cost(fact.values))
        elif isinstance(fact, Bound):
            bound = fact.cost
        if search.oracle.solver.accum_stats()["conflicts"] > EFFORT:
            break
        yield
    if known.model is not None:
        model = best.copy()
        model[names] = part.restore(known.model)
        pool.wander(model, "sat")
    return bound is not None and bound == known.cost


def subproblems(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    sizes = dict.fromkeys(
        (_near_false_clause, _disputed, _undecided),
        2 + FIRST_LITERALS * pool.formula.variables / max(len(pool.formula.literals), 1),
    )
    while True:
        for kind, size in sizes.items():
            assert pool.best is not None
            size = min(size, pool.formula.variables)
            free = kind(pool, pool.best, int(size), rng) if pool.cost else None
            if free is not None:
                finished = yield from _solve(pool, pool.best, free)
                sizes[kind] = size * GROWTH if finished else max(size / GROWTH, 2)
            yield None
