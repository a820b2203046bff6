"""Each search alone, against brute force."""

import itertools
import random
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from helpers import Problem, awkward_problem, context_for, pigeons, random_clause, random_sat
from rbmsat._formula.formula import HARD
from rbmsat._formula.simplify import simplify
from rbmsat._rbm import devices
from rbmsat._search import first_model
from rbmsat._search.cores import CoreSearch
from rbmsat._search.crossover import cross
from rbmsat._search.first_model import find_first_model
from rbmsat._search.improve import Improver
from rbmsat._search.linear import linear_search
from rbmsat._search.local import LocalSearch
from rbmsat._search.neighbourhood import search_neighbourhoods
from rbmsat._search.pool import Pool
from rbmsat._search.propagate import Propagator, propagate_alone
from rbmsat._search.sampling import Sampler


def normalised(problem):
    return simplify(problem.formula(), go_on=lambda: False)


def solve_with(search, problem, steps, proves=False):
    """Run until the optimum is reached, checking the bound at every step."""
    simplified, optimum, rng = normalised(problem), problem.optimum(), np.random.default_rng(0)
    if simplified is None:
        assert optimum == HARD
        return
    pool = Pool(simplified.formula)
    list(find_first_model(pool, rng))
    if optimum == HARD:
        assert (pool.best, pool.bound) == (None, HARD)
        return
    for _ in itertools.islice(search(pool, rng), steps):
        assert pool.bound + simplified.offset <= optimum
        if pool.closed or (pool.cost + simplified.offset == optimum and not proves):
            break
    assert problem.cost(simplified.restore(pool.best)) == pool.cost + simplified.offset == optimum
    assert pool.closed or not proves


def packing(seed):
    """Many exclusive goals and overlapping cores, so that sums and anchors are needed."""
    rng = random.Random(seed)
    hard = [[-a, -b] for a, b in itertools.combinations(range(1, 11), 2) if rng.random() < 0.45]
    hard += [[-v for v in rng.sample(range(1, 11), 3)] for _ in range(12)]
    return Problem(hard, [(rng.choice((1, 1, 2, 5, 12)), [v]) for v in range(1, 11)] + [(2, random_clause(rng, 10, 2))])


PROBLEMS = [awkward_problem(seed) for seed in range(60)] + [packing(seed) for seed in range(25)]
PROVERS = {
    "cores": lambda pool, _: CoreSearch(pool).run(),
    "thorough cores": lambda pool, _: CoreSearch(pool, thorough=True).run(),
    "linear": linear_search,
}
SEARCHES = {
    "bit vectors": lambda pool, rng: Improver(pool, rng, "minisat-gh").bit_vectors(),
    "bit vectors on cadical": lambda pool, rng: Improver(pool, rng, "cadical153").bit_vectors(),
    "neighbourhoods": search_neighbourhoods,
    "local": lambda pool, rng: LocalSearch(pool, rng).run(),
}


@pytest.mark.parametrize("name", PROVERS)
def test_provers_reach_and_never_pass_the_optimum(name):
    for problem in PROBLEMS:
        coarsened = name == "linear" and max(weight for weight, _ in problem.soft) > 2**53
        solve_with(PROVERS[name], problem, 50_000, proves=not coarsened)


@pytest.mark.parametrize("name", SEARCHES)
def test_searches_reach_the_optimum(name):
    for problem in PROBLEMS:
        solve_with(SEARCHES[name], problem, 3000)


def test_polosat_and_propagation_alone_improve_and_stay_right():
    problem = random_sat(60, 500)
    for search in (lambda pool, rng: Improver(pool, rng, "minisat-gh").polosat(), propagate_alone):
        pool = Pool(problem.formula())
        start = pool.offer(np.zeros(60, np.uint8), "")
        list(itertools.islice(search(pool, np.random.default_rng(0)), 200))
        assert problem.cost(pool.best) == pool.cost < start


@pytest.mark.parametrize("reheats", [False, True])
def test_a_stuck_polosat_takes_worse_models_and_keeps_the_best(reheats):
    problem = packing(0)
    pool = Pool(problem.formula())
    pool.offer(np.zeros(10, np.uint8), "")
    improver = Improver(pool, np.random.default_rng(0), "minisat-gh")
    rises = [improver._cost - pool.cost for _ in itertools.islice(improver.polosat(reheats), 5000)]
    assert (max(rises[10:]) > 0) == reheats
    assert problem.cost(pool.best) == pool.cost == problem.optimum()


@pytest.mark.usefixtures("one_device")
def test_a_round_of_annealing_does_not_depend_on_the_models_of_others():
    formula = random_sat(200, 2000).formula()

    def third_round(injected):
        sampler = Sampler("collapsed", Pool(formula), context_for("collapsed"))
        sampler.incumbent, ends = lambda: injected, []
        sampler.harvest = lambda _, fresh: [ends.append(sampler._ensemble.bits)] if fresh else []
        steps = sampler.run()
        while len(ends) < 3:
            next(steps)
        return ends[-1]

    assert np.array_equal(third_round(None), third_round(np.ones(200, np.uint8)))


@pytest.mark.usefixtures("one_device")
@pytest.mark.parametrize("name", ["block", "collapsed"])
def test_samplers_reach_the_optimum(name):
    for problem in PROBLEMS[:6] + PROBLEMS[-2:]:
        solve_with(lambda pool, _: Sampler(name, pool, context_for(name, "propagate")).run(), problem, 1500)


@pytest.mark.usefixtures("one_device")
def test_light_weights_count_beside_weights_past_2_to_the_53():
    heavy = [(2**60, [v, v + 1]) for v in range(1, 4)] + [(2**60, [5]), (2**60, [-5, 6]), (2**60, [-6])]
    problem = Problem([], heavy + [(v, [-v]) for v in range(1, 5)] + [(1, [v, -1]) for v in range(7, 13)])
    solve_with(lambda pool, _: Sampler("collapsed", pool, context_for("collapsed")).run(), problem, 300)


@pytest.mark.usefixtures("one_device")
def test_a_device_out_of_memory_gets_fewer_chains(monkeypatch):
    build, notes = devices.build, []

    def small_device(energy, machine, found, setup, rng):
        if setup.chains > 64:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return build(energy, machine, found, setup, rng)

    monkeypatch.setattr(devices, "build", small_device)
    pool = Pool(random_sat(30, 200).formula())
    list(itertools.islice(Sampler("collapsed", pool, context_for("collapsed", notes=notes, chains=256)).run(), 5))
    assert [note.split()[-2] for note in notes] == ["256", "128", "64"]
    assert pool.best is not None


@pytest.mark.usefixtures("one_device")
def test_nothing_compiles_after_the_first_step():
    compiles = []

    def listen(event, *_, **__):
        compiles.append("backend_compile" in event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    steps = Sampler("block", Pool(random_sat(30, 200).formula()), context_for("block", "propagate")).run()
    next(steps)
    first = sum(compiles)
    list(itertools.islice(steps, 300))
    jax.monitoring.unregister_event_duration_listener(listen)
    assert sum(compiles) == first > 0


def test_the_walk_finds_a_model_of_hard_random_clauses():
    problem = Problem([clause for _, clause in random_sat(300, 1200, seed=3).soft], [])
    attempt = first_model._walk(problem.formula(), np.random.default_rng(0))
    assert problem.cost(next(r for r in itertools.islice(attempt, 100) if r is not None)) == 0


def test_the_rivals_of_the_first_solver_also_decide(monkeypatch):
    monkeypatch.setattr(first_model, "HEAD_START", -1e9)
    for problem in PROBLEMS:
        pool = Pool(problem.formula().select(problem.formula().hard))
        list(find_first_model(pool, np.random.default_rng(0)))
        assert (pool.best is None, pool.closed) == (problem.optimum() == HARD, True)


def test_a_refutation_closes_the_pool():
    pool = Pool(pigeons(5).formula())
    list(find_first_model(pool, np.random.default_rng(0)))
    assert (pool.best, pool.bound) == (None, HARD)


def test_crossover_takes_the_better_parent_in_each_part():
    formula = Problem([[1, 2], [3, 4]], [(1, [-1]), (5, [-2]), (5, [-3]), (1, [-4])]).formula()
    assert cross(formula, *np.array([[1, 0, 1, 0], [0, 1, 0, 1]], np.uint8)).tolist() == [1, 0, 0, 1]
    assert cross(formula, *np.array([[0, 1, 1, 0], [0, 0, 0, 1]], np.uint8)).tolist() == [0, 1, 0, 1]


def covering(columns=300, rows=600):
    rng = random.Random(0)
    return Problem(
        [],
        [(1, rng.sample(range(1, columns + 1), 4)) for _ in range(rows)] + [(1, [-v]) for v in range(1, columns + 1)],
    )


def test_propagation_lowers_the_cost_of_chains_on_set_covering():
    formula = normalised(covering()).formula
    sampler = Sampler("block", Pool(formula), context_for("block", paper=True, chains=32))
    list(itertools.islice(sampler.run(), 3))
    ensemble, propagator = sampler._ensemble, Propagator(formula)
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
