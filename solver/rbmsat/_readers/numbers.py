"""What a word of a file or a Python number means, exactly."""

import contextlib
import operator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from rbmsat._errors import shown
from rbmsat._problem.objective import Exact as Exact

LARGEST_EXPONENT = 1000  # of a Decimal; far more would take minutes to write out


def decimal_of(word: str) -> Decimal | None:
    """None unless the word is a finite number. Python would also take `1_000`, and the digits of other scripts."""
    if word.isascii() and "_" not in word:
        with contextlib.suppress(ArithmeticError):
            number = Decimal(word)
            if number.is_finite():
                return number
    return None


def exact(value: Any, what: str = "weight") -> Exact:
    """A float counts with its binary value. Raises ValueError."""
    if isinstance(value, np.ndarray) and not value.shape and not np.ma.is_masked(value):
        value = value.item()
    with contextlib.suppress(TypeError):
        return operator.index(bool(value) if isinstance(value, np.bool_) else value)
    try:
        if isinstance(value, Decimal) and abs(value.adjusted()) > LARGEST_EXPONENT and value:
            raise ValueError
        if hasattr(value, "as_integer_ratio"):
            above, below = value.as_integer_ratio()
            return int(above) if below == 1 else Fraction(above, below)
        if int(value) == value:
            return int(value)
    except OverflowError:
        advice = "; a clause that must hold belongs in hard" * bool(what == "weight" and value > 0)
        raise ValueError(f"the {what} {shown(value)} is not finite{advice}") from None
    except (TypeError, ValueError, ArithmeticError, np.ma.MaskError):
        pass
    raise ValueError(f"the {what} {shown(value)} cannot be used; pass a number")


def as_written(value: Any, what: str) -> Exact:
    """A float counts as its shortest decimal, so that 0.1 + 0.2 <= 0.3 and 1e23 + 2e23 == 3e23 hold.

    A whole one that is under half as long in binary, such as 2.0**70, was not written as a decimal and keeps its value.
    Raises ValueError.
    """
    number = exact(value, what)
    value = value[()] if isinstance(value, np.ndarray) else value
    if not isinstance(value, float | np.floating) or not number:
        return number
    decimal = np.format_float_scientific(value, unique=True, trim="-")
    digits = int(decimal.partition("e")[0].replace(".", ""))
    if isinstance(number, int) and (number // (number & -number)) ** 2 < abs(digits):
        return number
    return Fraction(decimal)


def kind_of(weight: Any) -> type:
    """The type in which a cost with this fractional weight comes back."""
    return next((kind for kind in (Fraction, Decimal) if isinstance(weight, kind)), float)
