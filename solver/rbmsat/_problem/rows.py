"""One linear constraint, in Python's integers. Literals are coded as in a formula. An integer v is 2v."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

Term = tuple[int, int]  # a factor and a literal
Factors = dict[int, int]  # by variable; none is 0


class Sides(NamedTuple):
    """The values that a sum may have. None stands for no side."""

    least: int | None
    most: int | None
    outside: bool = False  # whether it must avoid those values

    def __invert__(self) -> Sides:
        if self.least is None and self.most is not None:
            return Sides(self.most + 1, None)
        if self.most is None and self.least is not None:
            return Sides(None, self.least - 1)
        return self._replace(outside=not self.outside)

    def shifted(self, amount: int) -> Sides:
        least = None if self.least is None else self.least + amount
        most = None if self.most is None else self.most + amount
        return Sides(least, most, self.outside)


RELATIONS = {  # each with the bound 0
    **dict.fromkeys((">=", "=>", "≥"), Sides(0, None)),
    **dict.fromkeys(("<=", "=<", "≤"), Sides(None, 0)),
    **dict.fromkeys(("=", "=="), Sides(0, 0)),
    **dict.fromkeys(("!=", "<>", "≠"), Sides(0, 0, outside=True)),
    "<": Sides(None, -1),
    ">": Sides(1, None),
}


def collected(terms: Iterable[Term]) -> tuple[Factors, int]:
    """The factor of each variable, and the constant that the negated literals leave."""
    factors: Factors = {}
    constant = 0
    for factor, literal in terms:
        if literal & 1:
            constant += factor
            factor = -factor
        factors[literal >> 1] = factors.get(literal >> 1, 0) + factor
    if not all(factors.values()):
        factors = {variable: factor for variable, factor in factors.items() if factor}
    return factors, constant


class Half(NamedTuple):
    """The sum is at least `least`, unless one of the literals is true."""

    factors: Factors
    least: int
    unless: tuple[int, ...] = ()


class Row(NamedTuple):
    """The sum lies from `least` to `most`."""

    factors: Factors
    least: int
    most: int

    def _opposite(self) -> Factors:
        return {variable: -factor for variable, factor in self.factors.items()}

    def halves(self, unless: tuple[int, ...] = ()) -> tuple[Half, Half]:
        """Both hold where the row does."""
        return Half(self.factors, self.least, unless), Half(self._opposite(), -self.most, unless)

    def outer_halves(self, unless: tuple[int, ...], new_literal: Callable[[], int]) -> tuple[Half, Half]:
        """Both can hold where the row does not. A new variable is true where the sum is not above the row."""
        side = new_literal()
        above = Half(self.factors, self.most + 1, (side, *unless))
        below = Half(self._opposite(), 1 - self.least, (side ^ 1, *unless))
        return above, below


class Domains(dict[int, tuple[int, int]]):
    """The lowest and the highest value of each variable that is not Boolean."""

    def extremes(self, factors: Factors) -> tuple[int, int]:
        """The lowest and the highest sum."""
        lowest = sum([factor for factor in factors.values() if factor < 0])
        highest = sum(factors.values()) - lowest
        for variable in self.keys() & factors.keys() if self else ():
            factor = factors[variable]
            low, high = sorted(factor * bound for bound in self[variable])
            lowest += low - min(factor, 0)
            highest += high - max(factor, 0)
        return lowest, highest

    def row(self, factors: Factors, least: int | None, most: int | None) -> Row:
        """A side that is missing or out of reach becomes the farthest that the sum can go."""
        lowest, highest = self.extremes(factors)
        least = lowest if least is None else max(least, lowest)
        most = highest if most is None else min(most, highest)
        return Row(factors, least, most)

    def lifted(self, factors: Factors, least: int, unless: Sequence[int]) -> tuple[Factors, int]:
        """With terms by which any one true literal takes the sum to `least`. The second result is their constant."""
        lift = max(least - self.extremes(factors)[0], 0)
        terms = [(factor, 2 * variable) for variable, factor in factors.items()]
        return collected([*terms, *((lift, literal) for literal in unless)])

    def rows(self, halves: Iterable[Half]) -> list[Row]:
        """A row for each half that can fail."""
        rows = []
        for half in halves:
            if half.least > self.extremes(half.factors)[0]:
                factors, constant = self.lifted(*half)
                rows.append(self.row(factors, half.least - constant, None))
        return rows
