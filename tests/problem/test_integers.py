import numpy as np

from rbmsat._problem.integers import Binary, digit_values


def test_the_digits_reach_every_value_and_no_other():
    for span in range(70):
        assert sum(digit_values(span)) == span and all(value > 0 for value in digit_values(span))
        binary, numbers = Binary(np.full(span + 1, span)), np.arange(span + 1)
        assert np.array_equal(binary.numbers(binary.bits(numbers)), numbers)


def test_digits_go_past_64_bits():
    binary, numbers = Binary(np.array([2**70 + 5, 1, 0], object)), np.array([2**70 + 3, 1, 0], object)
    assert binary.numbers(binary.bits(numbers)).tolist() == numbers.tolist()
