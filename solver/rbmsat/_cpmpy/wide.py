"""Integers with wide domains. In several places CPMpy would list all their values, which need never end."""

from collections.abc import Iterable
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Operator
from cpmpy.expressions.utils import get_bounds
from cpmpy.transformations.cse import CSEMap
from cpmpy.transformations.linearize import get_linear_decompositions, get_linear_positive_decompositions

# A Boolean for each value propagates best. A decomposition may list so many values, or so many for each use.
LISTED_VALUES = 1000
LISTED_PER_USE = 10
MOST_LISTED = 100_000  # values, where there is no other way
Decomposition = tuple[Any, list[Any]]  # what stands for an expression, and the constraints that define that


def _span(expressions: Iterable[Any]) -> int:
    """The count of values from the lowest of any to the highest."""
    lowest, highest = get_bounds(list(expressions))
    return int(max(highest)) - int(min(lowest)) + 1


def _is_wide(expressions: Iterable[Any], uses: int) -> bool:
    return _span(expressions) > max(LISTED_VALUES, LISTED_PER_USE * uses)


class Subexpressions(CSEMap):  # type: ignore[misc]
    """CPMpy lists the values of the integers that this map reports as compared with constants.

    It reports those of which the model names a good share of the values. Bounds need no list, as `MaxSAT` encodes them.
    """

    def get_reified_varvalbounds(self) -> tuple[dict[Any, Any], dict[Any, Any]]:
        named, _ = super().get_reified_varvalbounds()
        return {
            integer: uses
            for integer, uses in named.items()
            if not integer.is_bool() and integer.ub - integer.lb < LISTED_PER_USE * len(uses)
        }, {}


def _all_different(constraint: Any) -> Decomposition:
    """A compound member gets a variable, or else each of its values would take a comparison of its own."""
    if _is_wide(constraint.args, len(constraint.args)):
        parts: Decomposition = constraint.decompose()
        return parts
    members = [cp.intvar(*get_bounds(x)) if isinstance(x, Operator) and not x.is_bool() else x for x in constraint.args]
    definitions = [member == x for member, x in zip(members, constraint.args, strict=True) if member is not x]
    return cp.AllDifferent(members).decompose_linear()[0], definitions


def _distinct_values(function: Any) -> Decomposition:
    """Where they are wide, a value counts at its first place."""
    items, *ignored = function.args if function.name == "nvalue_except" else [function.args]
    if not _is_wide(items, len(items)):
        parts: Decomposition = function.decompose()
        return parts
    firsts = [cp.all([item != other for other in (*ignored, *items[:place])]) for place, item in enumerate(items)]
    return cp.sum(firsts), []


def _product(function: Any) -> Decomposition:
    """Where both factors are wide, the narrower is split into bits."""
    narrower, wider = sorted(function.args, key=lambda factor: _span([factor]))
    if not _is_wide([narrower], 0):
        parts: Decomposition = function.decompose()
        return parts
    lowest = int(get_bounds(narrower)[0])
    powers = [1 << place for place in range((_span([narrower]) - 1).bit_length())]
    bits = [cp.boolvar() for _ in powers]
    product = Operator("wsum", [[lowest, *powers], [wider, *(bit * wider for bit in bits)]])
    return product, [narrower == Operator("wsum", [powers, bits]) + lowest]


def _table(constraint: Any) -> Decomposition:
    """CPMpy's linear form is an MDD."""
    is_wide = _is_wide(constraint.args[0], len(constraint.args[1]))
    parts: Decomposition = constraint.decompose() if is_wide else constraint.decompose_linear()
    return parts


def _automaton(constraint: Any) -> Decomposition:
    """Unless it simply has to hold, CPMpy adds a transition for each value that has none."""
    if _span(constraint.args[0]) > MOST_LISTED:
        raise NotSupportedError(f"rbmsat takes a nested {constraint.name} on up to {MOST_LISTED:,} values")
    parts: Decomposition = constraint.decompose_linear() if constraint.name == "regular" else constraint.decompose()
    return parts


DECOMPOSITIONS = get_linear_decompositions() | {
    "alldifferent": _all_different,
    "nvalue": _distinct_values,
    "nvalue_except": _distinct_values,
    "mul": _product,
    "table": _table,
    "regular": _automaton,
    "mdd": _automaton,
}
# For a constraint that simply has to hold.
POSITIVE_DECOMPOSITIONS = get_linear_positive_decompositions() | {"mdd": lambda mdd: mdd.decompose_positive()}
