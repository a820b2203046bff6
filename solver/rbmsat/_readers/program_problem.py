"""From the sections of an MPS or LP file to a problem in whole numbers."""

import math
from decimal import Decimal
from fractions import Fraction

from rbmsat._problem.names import Notation
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._problem.rows import Factors, Sides
from rbmsat._readers.numbers import Exact
from rbmsat._readers.reading import Reading, quoted
from rbmsat._readers.sections import Column, Constraint, Limit, Sections

CUSTOMARY_INFINITY = 10**20  # writers put this, or more, where they mean no bound
# Writers round a third to 0.333333333333. SCIP, Gurobi and HiGHS let a row or a bound be missed by less than 1e-6.
TOLERANCE = Fraction("0.9999e-6")
DIGIT_BYTES = 28  # what a term takes for each binary digit of its variable, as most searches need those


def _domain(column: Column) -> tuple[int, int]:
    """The least and the greatest value. Raises ValueError."""
    name = quoted(column.name)
    lower: Limit = column.lower or 0
    upper: Limit = math.inf if column.upper is None else column.upper
    if column.binary:
        if lower < 0 or 1 < upper < math.inf:
            raise ValueError(f"{name} is binary and has wider bounds, and either may be meant; remove one")
        upper = min(upper, 1)
    elif column.lower is None and upper < 0:
        raise ValueError(f"{name} has a negative upper bound, so its lower bound may be 0 or minus infinity; give one")
    is_integer = column.integer or column.binary
    if not column.used and not (is_integer and -CUSTOMARY_INFINITY < lower <= upper < CUSTOMARY_INFINITY):
        for value in (0, lower, upper):  # any one will do
            if lower <= value <= upper and isinstance(value, int):
                return value, value
    if not is_integer and (lower != upper or lower % 1):
        raise ValueError(f"the variable {name} is continuous; RbmSAT takes only binary and bounded integer variables")
    for side, bound in (("lower", lower), ("upper", upper)):
        if isinstance(bound, float):
            raise ValueError(f"the integer variable {name} is unbounded; give it a finite {side} bound")
        if not -CUSTOMARY_INFINITY < bound < CUSTOMARY_INFINITY:
            raise ValueError(
                f"the integer variable {name} may be unbounded: its {side} bound may be a number or stand for "
                "infinity; give it one whose size is below 1e20"
            )
    return math.ceil(lower - TOLERANCE), math.floor(upper + TOLERANCE)


def _tolerance(row: Constraint) -> Exact:
    """A row of whole numbers has none. Raises ValueError."""
    numbers = (*row.factors.values(), row.constant, row.lower, row.upper)
    if all(isinstance(number, float) or number.denominator == 1 for number in numbers):
        return 0
    if any(row.factors.values()) and all(-TOLERANCE <= factor <= TOLERANCE for factor in row.factors.values()):
        raise ValueError("all factors of this constraint are within the tolerance of 1e-6, and may be 0; scale it up")
    return TOLERANCE


class ProgramReader:
    """Its methods raise ValueError for the line at hand."""

    def __init__(self, sections: Sections, reading: Reading) -> None:
        self._sections = sections
        self._reading = reading
        self._problem = Problem()
        self._variables: dict[Column, int] = {}
        self._digits: list[int] = []  # how many each variable has

    def _add_column(self, column: Column) -> None:
        self._reading.line = column.line
        lowest, highest = _domain(column)
        if lowest > highest:
            self._sections.add_row(f"bounds of {column.name}", column.line).lower = 1
        self._variables[column] = self._problem.add_integer(column.name, lowest, max(highest, lowest))
        self._digits.append((highest - lowest).bit_length())

    def _factors(self, row: Constraint) -> tuple[Factors, Fraction]:
        """As whole numbers without a common divisor, and what the row was multiplied by for that."""
        scale = math.lcm(*{factor.denominator for factor in row.factors.values()})
        terms = self._reading.until_stopped(row.factors.items())
        whole = {self._variables[column]: int(factor * scale) for column, factor in terms if factor}
        self._sections.charge(DIGIT_BYTES * sum(self._digits[variable] for variable in whole))
        divisor = math.gcd(*whole.values()) or 1
        return {variable: factor // divisor for variable, factor in whole.items()}, Fraction(scale, divisor)

    def _add_row(self, row: Constraint) -> list[int]:
        """The sum is whole, so rounding the sides inwards loses no model."""
        conditions = []
        if row.condition is not None:
            column, value = row.condition
            lowest, highest = self._problem.domains.get(self._variables[column], (0, 1))
            if lowest < 0 or highest > 1:
                raise ValueError(f"the indicator variable {quoted(column.name)} is not binary")
            if not lowest <= value <= highest:
                return []
            conditions = [2 * self._variables[column] + 1 - value] if lowest < highest else []
        if row.lower == math.inf or row.upper == -math.inf:
            return self._problem.add_row([], Sides(1, None), conditions)
        tolerance = _tolerance(row)
        factors, scale = self._factors(row)
        least = None if isinstance(row.lower, float) else math.ceil((row.lower - row.constant - tolerance) * scale)
        most = None if isinstance(row.upper, float) else math.floor((row.upper - row.constant + tolerance) * scale)
        terms = [(factor, 2 * variable) for variable, factor in factors.items()]
        return self._problem.add_row(terms, Sides(least, most), conditions)

    def problem(self) -> Problem:
        sections = self._sections
        problem = self._problem
        for column in self._reading.until_stopped(sections.columns.values()):
            self._add_column(column)
        origins: list[int] = []
        for origin, row in enumerate(self._reading.until_stopped(sections.rows), 1):
            self._reading.line = row.line
            origins += [origin] * len(self._add_row(row))

        factors, scale = self._factors(sections.objective)
        problem.objective.constant = sections.sign * sections.objective.constant
        kind = int if scale.numerator == 1 and sections.objective.constant.denominator == 1 else Decimal
        weight = sections.sign * (scale.denominator if kind is int else 1 / scale)
        problem.objective.set(problem.add_sum(factors), Weight(weight, kind))
        places = [row.place for row in sections.rows]
        problem.notation = Notation("program", sections.sign, origins=[*origins, 0], places=places)
        return problem
