"""CPMpy's flat Boolean constraints, as those of `MaxSAT`."""

from collections.abc import Callable, Iterable
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal, Comparison
from cpmpy.expressions.globalconstraints import DirectConstraint
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl

from rbmsat._api.maxsat import MaxSAT


class Posting:
    def __init__(self, call_directly: Callable[[Any], object]) -> None:
        self.solver, self._call_directly = MaxSAT(), call_directly
        self._numbers: dict[str, int] = {}

    def literal(self, variable: Any) -> int:
        if isinstance(variable, NegBoolView):
            return -self.literal(~variable)
        if not isinstance(variable, _BoolVarImpl):
            raise TypeError(f"expected a Boolean variable, not {variable}")
        return self._numbers.setdefault(variable.name, len(self._numbers) + 1)

    def post(self, constraint: Any, only_if: tuple[int, ...] = ()) -> None:
        if isinstance(constraint, BoolVal | _BoolVarImpl):
            self._post_clause([constraint], only_if)
        elif isinstance(constraint, DirectConstraint) and not only_if:
            self._call_directly(constraint)
        elif isinstance(constraint, Comparison):
            left, bound = constraint.args
            terms = [(int(factor), self.literal(variable)) for factor, variable in _terms(left)]
            self.solver.add_linear(terms, constraint.name, int(bound), only_if=only_if)
        elif constraint.name == "or":
            self._post_clause(constraint.args, only_if)
        elif constraint.name == "and":
            for part in constraint.args:
                self.post(part, only_if)
        elif constraint.name == "->":
            self.post(constraint.args[1], (*only_if, self.literal(constraint.args[0])))
        else:
            raise NotSupportedError(f"rbmsat cannot take the constraint {constraint}")

    def _post_clause(self, members: Iterable[Any], only_if: tuple[int, ...]) -> None:
        clause = [-condition for condition in only_if]
        for member in members:
            if isinstance(member, _BoolVarImpl):
                clause.append(self.literal(member))
            elif member:
                return
        self.solver.add_clause(clause)


def _terms(expression: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(expression, _BoolVarImpl):
        return [(1, expression)]
    if expression.name == "sum":
        return [(1, variable) for variable in expression.args]
    if expression.name == "wsum":
        return zip(*expression.args, strict=True)
    raise NotSupportedError(f"rbmsat cannot take the sum {expression}")
