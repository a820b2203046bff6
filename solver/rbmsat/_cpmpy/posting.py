"""CPMpy's variables and flat constraints, as those of `MaxSAT`.

An integer is handed over as an integer, under its name. Where a model asks which value it has, as all-different,
tables and elements do, CPMpy lists a Boolean for each value. An integer that also occurs in a sum has both forms.
"""

import math
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal, Comparison, Expression
from cpmpy.expressions.globalconstraints import DirectConstraint
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, _IntVarImpl

from rbmsat._api.maxsat import MaxSAT

# In a constraint, the Booleans of so few values stand in for their integer, which needs no link and keeps the linear
# relaxation tight. With more, a sum over them propagates far worse than one over the integer.
MOST_SUBSTITUTED = 4
_COMPARE = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
Terms = list[tuple[int, Hashable]]


class Posting:
    def __init__(self, call_directly: Callable[[Any], object]) -> None:
        self.solver = MaxSAT()
        self.listed: dict[str, Any] = {}  # CPMpy's direct encodings, by the names of their integers
        self._call_directly = call_directly
        self._numbers: dict[Hashable, int] = {}  # of CPMpy's Booleans by name, and of those of `departures`
        self._integers: dict[str, Any] = {}  # those that were handed over
        self._linked: set[str] = set()  # those of them that are listed too

    def literal(self, variable: Any) -> int:
        if isinstance(variable, NegBoolView):
            return -self.literal(~variable)
        if not isinstance(variable, _BoolVarImpl):
            raise TypeError(f"expected a Boolean variable, not {variable}")
        return self._numbers.setdefault(variable.name, len(self._numbers) + 1)

    def integer(self, variable: Any) -> str:
        """Its name in the solver."""
        name: str = variable.name
        if name not in self._integers:
            self.solver.add_integer(name, variable.lb, variable.ub)
            self._integers[name] = variable
        return name

    def _value_literals(self, variable: Any) -> dict[int, int]:
        """Of a listed integer, by their values."""
        return dict(enumerate(map(self.literal, self.listed[variable.name].vars()), int(variable.lb)))

    def link(self) -> None:
        """An integer that has been handed over and listed, in either order, must agree with its list."""
        for name in sorted((self._integers.keys() & self.listed.keys()) - self._linked):
            for value, literal in self._value_literals(self._integers[name]).items():
                self.solver.add_linear([(1, name)], "==", value, only_if=[literal])
            self._linked.add(name)

    def linear(self, expression: Any, most_substituted: float = math.inf) -> tuple[Terms, int]:
        """The terms of a linear expression, and its constant. A listed integer becomes its Booleans, up to so many."""
        terms: Terms = []
        constant = 0
        for factor, part in _summands(expression, 1):
            if isinstance(part, _BoolVarImpl):
                terms.append((factor, self.literal(part)))
            elif not isinstance(part, _IntVarImpl):
                constant += factor * int(part.value() if isinstance(part, BoolVal) else part)
            elif part.name in self.listed and part.ub - part.lb < most_substituted:
                terms += ((factor * step, x) for step, x in enumerate(self._value_literals(part).values()))
                constant += factor * int(part.lb)
            else:
                terms.append((factor, self.integer(part)))
        return terms, constant

    def post(self, constraint: Any, only_if: tuple[int, ...] = ()) -> None:
        if isinstance(constraint, BoolVal | _BoolVarImpl):
            self._post_clause([constraint], only_if)
        elif isinstance(constraint, DirectConstraint) and not only_if:
            self._call_directly(constraint)
        elif isinstance(constraint, Comparison):
            self._post_comparison(constraint, only_if)
        elif constraint.name == "or":
            self._post_clause(constraint.args, only_if)
        elif constraint.name == "and":
            for part in constraint.args:
                self.post(part, only_if)
        elif constraint.name == "->":
            self.post(constraint.args[1], (*only_if, self.literal(constraint.args[0])))
        else:
            raise NotSupportedError(f"rbmsat cannot take the constraint {constraint}")

    def _post_comparison(self, comparison: Any, only_if: tuple[int, ...]) -> None:
        left, right = comparison.args
        if isinstance(left, _IntVarImpl) and left.name in self.listed and not isinstance(right, Expression):
            for value, literal in self._value_literals(left).items():
                if not _COMPARE[comparison.name](value, right):
                    self.solver.add_clause([-literal, *(-condition for condition in only_if)])
            return
        terms, constant = self.linear(left, MOST_SUBSTITUTED)
        subtracted, bound = self.linear(right, MOST_SUBSTITUTED)
        terms += ((-factor, member) for factor, member in subtracted)
        self.solver.add_linear(terms, comparison.name, bound - constant, only_if=only_if)

    def _post_clause(self, members: Iterable[Any], only_if: tuple[int, ...]) -> None:
        clause = [-condition for condition in only_if]
        for member in members:
            if isinstance(member, _BoolVarImpl):
                clause.append(self.literal(member))
            elif member:
                return
        self.solver.add_clause(clause)

    def departures(self, variable: Any) -> list[int]:
        """Literals of which one can be true just where the variable has another value than it has now."""
        value = variable.value()
        if isinstance(variable, _BoolVarImpl):
            return [self.literal(~variable if value else variable)]
        if variable.name in self.listed:
            return [-self._value_literals(variable)[value]]
        literals = []
        for relation in "<>":
            key = variable.name, relation, value
            if key not in self._numbers:
                self._numbers[key] = len(self._numbers) + 1
                self.solver.add_linear([(1, self.integer(variable))], relation, value, only_if=[self._numbers[key]])
            literals.append(self._numbers[key])
        return literals

    def plan(self, values: Iterable[tuple[Any, int]]) -> dict[Hashable, int]:
        """From pairs of a CPMpy variable and its value."""
        plan: dict[Hashable, int] = {}
        for variable, value in values:
            if isinstance(variable, _BoolVarImpl):
                plan[self.literal(variable)] = bool(value)
            elif variable.name in self.listed:
                plan.update((literal, own == value) for own, literal in self._value_literals(variable).items())
            else:
                plan[self.integer(variable)] = value
        return plan

    def value(self, variable: Any, plan: Mapping[Hashable, int]) -> int:
        """A variable that no constraint has is at its lowest."""

        def is_true(literal: int) -> bool:
            return plan.get(abs(literal), False) == (literal > 0)

        if isinstance(variable, _BoolVarImpl):
            return is_true(self.literal(variable))
        if variable.name in self.listed:
            return next(value for value, literal in self._value_literals(variable).items() if is_true(literal))
        return plan.get(variable.name, int(variable.lb))


def _summands(expression: Any, factor: int) -> Iterable[tuple[int, Any]]:
    """Variables and constants, each with its factor."""
    if isinstance(expression, _IntVarImpl | BoolVal) or not isinstance(expression, Expression):
        return [(factor, expression)]
    if expression.name == "wsum":
        weights, parts = expression.args
    elif expression.name in ("sum", "sub", "-"):
        parts = expression.args
        weights = {"sum": [1] * len(parts), "sub": [1, -1], "-": [-1]}[expression.name]
    else:
        raise NotSupportedError(f"rbmsat cannot take the sum {expression}")
    return [pair for weight, part in zip(weights, parts, strict=True) for pair in _summands(part, factor * int(weight))]
