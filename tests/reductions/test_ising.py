import numpy as np
import pytest

from helpers import Problem
from ising_problems import SMALL, states_of
from rbmsat._reductions.ising import Ising, Remainder, is_pairwise


def test_only_soft_clauses_of_one_or_two_literals_are_pairwise():
    pairs = [(1, [1, 2]), (1, [-1]), (1, [3])]
    assert is_pairwise(Problem([], pairs).formula())
    for other in (Problem([[1, 3]], pairs), Problem([], [*pairs, (1, [1, 2, 3])]), Problem([], [])):
        assert not is_pairwise(other.formula())


@pytest.mark.parametrize("problem", SMALL)
def test_the_energy_is_twice_the_cost_plus_a_constant(problem):
    model = Ising.of(problem.formula())
    gaps = set()
    for values in states_of(problem.variables):
        state = np.append(values, np.uint8(1))
        assert model.energy(state) == model.energy(state ^ 1)
        gaps.add(model.energy(state) - 2 * problem.cost(values))
    assert len(gaps) == 1


@pytest.mark.parametrize("problem", SMALL)
def test_each_state_of_the_remainder_restores_to_its_best_model(problem):
    remainder = Remainder(problem.formula(), np.random.default_rng(0))
    assert np.bincount(remainder.model.ends).min(initial=4) >= 4
    least, gaps = {}, set()
    for values in states_of(problem.variables):
        state = remainder.with_constant(remainder.project(values))
        for key in (state.tobytes(), (state ^ 1).tobytes()):
            least[key] = min(least.get(key, np.inf), problem.cost(values))
    for state in states_of(remainder.model.spins):
        cost = problem.cost(remainder.lift(state))
        assert cost == least[state.tobytes()]
        gaps.add(remainder.model.energy(state) - 2 * cost)
    assert len(gaps) == 1


def test_the_small_problems_have_cores_of_every_kind():
    cores = [(Remainder(problem.formula(), np.random.default_rng(0)), problem.variables) for problem in SMALL]
    assert any(not core.model.spins for core, _ in cores)
    has_constant = {core.model.spins > len(core.kept) for core, count in cores if 0 < core.model.spins < count}
    assert has_constant == {False, True}
