"""From an integer program to linear constraints and soft clauses on the binary digits of its variables."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rbmsat._problem.formula import HARD, Formula, from_dimacs
from rbmsat._problem.integers import digit_values
from rbmsat._problem.linear import Constraint, LinearBuilder, Relation, Term, implied
from rbmsat._problem.problem import Instance, Integer, Notation
from rbmsat._readers.numbers import Exact
from rbmsat._readers.program import Column, Limit, Program, Row
from rbmsat._readers.reading import Reading, quoted

CUSTOMARY_INFINITY = 10**20  # writers put this, or more, where they mean no bound
# Writers round a third to 0.333333333333. SCIP, Gurobi and HiGHS let a row or a bound be missed by less than 1e-6.
TOLERANCE = Fraction("0.9999e-6")
TERM_BYTES = 150  # what a term of the row at hand takes, and a binary digit

_NEVER = Constraint([], Relation.AT_LEAST, 1)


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


def _tolerance(row: Row) -> Exact:
    """A row of whole numbers has none. Raises ValueError."""
    numbers = (*row.factors.values(), row.constant, row.lower, row.upper)
    if all(isinstance(number, float) or number.denominator == 1 for number in numbers):
        return 0
    if any(row.factors.values()) and all(-TOLERANCE <= factor <= TOLERANCE for factor in row.factors.values()):
        raise ValueError("all factors of this constraint are within the tolerance of 1e-6, and may be 0; scale it up")
    return TOLERANCE


class ProgramEncoder:
    """Its methods raise ValueError for the line at hand."""

    def __init__(self, program: Program, reading: Reading) -> None:
        self._program, self._reading = program, reading
        self._integers: dict[Column, Integer] = {}
        self._width = 0
        self._linear, self._origins = LinearBuilder(), list[int]()

    def _add_column(self, column: Column) -> None:
        self._reading.line = column.line
        lowest, highest = _domain(column)
        if lowest > highest:
            self._program.add_row(f"bounds of {column.name}", column.line).lower = 1
        integer = self._integers[column] = Integer(column.name, lowest, max(highest - lowest, 0), self._width)
        self._width += integer.span.bit_length()
        self._program.charge(TERM_BYTES * integer.span.bit_length())

    def _sum(self, row: Row, scale: int) -> tuple[list[Term], Fraction]:
        """A row times `scale`, which makes its factors whole: its terms on digits, and its constant."""
        terms, constant = list[Term](), 0
        for column, factor in self._reading.until_stopped(row.factors.items()):
            integer, whole = self._integers[column], factor.numerator * (scale // factor.denominator)
            constant += whole * integer.lowest
            if whole:
                terms += [(whole * digit, [v]) for v, digit in enumerate(digit_values(integer.span), integer.first + 1)]
            self._reading.hold(self._program.size + self._linear.size + TERM_BYTES * len(terms))
        return terms, Fraction(constant + row.constant * scale)

    def _sides(self, row: Row) -> Iterator[Constraint]:
        """The sum is a multiple of the factors' common divisor, so rounding the sides inwards loses no model."""
        if row.lower == math.inf or row.upper == -math.inf:
            yield _NEVER
            return
        scale = math.lcm(*{factor.denominator for factor in row.factors.values()})
        tolerance = _tolerance(row)
        terms, constant = self._sum(row, scale)
        divisor = math.gcd(*{factor for factor, _ in terms}) or 1
        terms = [(factor // divisor, product) for factor, product in terms] if divisor > 1 else terms
        lower = None if isinstance(row.lower, float) else -((constant - (row.lower - tolerance) * scale) // divisor)
        upper = None if isinstance(row.upper, float) else ((row.upper + tolerance) * scale - constant) // divisor
        if lower is not None and lower == upper:
            yield Constraint(terms, Relation.EQUAL, lower)
            return
        if lower is not None:
            yield Constraint(terms, Relation.AT_LEAST, lower)
        if upper is not None:
            yield Constraint(terms, Relation.AT_MOST, upper)

    def _constraints(self, row: Row) -> list[Constraint]:
        if row.condition is None:
            return list(self._sides(row))
        integer, value = self._integers[row.condition[0]], row.condition[1]
        if integer.lowest < 0 or integer.lowest + integer.span > 1:
            raise ValueError(f"the indicator variable {quoted(integer.name)} is not binary")
        if not integer.span:
            return list(self._sides(row)) if integer.lowest == value else []
        literal = (integer.first + 1) * (1 if value else -1)
        return [part for side in self._sides(row) for part in implied([literal], side)]

    def instance(self) -> Instance:
        program, objective = self._program, self._program.objective
        for column in self._reading.until_stopped(program.columns.values()):
            self._add_column(column)
        for origin, row in enumerate(self._reading.until_stopped(program.rows), 1):
            self._reading.line = row.line
            for terms, relation, bound in self._constraints(row):
                self._linear.add(self._reading.until_stopped(terms), relation, bound)
                self._origins.append(origin)

        denominator = math.lcm(*{value.denominator for value in (objective.constant, *objective.factors.values())})
        terms, constant = self._sum(objective, denominator)
        costs = [0] * self._width  # a digit without one still gets a clause, so that the problem uses them all
        for factor, (variable,) in terms:
            costs[variable - 1] = program.sign * factor
        # A negative cost is paid in any case, and its opposite where the digit is false.
        offset = program.sign * int(constant) + sum(cost for cost in costs if cost < 0)
        literals = np.array([v if cost < 0 else -v for v, cost in enumerate(costs, 1)], np.int32)
        formula = Formula.of(from_dimacs(literals), np.arange(self._width + 1), np.full(self._width, HARD, np.uint64))

        instance = Instance.of(formula, 0, (), self._linear.build(np.zeros(len(self._linear), np.uint64)))
        places, integers = [row.place for row in program.rows], list(self._integers.values())
        notation = Notation(None, 0, program.sign, np.array(self._origins), places, integers)
        instance = replace(instance, offset=offset, notation=notation, denominator=denominator)
        return instance.weighed([*map(abs, costs), *[None] * len(self._linear)])
