import itertools
import math
import pickle
import random

import numpy as np

from helpers import random_sat
from mixed_problems import Mixed
from rbmsat._problem.linear import Sums, narrowed
from rbmsat._problem.problem import Problem
from rbmsat._problem.rows import Sides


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


def test_rows_in_bulk_are_the_rows_one_by_one():
    for seed in range(200):
        rng = random.Random(seed)
        size = rng.choice((3, 2**61, 2**70))
        bounds = [(0, 1), (0, 1), (-2, 3), (rng.choice((0, size)), size)]
        rows = [[(rng.randint(-size, size), rng.randrange(4)) for _ in range(rng.randint(0, 4))] for _ in range(5)]
        sides = [Sides(*(rng.choice((None, rng.randint(-size, size))) for _ in range(2))) for _ in rows]
        cases = {1: [(sides[1], [0, 3])], 3: [(Sides(0, 1, outside=True), [])]} if seed % 2 else {}
        single, bulk = Problem(), Problem()
        for problem in (single, bulk):
            problem.add_integers("abcd", bounds)
            problem.add_row([(1, 0)], Sides(1, None))
        expected = [
            index
            for index, row in enumerate(rows)
            for case in cases.get(index, [(sides[index], [])])
            for _ in single.add_row([(factor, 2 * variable) for factor, variable in row], *case)
        ]

        owners = np.repeat(np.arange(5), [len(row) for row in rows])
        terms = [term for row in rows for term in row]
        sums = Sums.collected(owners, np.array([v for _, v in terms], int), narrowed([f for f, _ in terms]), 5)
        limits = np.array([side[:2] for side in sides], object).T
        given = np.not_equal(limits, None)
        assert bulk.add_rows(sums, np.where(given, limits, 0), given, cases).tolist() == expected, seed
        assert bulk.measures.items.tolist() == single.measures.items.tolist() and bulk.size == single.size, seed
        for values in itertools.product(*bounds):
            model = np.array(values, bulk.bounds.dtype)
            assert bulk.amounts(model) == single.amounts(model), seed
