"""From the sections of an MPS or LP file to a problem in whole numbers."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeGuard

from rbmsat._problem.formula import HARD
from rbmsat._problem.inference.bounds import Bounds, NoBoundError, infer_bounds
from rbmsat._problem.inference.steps import NoStepError, RealRow, infer_steps
from rbmsat._problem.names import Notation, Place
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._problem.rows import Factors, Half, Row, Sides
from rbmsat._readers.numbers import Exact
from rbmsat._readers.reading import Reading, quoted
from rbmsat._readers.sections import Column, Constraint, Limit, Sections

CUSTOMARY_INFINITY = 10**20  # writers put this, or more, where they mean no bound
# Writers round a third to 0.333333333333. SCIP, Gurobi and HiGHS let a row or a bound be missed by less than 1e-6.
TOLERANCE = Fraction("0.9999e-6")
DIGIT_BYTES = 28  # what a term takes for each binary digit of its variable, as most searches need those


def _is_finite(bound: Limit) -> TypeGuard[Exact]:
    return -CUSTOMARY_INFINITY < bound < CUSTOMARY_INFINITY


class Range(NamedTuple):
    """What the file lets a variable be."""

    lower: Limit
    upper: Limit
    is_integer: bool

    @property
    def finite(self) -> tuple[Exact, ...]:
        return tuple(bound for bound in self[:2] if _is_finite(bound))

    def counted(self, step: Exact) -> Bounds:
        """In steps. A bound of 1e20 or more counts as none: an optimum within lesser bounds suits both readings."""
        slack = TOLERANCE if self.is_integer else 0
        lowest = math.ceil(Fraction(self.lower - slack, step)) if _is_finite(self.lower) else None
        highest = math.floor(Fraction(self.upper + slack, step)) if _is_finite(self.upper) else None
        return lowest, highest


def _doubtful_bound(column: Column, side: str) -> ValueError:
    return ValueError(
        f"the variable {quoted(column.name)} may be unbounded: its {side} bound may be a number or stand for "
        "infinity; give it one whose size is below 1e20"
    )


def _range(column: Column) -> Range:
    """Raises ValueError."""
    name = quoted(column.name)
    lower: Limit = column.lower or 0
    upper: Limit = math.inf if column.upper is None else column.upper
    if column.binary:
        if lower < 0 or 1 < upper < math.inf:
            raise ValueError(f"{name} is binary and has wider bounds, and either may be meant; remove one")
        upper = min(upper, 1)
    elif column.lower is None and upper < 0:
        raise ValueError(f"{name} has a negative upper bound, so its lower bound may be 0 or minus infinity; give one")
    if lower >= CUSTOMARY_INFINITY or upper <= -CUSTOMARY_INFINITY:
        raise _doubtful_bound(column, "lower" if lower >= CUSTOMARY_INFINITY else "upper")
    return Range(lower, upper, column.integer or column.binary or (lower == upper and not lower % 1))


def _tolerance(row: Constraint) -> Exact:
    """A row of whole numbers has none. Raises ValueError."""
    numbers = (*row.factors.values(), row.constant, row.lower, row.upper)
    if all(isinstance(number, float) or number.denominator == 1 for number in numbers):
        return 0
    if any(row.factors.values()) and all(-TOLERANCE <= factor <= TOLERANCE for factor in row.factors.values()):
        raise ValueError("all factors of this constraint are within the tolerance of 1e-6, and may be 0; scale it up")
    return TOLERANCE


@dataclass
class _Inferred:
    sections: Sections
    variables: frozenset[int]
    places: list[Place]

    def pinned(self, values: Mapping[str, Exact]) -> Problem:
        return ProgramReader(self.sections, Reading("", HARD, lambda: False)).pinned(self.variables, values)


class ProgramReader:
    """Its methods raise ValueError for the line at hand."""

    def __init__(self, sections: Sections, reading: Reading) -> None:
        self._sections = sections
        self._reading = reading
        self._columns = list(sections.columns.values())
        self._variables = {column: variable for variable, column in enumerate(self._columns)}
        self._ranges: list[Range] = []
        for column in reading.until_stopped(self._columns):
            reading.line = column.line
            self._ranges.append(_range(column))
        self._steps: dict[int, Exact] = {}
        self._bounds = [own.counted(1) for own in self._ranges]
        self._locks = Counter[tuple[int, bool]]()  # by continuous variable and whether it rises: the rows against that

    def _factors(self, row: Constraint) -> tuple[Factors, Fraction]:
        """As whole numbers without a common divisor, and what the row was multiplied by for that."""
        terms = self._terms(row)
        for variable in terms.keys() & self._steps.keys():
            terms[variable] *= self._steps[variable]
        scale = math.lcm(*{factor.denominator for factor in terms.values()})
        whole = {variable: int(factor * scale) for variable, factor in terms.items()}
        divisor = math.gcd(*whole.values()) or 1
        return {variable: factor // divisor for variable, factor in whole.items()}, Fraction(scale, divisor)

    def _terms(self, row: Constraint) -> dict[int, Exact]:
        terms = self._reading.until_stopped(row.factors.items())
        return {self._variables[column]: factor for column, factor in terms if factor}

    def _can_mend(self, row: Constraint, rising: bool) -> bool:
        """Whether a continuous variable can move the sum that way without limit, and without harm to another row.
        That side then needs no tolerance, which would only lower a makespan or a slack by 1e-6."""
        is_locked = not isinstance(row.upper if rising else row.lower, float)
        for variable, factor in self._terms(row).items():
            rises = (factor > 0) == rising
            is_free = variable in self._steps and self._ranges[variable].counted(1)[rises] is None
            if is_free and self._locks and self._locks[variable, rises] == is_locked:
                return True
        return False

    def _whole(self, row: Constraint) -> tuple[Factors, Sides, list[int]]:
        """With the literals under which it counts. The sum is whole, so rounding the sides inwards loses no model."""
        self._reading.line = row.line
        conditions = []
        if row.condition is not None:
            column, value = row.condition
            variable = self._variables[column]
            lowest, highest = self._bounds[variable]
            if lowest is None or highest is None or lowest < 0 or highest > 1 or not self._ranges[variable].is_integer:
                raise ValueError(f"the indicator variable {quoted(column.name)} is not binary")
            if not lowest <= value <= highest:
                return {}, Sides(None, None), []
            conditions = [2 * variable + 1 - value] if lowest < highest else []
        if row.lower == math.inf or row.upper == -math.inf:
            return {}, Sides(1, None), conditions
        tolerance = _tolerance(row)
        factors, scale = self._factors(row)
        below, above = (0 if tolerance and self._can_mend(row, rising) else tolerance for rising in (True, False))
        least = None if isinstance(row.lower, float) else math.ceil((row.lower - row.constant - below) * scale)
        most = None if isinstance(row.upper, float) else math.floor((row.upper - row.constant + above) * scale)
        return factors, Sides(least, most), conditions

    def _check(self) -> None:
        self._reading.spend(0)

    def _infer_steps(self) -> None:
        bounds = {variable: own.finite for variable, own in enumerate(self._ranges) if not own.is_integer}
        rows = []
        for row in self._sections.rows if bounds else ():
            terms = self._terms(row)
            sides = tuple(side - row.constant for side in (row.lower, row.upper) if not isinstance(side, float))
            rows.append(RealRow(terms, sides, row.lower == row.upper and row.condition is None))
            for variable in terms.keys() & bounds.keys():
                self._locks[variable, terms[variable] > 0] += not isinstance(row.upper, float)
                self._locks[variable, terms[variable] < 0] += not isinstance(row.lower, float)
        try:
            self._steps = infer_steps(bounds, rows, self._check)
        except NoStepError as error:
            column = self._columns[error.variable]
            self._reading.line = column.line
            raise ValueError(
                f"the variable {quoted(column.name)} is continuous, and no step is known that an optimum keeps to; "
                "declare it an integer, in a unit that is small enough"
            ) from None
        for variable, step in self._steps.items():
            self._bounds[variable] = self._ranges[variable].counted(step)

    def _infer_bounds(self, rows: list[tuple[Factors, Sides, list[int]]]) -> None:
        halves: list[Half] = []
        for factors, sides, conditions in rows:
            both = Row(factors, sides.least or 0, sides.most or 0).halves(tuple(x ^ 1 for x in conditions))
            halves += (half for half, side in zip(both, sides, strict=False) if side is not None)
        factors = self._factors(self._sections.objective)[0]
        costs = [self._sections.sign * factors.get(variable, 0) for variable in range(len(self._columns))]
        try:
            self._bounds = list(infer_bounds(self._bounds, halves, costs, self._check))
        except NoBoundError as error:
            column = self._columns[error.variable]
            self._reading.line = column.line
            if not isinstance(self._ranges[error.variable][error.side == "upper"], float):
                raise _doubtful_bound(column, error.side) from None
            cause = f"the variable {quoted(column.name)} has no {error.side} bound, and the constraints imply none"
            if error.is_ray:
                cause = f"the objective is unbounded if there is a model, since {cause}"
            elif costs[error.variable] * (1 if error.side == "upper" else -1) < 0:
                cause += " that RbmSAT can find, so the objective may be unbounded"
            else:
                cause += " that RbmSAT can find"
            raise ValueError(f"{cause}; give it a finite {error.side} bound") from None
        for variable, (column, own) in enumerate(zip(self._columns, self._ranges, strict=True)):
            lowest, highest = ((bound or 0) * self._steps.get(variable, 1) for bound in self._bounds[variable])
            if max(-lowest, highest) >= CUSTOMARY_INFINITY and (lowest < own.lower or highest > own.upper):
                self._reading.line = column.line
                raise _doubtful_bound(column, "lower" if lowest < own.lower else "upper")

    def _rows(self) -> tuple[list[tuple[Factors, Sides, list[int]]], list[Place]]:
        """Bounds that cross become a row that cannot hold."""
        rows = [self._whole(row) for row in self._reading.until_stopped(self._sections.rows)]
        places = [row.place for row in self._sections.rows]
        for variable, (lowest, highest) in enumerate(self._bounds):
            if lowest is not None and highest is not None and lowest > highest:
                self._bounds[variable] = lowest, lowest
                rows.append(({}, Sides(1, None), []))
                places.append(f"bounds of {self._columns[variable].name}")
        return rows, places

    def _built(self, rows: list[tuple[Factors, Sides, list[int]]], places: list[Place]) -> Problem:
        sections = self._sections
        problem = Problem()
        digits = []
        for column, (lowest, highest) in zip(self._columns, self._bounds, strict=True):
            assert lowest is not None and highest is not None
            problem.add_integer(column.name, lowest, highest)
            digits.append((highest - lowest).bit_length())
        problem.names.steps = {variable: step for variable, step in self._steps.items() if step != 1}
        origins: list[int] = []
        size = sections.size
        for origin, (factors, sides, conditions) in enumerate(self._reading.until_stopped(rows), 1):
            size += DIGIT_BYTES * sum(digits[variable] for variable in factors)
            self._reading.hold(size)
            terms = [(factor, 2 * variable) for variable, factor in factors.items()]
            origins += [origin] * len(problem.add_row(terms, sides, conditions))

        factors, scale = self._factors(sections.objective)
        problem.objective.constant = sections.sign * sections.objective.constant
        kind = int if scale.numerator == 1 and sections.objective.constant.denominator == 1 else Decimal
        weight = sections.sign * (scale.denominator if kind is int else 1 / scale)
        problem.objective.set(problem.add_sum(factors), Weight(weight, kind))
        problem.notation = Notation("program", sections.sign, origins=[*origins, 0], places=places)
        return problem

    def problem(self) -> Problem:
        lacking = {variable for variable, bounds in enumerate(self._bounds) if None in bounds}
        self._infer_steps()
        rows, places = self._rows()
        if lacking:
            self._infer_bounds(rows)
        problem = self._built(rows, places)
        if inferred := frozenset(lacking | self._steps.keys()):
            sources = [place for place, row in zip(places, rows, strict=True) if not inferred.isdisjoint(row[0])]
            problem.notation = problem.notation._replace(inferred=_Inferred(self._sections, inferred, sources))
        return problem

    def pinned(self, variables: frozenset[int], values: Mapping[str, Exact]) -> Problem:
        """With these variables fixed at their values."""
        for variable in sorted(variables):
            name = self._columns[variable].name
            lower, upper, is_integer = self._ranges[variable]
            if (value := values.get(name)) is None:
                raise ValueError(f"the model leaves {name} unset")
            if not lower - TOLERANCE <= value <= upper + TOLERANCE or (is_integer and value % 1):
                kind = "whole number" if is_integer else "number"
                raise ValueError(f"the model's value of {name} is no {kind} within its bounds")
            self._steps[variable] = Fraction(1, value.denominator)
            self._bounds[variable] = value.numerator, value.numerator
        return self._built(*self._rows())
