"""What is to be solved: clauses and linear constraints, and how the user numbers and counts them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import HARD, Array, Assignment, Formula, join
from rbmsat._problem.integers import digit_values
from rbmsat._problem.linear import Linear
from rbmsat._problem.units import Units

Place = int | str  # of a constraint in its file: a line number, or the name of a row


@dataclass(frozen=True, eq=False)
class Problem:
    formula: Formula
    linear: Linear | None = None  # on the formula's variables
    top: int = HARD  # a model costs less. Only a problem with linear constraints has another

    def cost(self, values: Assignment) -> int:
        """The exact cost of an assignment, or HARD when it is no model."""
        cost = self.formula.cost(values)
        if self.linear is not None and cost < HARD:
            cost += sum(self.linear.weights[self.linear.unsatisfied(values)].tolist())
        return cost if cost < self.top else HARD

    @property
    def weights(self) -> Array:
        """Of the clauses, and then of the linear constraints."""
        return np.concatenate([part.weights for part in (self.formula, self.linear) if part is not None])

    def unsatisfied(self, values: Assignment) -> Array:
        """In the order of `weights`."""
        return np.concatenate([part.unsatisfied(values) for part in (self.formula, self.linear) if part is not None])

    def soft_variables(self) -> Array:
        """Those of the constraints with a positive weight, or else all."""
        soft, linear = (self.weights > 0) & (self.weights < HARD), self.linear
        literals = self.formula.select(soft[: len(self.formula)]).literals
        if linear:
            in_soft = np.repeat(soft[len(self.formula) :], np.diff(linear.starts))
            literals = np.concatenate([literals, linear.terms.select(in_soft).literals])
        return np.unique(literals >> 1) if len(literals) else np.arange(self.formula.variables)

    def with_weights(self, weights: Array) -> Problem:
        linear = self.linear and replace(self.linear, weights=weights[len(self.formula) :])
        return Problem(self.formula.with_weights(weights[: len(self.formula)]), linear, self.top)

    @property
    def size(self) -> int:
        """In literals."""
        return len(self.formula.literals) + (len(self.linear.terms.literals) if self.linear else 0)


class Integer(NamedTuple):
    """A variable of an MPS or LP file. It is `lowest` plus those of `digit_values(span)` whose bits are true."""

    name: str
    lowest: int
    span: int
    first: int  # the place of its first bit

    def value(self, bits: Sequence[int]) -> int:
        return self.lowest + sum(digit * bits[at] for at, digit in enumerate(digit_values(self.span), self.first))


@dataclass(frozen=True, eq=False)
class Notation:
    """How an OPB, WBO, MPS or LP file speaks of its variables, its constraints and its objective."""

    labels: Sequence[str] | None  # for each bit of the user's model; None for x1, x2 and so on, and for integers
    listed: int  # variables that the header declares. They are in the answer even if nothing uses them
    sign: int  # the objective is this times the cost; 0 if there is none
    origins: Array  # for each linear constraint, the number of the file's that it comes from; 0 for the objective
    places: Sequence[Place]  # of the file's constraints
    integers: Sequence[Integer] | None = None  # in MPS and LP. The problem uses all of their bits

    def label(self, place: int) -> str:
        return self.labels[place] if self.labels else f"x{place + 1}"

    def constraint(self, index: int) -> str:
        """What a message calls the file's constraint that a linear one comes from."""
        origin = int(self.origins[index])
        if self.integers is None:
            return str(origin)
        return place if isinstance(place := self.places[origin - 1], str) else f"on line {place}"


@dataclass(frozen=True)
class Rounding:
    """The problem has these weights without their last `shift` bits, so a bound for it holds for them too."""

    shift: int
    weights: list[int | None]  # in the order of the problem's. None is hard
    top: int | None = None  # a model costs less. The problem itself has no top then


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem as the user gave it, held on the variables that it uses."""

    problem: Problem
    names: Array  # for each variable of the problem, its place in the user's model
    width: int  # bits in the user's model
    warnings: tuple[str, ...] = ()
    offset: int = 0  # what the user adds to the problem's cost, which is never negative
    notation: Notation | None = None
    step: int = 1  # what a unit of the exact weights is worth to the user
    rounding: Rounding | None = None
    denominator: int = 1  # the file's objective counts a `cost` divided by this, which divides a power of ten
    lines: Array | None = None  # where each clause of a WCNF file starts, if that was asked for

    @property
    def formula(self) -> Formula:
        return self.problem.formula

    @property
    def integers(self) -> Sequence[Integer] | None:
        """The variables of an MPS or LP file."""
        return self.notation.integers if self.notation else None

    @classmethod
    def of(
        cls, formula: Formula, declared: int = 0, warnings: tuple[str, ...] = (), linear: Linear | None = None
    ) -> Instance:
        if not linear:
            compact, names = formula.compact()
            return cls(Problem(compact), names, max(declared, formula.variables), warnings)
        whole = join([formula, linear.terms])
        compact, names = whole.compact()
        clauses, literals = np.split(compact.literals, [len(formula.literals)])
        terms = replace(linear.terms, variables=len(names), literals=literals)
        problem = Problem(replace(formula, variables=len(names), literals=clauses), replace(linear, terms=terms))
        return cls(problem, names, max(declared, whole.variables), warnings)

    def weighed(self, weights: list[int | None], top: int | None = None) -> Instance:
        """With weights of any size, where None is hard. Too large ones lose their common divisor, and then bits."""
        soft, divisor = list(filter(None, weights)), 1
        if not _fit(soft):
            divisor = math.gcd(*soft)
            weights, soft = [weight and weight // divisor for weight in weights], [weight // divisor for weight in soft]
        top = top and -(-top // divisor)
        rounding = None if _fit(soft) else Rounding(sum(soft).bit_length() - 63, weights, top)
        shift = rounding.shift if rounding else 0
        problem = self.problem.with_weights(np.array([HARD if w is None else w >> shift for w in weights], np.uint64))
        problem = replace(problem, top=HARD if rounding or top is None else min(top, HARD))
        return replace(self, problem=problem, step=self.step * divisor, rounding=rounding)

    @property
    def exact_weights(self) -> list[int | None]:
        if self.rounding:
            return self.rounding.weights
        return [None if weight == HARD else weight for weight in self.problem.weights.tolist()]

    def exact_cost(self, model: Assignment, rounded: int) -> int:
        """Of a model that costs the problem `rounded`."""
        if self.rounding is None:
            return rounded
        return sum(self.rounding.weights[i] or 0 for i in np.flatnonzero(self.problem.unsatisfied(model)).tolist())

    def exact_bound(self, rounded: int) -> int:
        return rounded << self.rounding.shift if self.rounding else rounded

    @property
    def top(self) -> int | None:
        """The exact cost of a model is less."""
        return self.rounding.top if self.rounding else self.problem.top if self.problem.top < HARD else None

    def admits(self, exact: int) -> bool:
        """Whether a model may have this exact cost."""
        return self.top is None or exact < self.top

    def cost(self, exact: int) -> int:
        """What the user minimises, times the denominator."""
        return self.offset + self.step * exact

    @property
    def sign(self) -> int:
        return self.notation.sign if self.notation else 1

    @property
    def units(self) -> Units:
        """Of exact costs. A cost is a Decimal if the file's objective has a number that is not whole."""
        if self.denominator == 1:
            return Units(self.step, self.offset)
        return Units(Fraction(self.step, self.denominator), Fraction(self.offset, self.denominator), Decimal)

    def objective(self, exact: int) -> int | Decimal:
        """The value of an `o` line."""
        step, offset, kind, _ = self.units
        value: int | Decimal = Units(self.sign * step, self.sign * offset, kind).value(exact)
        return value

    def objective_text(self, cost: int | Decimal, separator: str = "") -> str:
        """A cost or a bound in these `units`, in the file's sign. `separator` goes between thousands."""
        return f"{Decimal(cost).copy_negate() if cost and self.sign < 0 else Decimal(cost):{separator}f}"

    def values(self, model: Assignment) -> dict[int | str, bool | int]:
        """Of each variable that the file uses, by its name or, in WCNF, its number. MPS and LP give integers."""
        notation, bits = self.notation, model.tolist()
        if self.integers is not None:
            return {integer.name: integer.value(bits) for integer in self.integers}
        pairs = zip(self.names.tolist(), bits, strict=True)
        return {notation.label(place) if notation else place + 1: bool(bit) for place, bit in pairs}

    def places(self) -> list[Place | None]:
        """In the order of the problem's weights. A part of the objective has none, nor has WCNF without `lines`."""
        if self.notation is None:
            return [None] * len(self.problem.weights) if self.lines is None else list(self.lines.tolist())
        origins = [0] * len(self.formula) + self.notation.origins.tolist()
        return [self.notation.places[origin - 1] if origin else None for origin in origins]


def _fit(soft: list[int]) -> bool:
    """Whether the searches can take these weights."""
    return sum(soft) < HARD and max(soft, default=0) < 2**63
