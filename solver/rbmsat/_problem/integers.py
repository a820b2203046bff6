"""Bounded integers as sums of Boolean digits."""

import numpy as np

from rbmsat._problem.formula import Array, Assignment, offsets
from rbmsat._problem.linear import narrowed, sums_between


def digit_values(span: int) -> list[int]:
    """Numbers whose subsets sum to exactly the integers from 0 to `span`: powers of two, and then the rest."""
    powers = [1 << place for place in range(span.bit_length() - 1)]
    return [*powers, span - sum(powers)] if span else []


class Binary:
    """The digits of several integers, laid end to end. Each integer goes from 0 to its span."""

    def __init__(self, spans: Array) -> None:
        wide = np.flatnonzero(spans > 1)
        digits = [digit_values(span) for span in spans[wide].tolist()]
        self.counts = np.minimum(spans, 1).astype(np.int64)
        self.counts[wide] = [len(values) for values in digits]
        self.starts = offsets(self.counts)
        self.owners = np.repeat(np.arange(len(spans)), self.counts)
        self.values = np.ones(self.starts[-1], narrowed(spans).dtype)
        self.values[spans[self.owners] > 1] = [value for values in digits for value in values]

    def bits(self, numbers: Array) -> Assignment:
        """The last digit of an integer is taken only where the powers of two do not reach."""
        places = (np.arange(len(self.owners)) - self.starts[self.owners]).astype(self.values.dtype)
        lasts = self.starts[1:][self.owners] - 1
        own = numbers.astype(self.values.dtype)[self.owners]
        takes_last = own >> places[lasts] > 0
        rests = own - self.values[lasts] * takes_last
        bits: Assignment = np.where(lasts == np.arange(len(lasts)), takes_last, rests >> places & 1).astype(np.uint8)
        return bits

    def numbers(self, bits: Array) -> Array:
        return sums_between(self.values * bits, self.starts)
