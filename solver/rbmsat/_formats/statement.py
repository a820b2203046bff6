"""A problem as a program states it: it can grow, and its weights are any real numbers."""

import math
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from rbmsat._errors import InputError, shown
from rbmsat._formats.lists import Collected
from rbmsat._formats.numbers import Exact, as_written, exact, kind_of
from rbmsat._formats.values import clause_from, items_of
from rbmsat._formula.formula import HARD, Formula, from_dimacs, join, to_dimacs
from rbmsat._formula.linear import RELATIONS, LinearBuilder, Relation, Term, exclusive_clauses
from rbmsat._formula.problem import Instance, Rounding
from rbmsat._formula.scaled import Scaled, Units

LONGEST_MIRRORED = 30  # literals of a clause with a negative weight; a longer one becomes a linear constraint


class Statement:
    """A call that raises InputError changes nothing."""

    def __init__(self, start: Collected | None = None) -> None:
        self.declared = start.declared if start else 0
        self._literals, self._starts = array("i"), array("q", [0])  # as in DIMACS
        self._weights: list[Exact | None] = []  # None is hard, and none is negative
        self._mirrors: set[int] = set()  # the clauses that stand for a negative weight
        self._linear, self._linear_weights = LinearBuilder(), list[Exact | None]()
        self._offset: Exact = 0
        self._kinds: set[type] = set()
        self.has_soft_linear = False
        if start:
            self._take(start)

    def _take(self, start: Collected) -> None:
        formula = start.formula
        self._literals.frombytes(to_dimacs(formula.literals).astype(np.int32).tobytes())
        self._starts.frombytes(formula.starts[1:].tobytes())
        self._weights = [None if weight == HARD else weight for weight in formula.weights.tolist()]
        for index, weight in start.unusual.items():
            self._weigh(index, self._weight(weight))
        for constraint in start.at_most:
            self.add_at_most(constraint, None)

    def _weight(self, weight: Any) -> Exact | None:
        if weight is None or type(weight) is int:
            return weight
        try:
            number = exact(weight)
        except ValueError as error:
            raise InputError(str(error)) from None
        if type(number) is not int:
            self._kinds.add(kind_of(weight))
        return number

    def _clause(self, index: int) -> list[int]:
        return self._literals[self._starts[index] : self._starts[index + 1]].tolist()

    def _append(self, literals: Iterable[int], weight: Exact | None) -> int:
        self._literals.extend(literals)
        self._starts.append(len(self._literals))
        self._weights.append(weight)
        return len(self._weights) - 1

    def _weigh(self, index: int, weight: Exact | None) -> None:
        """A negative weight is paid in any case, and its opposite where the clause is true."""
        if weight is None or weight >= 0:
            self._weights[index] = weight
            return
        literals = self._clause(index)
        if len(literals) > LONGEST_MIRRORED:
            self._add_terms([(1, [literal]) for literal in literals], Relation.AT_LEAST, 1, weight)
            return
        self._offset += weight
        self._mirrors.update(self._append(c, -weight) for c in exclusive_clauses([-literal for literal in literals]))

    def add_clause(self, clause: Any, weight: Any) -> None:
        literals, number = clause_from(clause, "clause"), self._weight(weight)
        self._weigh(self._append(literals, 0), number)

    def add_at_most(self, constraint: Any, weight: Any) -> None:
        """In PySAT's form: literals, a bound, and perhaps a factor for each literal."""
        parts = list(items_of(constraint) or ())
        literals = clause_from(parts[0], "at-most constraint") if len(parts) in (2, 3) else None
        factors = list(items_of(parts[2]) or ()) if len(parts) == 3 else [1] * len(literals or ())
        if literals is None or len(factors) != len(literals):
            raise InputError(f"expected [literals, bound] or [literals, bound, factors], not {shown(constraint)}")
        self.add_linear(zip(factors, literals, strict=True), "<=", parts[1], weight)

    def add_linear(self, terms: Any, relation: Any, bound: Any, weight: Any) -> None:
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
            numbers = [as_written(bound, "bound"), *(as_written(factor, "factor") for factor, _ in pairs)]
        except ValueError as error:
            raise InputError(str(error)) from None
        scale = math.lcm(*(number.denominator for number in numbers))
        whole, *factors = (int(number * scale) for number in numbers)
        products = [(factor, [literal]) for factor, literal in zip(factors, literals, strict=True)]
        self._add_terms(products, RELATIONS[relation], whole, self._weight(weight))
        self.has_soft_linear |= weight is not None

    def _add_terms(self, terms: Iterable[Term], relation: Relation, bound: int, weight: Exact | None) -> None:
        if weight is not None and weight < 0:
            self._offset, relation, weight = self._offset + weight, ~relation, -weight
        self._linear.add(terms, relation, bound)
        self._linear_weights.append(weight)

    def block(self, model: list[int], satisfied: bool) -> None:
        """Require that one of the soft clauses that this model satisfies, or else falsifies, turns the other way."""
        true = set(model)
        soft = (i for i, weight in enumerate(self._weights) if weight is not None and i not in self._mirrors)
        chosen = [clause for clause in map(self._clause, soft) if true.isdisjoint(clause) != satisfied]
        if satisfied:
            self._add_terms([(1, [-literal for literal in clause]) for clause in chosen], Relation.AT_LEAST, 1, None)
        else:
            self._append(dict.fromkeys(literal for clause in chosen for literal in clause), None)

    def scaled(self, assumptions: list[int]) -> Scaled:
        """With whole weights, and a hard unit clause for each assumption."""
        weights: list[Any] = [*self._weights, *[None] * len(assumptions), *self._linear_weights]
        denominator = math.lcm(*{weight.denominator for weight in weights if weight}) if self._kinds else 1
        if self._kinds:
            weights = [weight and weight.numerator * (denominator // weight.denominator) for weight in weights]
        divisor = math.gcd(*set(filter(None, weights))) or 1
        if divisor > 1:
            weights = [weight and weight // divisor for weight in weights]
        shift = max(sum(filter(None, weights)).bit_length() - 63, 0)
        rounded = np.array([HARD if weight is None else weight >> shift for weight in weights], np.uint64)

        clauses, count = len(self._weights), len(self._weights) + len(assumptions)
        formula = Formula.of(from_dimacs(np.array(self._literals)), np.array(self._starts), rounded[:clauses])
        if assumptions:
            units = from_dimacs(np.array(assumptions)), np.arange(len(assumptions) + 1), rounded[clauses:count]
            formula = join([formula, Formula.of(*units)])
        linear = self._linear.build(rounded[count:]) if self._linear else None
        kind = next((kind for kind in (float, Fraction, Decimal) if kind in self._kinds), int)
        instance = Instance.of(formula, self.declared, (), linear)
        instance = replace(instance, rounding=Rounding(shift, weights) if shift else None)
        return Scaled(instance, Units(Fraction(divisor, denominator), self._offset, kind))
