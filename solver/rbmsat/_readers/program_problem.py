"""From the sections of an MPS or LP file to a problem in whole numbers."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, NoReturn, TypeGuard

import numpy as np

from rbmsat._problem.formula import HARD, Array
from rbmsat._problem.inference.bounds import Bounds, NoBoundError, infer_bounds
from rbmsat._problem.inference.steps import NoStepError, RealRow, infer_steps
from rbmsat._problem.linear import Sums, sums_between
from rbmsat._problem.names import Notation, Place
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Case, Problem
from rbmsat._problem.rows import Half, Row, Sides
from rbmsat._readers.numbers import Exact
from rbmsat._readers.reading import Reading, quoted
from rbmsat._readers.sections import Limit, Sections
from rbmsat._readers.whole_rows import TOLERANCE, WholeRows, snapped, whole_rows

CUSTOMARY_INFINITY = 10**20  # writers put this, or more, where they mean no bound
DIGIT_BYTES = 28  # what a term takes for each binary digit of its variable, as most searches need those

_DOUBTFUL_BOUND = (
    "may be unbounded: its {} bound may be a number or stand for infinity; give it one whose size is below 1e20"
)


def _is_finite(bound: Limit) -> TypeGuard[Exact]:
    return -CUSTOMARY_INFINITY < bound < CUSTOMARY_INFINITY


class Range(NamedTuple):
    """What the file lets a variable be."""

    lower: Limit
    upper: Limit
    is_integer: bool

    def counted(self, step: Exact) -> Bounds:
        """In steps. A bound of 1e20 or more counts as none: an optimum within lesser bounds suits both readings."""
        lower, upper, is_integer = self
        if step == 1 and type(lower) is int and type(upper) is int and max(-lower, upper) < CUSTOMARY_INFINITY:
            return lower, upper
        slack = TOLERANCE if is_integer else 0
        lowest = math.ceil(Fraction(lower - slack, step)) if _is_finite(lower) else None
        highest = math.floor(Fraction(upper + slack, step)) if _is_finite(upper) else None
        return lowest, highest


def _range(lower: Limit | None, upper: Limit | None, is_integer: bool, is_binary: bool) -> Range:
    """Raises ValueError, with what follows the variable's name."""
    lowest = lower or 0
    highest = math.inf if upper is None else upper
    if is_binary:
        if lowest < 0 or 1 < highest < math.inf:
            raise ValueError("is binary and has wider bounds, and either may be meant; remove one")
        highest = min(highest, 1)
    elif lower is None and highest < 0:
        raise ValueError("has a negative upper bound, so its lower bound may be 0 or minus infinity; give one")
    if lowest >= CUSTOMARY_INFINITY or highest <= -CUSTOMARY_INFINITY:
        raise ValueError(_DOUBTFUL_BOUND.format("lower" if lowest >= CUSTOMARY_INFINITY else "upper"))
    return Range(lowest, highest, is_integer or is_binary or (lowest == highest and not lowest % 1))


@dataclass
class _Inferred:
    sections: Sections
    variables: frozenset[int]
    places: list[Place]

    def pinned(self, values: Mapping[str, Exact]) -> Problem:
        return ProgramReader(self.sections, Reading("", HARD, lambda: False)).pinned(self.variables, values)


class ProgramReader:
    """Its methods raise InputError."""

    def __init__(self, sections: Sections, reading: Reading) -> None:
        self._sections = sections
        self._reading = reading
        self._columns = columns = sections.columns
        range_of = functools.cache(_range)  # most variables share their bounds
        self._counted = functools.cache(Range.counted)
        self._ranges: list[Range] = []
        for variable in reading.until_stopped(range(len(columns.names))):
            bounds = columns.lower.get(variable), columns.upper.get(variable)
            try:
                self._ranges.append(range_of(*bounds, variable in columns.integers, variable in columns.binaries))
            except ValueError as error:
                self._refuse(variable, f"{{}} {error}")
        self._bounds = [self._counted(own, 1) for own in self._ranges]
        self._steps: dict[int, Exact] = {}
        # The literals under which an indicator's row counts, or None if it never does.
        self._conditions: dict[int, list[int] | None] = {}
        for row, (variable, value) in sections.conditions.items():
            lowest, highest = self._bounds[variable]
            if lowest is None or highest is None or lowest < 0 or highest > 1 or not self._ranges[variable].is_integer:
                cause = f"the indicator variable {quoted(columns.names[variable])} is not binary"
                reading.fail(cause, int(sections.lines[row]))
            literals = [2 * variable + 1 - value] if lowest < highest else []
            self._conditions[row] = literals if lowest <= value <= highest else None

    def _refuse(self, variable: int, cause: str) -> NoReturn:
        """The cause has `{}` for the name."""
        self._reading.fail(cause.format(quoted(self._columns.names[variable])), self._columns.lines[variable])

    def _check(self) -> None:
        self._reading.spend(0)

    def _rows_with(self, variables: list[int]) -> Array:
        """The constraints that have one of them."""
        sums = self._sections.sums
        counts = sums_between(np.isin(sums.columns, variables).astype(np.int64), sums.starts)
        return np.flatnonzero(counts[:-1])

    def _infer_steps(self, continuous: list[int]) -> None:
        sections = self._sections
        bounds = {variable: tuple(filter(_is_finite, self._ranges[variable][:2])) for variable in continuous}
        rows = []
        for row in self._reading.until_stopped(self._rows_with(continuous).tolist()):
            lower, upper = sections.sides[:, row]
            constant = sections.constants.get(row, 0)
            sides = tuple(side - constant for side in (lower, upper) if not isinstance(side, float))
            rows.append(RealRow(sections.sums.terms(row), sides, lower == upper and row not in self._conditions))
        try:
            self._steps = infer_steps(bounds, rows, self._check)
        except NoStepError as error:
            cause = "the variable {} is continuous, and no step is known that an optimum keeps to"
            self._refuse(error.variable, f"{cause}; declare it an integer, in a unit that is small enough")
        for variable, step in self._steps.items():
            self._bounds[variable] = self._counted(self._ranges[variable], step)

    def _case(self, rows: WholeRows, row: int) -> Case:
        conditions = self._conditions.get(row, [])
        if conditions is None:
            return Sides(None, None), []
        least, most = (rows.sides[side, row] if rows.given[side, row] else None for side in (0, 1))
        return Sides(least, most), conditions

    def _halves(self, rows: WholeRows, chosen: Array) -> Iterator[Half]:
        for row in self._reading.until_stopped(chosen.tolist()):
            sides, conditions = self._case(rows, row)
            unless = tuple(literal ^ 1 for literal in conditions)
            both = Row(rows.sums.terms(row), sides.least or 0, sides.most or 0).halves(unless)
            yield from (half for half, side in zip(both, sides[:2], strict=True) if side is not None)

    def _refuse_unbounded(self, error: NoBoundError, cost: int) -> NoReturn:
        side = error.side
        if not isinstance(self._ranges[error.variable][side == "upper"], float):
            self._refuse(error.variable, f"the variable {{}} {_DOUBTFUL_BOUND.format(side)}")
        cause = f"the variable {{}} has no {side} bound"
        if error.is_ray:
            cause = f"the objective is unbounded if there is a model, since {cause} and no constraint stops it"
        elif cost * (1 if side == "upper" else -1) < 0:
            cause += ", and none follows from the constraints by RbmSAT's rules, so the objective may be unbounded"
        else:
            cause += ", and none follows from the constraints by RbmSAT's rules"
        self._refuse(error.variable, f"{cause}; give it a finite {side} bound")

    def _infer_bounds(self, rows: WholeRows, lacking: list[int]) -> None:
        count = len(self._sections.places)
        touched = self._rows_with(lacking)
        halves = list(self._halves(rows, touched))
        others = self._halves(rows, np.delete(np.arange(count), touched))
        factors = rows.sums.terms(count)
        costs = [self._sections.sign * factors.get(variable, 0) for variable in range(len(self._bounds))]
        try:
            bounds = infer_bounds(self._bounds, halves, others, costs, self._check)
        except NoBoundError as error:
            self._refuse_unbounded(error, costs[error.variable])
        for variable in lacking:
            self._bounds[variable] = bounds[variable]
            own = zip(("lower", "upper"), self._ranges[variable], bounds[variable], strict=False)
            for side, given, found in own:
                is_doubtful = not _is_finite(given) and not isinstance(given, float)
                if is_doubtful and Fraction(found * self._steps.get(variable, 1)) / given > 1:
                    self._refuse(variable, f"the variable {{}} {_DOUBTFUL_BOUND.format(side)}")

    def _whole_rows(self, continuous: list[int], inexact: Sequence[int] = ()) -> WholeRows:
        free = np.zeros((2, len(self._bounds)), np.bool_)
        for variable in continuous:
            free[:, variable] = [bound is None for bound in self._bounds[variable]]
        return whole_rows(self._sections, self._steps, free, self._reading, inexact)

    def _uncross(self) -> list[int]:
        """Returns the variables whose bounds cross. Each then gets a row that cannot hold."""
        crossed = []
        for variable, (lowest, highest) in enumerate(self._bounds):
            if lowest is not None and highest is not None and lowest > highest:
                self._bounds[variable] = lowest, lowest
                crossed.append(variable)
        return crossed

    def _built(self, rows: WholeRows, crossed: list[int]) -> Problem:
        sections = self._sections
        problem = Problem()
        bounds: list[tuple[int, int]] = self._bounds  # type: ignore[assignment]  # none is missing by now
        problem.add_integers(self._columns.names, bounds)
        problem.names.steps = {variable: step for variable, step in self._steps.items() if step != 1}
        digits = np.array([(highest - lowest).bit_length() for lowest, highest in bounds], np.int64)
        self._reading.hold(sections.size + DIGIT_BYTES * int(digits[rows.sums.columns].sum()))

        columns, factors, starts = rows.sums
        constraints = Sums(columns[: starts[-2]], factors[: starts[-2]], starts[:-1])
        cases = {row: [self._case(rows, row)] for row in self._conditions}
        origins = (problem.add_rows(constraints, rows.sides, rows.given, cases) + 1).tolist()
        places = sections.places.copy()
        for variable in crossed:
            places.append(f"bounds of {self._columns.names[variable]}")
            origins += [len(places)] * len(problem.add_row([], Sides(1, None)))
        self._check()

        scale = rows.objective_scale
        constant = sections.constants.get(len(sections.places), 0)
        problem.objective.constant = sections.sign * constant
        kind = int if scale.numerator == 1 and constant.denominator == 1 else Decimal
        weight = sections.sign * (scale.denominator if kind is int else 1 / scale)
        problem.objective.set(problem.add_sum(rows.sums.terms(len(sections.places))), Weight(weight, kind))
        problem.notation = Notation("program", sections.sign, origins=[*origins, 0], places=places)
        return problem

    def problem(self) -> Problem:
        continuous = [variable for variable, own in enumerate(self._ranges) if not own.is_integer]
        lacking = [variable for variable, bounds in enumerate(self._bounds) if None in bounds]
        if continuous:
            self._infer_steps(continuous)
        rows = self._whole_rows(continuous)
        crossed = self._uncross()
        if lacking:
            self._infer_bounds(rows, lacking)
        problem = self._built(rows, crossed)
        if inferred := [*continuous, *lacking]:
            places = [self._sections.places[row] for row in self._rows_with(inferred).tolist()]
            problem.notation = problem.notation._replace(
                inferred=_Inferred(self._sections, frozenset(inferred), places)
            )
        return problem

    def pinned(self, variables: frozenset[int], values: Mapping[str, Exact]) -> Problem:
        """With these variables fixed at their values. Raises ValueError."""
        for variable in sorted(variables):
            name = self._columns.names[variable]
            lower, upper, is_integer = self._ranges[variable]
            if (value := values.get(name)) is None:
                raise ValueError(f"the model leaves {name} unset")
            if is_integer:
                value = snapped(value)
            if not lower - TOLERANCE <= value <= upper + TOLERANCE or (is_integer and value % 1):
                kind = "whole number" if is_integer else "number"
                raise ValueError(f"the model's value of {name} is no {kind} within its bounds")
            self._steps[variable] = Fraction(1, value.denominator)
            self._bounds[variable] = value.numerator, value.numerator
        rounded = [variable for variable, step in self._steps.items() if step != 1]  # as 4/3 is to 1.3333333
        return self._built(self._whole_rows([], self._rows_with(rounded).tolist()), self._uncross())
