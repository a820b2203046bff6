"""Reduced prices give every model its cost."""

import itertools
import random

import numpy as np
import pytest

from helpers import Problem, normalised, steps_of
from rbmsat._problem.formula import HARD, truth_of
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.annealing import annealing
from rbmsat._searches.sat.guided import guided
from rbmsat._searches.sat.mover import Mover
from rbmsat._searches.sat.neighbourhoods import neighbourhoods
from rbmsat._searches.sat.reduced_prices import reduced_prices


def assignment(table, signs=None):
    """Each row takes one column, and each column one row. A negative entry is paid where it is not taken."""
    size = len(table)
    cells = np.arange(1, size * size + 1).reshape(size, size) * (1 if signs is None else signs)
    groups = cells.tolist() + cells.T.tolist()
    apart = [[-a, -b] for group in groups for a, b in itertools.combinations(group, 2)]
    entries = zip(itertools.chain(*table), cells.ravel().tolist(), strict=True)
    return Problem(groups + apart, [(abs(entry), [-cell if entry > 0 else cell]) for entry, cell in entries if entry])


def least_cost(problem):
    """Asserts that the prices are right for all models."""
    formula = normalised(problem.formula())
    form = SelectorForm(formula)
    prices = reduced_prices(form.hard(), form.prices)
    for values in itertools.product((0, 1), repeat=formula.variables):
        model = np.array(values, np.uint8)
        if (cost := formula.cost(model)) < HARD:
            assert prices.least + int(prices.of_literals @ truth_of(form.project(model))) == cost
    return prices.least


def test_the_amounts_of_rows_and_columns_add_up():
    table = [[row + column for column in (10, 20, 30)] for row in (1, 2, 3)]
    assert least_cost(assignment(table)) == 66


@pytest.mark.parametrize("largest", [3, 100, 2**55, 2**60])
def test_any_signs_and_sizes_keep_the_costs_even_where_a_group_has_a_gap(largest):
    rng = random.Random(largest)
    gains = 0
    for _ in range(25):
        table = [[rng.randint(-largest // 2, largest) for _ in range(3)] for _ in range(3)]
        problem = assignment(table, np.reshape(rng.choices((1, -1), k=9), (3, 3)))
        for _ in range(rng.choice((0, 1, 8))):
            problem.hard.pop(rng.randrange(6, len(problem.hard)))
        gains += least_cost(problem) > 0
    assert gains > 10 or largest == 2**60


def test_a_group_needs_every_pair_excluded():
    pairs = [[-a, -b] for a, b in itertools.combinations(range(1, 6), 2)]
    soft = [(7, [-v]) for v in range(1, 6)]
    assert least_cost(Problem([[1, 2, 3, 4, 5], *pairs], soft)) == 7
    for missing in pairs:
        assert least_cost(Problem([[1, 2, 3, 4, 5], *(pair for pair in pairs if pair != missing)], soft)) == 0


@pytest.mark.parametrize("search", [annealing, neighbourhoods, guided])
def test_searches_reach_an_optimum_that_is_all_paid_in_advance(search):
    table = [[5 if row + column == 3 else 9 + row * column for column in range(4)] for row in range(4)]
    pool = Pool(normalised(assignment(table).formula()))
    pool.offer(np.eye(4, dtype=np.uint8).ravel(), "")
    list(itertools.islice(steps_of(search, pool), 300))
    assert pool.cost == Mover.of(pool, np.random.default_rng(0)).least_cost == 20
    assert pool.bound == 0
