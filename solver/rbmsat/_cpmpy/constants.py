"""Makes the constants of an expression integers. CPMpy lets others in, but its transformations go wrong on them."""

import copy
import math
import operator
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal, Comparison, Expression
from cpmpy.expressions.globalconstraints import DirectConstraint
from cpmpy.expressions.variables import NDVarArray, _NumVarImpl, cpm_array

_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def with_integers(item: Any) -> Any:
    """An expression, or a nested list of them, with the same meaning. It is the same object if nothing changes.

    Raises NotSupportedError for a number that is not whole, unless it is one side of a comparison.
    """
    if isinstance(item, int | _NumVarImpl | BoolVal | DirectConstraint):
        return item
    if isinstance(item, Comparison) and any(map(_is_fraction, item.args)):
        return _rounded(item)
    if isinstance(item, Expression):
        arguments = with_integers(item.args)
        if arguments is not item.args:
            item = copy.copy(item)
            item.update_args(arguments)
        return item
    if isinstance(item, list | tuple):
        parts = [with_integers(part) for part in item]
        return item if all(map(operator.is_, parts, item)) else type(item)(parts)
    if isinstance(item, np.ndarray) and item.dtype.kind in "fO":
        listed = item.tolist()
        parts = with_integers(listed)
        if parts is listed:
            return item
        return cpm_array(parts) if isinstance(item, NDVarArray) else np.array(parts)
    if _is_fraction(item):
        raise NotSupportedError(f"rbmsat takes the number {item} only as one side of a comparison: it is not whole")
    number: Any = item
    return int(number) if isinstance(item, Real | Decimal) else item


def _is_fraction(item: Any) -> bool:
    """Infinity and nan count too."""
    return isinstance(item, Real | Decimal) and (item != item or abs(item) == math.inf or item != math.floor(item))


def _rounded(comparison: Any) -> Any:
    """The other side is whole, so `x > 2.5` is `x >= 3`."""
    side, bound = comparison.args
    relation = comparison.name
    if not _is_fraction(bound):
        side, bound, relation = bound, side, _MIRRORED[relation]
    side = with_integers(side)
    if bound != bound:
        raise NotSupportedError(f"rbmsat cannot compare {side} with nan")
    # These forms keep `side`, as a comparison is false where it is undefined, such as after a division by 0.
    lowest, _ = side.get_bounds()
    always, never = Comparison(">=", side, lowest), Comparison("<", side, lowest)
    if relation in ("==", "!="):
        return always if relation == "!=" else never
    from_below = relation in (">", ">=")
    if abs(bound) == math.inf:
        return always if from_below == (bound < 0) else never
    return Comparison(">=", side, math.ceil(bound)) if from_below else Comparison("<=", side, math.floor(bound))
