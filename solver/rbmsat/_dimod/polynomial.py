"""The variables of a constrained quadratic model by numbers, and its expressions as polynomials in those.

An integer stays one, unless it is a factor of a product. Then it is a sum of Boolean digits, which clauses multiply.
"""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from rbmsat._api.maxsat import MaxSAT
from rbmsat._errors import InputError, shown
from rbmsat._problem.integers import digit_values
from rbmsat._readers.numbers import Exact

Polynomial = dict[tuple[int, ...], Exact]  # from sorted variables to the factor of their product
UNBOUNDED = 2**53 - 1  # what dimod has for a bound that was not given
T = TypeVar("T")


class OutOfTime(Exception):
    """The conversion has not ended by its deadline."""


def until(deadline: float, items: Iterable[T]) -> Iterator[T]:
    """Raises OutOfTime."""
    for item in items:
        if time.monotonic() > deadline:
            raise OutOfTime
        yield item


def total(parts: Iterable[tuple[Exact, Polynomial]]) -> Polynomial:
    """Of each polynomial times its factor."""
    result: Polynomial = defaultdict(int)
    for factor, polynomial in parts:
        for term, value in polynomial.items():
            result[term] += factor * value
    return {term: value for term, value in result.items() if value}


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    """Of two linear ones."""
    result: Polynomial = defaultdict(int)
    for a, factor in left.items():
        for b, value in right.items():
            result[a if a == b else a + b if a < b else b + a] += factor * value
    return result


class Variables:
    def __init__(self, cqm: Any) -> None:
        self._numbers = itertools.count(1)
        self._bounds: dict[int, tuple[int, int]] = {}  # of the integers that stay
        expressions = [cqm.objective, *(constraint.lhs for constraint in cqm.constraints.values())]
        self._multiplied = {
            label for each in expressions if not each.is_linear() for label in each.variables if each.degree(label)
        }
        self._sums = {label: self._encoded(cqm, label) for label in cqm.variables}

    def new_solver(self) -> MaxSAT:
        """It has the integers, each under the text of its number."""
        solver = MaxSAT()
        for number, (low, high) in self._bounds.items():
            solver.add_integer(str(number), low, high)
        return solver

    def member(self, number: int) -> int | str:
        """What such a solver calls this variable."""
        return str(number) if number in self._bounds else number

    def new(self) -> int:
        return next(self._numbers)

    def digits(self, low: int, high: int) -> Polynomial:
        digits: Polynomial = {(self.new(),): value for value in digit_values(high - low)}
        return {(): low, **digits}

    def _encoded(self, cqm: Any, label: Any) -> Polynomial:
        kind, low, high = cqm.vartype(label).name, cqm.lower_bound(label), cqm.upper_bound(label)
        if kind == "SPIN":
            return {(): -1, (self.new(),): 2}
        if kind == "REAL":
            raise InputError(f"the variable {shown(label)} is real; only binary, spin and integer ones can be used")
        if max(-low, high) >= UNBOUNDED:
            raise InputError(f"the integer variable {shown(label)} needs a lower and an upper bound")
        if math.ceil(low) > math.floor(high):
            raise InputError(f"no integer lies between the bounds of the variable {shown(label)}")
        if kind == "BINARY" or label in self._multiplied:
            return self.digits(math.ceil(low), math.floor(high))
        number = self.new()
        self._bounds[number] = math.ceil(low), math.floor(high)
        return {(number,): 1}

    def polynomial(self, expression: Any, number: Callable[[Any], Exact], deadline: float) -> tuple[Polynomial, int]:
        """The expression times a scale that makes it whole, and that scale. `number` says what a bias means.

        A pair of integers becomes a term for each pair of their bits, on which fractions would be slow.
        """
        sums, one = self._sums, Polynomial({(): 1})
        terms = [(number(expression.offset), one, one)]
        terms += ((number(bias), sums[label], one) for label, bias in until(deadline, expression.iter_linear()))
        terms += ((number(bias), sums[u], sums[v]) for u, v, bias in until(deadline, expression.iter_quadratic()))
        scale = math.lcm(*{bias.denominator for bias, _, _ in terms})
        return total((int(bias * scale), product(a, b)) for bias, a, b in until(deadline, terms)), scale

    def values(self, plan: Mapping[Any, int]) -> list[int]:
        """Of the user's variables, in their order. A variable that the plan lacks is at its lowest."""

        def value(number: int) -> int:
            return plan.get(self.member(number), self._bounds.get(number, (0, 1))[0])

        return [
            int(sum(factor * math.prod(map(value, term)) for term, factor in each.items()))
            for each in self._sums.values()
        ]
