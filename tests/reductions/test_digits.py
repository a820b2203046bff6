"""The choice of each integer's encoding."""

import numpy as np

from rbmsat._problem.linear import linear_of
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
