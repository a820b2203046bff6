"""Wedelin's heuristic on set partitioning."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from rbmsat._problem.formula import HARD, Formula
from rbmsat._searches.integer import pricing
from rbmsat._searches.pool import ProgramPool
from row_programs import program


@pytest.fixture(autouse=True)
def quick_attempts(monkeypatch):
    monkeypatch.setattr(pricing, "GROWTH", 0.02)


def partitioning(seed, rows=24, columns=300):
    """With its optimum. Each row has a price, and only the planted columns cost no more than their rows do."""
    rng = np.random.default_rng(seed)
    planted = rng.permutation(rows).reshape(-1, 3)
    matrix = np.zeros((rows, columns), int)
    for column in range(columns):
        matrix[planted[column] if column < len(planted) else rng.choice(rows, 3, replace=False), column] = 1
    prices = rng.integers(10, 100, rows)
    costs = prices @ matrix + rng.integers(1, 40, columns) * (np.arange(columns) >= len(planted))
    order = rng.permutation(columns)
    return program([(row, 1, 1) for row in matrix[:, order]], [1] * columns, costs[order]), int(prices.sum())


def cost_after_attempt(problem):
    pool = ProgramPool(problem)
    list(pricing.Attempt(pool, np.random.default_rng(0), 0.02).run())
    return pool.cost


def with_units(problem, literals):
    weights = np.full(len(literals), HARD, np.uint64)
    units = Formula(problem.variables, np.array(literals, np.int32), np.arange(len(literals) + 1), weights)
    return replace(problem, formula=units)


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_a_planted_partition(seed):
    problem, optimum = partitioning(seed)
    assert pricing.suits(problem)
    pool = ProgramPool(problem)
    steps = pricing.pricing(pool, None, np.random.default_rng(0))
    assert any(pool.cost == optimum for _ in itertools.islice(steps, 2000))


def test_a_row_with_one_column_gets_it_at_any_cost():
    rows = [([1, 0, 0, 0], 1, 1), ([1, 1, 1, 0], 1, 1)]
    assert cost_after_attempt(program(rows, [1] * 4, [1000, 1, 2, -3])) == 1000


def test_ties_are_broken_where_nothing_has_a_cost():
    assert cost_after_attempt(program([([1] * 6, 1, 1)], [1] * 6, [0] * 6)) == 0


def test_an_attempt_ends_where_there_is_no_partition():
    triangle = [(row, 1, 1) for row in 1 - np.eye(3, dtype=int)]
    assert cost_after_attempt(program(triangle, [1] * 3, [1, 2, 3])) == HARD


def test_a_partition_that_breaks_a_clause_is_not_kept():
    choice = program([([1] * 6, 1, 1)], [1] * 6, [1, 2, 3, 4, 5, 6])
    assert cost_after_attempt(with_units(choice, [3])) == 1
    assert cost_after_attempt(with_units(choice, [1])) == HARD


def test_it_suits_no_other_kind_of_program():
    def choice(factors=(1,) * 6, least=1, most=1, upper=1):
        return program([(factors, least, most)], [upper] * len(factors), [1] * len(factors))

    assert pricing.suits(choice()) and pricing.suits(with_units(choice(), [1]))
    others = [choice((1, 1, 1)), choice((2, 1, 1, 1, 1, 1)), choice(least=0), choice(most=2), choice(upper=2)]
    others += [with_units(choice(), [1, 3, 5]), program([], [1] * 6, [1] * 6)]
    assert not any(map(pricing.suits, others))
