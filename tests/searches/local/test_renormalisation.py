import itertools

import numpy as np
import pytest

from brute_force import solve_with
from helpers import Problem, context_for, random_sat
from ising_problems import SMALL, lattice, states_of
from rbmsat import _native
from rbmsat._reductions.ising import Ising
from rbmsat._searches.local.renormalisation import recombine, renormalisation, suits
from rbmsat._searches.pool import Pool
from rbmsat._worker.arms import make_arms


def child_of(model, states, parents, rng):
    steps = recombine(model, _native.SpinGraph(), states, parents, rng)
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    return end.value.value


def torus_optimum(problem, rows, width):
    """By transfer matrices over the states of one row, in the (min, +) algebra."""
    states = np.array(states_of(width), bool)
    transfers = np.zeros((rows, len(states), len(states)))
    for weight, clause in problem.soft:
        places = [divmod(abs(x) - 1, width) for x in clause]
        a, b = (states[:, column] != (x > 0) for x, (_, column) in zip(clause, places, strict=True))
        transfers[places[0][0]] += weight * (a & b if places[0][0] == places[1][0] else b[:, None] & a)
    paths = transfers[0]
    for transfer in transfers[1:]:
        paths = (paths[:, :, None] + transfer).min(1)
    return paths.diagonal().min()


def test_it_reaches_the_optimum_of_small_models():
    for problem in SMALL:
        solve_with(renormalisation, problem, 1000)


def test_it_reaches_the_optimum_beside_weights_past_2_to_the_53():
    soft = [(weight << 57 if abs(clause[0]) == 1 else weight, clause) for weight, clause in lattice(3, 3).soft]
    solve_with(renormalisation, Problem([], soft), 1000)


@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_ground_state_of_a_torus(seed):
    problem = lattice(60, 6, seed=seed)
    pool, optimum = Pool(problem.formula()), torus_optimum(problem, 60, 6)
    for _ in itertools.islice(renormalisation(pool, context_for(), np.random.default_rng(0)), 5000):
        if pool.cost <= optimum:
            break
    assert problem.cost(pool.best) == optimum


def test_it_ends_when_it_no_longer_gains():
    pool = Pool(lattice(3, 4).formula())
    steps = renormalisation(pool, context_for(), np.random.default_rng(0))
    assert sum(1 for _ in itertools.islice(steps, 100_000)) < 100_000


def test_a_child_is_no_worse_than_its_first_parent():
    model, rng = Ising.of(lattice(5, 5, 5).formula()), np.random.default_rng(0)
    state = rng.integers(2, size=model.spins, dtype=np.uint8)
    for count in list(range(1, 9)) * 10:
        states = rng.integers(2**31, size=model.spins, dtype=np.uint32) | state.astype(np.uint32) << 31
        child = child_of(model, states, [31, *range(count - 1)], rng)
        assert model.energy(child) <= model.energy(state)
        state = child


def test_a_parent_and_its_complement_give_the_same_child():
    model = Ising.of(lattice(8, 8).formula())
    states = np.random.default_rng(0).integers(8, size=model.spins, dtype=np.uint32)
    children = [child_of(model, states ^ flip, [0, 1, 2], np.random.default_rng(1)) for flip in (0, 1, 6)]
    assert all(np.array_equal(child, children[0]) for child in children)


@pytest.mark.parametrize(
    ("problem", "wanted"),
    [
        (lattice(40, 40), True),
        (lattice(14, 14, 14), False),
        (random_sat(2000, 5000, size=2), False),
        (Problem([[1, 2]], lattice(10, 10).soft), False),
    ],
)
def test_it_runs_only_on_soft_models_that_grow_like_a_plane(problem, wanted):
    formula = problem.formula()
    arms, _ = make_arms(Pool(formula), context_for("local"))
    assert suits(formula) == ("renormalisation" in [arm.name for arm in arms]) == wanted
