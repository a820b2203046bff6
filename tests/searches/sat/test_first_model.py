import itertools
import random

import numpy as np

from brute_force import PROBLEMS, normalised
from encoded_rows import Encoded
from helpers import Problem, context_for, pigeons, steps_of
from rbmsat._problem.formula import HARD
from rbmsat._reductions.encoding.adder import adder
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat import first_model
from rbmsat._searches.sat.first_model import find_first_model
from rbmsat._searches.sat.mover import Mover


def test_the_rivals_of_the_first_solver_also_decide(monkeypatch):
    monkeypatch.setattr(first_model, "HEAD_START", -1e9)
    for problem in PROBLEMS:
        if (simplified := normalised(problem)) is None:
            continue
        pool = Pool(simplified.formula.select(simplified.formula.hard))
        list(steps_of(find_first_model, pool))
        assert (pool.best is None, pool.closed) == (problem.optimum() == HARD, True)


def test_a_refutation_closes_the_pool():
    pool = Pool(normalised(pigeons(5)).formula)
    list(steps_of(find_first_model, pool))
    assert (pool.best, pool.bound) == (None, HARD)


def test_the_built_in_solver_never_claims_a_refutation(monkeypatch):
    monkeypatch.setattr(first_model, "_rivals", lambda *_: itertools.repeat(None))
    pool = Pool(normalised(pigeons(4)).formula)
    list(itertools.islice(steps_of(find_first_model, pool), 200))
    assert pool.solvers["mover"].refuted
    assert (pool.best, pool.bound) == (None, 0)


def test_the_built_in_solver_alone_finds_models():
    for problem in PROBLEMS:
        if problem.optimum() < HARD:
            pool = Pool(normalised(problem).formula)
            list(steps_of(first_model.quick_model, pool))
            assert pool.cost < HARD


def test_random_starts_differ_and_keep_most_soft_literals():
    rng = np.random.default_rng(0)
    mover = Mover(Pool(normalised(Problem([], [(1, [v * (-1) ** v]) for v in range(1, 201)])).formula), rng)
    phases = [start[0] for start in itertools.islice(first_model._random_starts(mover, rng), 5)]
    assert len({values.tobytes() for values in phases}) == 5
    assert all(0 < np.count_nonzero(values != mover.optimistic(0)) < 70 for values in phases)


def test_a_solver_out_of_conflicts_has_refuted_nothing(monkeypatch):
    monkeypatch.setattr(first_model, "FIRST_CONFLICTS", 1)
    results = list(first_model.refute(pigeons(6).formula()))
    assert results.count(None) == len(results) - 1 > 2
    pool = Pool(Problem(pigeons(6).hard[1:], []).formula())  # one pigeon may stay out
    list(steps_of(first_model.find_first_model, pool))
    assert (pool.cost, pool.bound) == (0, 0)


def test_a_breadth_first_order_follows_the_steps_of_a_shuffled_plan():
    names = random.Random(0).sample(range(1, 201), 200)
    pool = Pool(normalised(Problem([[-a, b] for a, b in itertools.pairwise(names)], [])).formula)
    rng = np.random.default_rng(0)
    mover = Mover.of(pool, rng)
    assert (mover.breadth_first_order(mover.natural_order, rng) + 1).tolist() in (names, names[::-1])


def test_a_quick_start_chooses_nothing_where_the_costs_lead_into_adders():
    """Two sums of large numbers have to be equal."""
    rng = random.Random(0)
    encoded = Encoded(60)
    factors = [rng.randrange(2**40) for _ in range(60)]
    literals = [*range(1, 31), *range(-31, -61, -1)]
    encoded.add_weighted(adder, factors, literals, sum(factors[30:]))
    encoded.add_weighted(adder, factors, [-literal for literal in literals], sum(factors[:30]))
    problem = encoded.problem([(1, [variable * (-1) ** variable]) for variable in range(1, 61)])
    pool = Pool(normalised(problem).formula)
    list(first_model.quick_model(pool, context_for(), np.random.default_rng(0)))
    assert pool.cost == 30
