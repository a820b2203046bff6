"""The constraints and weights that a program passes to the API, checked and made exact. All raise InputError."""

import math
from collections.abc import Mapping
from typing import Any

from rbmsat._errors import InputError, shown
from rbmsat._problem.linear import RELATIONS, Constraint
from rbmsat._problem.statement import Statement
from rbmsat._problem.weights import Weight
from rbmsat._readers.lists import Collected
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


def linear_from(terms: Any, relation: Any, bound: Any) -> Constraint:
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
    scale = math.lcm(*(number.denominator for number in numbers))
    whole, *factors = (int(number * scale) for number in numbers)
    products = [(factor, [literal]) for factor, literal in zip(factors, literals, strict=True)]
    return Constraint(products, RELATIONS[relation], whole)


def is_at_most(clause: Any) -> bool:
    listed = isinstance(clause, list | tuple) and len(clause) > 0
    return listed and type(clause[0]) is not int and items_of(clause[0]) is not None


def at_most_from(constraint: Any) -> Constraint:
    """From PySAT's form: literals, a bound, and perhaps a factor for each literal."""
    parts = list(items_of(constraint) or ())
    literals = clause_from(parts[0], "at-most constraint") if len(parts) in (2, 3) else None
    factors = list(items_of(parts[2]) or ()) if len(parts) == 3 else [1] * len(literals or ())
    if literals is None or len(factors) != len(literals):
        raise InputError(f"expected [literals, bound] or [literals, bound, factors], not {shown(constraint)}")
    return linear_from(zip(factors, literals, strict=True), "<=", parts[1])


def statement_from(collected: Collected) -> Statement:
    statement = Statement(collected.instance())
    statement.declared = collected.declared
    for number, weight in collected.unusual.items():
        statement.weights.set(number, weight_from(weight))
    for constraint in collected.at_most:
        statement.add_linear(at_most_from(constraint))
    return statement
