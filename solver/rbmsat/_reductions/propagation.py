"""Bounds that rows put on integer variables.

A row r has two *sides*, and each is an inequality of the form "the terms sum to at least a number". Side 2r is the
row with its `least`, and side 2r + 1 is the negated row with its negated `most`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, spans
from rbmsat._problem.linear import Linear, sums_between

ROUNDS = 30  # of propagation at most: wide integers could push each other's bounds up in steps of one


class Tightened(NamedTuple):
    """New bounds. Each follows from one inequality, with the bounds that held before any of them."""

    columns: Array
    is_upper: Array
    values: Array
    reasons: Array  # the numbers of those inequalities


class Box:
    """A lower and an upper bound for each variable."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self.bounds = np.concatenate([lower, upper]).astype(np.int64, copy=False)
        self.lower = self.bounds[: len(lower)]
        self.upper = self.bounds[len(lower) :]

    @classmethod
    def up_to(cls, upper: Array) -> "Box":
        return cls(np.zeros_like(upper), upper)

    def copy(self) -> "Box":
        return Box(self.lower, self.upper)

    def highest(self, columns: Array, factors: Array) -> Array:
        """The most that each of these terms can be."""
        terms: Array = factors * np.where(factors > 0, self.upper[columns], self.lower[columns])
        return terms

    def tighten(self, columns: Array, factors: Array, slacks: Array, reasons: Array) -> Tightened | None:
        """No term may fall short of its highest by more than its slack. Two bounds may cross in the end."""
        room = slacks // np.abs(factors)
        places = np.flatnonzero(room < self.upper[columns] - self.lower[columns])
        if not len(places):
            return None
        columns = columns[places]
        room = room[places].astype(np.int64)
        is_upper = factors[places] < 0
        values = np.where(is_upper, self.lower[columns] + room, self.upper[columns] - room)
        np.minimum.at(self.upper, columns[is_upper], values[is_upper])
        np.maximum.at(self.lower, columns[~is_upper], values[~is_upper])
        return Tightened(columns, is_upper, values, reasons[places])

    def crossed(self) -> bool:
        return bool((self.lower > self.upper).any())


CROSSED = -1  # in place of an inequality that cannot hold: a variable's lower bound has passed its upper one


def binding_sides(linear: Linear, upper: Array) -> Array:
    """For each side, whether some values from 0 to `upper` break it."""
    lowest, highest = linear.extremes(upper)
    return np.column_stack([linear.least > lowest, linear.most < highest]).ravel()


def one_sided(linear: Linear, sides: Array) -> Linear:
    """A row for each of these sides, whose `least` says what the side does."""
    rows = linear.take(sides >> 1)
    is_upper = sides & 1 == 1
    factors = np.where(np.repeat(is_upper, rows.lengths), -rows.factors, rows.factors)
    least = np.where(is_upper, -rows.most, rows.least)
    return Linear(rows.columns, factors, rows.starts, least, np.where(is_upper, -rows.least, rows.most))


class Propagator:
    def __init__(self, linear: Linear, upper: Array, numbers: Array | None = None) -> None:
        """`numbers` are those by which the sides are known, if not by their places."""
        sides = np.flatnonzero(binding_sides(linear, upper))
        self.sides = rows = one_sided(linear, sides)
        self._numbers = sides if numbers is None else numbers[sides]
        self._lengths = rows.lengths
        self._best_bounds = rows.columns + len(upper) * (rows.factors > 0)  # places in `Box.bounds`
        self._widest = np.zeros(len(rows), rows.factors.dtype)  # a side with as much slack bounds nothing
        np.maximum.at(self._widest, rows.owners, np.abs(rows.factors) * upper[rows.columns])

    def propagate(self, box: Box, report: Callable[[Tightened], None] | None = None) -> int | None:
        """Tightens the box. Returns the number of a side that cannot hold in it, or CROSSED, or None."""
        rows = self.sides
        former = self._widest
        for remaining in reversed(range(ROUNDS)):
            if box.crossed():
                return CROSSED
            slacks = sums_between(rows.factors * box.bounds[self._best_bounds], rows.starts) - rows.least
            if slacks.min(initial=0) < 0:
                return int(self._numbers[slacks.argmin()])
            tight = np.flatnonzero(slacks < former)
            if not (len(tight) and remaining):
                break
            former = np.minimum(former, slacks)
            lengths = self._lengths[tight]
            terms = spans(rows.starts[tight], lengths)
            owners = np.repeat(tight, lengths)
            tightened = box.tighten(rows.columns[terms], rows.factors[terms], slacks[owners], self._numbers[owners])
            if tightened is None:
                break
            if report:
                report(tightened)
        return None
