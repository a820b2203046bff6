"""The constraints and weights that a program passes to the API. A call that raises InputError changes nothing."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from rbmsat._errors import InputError, shown
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._problem.rows import RELATIONS
from rbmsat._readers.numbers import as_written, exact, kind_of
from rbmsat._readers.values import clause_from, items_of


def weight_from(value: Any) -> Weight:
    if type(value) is int:
        return Weight(value)
    try:
        number = exact(value)
    except ValueError as error:
        raise InputError(str(error)) from None
    return Weight(number, int if type(number) is int else kind_of(value))


def check_name(name: Any) -> None:
    try:
        hash(name)
    except TypeError:
        raise InputError(f"a name must be hashable, as text and tuples are, not {shown(name)}") from None


class Label:
    """The weight, the name and the rank of a constraint that is about to be added."""

    def __init__(self, weight: Any, name: Hashable, rank: Any) -> None:
        check_name(name)
        if type(rank) is not int and not isinstance(rank, np.integer):
            raise InputError(f"a rank must be a whole number, not {shown(rank)}")
        if weight is None and rank:
            raise InputError("a constraint with a rank needs a weight")
        self._weight = None if weight is None else weight_from(weight)
        self._name = name
        self._rank = int(rank)

    def attach(self, problem: Problem, constraints: list[int]) -> None:
        if self._weight is not None:
            for constraint in constraints:
                problem.objective.set(constraint, self._weight, self._rank)
        if self._name is not None:
            problem.names.constraints[self._name] += constraints


def add_linear(problem: Problem, terms: Any, relation: Any, bound: Any, only_if: Any = ()) -> list[int]:
    """Returns the ids of its rows."""
    if not isinstance(relation, str) or relation not in RELATIONS:
        raise InputError(f"the relation must be '<=', '>=' or '==', not {shown(relation)}")
    if isinstance(terms, Mapping) or (items := items_of(terms)) is None:
        raise InputError(f"terms must be pairs (factor, literal), not {shown(terms)}")
    pairs = list(items)
    for index, pair in enumerate(pairs):
        pairs[index] = pair if type(pair) is tuple else tuple(items_of(pair) or ())
        if len(pairs[index]) != 2 or isinstance(pair, set | frozenset):
            raise InputError(f"terms[{index}]: expected a pair (factor, literal), not {shown(pair)}")
    literals = clause_from([literal for _, literal in pairs], "terms")
    try:
        numbers = [as_written(bound, "bound"), *(f if type(f) is int else as_written(f, "factor") for f, _ in pairs)]
    except ValueError as error:
        raise InputError(str(error)) from None
    conditions = clause_from(only_if, "only_if")
    scale = math.lcm(*(number.denominator for number in numbers))
    whole, *factors = (int(number * scale) for number in numbers)
    coded = zip(factors, problem.names.coded(literals), strict=True)
    return problem.add_row(coded, RELATIONS[relation].shifted(whole), problem.names.coded(conditions))


def is_at_most(clause: Any) -> bool:
    listed = isinstance(clause, list | tuple) and len(clause) > 0
    return listed and type(clause[0]) is not int and items_of(clause[0]) is not None


def add_at_most(problem: Problem, constraint: Any) -> list[int]:
    """From PySAT's form: literals, a bound, and perhaps a factor for each literal."""
    parts = list(items_of(constraint) or ())
    literals = clause_from(parts[0], "at-most constraint") if len(parts) in (2, 3) else None
    factors = list(items_of(parts[2]) or ()) if len(parts) == 3 else [1] * len(literals or ())
    if literals is None or len(factors) != len(literals):
        raise InputError(f"expected [literals, bound] or [literals, bound, factors], not {shown(constraint)}")
    return add_linear(problem, zip(factors, literals, strict=True), "<=", parts[1])
