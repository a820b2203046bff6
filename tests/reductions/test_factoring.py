"""Factored clauses have the models of the original ones."""

import itertools
import random

import numpy as np
import pytest
from pysat.solvers import Solver

from brute_force import solve_with
from helpers import Problem, normalised, random_clause
from rbmsat._reductions.factoring import factored
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.guided import guided
from rbmsat._searches.sat.mover import Mover
from rbmsat._searches.sat.neighbourhoods import neighbourhoods

VARIABLES = 12


def products(seed):
    """Two sets of literals that each go with several rests, in a random numbering, and some other clauses."""
    rng, clauses = random.Random(seed), set()
    for _ in range(2):
        literals = random_clause(rng, VARIABLES, VARIABLES)
        rests = rng.sample([*itertools.combinations(literals[7:], 2), *itertools.combinations(literals[7:], 3)], 5)
        clauses |= {frozenset([literal, *rest]) for literal in literals[:7] for rest in rests}
    clauses |= {frozenset(random_clause(rng, VARIABLES, 3)) for _ in range(8)}
    soft = [(rng.randint(1, 9), random_clause(rng, VARIABLES, rng.randint(1, 2))) for _ in range(20)]
    return Problem(rng.sample(sorted(map(sorted, clauses)), len(clauses)), soft)


@pytest.mark.parametrize("seed", range(8))
def test_the_models_stay_the_same(seed):
    problem = Problem(products(seed).hard, [])
    hard = normalised(problem.formula())
    result = factored(hard)
    assert len(result.formula) < 0.8 * len(hard) and result.formula.variables > VARIABLES
    clauses = next(result.formula.dimacs())
    assert all(clause == sorted(clause, key=abs) for clause in clauses)
    with Solver(bootstrap_with=clauses) as solver:
        for bits in problem.assignments():
            is_model = problem.cost(bits) == 0
            assert solver.solve([v if bit else -v for v, bit in enumerate(bits, 1)]) == is_model
            assert not is_model or result.formula.cost(result.project(np.array(bits, np.uint8))) == 0


def test_clauses_that_are_no_product_stay_as_they_are():
    rng = random.Random(0)
    one_rest = [[1, 2, v] for v in range(3, 40)]
    for clauses in (one_rest, [random_clause(rng, 40, 3) for _ in range(200)]):
        hard = normalised(Problem(clauses, []).formula())
        assert factored(hard).formula is hard


@pytest.mark.parametrize("search", [neighbourhoods, guided])
def test_searches_on_factored_clauses_reach_the_optimum(search):
    for problem in map(products, range(4)):
        assert len(Mover(Pool(normalised(problem.formula())), np.random.default_rng(0)).long) < len(problem.hard)
        solve_with(search, problem, 3000)
