"""Linear constraints as they were given, and their exact check. Only workers encode them as clauses."""

from __future__ import annotations

import enum
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import HARD, Array, Assignment, Formula, from_dimacs, to_dimacs

Term = tuple[int, Sequence[int]]  # a factor, and the DIMACS literals of a product; a constant has none


class Relation(enum.IntFlag):
    """The signs that a sum may have. `~` gives the opposite relation."""

    BELOW = 1
    EQUAL = 2
    ABOVE = 4
    AT_MOST = BELOW | EQUAL
    AT_LEAST = EQUAL | ABOVE
    UNEQUAL = BELOW | ABOVE


RELATIONS = {
    **dict.fromkeys((">=", "=>", "≥"), Relation.AT_LEAST),
    **dict.fromkeys(("<=", "=<", "≤"), Relation.AT_MOST),
    **dict.fromkeys(("=", "=="), Relation.EQUAL),
    **dict.fromkeys(("!=", "<>", "≠"), Relation.UNEQUAL),
    "<": Relation.BELOW,
    ">": Relation.ABOVE,
}


class Constraint(NamedTuple):
    terms: Sequence[Term]
    relation: Relation
    bound: int


def implied(conditions: Sequence[int], constraint: Constraint) -> list[Constraint]:
    """Constraints that all hold unless the literals are true and the constraint is not. Then exactly one fails.

    A false literal adds enough to the sum to put it on the right side of the bound.
    """
    terms, relation, bound = constraint
    if relation == Relation.EQUAL:
        sides = Relation.AT_LEAST, Relation.AT_MOST
        return [part for side in sides for part in implied(conditions, Constraint(terms, side, bound))]
    sign = 1 if relation & Relation.ABOVE else -1
    lowest = sum(min(sign * factor, 0) if product else sign * factor for factor, product in terms)
    lift = sign * max(sign * bound - lowest + (not relation & Relation.EQUAL), 0)
    return [Constraint([*terms, *((lift, [-literal]) for literal in conditions)], relation, bound)]


def exclusive_clauses(product: Sequence[int]) -> list[tuple[int, ...]]:
    """One of these is false where the product is false, for its first false literal, and none where it is true."""
    return [(*(-earlier for earlier in product[:at]), literal) for at, literal in enumerate(product)]


@dataclass(frozen=True, eq=False)
class Linear:
    """Each constraint compares a sum of terms with 0. Its bound is among them, as a constant."""

    terms: Formula  # for each term, a clause that is false exactly where the term's product is true
    factors: Array  # [terms]: int64 if no sum of them can overflow, and otherwise Python's integers
    starts: Array  # [constraints + 1], into the terms
    relations: Array
    weights: Array  # as a clause's

    def __len__(self) -> int:
        return len(self.weights)

    def unsatisfied(self, values: Assignment) -> Array:
        totals = np.zeros(len(self.factors) + 1, self.factors.dtype)
        np.cumsum(np.where(self.terms.unsatisfied(values), self.factors, 0), out=totals[1:])
        sums = np.diff(totals[self.starts])
        signs = np.select([sums < 0, sums > 0], [Relation.BELOW, Relation.ABOVE], Relation.EQUAL)
        false: Array = (self.relations & signs) == 0
        return false

    def constraints(self) -> Iterator[Constraint]:
        literals, factors = to_dimacs(self.terms.literals ^ 1).tolist(), self.factors.tolist()
        products = [literals[first:end] for first, end in pairwise(self.terms.starts.tolist())]
        for relation, (first, end) in zip(self.relations.tolist(), pairwise(self.starts.tolist()), strict=True):
            yield Constraint(list(zip(factors[first:end], products[first:end], strict=True)), Relation(relation), 0)


class LinearBuilder:
    def __init__(self) -> None:
        self._literals, self._term_starts, self._starts = array("i"), array("q", [0]), array("q", [0])
        self._factors: list[int] = []
        self._relations = array("B")

    def __len__(self) -> int:
        return len(self._relations)

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        return 4 * len(self._literals) + 24 * len(self._factors)

    def add(self, terms: Iterable[Term], relation: Relation, bound: int) -> None:
        for factor, product in chain(terms, [(-bound, ())]):
            self._factors.append(factor)
            self._literals.extend(product)
            self._term_starts.append(len(self._literals))
        self._starts.append(len(self._factors))
        self._relations.append(relation)

    def build(self, weights: Sequence[int] | Array, variables: int = 0) -> Linear:
        """With at least so many variables."""
        literals = from_dimacs(-np.array(self._literals, np.int32))
        terms = Formula.of(literals, np.array(self._term_starts), np.full(len(self._factors), HARD, np.uint64))
        terms = replace(terms, variables=max(terms.variables, variables))
        factors = np.array(self._factors, np.int64 if sum(map(abs, self._factors)) < 2**63 else object)
        return Linear(terms, factors, np.array(self._starts), np.array(self._relations), np.array(weights, np.uint64))
