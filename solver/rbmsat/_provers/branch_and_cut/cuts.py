"""Which sums to round, and how. Floating point makes these choices, and `rounding` then computes each cut exactly."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._provers.branch_and_cut.parities import odd_sums
from rbmsat._provers.branch_and_cut.relaxation import Relaxation
from rbmsat._provers.branch_and_cut.rounding import NOTHING, Measured, rounded_sum, sparse, tidied
from rbmsat._provers.branch_and_cut.rows import Rows, whole
from rbmsat._provers.branch_and_cut.steps import Cut, Inequality, Sum
from rbmsat._reductions.propagation import Box, one_sided

FRACTIONAL = 0.01  # a value so far from a whole number is worth a cut
LEAST_DEPTH = 1e-3  # the distance by which a cut must pass the point
MOST_PARALLEL = 0.9  # the cosine between two cuts of one round
MOST_SOURCES = 100  # of each kind in a round
MOST_DIVISORS = 8  # that are tried on one row, and as many flips
LARGEST_DENOMINATOR = 2**20  # that is sought in a row of the tableau
FALLBACK_BITS = 32  # of the divisor, where there is no such denominator
HALF_SLACK = 0.5  # rows with more slack are left out of the sums that are halved
HALF_FACTOR = 100  # and so are those with larger factors, which a division by two hardly changes
HALF_ROWS = 3000  # at most, as the elimination is quadratic in them
GOMORY_TERMS = 100  # that a cut from the tableau may have, besides a share of all variables: dense rows slow HiGHS down
GOMORY_DENSITY = 0.15
NEARLY_EQUAL = 1000  # factors are so if they differ by less than one part in this many
FLOAT_BITS = 1000  # a row with larger factors gives no cut


def _direction(inequality: Inequality) -> tuple[Array, Array, float]:
    """The same in floating point, with factors of length 1."""
    factors = inequality.factors.astype(float)
    length = math.sqrt((factors * factors).sum()) or 1
    return inequality.columns, factors / length, inequality.least / length


def _depths(factors: Array, least: Array, divisors: Array, distances: Array) -> Array:
    """Of several roundings at once, with one in each row of the arguments."""
    remainders = (least - 1) % divisors + 1
    quotients = np.floor(factors / divisors)  # several times as fast as `round_factors` is on floats
    rounded = remainders * quotients + np.minimum(factors - quotients * divisors, remainders)
    misses = (remainders * np.ceil(least / divisors))[:, 0] - (rounded * distances).sum(1)
    depths: Array = misses / np.sqrt(np.maximum((rounded * rounded).sum(1), 1))
    return depths


def _counting_cut(rows: Rows, plain: Sum, inequality: Inequality, box: Box) -> Cut | None:
    """How many terms the inequality needs at least, even if they are its largest. This is an extended cover."""
    columns, factors, _ = inequality
    measured = Measured.of(inequality, factors < 0, box)
    order = np.argsort(-measured.factors, kind="stable")
    totals = np.cumsum((measured.factors * (box.upper - box.lower)[measured.columns])[order])
    if not (len(totals) and 0 < measured.least <= totals[-1]):
        return None
    critical = np.count_nonzero(totals < measured.least)
    is_flipped = (factors < 0) ^ np.isin(columns, measured.columns[order[:critical]])
    divisor = int(measured.factors[order[critical]])
    return tidied(rounded_sum(rows, plain, NOTHING, Measured.of(inequality, is_flipped, box), divisor, 1), box)


def are_nearly_equal(smallest: Array, largest: Array) -> Array:
    verdicts: Array = largest - smallest < largest // NEARLY_EQUAL
    return verdicts


def with_small_factors(rows: Rows, box: Box) -> Iterator[Cut]:
    """Two cuts for each side whose factors are nearly equal, as floating point hardly tells such factors apart.

    One counts the terms, and the other has the factors' differences. Together they say all that the side does.
    """
    smallest = rows.largest.copy()
    np.minimum.at(smallest, rows.linear.owners, np.abs(rows.linear.factors))
    suits = are_nearly_equal(smallest, rows.largest)
    for side in np.flatnonzero(np.repeat(suits, 2) & rows.binds)[:MOST_SOURCES]:
        plain = Sum(np.array([side]), np.ones(1, np.int64))
        inequality = sparse(rows.combine(*plain))
        if cut := _counting_cut(rows, plain, inequality, box):
            yield cut
            measured = Measured.of(inequality, inequality.factors < 0, box)
            divisor = int(smallest[side >> 1])
            yield tidied(rounded_sum(rows, plain, NOTHING, measured, divisor, measured.remainder(divisor)), box)


class Separator:
    """Finds cuts that the point of the relaxation breaks."""

    def __init__(self, rows: Rows, box: Box, point: Array) -> None:
        self._rows = rows
        self._box = box
        self._point = point
        self._is_flipped = 2 * point > box.lower + box.upper
        self._fractions = np.abs(point - np.rint(point))
        activities = rows.activities(point)
        self._slacks = np.column_stack([activities - rows.scaled.least, rows.scaled.most - activities]).ravel()

    def of_rows(self, count: int) -> Iterator[Cut | None]:
        """Complemented mixed-integer rounding (Marchand and Wolsey, 2001) of each of the first rows on its own."""
        rows = self._rows
        linear = rows.linear
        weights = np.bincount(linear.owners, self._fractions[linear.columns], len(rows))
        suits = (weights > FRACTIONAL) & (rows.largest > 1) & (rows.shifts < FLOAT_BITS // 4)
        sides = np.flatnonzero(np.repeat(suits[:count], 2) & rows.binds[: 2 * count])
        largest = (rows.largest[sides >> 1] >> rows.shifts[sides >> 1]).astype(float)
        slacks = self._slacks[sides] / largest
        for side in sides[np.argsort(slacks, kind="stable")[: min(MOST_SOURCES * 3, np.sum(slacks < 1))]]:
            plain = Sum(np.array([side]), np.ones(1, np.int64))
            inequality = sparse(rows.combine(*plain))
            yield self._best_rounding(plain, inequality)

    def _best_rounding(self, plain: Sum, inequality: Inequality) -> Cut | None:
        box = self._box
        is_flipped = self._is_flipped.copy()
        measured = Measured.of(inequality, is_flipped[inequality.columns], box)
        columns = measured.columns
        widths = box.upper[columns] - box.lower[columns]
        distances = np.abs(self._point[columns] - measured.anchors)
        inner = np.flatnonzero(distances > 1e-6)
        inner = inner[np.argsort(-distances[inner] / widths[inner])[:MOST_DIVISORS]]
        if not len(inner):
            return None
        sizes = {*np.abs(measured.factors[inner]).tolist(), int(np.abs(measured.factors).max())}
        divisors = sorted({max(size >> halvings, 1) for size in sizes for halvings in range(3)})
        factors = measured.factors.astype(float)[None]
        least = np.full((1, 1), float(measured.least))
        tried = np.array(divisors, float)[:, None]
        depths = _depths(factors, least, tried, distances)
        for place in inner:
            other_factors, other_distances = factors.copy(), distances.copy()
            other_factors[0, place] *= -1
            other_distances[place] = widths[place] - distances[place]
            other_least = least - factors[0, place] * widths[place]
            others = _depths(other_factors, other_least, tried, other_distances)
            if others.max() > depths.max():
                factors, least, distances, depths = other_factors, other_least, other_distances, others
                is_flipped[columns[place]] ^= True
        if depths.max() < LEAST_DEPTH:
            return None
        divisor = divisors[depths.argmax()]
        measured = Measured.of(inequality, is_flipped[inequality.columns], box)
        return tidied(rounded_sum(self._rows, plain, NOTHING, measured, divisor, measured.remainder(divisor)), box)

    def of_parities(self) -> Iterator[Cut | None]:
        """Halves of sums of nearly tight rows (Caprara and Fischetti, 1996)."""
        rows = self._rows
        box = self._box
        sides = 2 * np.arange(len(rows)) + (self._slacks[1::2] < self._slacks[0::2])
        sides = sides[(self._slacks[sides] < HALF_SLACK) & (rows.largest <= HALF_FACTOR)]
        sides = sides[np.lexsort((rows.lengths[sides >> 1], self._slacks[sides].round(6)))[:HALF_ROWS]]
        anchors = np.where(self._is_flipped, box.upper, box.lower)
        for members in odd_sums(one_sided(rows.linear, sides), self._slacks[sides], anchors, self._point):
            if members is None:
                yield None
                continue
            plain = Sum(sides[members], np.ones(len(members), np.int64))
            inequality = sparse(rows.combine(*plain))
            measured = Measured.of(inequality, self._is_flipped[inequality.columns], box)
            yield tidied(rounded_sum(rows, plain, NOTHING, measured, 2, 1), box)

    def of_tableau(self, relaxation: Relaxation) -> Iterator[Cut | None]:
        """Gomory's mixed-integer cuts, for the most fractional variables."""
        basic = relaxation.basic_columns()
        fractions = np.where(basic >= 0, self._fractions[np.maximum(basic, 0)], 0)
        for place in np.argsort(-fractions, kind="stable")[: min(MOST_SOURCES, np.sum(fractions > FRACTIONAL))]:
            yield self._gomory(relaxation.inverse_row(place))

    def _gomory(self, inverse: Array) -> Cut | None:
        rows = self._rows
        used = np.flatnonzero((np.abs(inverse) > 1e-11) & (np.abs(inverse) < 1e11))
        if not len(used) or rows.shifts[used].max() > FLOAT_BITS // 4:
            return None
        weights = np.ldexp(inverse[used], -rows.shifts[used])
        divisor = _denominator(weights, rows.largest[used].astype(float)) or 1 << FALLBACK_BITS
        multipliers = whole(weights * divisor, np.zeros(len(used), np.int64))
        is_equation = rows.linear.least[used] == rows.linear.most[used]
        is_upper = np.where(is_equation, multipliers < 0, self._slacks[2 * used + 1] < self._slacks[2 * used])
        sides = 2 * used + is_upper
        multipliers = np.where(is_upper, -multipliers, multipliers)
        usable = rows.binds[sides] & (multipliers != 0)
        inequality = sparse(rows.combine(sides[usable], multipliers[usable]))
        measured = Measured.of(inequality, self._is_flipped[inequality.columns], self._box)
        remainder = measured.remainder(divisor)
        if not FRACTIONAL < remainder / divisor < 1 - FRACTIONAL:
            return None
        plain, with_slacks = (
            Sum(sides[part], multipliers[part]) for part in (usable & is_equation, usable & ~is_equation)
        )
        cut = rounded_sum(rows, plain, with_slacks, measured, divisor, remainder)
        is_sparse = len(cut.inequality.columns) <= GOMORY_TERMS + GOMORY_DENSITY * len(self._point)
        return tidied(cut, self._box) if is_sparse else None


def _denominator(weights: Array, sizes: Array) -> int | None:
    """A small number that makes all weights whole, as far as rows with factors of these sizes can tell."""
    denominator = 1
    while denominator <= LARGEST_DENOMINATOR:
        multiples = weights * denominator
        errors = np.abs(multiples - np.rint(multiples)) * sizes
        if errors.max() < 1e-8 * denominator:
            return denominator
        factor = Fraction(multiples[errors.argmax()]).limit_denominator(LARGEST_DENOMINATOR // denominator).denominator
        if factor == 1:
            break
        denominator *= factor
    return None


def select(cuts: list[Cut], point: Array, most_terms: int) -> Iterator[Cut | None]:
    """The deepest, without those that are nearly parallel to a deeper one. None stands for one that is left out."""
    directions = [_direction(cut.inequality) for cut in cuts]
    depths = np.array([least - (factors * point[columns]).sum() for columns, factors, least in directions])
    chosen = np.zeros(0, [("owner", int), ("column", int), ("factor", float)])  # the terms of the cuts so far
    for place in np.argsort(-depths, kind="stable")[: np.sum(depths > LEAST_DEPTH)]:
        columns, factors, _ = directions[place]
        if len(chosen) + len(columns) > most_terms:
            continue
        dense = np.zeros(len(point))
        dense[columns] = factors
        if np.bincount(chosen["owner"], chosen["factor"] * dense[chosen["column"]], 1).max() < MOST_PARALLEL:
            chosen = np.append(
                chosen, np.rec.fromarrays([np.full(len(columns), place), columns, factors], chosen.dtype)
            )
            yield cuts[place]
        else:
            yield None
