"""Plain lists of ints are read in C++, and all else in Python. Both must give the same problem."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from rbmsat import InputError, _native
from rbmsat._readers.lists import from_pysat

HARD = [[1, -2], (), (2**28, -3, -3)]
SOFT = [[-1], [2, 3]]


def read(hard, soft, weights):
    problem = from_pysat(SimpleNamespace(hard=hard, soft=soft, wght=weights, nv=3))
    clauses = [problem.clause(index) for index in range(problem.clauses)]
    return clauses, problem.names.numbers.items.tolist(), problem.objective.weights


def test_plain_lists_and_other_collections_mix():
    def forms(clauses):
        return clauses, [np.array(clause, np.int64) for clause in clauses]

    for hard, soft, weights in itertools.product(forms(HARD), forms(SOFT), ([4, 0], [4.0, 0])):
        assert read(hard, soft, weights) == ([[0, 3], [], [6, 5, 5], [1], [2, 4]], [1, 2, 3, 2**28], {3: 4, 4: 0})


def test_plain_lists_take_the_quick_way(monkeypatch):
    monkeypatch.delattr("rbmsat._readers.lists.as_literals")
    assert len(read(HARD, SOFT, [4, 0])[0]) == 5


@pytest.mark.parametrize("item", [0, True, 2**28 + 1, -(2**28) - 1, 2**70, 1.5, None, [1]])
def test_what_is_no_literal_is_named(item):
    assert not _native.is_plain_clause([1, item], 2**28)
    with pytest.raises(InputError, match=r"soft\[1\]"):
        read(HARD, [[1], [2, item]], [1, 1])
