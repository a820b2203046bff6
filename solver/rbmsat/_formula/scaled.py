"""The way back from the whole weights of the search to the user's own."""

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from rbmsat._formula.problem import Instance


class Units(NamedTuple):
    """A whole cost c is `offset + c * step` to the user, as a number of the type `kind`."""

    step: Fraction = Fraction(1)
    offset: int | Fraction = 0
    kind: type = int

    def value(self, cost: int, downwards: bool = False) -> Any:
        """Only a float is rounded: to the nearest, or `downwards`."""
        if self.kind is int:
            return int(self.offset) + cost * self.step.numerator
        value = self.offset + cost * self.step
        if self.kind is Decimal:
            digits = value.numerator.bit_length() + value.denominator.bit_length()
            return decimal.Context(digits).divide(value.numerator, value.denominator)
        if self.kind is not float:
            return value
        try:
            near = float(value)
        except OverflowError:
            near = math.inf if value > 0 else -math.inf
        return math.nextafter(near, -math.inf) if downwards and near > value else near


class Scaled(NamedTuple):
    instance: Instance
    units: Units  # of the instance's exact weights
