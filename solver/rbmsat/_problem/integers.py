"""Bounded integers as sums of Boolean digits.

The digits are binary, or else ordered: then each is worth 1, and the k-th is true where the integer is at least k.
"""

import numpy as np

from rbmsat._problem.formula import Array, Assignment, offsets
from rbmsat._problem.linear import narrowed, sums_between


def digit_values(span: int, is_ordered: bool = False) -> list[int]:
    """Numbers whose subsets sum to exactly the integers from 0 to `span`: powers of two, and then the rest."""
    if is_ordered:
        return [1] * span
    powers = [1 << place for place in range(span.bit_length() - 1)]
    return [*powers, span - sum(powers)] if span else []


class Binary:
    """The digits of several integers, laid end to end. Each integer goes from 0 to its span."""

    def __init__(self, spans: Array, is_ordered: Array | None = None) -> None:
        self._is_ordered = np.zeros(len(spans), np.bool_) if is_ordered is None else is_ordered
        wide = np.flatnonzero(spans > 1)
        digits = list(map(digit_values, spans[wide].tolist(), self._is_ordered[wide]))
        self.counts = np.minimum(spans, 1).astype(np.int64)
        self.counts[wide] = [len(values) for values in digits]
        self.starts = offsets(self.counts)
        self.owners = np.repeat(np.arange(len(spans)), self.counts)
        self.values = np.ones(self.starts[-1], narrowed(spans).dtype)
        self.values[spans[self.owners] > 1] = [value for values in digits for value in values]

    def bits(self, numbers: Array) -> Assignment:
        """The last binary digit of an integer is taken only where the powers of two do not reach."""
        places = (np.arange(len(self.owners)) - self.starts[self.owners]).astype(self.values.dtype)
        lasts = self.starts[1:][self.owners] - 1
        own = numbers.astype(self.values.dtype)[self.owners]
        takes_last = own >> places[lasts] > 0
        rests = own - self.values[lasts] * takes_last
        binary = np.where(lasts == np.arange(len(lasts)), takes_last, rests >> places & 1)
        bits: Assignment = np.where(self._is_ordered[self.owners], own > places, binary).astype(np.uint8)
        return bits

    def numbers(self, bits: Array) -> Array:
        return sums_between(self.values * bits, self.starts)
