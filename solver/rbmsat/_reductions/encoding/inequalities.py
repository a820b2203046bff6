"""Brings linear constraints into one form: a sum of literals with positive factors is at least a bound."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from rbmsat._problem.formula import HARD, Assignment, Formula, from_dimacs, join, offsets, to_dimacs
from rbmsat._problem.linear import Relation
from rbmsat._problem.problem import Problem

MOST_CONDITIONS = 3  # each is added to the clauses of an encoding


class Inequality(NamedTuple):
    """Literals are as in DIMACS. Each factor is positive, and at most `least`."""

    factors: list[int]
    literals: list[int]
    least: int
    unless: tuple[int, ...]  # literals, of which any true one lifts the inequality


class ClauseSink(Protocol):
    """Hands out new variables, and takes clauses over them."""

    @property
    def variables(self) -> int: ...
    @variables.setter
    def variables(self, count: int) -> None: ...
    def fresh(self) -> int: ...
    def add(self, literals: list[int], /) -> None: ...


class Clauses:
    """A sink that collects them as a formula."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self._parts: list[Formula] = []
        self._literals: list[int] = []
        self._lengths: list[int] = []
        self._weights: list[int] = []

    def fresh(self) -> int:
        self.variables += 1
        return self.variables

    def add(self, literals: list[int], weight: int = HARD) -> None:
        self._literals += literals
        self._lengths.append(len(literals))
        self._weights.append(weight)
        if len(self._lengths) > 100_000:
            self._pack()

    def _pack(self) -> None:
        literals, starts = from_dimacs(np.array(self._literals, np.int32)), offsets(np.array(self._lengths, np.int64))
        self._parts.append(Formula(self.variables, literals, starts, np.array(self._weights, np.uint64)))
        self._literals, self._lengths, self._weights = [], [], []

    def formula(self) -> Formula:
        self._pack()
        self._parts = [join(self._parts)]
        return self._parts[0]


def at_least(sums: dict[int, int], least: int, unless: tuple[int, ...]) -> Inequality | None:
    """From the factor of each variable. None if it always holds."""
    least -= sum(factor for factor in sums.values() if factor < 0)
    if least <= 0:
        return None
    literals = [variable if factor > 0 else -variable for variable, factor in sums.items() if factor]
    factors = [min(abs(factor), least) for factor in sums.values() if factor]
    lighter = [factor for factor in factors if factor < least]
    if 0 < len(factors) - len(lighter) <= MOST_CONDITIONS and len(set(lighter)) == 1 and sum(lighter) >= least:
        # These are conditions on a cardinality constraint, which has a better encoding than a weighted sum.
        unless += tuple(literal for literal, factor in zip(literals, factors, strict=True) if factor == least)
        literals, factors = [x for x, factor in zip(literals, factors, strict=True) if factor < least], lighter
    divisor = math.gcd(*factors) or 1
    return Inequality([factor // divisor for factor in factors], literals, -(-least // divisor), unless)


class Normaliser:
    """Turns comparisons into clauses and `rows`. Its new variables stand for products, and for the side of a `!=`."""

    def __init__(self, clauses: ClauseSink) -> None:
        self._sink = clauses
        self.rows: list[Inequality] = []
        self._products: dict[frozenset[int], int] = {}

    def _product(self, literals: list[int]) -> int:
        if (key := frozenset(literals)) not in self._products:
            self._products[key] = output = self._sink.fresh()
            self._sink.add([output, *(-literal for literal in key)])
            for literal in key:
                self._sink.add([-output, literal])
        return self._products[key]

    def compare(
        self, factors: list[int], products: list[list[int]], relation: Relation, unless: tuple[int, ...]
    ) -> None:
        sums: dict[int, int] = {}
        bound = 0
        for factor, product in zip(factors, products, strict=True):
            literal = self._product(product) if len(product) > 1 else sum(product)
            if literal <= 0:  # a constant, or 1 - x
                bound -= factor
            if literal:
                sums[abs(literal)] = sums.get(abs(literal), 0) + (factor if literal > 0 else -factor)
        strict, opposite = int(Relation.EQUAL not in relation), {variable: -f for variable, f in sums.items()}
        if relation == Relation.UNEQUAL:
            side = self._sink.fresh()
            self._add(sums, bound + 1, (*unless, side))
            self._add(opposite, 1 - bound, (*unless, -side))
        if Relation.BELOW not in relation:
            self._add(sums, bound + strict, unless)
        if Relation.ABOVE not in relation:
            self._add(opposite, strict - bound, unless)

    def _add(self, sums: dict[int, int], least: int, unless: tuple[int, ...]) -> None:
        if (row := at_least(sums, least, unless)) is None:
            return
        if sum(row.factors) < row.least:
            self._sink.add([*unless])
        elif row.least == 1:
            self._sink.add([*row.literals, *unless])
        else:
            self.rows.append(row)


class Inequalities(Normaliser):
    """A problem as clauses and inequalities, which has the same optimum."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.clauses = problem, Clauses(problem.formula.variables)
        super().__init__(self.clauses)
        self.relaxations: dict[int, int] = {}  # a variable for each soft constraint, by the constraint's index

    def build(self) -> Iterator[None]:
        """A constraint at each step."""
        linear = self.problem.linear
        assert linear is not None
        weights = linear.weights.tolist()
        for index, (first, end) in enumerate(pairwise(linear.starts.tolist())):
            if not weights[index]:
                continue
            unless: tuple[int, ...] = ()
            if weights[index] != HARD:
                self.relaxations[index] = relaxation = self.clauses.fresh()
                self.clauses.add([-relaxation], weights[index])
                unless = (relaxation,)
            starts = linear.terms.starts[first : end + 1]
            literals = to_dimacs(linear.terms.literals[starts[0] : starts[-1]] ^ 1).tolist()
            products = [literals[a:b] for a, b in pairwise((starts - starts[0]).tolist())]
            self.compare(linear.factors[first:end].tolist(), products, Relation(int(linear.relations[index])), unless)
            yield
        if self.problem.top < HARD:  # such a problem has no soft clauses
            self._add({v: -weights[index] for index, v in self.relaxations.items()}, 1 - self.problem.top, ())

    def complete(self, values: Assignment) -> Assignment:
        """The problem's values, followed by those of the products and relaxations. The side of a `!=` is left at 0."""
        assert self.problem.linear is not None
        whole = np.pad(values, (0, self.clauses.variables - len(values)))
        false = self.problem.linear.unsatisfied(values)
        whole[np.array([*self.relaxations.values()], np.int64) - 1] = false[[*self.relaxations]]
        if self._products:
            true = set(to_dimacs(2 * np.arange(len(values)) + 1 - values).tolist())
            whole[np.array([*self._products.values()]) - 1] = [key <= true for key in self._products]
        return whole
