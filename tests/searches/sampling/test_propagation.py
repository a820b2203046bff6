import itertools
import random
from types import SimpleNamespace

import numpy as np

from brute_force import normalised
from helpers import Problem, context_for, random_sat, sampler_for, steps_of
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.propagation import Propagator, propagate_alone


def covering(columns=300, rows=600):
    rng = random.Random(0)
    return Problem(
        [],
        [(1, rng.sample(range(1, columns + 1), 4)) for _ in range(rows)] + [(1, [-v]) for v in range(1, columns + 1)],
    )


def test_propagation_lowers_the_cost_of_chains_on_set_covering():
    formula = normalised(covering()).formula
    sampler, steps = sampler_for("block", Pool(formula), context_for("block", paper=True, chains=32))
    list(itertools.islice(steps, 2))
    ensemble, propagator = sampler.chains, Propagator(formula)
    states = [ensemble.state(i) for i in range(32)]
    repaired = [propagator.repair(state, ensemble.variance_of(i)) for i, state in enumerate(states)]
    assert np.mean([formula.cost(s) for s in repaired]) < 0.85 * np.mean([formula.cost(s) for s in states])


def test_propagation_holds_the_half_with_the_highest_variance():
    formula = Problem([], [(1, [1, 3]), (1, [2, 4])] + [(1, [-v]) for v in range(1, 5)]).formula()
    state = np.array([1, 0, 1, 0], np.uint8)
    assert Propagator(formula).repair(state, np.array([0.2, 0.2, 0, 0])).tolist() == [1, 0, 0, 1]
    assert Propagator(formula).repair(state, np.array([0, 0, 0.2, 0.2])).tolist() == [0, 1, 1, 0]


def test_propagation_goes_on_past_conflicts_in_linear_work():
    knots = [(1, [v, sign * (v + 1)]) for v in range(1, 200, 2) for sign in (1, -1)]  # false for odd v conflicts
    propagator = Propagator(Problem([], [*knots, (1, [201, 202]), (1, [-201])]).formula())
    propagator._load()
    solver, sizes = propagator._solver, []
    propagator._solver = SimpleNamespace(
        propagate=lambda literals: sizes.append(len(literals)) or solver.propagate(literals)
    )
    repaired = propagator.repair(np.zeros(202, np.uint8), np.tile([0.2, 0], 101))
    assert repaired[-2:].tolist() == [0, 1]
    assert len(sizes) >= 100
    assert sum(sizes) < 20 * 202


def test_propagation_alone_improves_and_stays_right():
    problem = random_sat(60, 500)
    pool = Pool(problem.formula())
    start = pool.offer(np.zeros(60, np.uint8), "")
    list(itertools.islice(steps_of(propagate_alone, pool), 200))
    assert problem.cost(pool.best) == pool.cost < start
