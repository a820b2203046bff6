"""The rows of an MPS or LP file in whole numbers, with the tolerance that rounded decimals need."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import Sums, narrowed
from rbmsat._readers.numbers import Exact
from rbmsat._readers.reading import Reading
from rbmsat._readers.sections import Sections, infinite

# Writers round a third to 0.333333333333. SCIP, Gurobi and HiGHS let a row or a bound be missed by less than 1e-6.
TOLERANCE = Fraction("0.9999e-6")


def snapped(value: Exact) -> Exact:
    """An integer's value without the error of a solver that works in floating point, as in 0.9999999."""
    whole = round(value)
    return whole if whole - TOLERANCE <= value <= whole + TOLERANCE else value


class WholeRows(NamedTuple):
    """The constraints, and then the objective. The factors of a row have no common divisor."""

    sums: Sums
    sides: Array  # of the constraints, as `Problem.add_rows` takes them
    given: Array
    objective_scale: Fraction  # what the objective was multiplied by


def _ratios(numbers: Array) -> tuple[Array, Array]:
    """The numerators and the denominators."""
    above, below = (narrowed(list(map(attrgetter(part), numbers))) for part in ("numerator", "denominator"))
    return above, below


def _by_row(combine: np.ufunc, terms: Array, starts: Array, empty: int) -> Array:
    filled = np.flatnonzero(np.diff(starts))
    results = np.full(len(starts) - 1, empty, terms.dtype)
    results[filled] = combine.reduceat(terms, starts[filled])
    return results


def _tolerant(sections: Sections, above: Array, below: Array, sides: Array, reading: Reading) -> Array:
    """Which constraints have a number that is not whole. Only those have a tolerance."""
    starts = sections.sums.starts
    is_tolerant = _by_row(np.logical_or, below != 1, starts, False)
    is_tolerant[[row for row, constant in sections.constants.items() if constant.denominator != 1]] = True
    is_tolerant[:-1] |= (_ratios(sides.ravel())[1] != 1).reshape(sides.shape).any(0)
    small = np.flatnonzero(below >= math.floor(1 / TOLERANCE))
    is_tiny = np.zeros(len(above), np.bool_)
    sizes = np.abs(above[small]).astype(object) * TOLERANCE.denominator
    is_tiny[small] = sizes <= below[small].astype(object) * TOLERANCE.numerator
    for row in np.flatnonzero(_by_row(np.logical_and, is_tiny, starts, False)[:-1])[:1]:
        cause = "all factors of this constraint are within the tolerance of 1e-6, and may be 0; scale it up"
        reading.fail(cause, int(sections.lines[row]))
    return is_tolerant[:-1]


def _mendable(sections: Sections, above: Array, given: Array, free: Array) -> Array:
    """For each side, whether a continuous variable can move the sum towards it without limit, and without harm to
    another row. Such a side needs no tolerance, which would only lower a makespan or a slack by 1e-6."""
    columns, _, starts = sections.sums
    terms = np.flatnonzero((free[0] | free[1])[columns[: starts[-2]]])
    rows = np.searchsorted(starts, terms, "right") - 1
    variables = columns[terms]
    # The way in which each variable moves to mend the lower side and the upper: 1 is up. It harms the other side.
    ways = [(above[terms] > 0).astype(np.int64), (above[terms] < 0).astype(np.int64)]
    harms = np.zeros(free.shape, np.int64)
    for side, way in enumerate(ways):
        np.add.at(harms, (way, variables), given[1 - side, rows])
    mendable = np.zeros_like(given)
    for side, way in enumerate(ways):
        mendable[side, rows[free[way, variables] & (harms[way, variables] == given[1 - side, rows])]] = True
    return mendable


def whole_rows(
    sections: Sections, steps: Mapping[int, Exact], free: Array, reading: Reading, inexact: Sequence[int] = ()
) -> WholeRows:
    """Each variable counts in its step. A sum is whole, so rounding its sides inwards loses no model.

    `free` says of each variable whether it is continuous and lacks its lower bound, and then its upper.
    The `inexact` constraints have the tolerance even if all their numbers are whole.
    """
    columns, factors, starts = sections.sums
    above, below = _ratios(factors)
    given = ~infinite(sections.sides.ravel()).reshape(sections.sides.shape)
    sides = np.where(given, sections.sides, 0)
    tolerant = _tolerant(sections, above, below, sides, reading) & ~_mendable(sections, above, given, free)
    tolerant[:, list(inexact)] = True
    for row, constant in sections.constants.items():
        sides[:, row : row + 1] -= constant
    reading.spend(0)

    if any(step != 1 for step in steps.values()):
        parts = np.ones(free.shape[1], object)
        parts[list(steps)] = [step.denominator for step in steps.values()]
        below = below * parts[columns]
    lengths = np.diff(starts)
    scales = np.ones(len(lengths), object)
    if (below != 1).any():
        scales = _by_row(np.lcm, below.astype(object), starts, 1)
        above = narrowed(above * (np.repeat(scales, lengths) // below))
    divisors = _by_row(np.gcd, np.abs(above), starts, 1)
    sums = Sums(columns, above // np.repeat(divisors, lengths), starts)
    reading.spend(0)

    whole = np.zeros(sides.shape, object)
    for side, sign in enumerate((-1, 1)):
        rows = np.flatnonzero(given[side])
        top, bottom = (part.astype(object) for part in _ratios(sides[side, rows]))
        top *= sign
        wider = np.flatnonzero(tolerant[side, rows])
        top[wider] = top[wider] * TOLERANCE.denominator + bottom[wider] * TOLERANCE.numerator
        bottom[wider] *= TOLERANCE.denominator
        whole[side, rows] = sign * (top * scales[rows] // (bottom * divisors[rows]))
    never = (np.where(given, 0, sections.sides) == [[math.inf], [-math.inf]]).any(0)  # as `x >= inf` is
    whole[:, never] = [[1], [0]]
    given[:, never] = True
    return WholeRows(sums, whole, given, Fraction(scales[-1], int(divisors[-1])))
