"""Linear constraints in arrays, and their exact sums."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, offsets, spans
from rbmsat._problem.rows import Row

INT64_LIMIT = 2**62  # two numbers below this can be added or subtracted in int64


def narrowed(numbers: Sequence[int] | Array) -> Array:
    """As int64 if all are below the limit in size, and otherwise as Python's integers."""
    try:
        narrow = np.asarray(numbers, np.int64)
    except OverflowError:
        return np.asarray(numbers, object)
    fits = narrow.min(initial=0) > -INT64_LIMIT and narrow.max(initial=0) < INT64_LIMIT
    return narrow if fits else narrow.astype(object)


def sums_between(terms: Array, starts: Array) -> Array:
    """The sum of each run of terms. The running total may wrap around, which its differences undo."""
    totals = np.zeros(len(terms) + 1, terms.dtype)
    np.cumsum(terms, out=totals[1:])
    return np.diff(totals[starts])


def summable(numbers: Array) -> Array:
    """In a type that holds the sum of any of them."""
    fits = numbers.dtype == object or int(np.abs(numbers).max(initial=0)) * len(numbers) < INT64_LIMIT
    return numbers if fits else numbers.astype(object)


class Sums(NamedTuple):
    """The left sides of rows. A row has each variable once at most, and no factor 0."""

    columns: Array  # [terms]
    factors: Array  # [terms], in any exact type
    starts: Array  # [rows + 1]

    @classmethod
    def collected(cls, owners: Array, columns: Array, factors: Array, rows: int) -> Sums:
        """From terms in the order of their rows, the `owners`. A variable stays where it first stands in its row."""
        keys = owners.astype(np.int64) << 32 | columns
        if (np.diff(np.sort(keys)) == 0).any():
            _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
            later = np.flatnonzero(firsts[groups] != np.arange(len(keys)))
            factors = summable(factors).copy()
            np.add.at(factors, firsts[groups[later]], factors[later])
            factors[later] = 0
        kept = factors.astype(np.bool_)
        if not kept.all():
            owners, columns, factors = owners[kept], columns[kept], factors[kept]
        return cls(columns, factors, offsets(np.bincount(owners, minlength=rows)))

    def take(self, rows: Array) -> Sums:
        lengths = np.diff(self.starts)[rows]
        terms = spans(self.starts[rows], lengths)
        return Sums(self.columns[terms], self.factors[terms], offsets(lengths))

    def terms(self, row: int) -> dict[int, Any]:
        """The factor of each variable."""
        own = slice(self.starts[row], self.starts[row + 1])
        return dict(zip(self.columns[own].tolist(), self.factors[own].tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Linear:
    """Each row asks that its sum lie from `least` to `most`. A side that the row lacks is the farthest that it can go.

    A row has each variable once at most, and no factor 0. The factors and the sides are int64 if no sum of a row
    can pass the limit, and otherwise they are Python's integers.
    """

    columns: Array  # [terms] int32
    factors: Array  # [terms]
    starts: Array  # [rows + 1]
    least: Array
    most: Array

    @classmethod
    def of(
        cls,
        columns: Array,
        factors: Sequence[int] | Array,
        starts: Array,
        sides: tuple[Sequence[int] | Array, Sequence[int] | Array],
        reach: Array,
    ) -> Linear:
        """Chooses the type of the numbers. `reach` has the largest size that each variable can have."""
        numbers = [narrowed(part) for part in (factors, *sides)]
        fits = all(part.dtype != object for part in (*numbers, reach))
        if fits:
            sizes = np.abs(numbers[0]) * np.maximum(reach[columns], 1.0)
            fits = np.add.reduceat(np.append(sizes, 0), starts).max() < INT64_LIMIT
        factors, least, most = numbers if fits else (part.astype(object) for part in numbers)
        return cls(columns.astype(np.int32, copy=False), factors, starts, least, most)

    def __len__(self) -> int:
        return len(self.least)

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    @property
    def owners(self) -> Array:
        """The row of each term."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def sums(self, values: Array) -> Array:
        return sums_between(self.factors * values[self.columns], self.starts)

    def misses(self, sums: Array) -> Array:
        """By how much each of these sums lies outside its row's sides."""
        misses: Array = np.maximum(self.least - sums, 0) + np.maximum(sums - self.most, 0)
        return misses

    def extremes(self, upper: Array) -> tuple[Array, Array]:
        """The lowest and the highest sum of each row, where the variables go from 0 to `upper`."""
        terms = self.factors * upper[self.columns]
        return sums_between(np.minimum(terms, 0), self.starts), sums_between(np.maximum(terms, 0), self.starts)

    def largest_factors(self) -> Array:
        """In size, for each row."""
        largest = np.zeros(len(self), self.factors.dtype)
        np.maximum.at(largest, self.owners, np.abs(self.factors))
        return largest

    def extremes_within(self, bounds: Array) -> tuple[Array, Array]:
        """Likewise, where `bounds` has the lowest values of the variables and then the highest."""
        low, high = (self.factors * values[self.columns] for values in bounds)
        return sums_between(np.minimum(low, high), self.starts), sums_between(np.maximum(low, high), self.starts)

    def take(self, rows: Array) -> Linear:
        return Linear(*Sums(self.columns, self.factors, self.starts).take(rows), self.least[rows], self.most[rows])

    def row(self, index: int) -> Row:
        factors = Sums(self.columns, self.factors, self.starts).terms(index)
        return Row(factors, int(self.least[index]), int(self.most[index]))

    def __iter__(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))


def stacked(parts: Sequence[Linear], reach: Array) -> Linear:
    """The rows of all parts."""
    columns = np.concatenate([part.columns for part in parts])
    factors = np.concatenate([part.factors for part in parts])
    starts = offsets(np.concatenate([part.lengths for part in parts]))
    least = np.concatenate([part.least for part in parts])
    most = np.concatenate([part.most for part in parts])
    return Linear.of(columns, factors, starts, (least, most), reach)


def linear_of(rows: Sequence[Row], reach: Array) -> Linear:
    columns = np.array([variable for row in rows for variable in row.factors], np.int32)
    factors = [factor for row in rows for factor in row.factors.values()]
    starts = offsets(np.array([len(row.factors) for row in rows], np.int64))
    return Linear.of(columns, factors, starts, ([row.least for row in rows], [row.most for row in rows]), reach)


NO_ROWS = linear_of([], np.zeros(0, np.int64))
