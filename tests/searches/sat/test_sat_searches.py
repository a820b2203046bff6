"""Each SAT-based search alone, against brute force."""

import itertools

import numpy as np
import pytest

from brute_force import PROBLEMS, packing, solve_with
from circuits import shuffled
from helpers import Problem, normalised, pigeons, random_sat, steps_of
from rbmsat._problem.formula import to_dimacs
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.annealing import annealing
from rbmsat._searches.sat.greedy_starts import greedy_starts
from rbmsat._searches.sat.guided import guided
from rbmsat._searches.sat.key_literals import choices, decisions, influential
from rbmsat._searches.sat.mover import Mover
from rbmsat._searches.sat.neighbourhoods import neighbourhoods


@pytest.mark.parametrize("search", [annealing, neighbourhoods, guided])
def test_searches_reach_the_optimum(search):
    for problem in PROBLEMS:
        solve_with(search, problem, 3000)


def test_greedy_starts_improve_and_stay_right():
    problem = random_sat(60, 500)
    pool = Pool(normalised(problem.formula()))
    start = pool.offer(np.zeros(60, np.uint8), "")
    list(itertools.islice(steps_of(greedy_starts, pool), 30))
    assert problem.cost(pool.best) == pool.cost < 0.9 * start
    assert (pool.bound, pool.finder) == (0, "sat")


def test_a_breadth_first_start_follows_a_shuffled_path():
    """Every other vertex of a path is its largest independent set, which a start by the numbers misses."""
    path = Problem([[-v, -v - 1] for v in range(1, 201)], [(1, [v]) for v in range(1, 202)])
    costs = []
    for left_out in (frozenset(), frozenset({"breadth first"})):
        pool = Pool(normalised(shuffled(path, 0).formula()))
        list(steps_of(greedy_starts, pool, without=left_out))
        costs.append(pool.cost)
    assert costs[0] == 100 < costs[1]


@pytest.mark.parametrize("problem", [pigeons(4), Problem([[1, 2], [-1, -2]], []), Problem([], [])])
def test_greedy_starts_end_without_soft_clauses_or_models(problem):
    pool = Pool(normalised(problem.formula()))
    assert len(list(itertools.islice(steps_of(greedy_starts, pool), 100))) < 100
    assert (pool.best is None) == (problem.variables > 2)


def test_guided_search_ends_at_the_optimum_and_claims_no_bound():
    problem = packing(3)
    pool = Pool(normalised(problem.formula()))
    pool.offer(np.zeros(10, np.uint8), "")
    assert len(list(itertools.islice(steps_of(guided, pool), 1000))) < 1000
    assert (pool.cost, pool.bound) == (problem.optimum(), 0)


@pytest.mark.parametrize("takes_worse", [False, True])
def test_stalled_neighbourhoods_take_worse_models_and_keep_the_best(takes_worse, monkeypatch):
    monkeypatch.setattr("rbmsat._searches.sat.neighbourhoods.EPISODES_PER_WEIGHT", 1)
    problem = packing(0)
    pool = Pool(normalised(problem.formula()))
    pool.offer(np.zeros(10, np.uint8), "")
    steps = steps_of(neighbourhoods, pool, without=set() if takes_worse else {"margin"})
    rises = [pool.solvers["mover"].cost - pool.cost for signal in itertools.islice(steps, 500) if not signal]
    assert (max(rises) > 0) == takes_worse
    assert problem.cost(pool.best) == pool.cost == problem.optimum()


def test_a_wrong_model_of_the_built_in_solver_never_enters_the_pool():
    pool = Pool(normalised(packing(0).formula()))
    mover = Mover.of(pool, np.random.default_rng(0))
    mover.start_from(np.ones(mover.variables, np.uint8))
    with pytest.raises(AssertionError, match="wrong model"):
        mover.publish()
    assert pool.best is None


def test_key_literals_of_a_colouring_and_of_a_circuit():
    groups = [list(range(v, v + 4)) for v in (1, 5)]
    apart = [[-a, -b] for group in groups for a, b in itertools.combinations(group, 2)]
    gates = [[-11, 9], [-11, 10], [11, -9, -10], [-12, 11], [-12, 1], [12, -11, -1]]
    formula = normalised(Problem(groups + apart + gates, [(1, [12])]).formula())
    pool = Pool(formula)
    pool.offer(np.array([1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0], np.uint8), "")
    mover = Mover(pool, np.random.default_rng(0))
    assert to_dimacs(choices(mover)).tolist() == list(range(1, 9))
    assert to_dimacs(decisions(pool)).tolist() == [*range(1, 9), 9, -9, 10, -10]
    assert 1 in to_dimacs(influential(mover))
    assert 9 not in to_dimacs(influential(mover))
