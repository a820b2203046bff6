import itertools

import numpy as np
import pytest

from helpers import Problem, context_for, sampling
from ising_problems import SMALL, couplings, lattice, states_of, with_tails
from rbmsat._reductions.ising import Remainder, eliminate
from rbmsat._searches.pool import Pool

CLIQUE = Problem([], couplings((a + b, a, b) for a, b in itertools.combinations(range(1, 7), 2)))


@pytest.mark.parametrize("problem", SMALL)
def test_costs_in_the_remainder_match_those_of_the_models(problem):
    reduced, costs = Remainder(problem.formula(), np.random.default_rng(0)), []
    for state in states_of(reduced.formula.variables):
        values = reduced.lift(state)
        costs.append(problem.cost(values))
        assert reduced.formula.cost(state) == reduced.project_cost(costs[-1])
        assert reduced.lift_cost(reduced.formula.cost(state)) == costs[-1]
    assert min(costs) == problem.optimum()


def test_hard_clauses_huge_weights_and_high_degrees_leave_the_formula_whole():
    soft, rng = with_tails(CLIQUE).soft, np.random.default_rng(0)
    assert eliminate(Problem([], soft).formula(), rng).formula.variables == CLIQUE.variables
    for problem in (Problem([[1, 2]], soft), Problem([], [*soft, (2**60, [1])]), lattice(5, 5)):
        assert eliminate(problem.formula(), rng) is None


@pytest.mark.usefixtures("one_device")
@pytest.mark.parametrize(
    "problem",
    [with_tails(CLIQUE), with_tails(Problem([], [*CLIQUE.soft, *((v, [v]) for v in range(1, 7))])), lattice(11)],
    ids=["cut", "fields", "no remainder"],
)
def test_the_sampler_reaches_the_optimum_through_the_remainder(problem):
    pool = Pool(problem.formula())
    list(itertools.islice(sampling("collapsed", pool, context_for("collapsed")), 200))
    assert problem.cost(pool.best) == pool.cost == problem.optimum()
