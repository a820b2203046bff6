import math
import pickle

import numpy as np

from helpers import random_sat
from mixed_problems import Mixed
from rbmsat._problem.problem import Problem


def test_every_kind_of_constraint_costs_what_arithmetic_says():
    for seed in range(300):
        mixed = Mixed(seed)
        problem = pickle.loads(pickle.dumps(mixed.problem))
        for values, expected in mixed.points():
            cost = problem.cost(values)
            assert (math.inf if cost is None else problem.objective.units.value(cost)) == expected, seed
            assert cost is None or cost >= 0


def test_a_value_outside_its_bounds_is_no_model():
    problem = Problem()
    problem.add_integer("x", 2, 4)
    assert [problem.cost(np.array([value])) for value in (1, 2, 4, 5)] == [None, 0, 0, None]


def test_a_formula_is_adopted_without_a_copy_and_stays_as_it_is():
    formula = random_sat(20, 200).formula()
    problem, before = Problem(formula), formula.literals.copy()
    assert problem.is_adopted and np.shares_memory(problem.formula().literals, formula.literals)
    problem.add_clause([0, 3])
    assert not problem.is_adopted and problem.clause(200) == [0, 3]
    assert np.array_equal(formula.literals, before)
