"""The C++ module must never work on a temporary copy of an array that it writes to or keeps, nor trust a stale one."""

import numpy as np
import pytest

from rbmsat import _native
from rbmsat._problem.formula import Formula
from rbmsat._readers.files import parse


def call(name, change):
    """Calls a function with `change` applied to the array that the part of `name` after a space stands for."""
    f = parse([b"h 1 0\nh -1 2 0\n3 -2 1 0\n"], "f").adopted
    function, _, target = name.partition(" ")

    def array(label, values, dtype=None):
        made = np.array(values, dtype)
        return change(made) if label == target else made

    def flipper():
        rows = array("literals", f.literals), array("starts", f.starts)
        occurrences = array("clauses", f.occurrences[0]), array("offsets", f.occurrences[1])
        rest = np.ones(3, np.float32), np.zeros(2, np.uint8), _native.Weighting(16, 0, 0, 1, np.inf, 0, 1), 1, 0
        return _native.Flipper(rows, occurrences, array("costs", f.weights), *rest)

    calls = {
        "mark_false": lambda: _native.mark_false(f.rows, np.zeros(4, np.uint8), array("", [0] * 3, bool)),
        "list_false": lambda: _native.list_false(f.rows, np.zeros(2, np.uint8), array("", [0] * 3, np.uint32)),
        "mark_used": lambda: _native.mark_used(f.rows, array("", [0] * 2, bool)),
        "sort_rows": lambda: _native.sort_rows(array("", f.literals), f.starts),
        "transpose": lambda: _native.transpose(f.rows, array("cursor", f.occurrences[1]), array("out", f.literals)),
        "propagate_units": lambda: _native.propagate_units(f.rows, f.occurrences, array("", [0] * 4, np.uint8)),
        "components": lambda: _native.components(f.rows, array("", [0] * 4, np.int32)),
        "colour": lambda: _native.colour(f.occurrences, 3, array("", [0] * 2, np.int32)),
        "walk": lambda: _native.walk(f.rows, f.occurrences, array("", [0] * 2, np.uint8), np.ones(4), 9, 0),
        "Flipper": flipper,
    }
    calls[function]()


CHANGES = {"strided": lambda array: np.repeat(array, 2)[::2], "another type": lambda array: array.astype(np.int16)}
WRITTEN = ["mark_false", "mark_used", "sort_rows", "propagate_units", "components", "colour", "walk"]
WRITTEN += ["list_false", "transpose cursor", "transpose out"]
KEPT = [f"Flipper {array}" for array in ("literals", "starts", "clauses", "offsets", "costs")]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", WRITTEN + KEPT)
def test_an_array_that_would_be_copied_is_refused(name, change):
    call(name, np.copy)
    with pytest.raises(TypeError, match="incompatible function arguments"):
        call(name, CHANGES[change])


@pytest.mark.parametrize("witness", [0, 1, 2, 2**32 - 1])
def test_no_witness_hides_a_false_clause(witness):
    """Each false clause is followed by a true literal. The value 2 makes neither of its literals true."""
    rows = Formula.of_lists([[], [0], [1, 2], [0, 3], [4, 5], [2, 0]]).rows
    values = np.array([1, 0, 2], np.uint8)
    assert _native.list_false(rows, values, np.full(6, witness, np.uint32)) == [0, 2, 4]
    with pytest.raises(ValueError, match="a witness for each clause"):
        _native.list_false(rows, values, np.zeros(5, np.uint32))
