"""The way back from the whole weights of the search to the user's own."""

import decimal
import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

FEWEST_DIGITS = 28  # to which a cost is rounded if it is a Decimal, and none is exact


def _decimal(value: int | Fraction, rounding: str = decimal.ROUND_HALF_EVEN) -> Decimal:
    digits = value.numerator.bit_length() + value.denominator.bit_length()
    return decimal.Context(max(digits, FEWEST_DIGITS), rounding).divide(value.numerator, value.denominator)


def decimal_or_fraction(value: int | Fraction) -> int | Decimal | Fraction:
    """The first of these types that holds the value exactly."""
    if value.denominator == 1:
        return value.numerator
    written = _decimal(value)
    return written if written == value else value


class Rank(NamedTuple):
    number: int
    unit: int  # the whole cost of one step. It is above all that the lower ranks can cost together
    offset: int | Fraction


class Units(NamedTuple):
    """A whole cost c is `offset + c * step` to the user, as a number of the type `kind`.

    With ranks, it has a digit for each, and the user's cost is the sum of theirs.
    """

    step: int | Fraction = 1
    offset: int | Fraction = 0
    kind: type = int
    ranks: tuple[Rank, ...] = ()  # the highest first

    def value(self, cost: int) -> Any:
        if self is PLAIN_UNITS:
            return int(cost)
        return self.number(self.offset + self.step * (sum(self._digits(cost)) if self.ranks else cost))

    def bound(self, bound: int, cost: int | None) -> Any:
        """What the best model costs at least. A rank counts only if all above it are settled at the present cost."""
        if bound == cost:
            return self.value(bound)
        if self.ranks:
            digits, reached = list(self._digits(bound)), [] if cost is None else list(self._digits(cost))
            bound = sum(digit for rank, digit in enumerate(digits) if digits[:rank] == reached[:rank])
        return self.number(self.offset + self.step * bound, downwards=True)

    def by_rank(self, cost: int) -> dict[int, Any]:
        if not self.ranks:
            return {0: self.value(cost)}
        pairs = zip(self.ranks, self._digits(cost), strict=True)
        return {rank.number: self.number(rank.offset + self.step * digit) for rank, digit in pairs}

    def most(self, cost: int, within: int | Fraction) -> int:
        """The highest whole cost that exceeds this one by at most `within`, and only in the lowest rank."""
        most = cost + int(within // self.step)
        return min(most, cost + (unit := self.ranks[-2].unit) - 1 - cost % unit) if len(self.ranks) > 1 else most

    def _digits(self, cost: int) -> Iterator[int]:
        for rank in self.ranks:
            digit, cost = divmod(cost, rank.unit)
            yield digit

    def number(self, value: int | Fraction, downwards: bool = False) -> Any:
        """A float, and a Decimal such as a third, is rounded: to the nearest, or `downwards`."""
        if self.kind is int:
            return int(value)
        if self.kind is Decimal:
            return _decimal(value, decimal.ROUND_FLOOR) if downwards else _decimal(value)
        if self.kind is Fraction:
            return Fraction(value)
        try:
            near = float(value)
        except OverflowError:
            near = math.inf if value > 0 else -math.inf
        return math.nextafter(near, -math.inf) if downwards and near > value else near


PLAIN_UNITS = Units()  # a whole cost is the user's own
