from itertools import compress

from rbmsat._problem.integers import digit_values, digits_of


def test_the_digits_reach_every_value_and_no_other():
    for span in range(70):
        values = digit_values(span)
        assert sum(values) == span and all(value > 0 for value in values)
        assert [sum(compress(values, digits_of(value, span))) for value in range(span + 1)] == [*range(span + 1)]
