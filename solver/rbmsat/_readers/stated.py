"""The constraints and weights that a program passes to the API. A call that raises InputError changes nothing."""

import math
from collections.abc import Hashable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from rbmsat._errors import InputError, shown
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Measure, Problem
from rbmsat._problem.rows import RELATIONS, Term, collected
from rbmsat._readers.numbers import as_written, exact, kind_of
from rbmsat._readers.values import clause_from, items_of

_PER_UNIT_RELATIONS = ("<=", ">=", "==")
_NEGATIVE_PER_UNIT = "a weight that is paid per unit cannot be negative"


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


def is_name(value: Any) -> bool:
    """Whether an integer could have this name, which no literal can be taken for."""
    if value is None or isinstance(value, Number | np.bool_) or hasattr(value, "__index__"):
        return False
    try:
        hash(value)
    except TypeError:
        return False
    return True


def integer_named(problem: Problem, name: Hashable, argument: str) -> int:
    if name not in problem.names.labels:
        raise InputError(f"{argument}: expected an integer literal or a name from add_integer, not {shown(name)}")
    return problem.names.labels[name]


def whole_number(value: Any, what: str) -> int:
    try:
        number = as_written(value, "number")
    except ValueError:
        number = None
    if number is None or number.denominator != 1:
        raise InputError(f"{what} must be a whole number, not {shown(value)}")
    return int(number)


def add_integer(problem: Problem, name: Any, low: Any, high: Any) -> None:
    if not is_name(name):
        raise InputError(f"an integer needs a hashable name that is no number, such as text, not {shown(name)}")
    if name in problem.names.labels:
        raise InputError(f"there is already an integer with the name {shown(name)}")
    lowest = whole_number(low, f"the lower bound of {shown(name)}")
    highest = whole_number(high, f"the upper bound of {shown(name)}")
    if lowest > highest:
        raise InputError(f"{shown(name)} has no value from {shown(low)} to {shown(high)}")
    problem.add_integer(name, lowest, highest)


class Label:
    """The weight, the name and the rank of a constraint that is about to be added."""

    def __init__(self, weight: Any, name: Hashable, rank: Any, per_unit: bool = False) -> None:
        check_name(name)
        if type(rank) is not int and not isinstance(rank, np.integer):
            raise InputError(f"a rank must be a whole number, not {shown(rank)}")
        if weight is None and rank:
            raise InputError("a constraint with a rank needs a weight")
        self._weight = None if weight is None else weight_from(weight)
        if per_unit and self._weight is None:
            raise InputError("a constraint that is paid per unit needs a weight")
        if per_unit and self._weight and self._weight.value < 0:
            raise InputError(_NEGATIVE_PER_UNIT)
        self._name = name
        self._rank = int(rank)

    def attach(self, problem: Problem, constraints: list[int]) -> None:
        if self._weight is not None:
            for constraint in constraints:
                problem.objective.set(constraint, self._weight, self._rank)
        if self._name is not None:
            problem.names.constraints[self._name] += constraints


def set_weight(problem: Problem, name: Any, weight: Any) -> None:
    checked = weight_from(weight)
    check_name(name)
    soft = [key for key in problem.names.constraints.get(name, ()) if key in problem.objective.weights]
    if not soft:
        raise InputError(f"no soft constraint has the name {shown(name)}")
    if checked.value < 0 and any(key < 0 and problem.measures.items[~key] == Measure.DISTANCE for key in soft):
        raise InputError(_NEGATIVE_PER_UNIT)
    problem.objective.reweigh(soft, checked)


class _Sum(NamedTuple):
    """Checked terms and a bound, which were multiplied by one number to make them whole."""

    literal_factors: list[int]
    literals: list[int]  # under the user's numbers
    integer_terms: list[Term]
    bound: int
    unit: Weight  # what 1 is to the user

    def terms(self, problem: Problem) -> list[Term]:
        """The numbers that are new to the problem get their variables."""
        return [*zip(self.literal_factors, problem.names.coded(self.literals), strict=True), *self.integer_terms]


def _pairs_from(terms: Any) -> list[tuple[Any, Any]]:
    if isinstance(terms, Mapping) or (items := items_of(terms)) is None:
        raise InputError(f"terms must be pairs (factor, literal), not {shown(terms)}")
    pairs = list(items)
    for index, pair in enumerate(pairs):
        pairs[index] = pair if type(pair) is tuple else tuple(items_of(pair) or ())
        if len(pairs[index]) != 2 or isinstance(pair, set | frozenset):
            raise InputError(f"terms[{index}]: expected a pair (factor, literal), not {shown(pair)}")
    return pairs


def _sum_from(problem: Problem, terms: Any, bound: Any = 0) -> _Sum:
    on_literals: list[tuple[Any, Any]] = []
    on_integers: list[tuple[Any, Any]] = []
    for pair in _pairs_from(terms):
        (on_literals if type(pair[1]) is int or not is_name(pair[1]) else on_integers).append(pair)
    literals = clause_from([literal for _, literal in on_literals], "terms")
    integers = [2 * integer_named(problem, name, "terms") for _, name in on_integers]

    given = [factor for factor, _ in (*on_literals, *on_integers)]
    try:
        numbers = [as_written(bound, "bound"), *(f if type(f) is int else as_written(f, "factor") for f in given)]
    except ValueError as error:
        raise InputError(str(error)) from None
    scale = math.lcm(*(number.denominator for number in numbers))
    whole_bound, *factors = (int(number * scale) for number in numbers)
    unit = Weight(1)
    if scale != 1:
        kinds = {kind_of(value) for value, number in zip([bound, *given], numbers, strict=True) if number % 1}
        unit = Weight(Fraction(1, scale), min(kinds, key=(float, Fraction, Decimal).index))
    integer_terms = list(zip(factors[len(literals) :], integers, strict=True))
    return _Sum(factors[: len(literals)], literals, integer_terms, whole_bound, unit)


def add_linear(
    problem: Problem, terms: Any, relation: Any, bound: Any, only_if: Any = (), per_unit: bool = False
) -> list[int]:
    """Returns the ids of its rows."""
    if not isinstance(relation, str) or relation not in (_PER_UNIT_RELATIONS if per_unit else RELATIONS):
        raise InputError(f"the relation must be '<=', '>=' or '==', not {shown(relation)}")
    total = _sum_from(problem, terms, bound)
    conditions = clause_from(only_if, "only_if")
    sides = RELATIONS[relation].shifted(total.bound)
    rows = problem.add_row(total.terms(problem), sides, problem.names.coded(conditions), by_distance=per_unit)
    for row in rows if per_unit else ():
        problem.objective.scale(row, total.unit)
    return rows


def add_objective(problem: Problem, terms: Any) -> list[int]:
    """Returns the ids of its parts. The constant that negated literals leave is an empty clause, which always pays."""
    total = _sum_from(problem, terms)
    factors, constant = collected(total.terms(problem))
    parts = [problem.add_sum(factors)]
    problem.objective.scale(parts[0], total.unit)
    if constant:
        parts.append(problem.add_clause([]))
        problem.objective.scale(parts[1], total.unit._replace(value=total.unit.value * constant))
    return parts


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
