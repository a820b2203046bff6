"""The bounds of the SAT-based searches are true, also when their calls run out of conflicts."""

import itertools
import random

import numpy as np
import pytest

from helpers import Problem, pigeons, random_clause, steps_of
from rbmsat._formula.formula import HARD
from rbmsat._proofs import oracle
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat import first_model, linear


def test_a_solver_out_of_conflicts_has_refuted_nothing(monkeypatch):
    monkeypatch.setattr(first_model, "FIRST_CONFLICTS", 1)
    results = list(first_model.refute(pigeons(6).formula()))
    assert results.count(None) == len(results) - 1 > 2
    pool = Pool(Problem(pigeons(6).hard[1:], []).formula())  # one pigeon may stay out
    list(steps_of(first_model.find_first_model, pool))
    assert (pool.cost, pool.bound) == (0, 0)


def contested(seed):
    """Enough overlapping cores that sums grow, on weights that have strata and common factors."""
    rng = random.Random(seed)
    weights = rng.choice([(1,), (1, 2, 3), (6, 9, 15), (1, 4, 30, 31), (7, 20, 100)])
    hard = [[-v for v in rng.sample(range(1, 10), rng.choice((2, 3, 3)))] for _ in range(rng.randint(10, 40))]
    soft = [(rng.choice(weights), [v]) for v in range(1, 10)]
    return Problem(hard, soft + [(rng.choice(weights), random_clause(rng, 9, 2)) for _ in range(rng.randint(0, 20))])


@pytest.fixture(scope="module")
def starts():
    """Formulas with their optimum, each with its dearest, its second best and its best model."""
    found = []
    for problem in map(contested, range(40)):
        models = {cost: bits for bits in problem.assignments() if (cost := problem.cost(bits)) < HARD}
        costs = sorted(models)
        found += [(problem.formula(), costs[0], np.array(models[costs[rank]], np.uint8)) for rank in (-1, 1, 0)]
    return found


@pytest.mark.parametrize("hurried", [False, True])
def test_linear_search_ends_exactly_at_the_optimum(starts, monkeypatch, hurried):
    if hurried:  # every other call runs out of conflicts
        calls, call = itertools.count(), oracle.Oracle.solve
        monkeypatch.setattr(oracle.Oracle, "solve", lambda *arguments: call(*arguments) if next(calls) % 2 else None)
        monkeypatch.setattr(linear, "LOCAL_CALLS", 1)
    for formula, optimum, start in starts:
        pool = Pool(formula)
        pool.offer(start, "")
        list(itertools.islice(steps_of(linear.linear_search, pool), 20_000))
        assert pool.bound == pool.cost == optimum


def test_coarse_weights_give_true_bounds(starts, monkeypatch):
    monkeypatch.setattr(linear, "MOST_CLAUSES", 150)
    coarse = 0
    for formula, optimum, start in starts:
        pool = Pool(formula)
        pool.offer(start, "")
        list(itertools.islice(steps_of(linear.linear_search, pool), 500))
        assert pool.bound <= optimum
        coarse += 0 < pool.bound < optimum
    assert coarse >= 10
