"""The choice of each integer's encoding, and its ordered digits."""

import itertools
from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import HARD, NO_CLAUSES
from rbmsat._problem.linear import linear_of
from rbmsat._problem.program import Program
from rbmsat._problem.rows import Row
from rbmsat._reductions import digits


def ordered(spans, *rows):
    spans = np.array(spans)
    linear = linear_of([Row(factors, 0, 1) for factors in rows], spans)
    return np.flatnonzero(digits.choose_ordered(linear, spans)).tolist()


def test_the_range_decides_where_the_rows_are_short():
    assert ordered([0, 1, 2, 900, 900, 5000], {3: 1, 4: -1}, {}) == [2, 3, 4]


def test_a_row_that_would_grow_too_large_keeps_its_integers_binary():
    assert ordered([900] * 5, {0: 1, 1: 1, 2: -1}, {3: 1, 4: -1}) == [3, 4]
    assert ordered([9] * 8, dict.fromkeys(range(4), 10**6), {4: 1009, 5: 2003, 6: 3001, 7: 4001}) == [*range(8)]
    assert ordered([9] * 9, {variable: 1000 + variable for variable in range(8)}) == [8]


def test_the_narrowest_get_the_room(monkeypatch):
    monkeypatch.setattr(digits, "ALL_EDGES", 1000)
    assert ordered([800, 5, 700, 100]) == [1, 2, 3]


def test_ordered_digits_have_one_model_for_each_of_the_source_at_the_same_cost():
    upper = np.array([3, 1, 2, 0])
    linear = linear_of([Row({0: 1, 1: 2, 2: -1}, 0, 3)], upper)
    source = Program(replace(NO_CLAUSES, variables=4), linear, upper, np.array([2, -1, -5, 0]))
    reduction = digits.Digits.for_clauses(source)
    assert set(reduction.chains.values()) == {range(1, 4), range(5, 7)}
    points = (np.array(values) for values in itertools.product(*(range(most + 1) for most in upper)))
    expected = {tuple(reduction.project(x)): source.cost(x) for x in points if source.cost(x) < HARD}
    costs = {bits: reduction.program.cost(np.array(bits, np.uint8)) for bits in itertools.product((0, 1), repeat=6)}
    assert {bits: cost for bits, cost in costs.items() if cost < HARD} == expected
    assert all(source.cost(reduction.lift(np.array(bits, np.uint8))) == cost for bits, cost in expected.items())
