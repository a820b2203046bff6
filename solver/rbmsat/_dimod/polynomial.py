"""The variables of a constrained quadratic model as Boolean ones, and its expressions as polynomials in those."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from rbmsat._errors import InputError, shown
from rbmsat._problem.integers import digit_values
from rbmsat._readers.numbers import Exact

Polynomial = dict[tuple[int, ...], Exact]  # from sorted Boolean variables to the factor of their product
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
        self._sums = {label: self._encoded(cqm, label) for label in cqm.variables}

    def new(self) -> int:
        return next(self._numbers)

    def integer(self, low: int, high: int) -> Polynomial:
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
        return self.integer(math.ceil(low), math.floor(high))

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

    def values(self, model: Iterable[int]) -> list[int]:
        """Of the user's variables, in their order. A Boolean variable that the model lacks is false."""
        true = set(model)
        return [int(sum(v for term, v in each.items() if true.issuperset(term))) for each in self._sums.values()]
