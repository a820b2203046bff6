"""The C++ module must never work on a temporary copy of an array that it writes to or keeps."""

import numpy as np
import pytest

from rbmsat import _native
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
WRITTEN += ["transpose cursor", "transpose out"]
KEPT = [f"Flipper {array}" for array in ("literals", "starts", "clauses", "offsets", "costs")]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", WRITTEN + KEPT)
def test_an_array_that_would_be_copied_is_refused(name, change):
    call(name, np.copy)
    with pytest.raises(TypeError, match="incompatible function arguments"):
        call(name, CHANGES[change])
