"""A problem as a program states it: it can grow, and its weights are any real numbers, which can change.

Its variables count from 0 in the order of their first use. Its constraints have numbers: clause i is i, and linear
constraint i is ~i. The methods that add something take literals as in DIMACS, under the user's numbers.
"""

import math
from array import array
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import FREE, HARD, Array, Assignment, Formula, from_dimacs, join, offsets, truth_of
from rbmsat._problem.linear import Constraint, Linear, LinearBuilder, Relation, exclusive_clauses
from rbmsat._problem.problem import Instance, Problem
from rbmsat._problem.view import View
from rbmsat._problem.weights import Weights

LONGEST_MIRRORED = 30  # literals of a clause with a negative weight; a longer one becomes a linear constraint


class Statement:
    def __init__(self, start: Instance | None = None) -> None:
        """It takes the numbering and the exact weights of `start`."""
        self.names: list[int] = [] if start is None else (start.names + 1).tolist()  # the user's, for each variable
        self.declared = 0 if start is None else start.width  # variables that a model has even if nothing uses them
        self._places = dict(zip(self.names, range(len(self.names)), strict=True))
        self.only_assumed: set[int] = set()  # the user's variables that no constraint has
        self.literals, self.starts = array("i"), array("q", [0])  # of the clauses, as in a formula
        self.constraints: list[Constraint] = []  # the linear ones, with variable v as the literal v + 1
        self._builder = LinearBuilder()  # the same, to be checked
        self._linear: Linear | None = None  # as last built
        self.weights, self.size = Weights(), 0  # the size is in literals
        if start is not None:
            self._take(start)

    def _take(self, start: Instance) -> None:
        formula, linear = start.formula, start.problem.linear
        self.literals.frombytes(formula.literals.tobytes())
        self.starts.frombytes(formula.starts[1:].tobytes())
        self.size = len(self.literals)
        numbers = [*range(len(formula)), *map(self._append_linear, linear.constraints() if linear else ())]
        pairs = zip(numbers, start.exact_weights, strict=True)
        self.weights.values.update({number: weight for number, weight in pairs if weight is not None})

    @property
    def clauses(self) -> int:
        return len(self.starts) - 1

    def has(self, name: int) -> bool:
        return name in self._places

    def coded(self, literals: Sequence[int], assumed: bool = False) -> list[int]:
        """As a formula has them. A variable that is new gets its place."""
        places = self._places
        if self.only_assumed and not assumed:
            self.only_assumed.difference_update(map(abs, literals))
        try:
            return [2 * places[x] if x > 0 else 2 * places[-x] + 1 for x in literals]
        except KeyError:
            for name in map(abs, literals):
                if places.setdefault(name, len(self.names)) == len(self.names):
                    self.names.append(name)
                    self.only_assumed.update([name] * assumed)
            return self.coded(literals, assumed)

    def add_clause(self, literals: Sequence[int]) -> int:
        self.literals.extend(self.coded(literals))
        self.starts.append(len(self.literals))
        self.size += len(literals)
        return len(self.starts) - 2

    def add_linear(self, constraint: Constraint) -> int:
        signed = iter(_signed(self.coded([literal for _, product in constraint.terms for literal in product])))
        terms = [(factor, [next(signed) for _ in product]) for factor, product in constraint.terms]
        return self._append_linear(constraint._replace(terms=terms))

    def _append_linear(self, constraint: Constraint) -> int:
        self.constraints.append(constraint)
        self._builder.add(*constraint)
        self._linear = None
        self.size += sum(len(product) for _, product in constraint.terms)
        return -len(self.constraints)

    def clause(self, number: int) -> list[int]:
        """Under the user's numbers."""
        literals = self.literals[self.starts[number] : self.starts[number + 1]]
        return [-self.names[x >> 1] if x & 1 else self.names[x >> 1] for x in literals]

    def false(self, values: Assignment) -> list[int]:
        """The constraints that these values break."""
        marks = np.empty(len(self.starts) - 1, np.bool_)
        # An array cannot grow while a view of it exists, so no variable that a traceback could keep holds one.
        _native.mark_false(
            (np.frombuffer(self.literals, np.int32), np.frombuffer(self.starts, np.int64)), truth_of(values), marks
        )
        false: list[int] = marks.nonzero()[0].tolist()
        if self.constraints:
            if self._linear is None or self._linear.terms.variables != len(values):
                self._linear = self._builder.build([0] * len(self._builder), len(values))
            false += (~self._linear.unsatisfied(values).nonzero()[0]).tolist()
        return false

    def cost(self, values: Assignment, assumed: Iterable[int] = ()) -> int | None:
        """In whole weights. None unless the values are a model in which the coded literals are true."""
        if any(values[literal >> 1] == literal & 1 for literal in assumed):
            return None
        whole = self.weights.whole
        try:
            return sum(map(whole.weights.__getitem__, self.false(values))) - whole.negative
        except KeyError:
            return None

    def _formula(self, first: int = 0) -> Formula:
        """The clauses from the `first` on, all as hard ones."""
        starts = np.array(self.starts[first:])
        literals, weights = np.array(self.literals[starts[0] :]), np.full(len(starts) - 1, HARD, np.uint64)
        return Formula(len(self.names), literals, starts - starts[0], weights)

    def completed(self, values: Assignment, first: int, assumed: Iterable[int]) -> Assignment:
        """Earlier values, under the assumptions. A new variable helps a false clause from the `first` on."""
        if not assumed and len(values) == len(self.names):
            return values
        start: Assignment = np.concatenate([values, np.full(len(self.names) - len(values), FREE, np.uint8)])
        for literal in assumed:
            start[literal >> 1] = 1 - (literal & 1)
        if len(values) < len(start):
            weights, rest = self.weights.whole.weights, self._formula(first)
            false = rest.unsatisfied(start).nonzero()[0].tolist()
            false.sort(key=lambda index: weights.get(first + index, math.inf))  # the heaviest has the last word
            literals = rest.take(np.array(false, np.int64)).literals
            literals = literals[start[literals >> 1] == FREE]
            start[literals >> 1] = 1 - (literals & 1)
        start[start == FREE] = 0
        return start

    def view(self, assumed: Sequence[int] = (), without: Collection[int] | None = None) -> View:
        """With a unit clause for each coded literal, and the variables in the user's order, which searches rely on.

        With `without`, it has only the hard constraints that are not among these.
        """
        whole, formula = self.weights.whole.weights, self._formula()
        if without is not None:
            whole = dict.fromkeys((*whole, *without), 0)
        weights: list[int | None] = list(map(whole.get, range(len(formula))))
        extra: list[tuple[Sequence[int], int | None]] = [([literal], None) for literal in _signed(assumed)]
        rows = [(constraint, whole.get(~index)) for index, constraint in enumerate(self.constraints)]
        for number in (number for number, weight in whole.items() if weight < 0):
            if number < 0:
                terms, relation, bound = self.constraints[~number]
                rows[~number] = Constraint(terms, ~relation, bound), -whole[number]
                continue
            literals, weights[number] = _signed(self.literals[self.starts[number] : self.starts[number + 1]]), 0
            if len(literals) > LONGEST_MIRRORED:
                rows.append((Constraint([(1, [x]) for x in literals], Relation.BELOW, 1), -whole[number]))
            else:
                extra += ((clause, -whole[number]) for clause in exclusive_clauses([-x for x in literals]))
        flat = from_dimacs(np.array([literal for clause, _ in extra for literal in clause], np.int32))
        starts = offsets(np.array([len(clause) for clause, _ in extra], np.int64))
        formula = join([formula, Formula(len(self.names), flat, starts, np.zeros(len(extra), np.uint64))])
        weights += (weight for _, weight in (*extra, *rows))
        return self._sorted(formula, [constraint for constraint, _ in rows], weights)

    def _sorted(self, formula: Formula, constraints: list[Constraint], weights: list[int | None]) -> View:
        names = np.array(self.names, np.int32) - 1
        places: Array = np.argsort(np.argsort(names)).astype(np.int32)

        def renamed(part: Formula) -> Formula:
            return replace(part, literals=2 * places[part.literals >> 1] + (part.literals & 1))

        builder, linear = LinearBuilder(), None
        for constraint in constraints:
            builder.add(*constraint)
        if constraints:
            linear = builder.build([0] * len(builder), len(names))
            linear = replace(linear, terms=renamed(linear.terms))
        width = max(self.declared, max(self.names, default=0))
        instance = Instance(Problem(renamed(formula), linear), np.sort(names), width)
        if (step := math.gcd(*set(filter(None, weights))) or 1) > 1:
            weights = [weight and weight // step for weight in weights]
        instance = instance.weighed(weights)
        return View(instance, step * instance.step, places=places)


def _signed(coded: Iterable[int]) -> list[int]:
    return [~(literal >> 1) if literal & 1 else (literal >> 1) + 1 for literal in coded]
