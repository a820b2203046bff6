"""A statement as a program builds it, call by call. A call that raises InputError changes nothing."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from rbmsat._errors import InputError, shown
from rbmsat._problem.formula import Array, Assignment
from rbmsat._problem.linear import Constraint, Relation, implied
from rbmsat._problem.listing import Listing
from rbmsat._problem.statement import Statement
from rbmsat._problem.weights import Weight
from rbmsat._readers.lists import from_pysat
from rbmsat._readers.stated import at_most_from, is_at_most, linear_from, statement_from, weight_from
from rbmsat._readers.values import clause_from


class Constraints:
    def __init__(self, formula: object | None) -> None:
        self.statement = Statement() if formula is None else statement_from(from_pysat(formula))
        self._named: dict[Hashable, list[int]] = defaultdict(list)
        self._off: set[int] = set()  # the soft constraints that were switched off
        self._listing: Listing | None = None

    def add_clause(self, clause: Any, weight: Any, name: Hashable, rank: Any) -> None:
        checked = _checked(weight, name, rank)
        if is_at_most(clause):
            number = self.statement.add_linear(at_most_from(clause))
        else:
            number = self.statement.add_clause(clause_from(clause, "clause"))
        self._label(number, checked, name, rank)

    def add_linear(
        self, terms: Any, relation: Any, bound: Any, only_if: Any, weight: Any, name: Hashable, rank: Any
    ) -> None:
        constraint, conditions = linear_from(terms, relation, bound), clause_from(only_if, "only_if")
        checked = _checked(weight, name, rank)
        for part in implied(conditions, constraint) if conditions else [constraint]:
            self._label(self.statement.add_linear(part), checked, name, rank)

    def _label(self, number: int, weight: Weight | None, name: Hashable, rank: int) -> None:
        if weight is not None:
            self.statement.weights.set(number, weight, int(rank))
        if name is not None:
            self._named[name].append(number)

    def set_weight(self, name: Hashable, weight: Any) -> None:
        weights, checked = self.statement.weights, weight_from(weight)
        _checked(None, name, 0)
        if not (numbers := [number for number in self._named.get(name, ()) if number in weights.values]):
            raise InputError(f"no soft constraint has the name {shown(name)}")
        for number in numbers:
            weights.set(number, checked)
        if checked.value:
            self._off.difference_update(numbers)
        else:
            self._off.update(numbers)

    def clear_objective(self) -> None:
        self._off.update(self.statement.weights.values)
        for number in self._off:
            self.statement.weights.set(number, Weight(0))

    @property
    def has_soft_linear(self) -> bool:
        return any(number < 0 and number not in self._off for number in self.statement.weights.values)

    def hard_by_name(self) -> dict[Hashable, list[int]]:
        soft = self.statement.weights.values
        groups = {name: [number for number in numbers if number not in soft] for name, numbers in self._named.items()}
        return {name: numbers for name, numbers in groups.items() if numbers}

    def known(self, literals: list[int]) -> list[int]:
        """Coded, and without those of variables that nothing has used."""
        return self.statement.coded([x for x in literals if self.statement.has(abs(x))], True) if literals else []

    def places(self, variables: list[int]) -> Array:
        if unknown := [
            name for name in variables if name < 0 or not (self.statement.has(name) or name <= self.statement.declared)
        ]:
            raise InputError(f"over: {unknown[0]} is no variable of the problem")
        return np.array(self.statement.coded(variables, assumed=True), np.int64) >> 1

    def lister(self, assumptions: list[int]) -> Callable[[Assignment], list[int]]:
        """It lists a variable that was only ever assumed just if these assumptions have it."""
        statement = self.statement
        if self._listing is None or self._listing.named != len(statement.names):
            self._listing = Listing(np.array(statement.names, np.int32) - 1, statement.declared)
        listed = self._listing.literals
        hidden = {name for name in statement.only_assumed if name > statement.declared}.difference(
            map(abs, assumptions)
        )
        return (lambda model: [x for x in listed(model) if abs(x) not in hidden]) if hidden else listed

    def block(self, model: list[int], how: int) -> None:
        """Exclude the model. With 1, some soft clause that it satisfies must turn false, and with -1 the reverse."""
        statement = self.statement
        if not how:
            statement.add_clause([-literal for literal in model])
            return
        true = set(model)
        soft = (statement.clause(number) for number in statement.weights.values if number not in self._off)
        chosen = [clause for clause in soft if true.isdisjoint(clause) == (how < 0)]
        if how < 0:
            statement.add_clause([*dict.fromkeys(literal for clause in chosen for literal in clause)])
        elif all(len(clause) == 1 for clause in chosen):
            statement.add_clause([-literal for (literal,) in chosen])
        else:
            products = [(1, [-literal for literal in clause]) for clause in chosen]
            statement.add_linear(Constraint(products, Relation.AT_LEAST, 1))


def _checked(weight: Any, name: Any, rank: Any) -> Weight | None:
    try:
        hash(name)
    except TypeError:
        raise InputError(f"a name must be hashable, as text and tuples are, not {shown(name)}") from None
    if type(rank) is not int and not isinstance(rank, np.integer):
        raise InputError(f"a rank must be a whole number, not {shown(rank)}")
    if weight is None and rank:
        raise InputError("a constraint with a rank needs a weight")
    return None if weight is None else weight_from(weight)
