from fractions import Fraction

import numpy as np
import pytest

from rbmsat import MaxSAT
from rbmsat._readers.numbers import as_written


@pytest.mark.parametrize(
    ("value", "number"),
    [
        (1e23, 10**23),
        (-1.234567890123456e30, -1234567890123456 * 10**15),
        (np.float32(3e10), 3 * 10**10),
        (np.array(3e10, np.float32), 3 * 10**10),
        (np.float32(0.1), Fraction(1, 10)),
        (-3 * 2.0**70, -3 * 2**70),
        (float(2**53 - 1), 2**53 - 1),
        (0.0, 0),
    ],
)
def test_a_float_counts_as_it_was_written(value, number):
    assert as_written(value, "factor") == number


def test_large_floats_add_up():
    with MaxSAT() as solver:
        solver.add_linear([(1e23, 1), (2e23, 2)], "==", 3e23)
        assert solver.compute() == [1, 2]
