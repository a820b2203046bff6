"""A problem as the user has stated it, and the exact check of its models. Every reader and front builds one.

It only grows, so a constraint keeps its id: clause i is i, and row i is ~i. Literals are coded as in a formula.
"""

from __future__ import annotations

import enum
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import HARD, NO_CLAUSES, Array, Formula, Rows, as_assignment
from rbmsat._problem.growing import Growing
from rbmsat._problem.linear import NO_ROWS, Linear, Sums, linear_of, narrowed, stacked
from rbmsat._problem.names import Names, Notation
from rbmsat._problem.objective import Objective
from rbmsat._problem.rows import Domains, Factors, Row, Sides, Term, collected

PENDING_TERMS = 1 << 16  # that wait in dicts, which take several times the memory of arrays

Case = tuple[Sides, Sequence[int]]  # the sides of a sum, and the literals under which they count


class Measure(enum.IntEnum):
    """What the amount of a row is."""

    WITHIN = 0  # 1 where its sum lies outside its sides
    OUTSIDE = 1  # 1 where it lies within them
    DISTANCE = 2  # how far outside it lies
    SUM = 3  # the sum itself


class Problem:
    def __init__(self, formula: Formula = NO_CLAUSES, declared: int = 0) -> None:
        """It adopts the arrays of a formula under the user's numbers, and holds only the variables that it uses."""
        self.adopted, used = formula.compact()
        self.names = Names(used + 1, declared)
        self.notation = Notation()
        self.objective = Objective(self.adopted.weights)
        self.domains = Domains()
        self.products: dict[frozenset[int], int] = {}  # the literal that is true where all of these are
        self._thresholds: dict[tuple[int, int], int] = {}  # by an integer and a value
        self.top: int | None = None  # a model costs less
        self.clauses = len(formula)
        self.size = formula.size  # in literals and terms
        self.measures = Growing(np.zeros(0, np.uint8))  # of the rows
        self._literals = Growing(self.adopted.literals)
        self._starts = Growing(self.adopted.starts)
        self._witnesses = np.zeros(0, np.uint32)  # for each clause, where the check of a model looks first
        self._blocks = [NO_ROWS]
        self._pending: list[Row] = []
        self._packed_size = self.size  # with the rows, when none was pending
        self._bounds = np.zeros((2, 0), np.uint8)

    @property
    def variables(self) -> int:
        return len(self.names.numbers)

    @property
    def rows(self) -> int:
        return len(self.measures)

    @property
    def is_adopted(self) -> bool:
        """Whether the adopted formula is all of it."""
        if not self.objective.is_adopted or self.top is not None:
            return False
        return not (self.clauses > len(self.adopted) or self.rows or self.variables > self.adopted.variables)

    def move_to(self, copy: Formula) -> None:
        """Let go of the adopted arrays for an equal copy, such as one in shared memory. Nothing may have been added."""
        self.adopted = copy
        self.objective = Objective(copy.weights)
        self._literals = Growing(copy.literals)
        self._starts = Growing(copy.starts)

    def add_integer(self, label: Hashable, lowest: int, highest: int) -> int:
        variable = self.names.add(label=label)
        if (lowest, highest) != (0, 1):
            self.domains[variable] = lowest, highest
        return variable

    def add_integers(self, labels: Iterable[Hashable], bounds: Sequence[tuple[int, int]]) -> None:
        first = self.variables
        self.names.numbers.pending.extend([0] * len(bounds))
        self.names.labels.update(zip(labels, range(first, self.variables), strict=True))
        self.domains.update((variable, own) for variable, own in enumerate(bounds, first) if own != (0, 1))

    def add_clause(self, literals: Sequence[int]) -> int:
        """It is hard until the objective gives it a weight, and so is a row."""
        self._literals.pending.extend(literals)
        self._starts.pending.append(len(self._literals))
        self.size += len(literals)
        self.clauses += 1
        return self.clauses - 1

    def add_clauses(self, literals: Array, ends: Array) -> None:
        """Many at once. `ends` has the place in `literals` after each."""
        self._starts.pending.frombytes((ends + len(self._literals)).astype(np.int64).tobytes())
        self._literals.pending.frombytes(literals.astype(np.int32).tobytes())
        self.size += len(literals)
        self.clauses += len(ends)

    def product(self, literals: Sequence[int]) -> int:
        """A literal that is true exactly where all of these are."""
        key = frozenset(literals)
        if len(key) == 1:
            return literals[0]
        if key not in self.products:
            self.products[key] = output = 2 * self.names.add()
            self.add_clause([output, *(literal ^ 1 for literal in key)])
            for literal in key:
                self.add_clause([output ^ 1, literal])
        return self.products[key]

    def threshold(self, variable: int, least: int) -> int:
        """A literal that is true exactly where an integer has at least this value."""
        if (variable, least) not in self._thresholds:
            self._thresholds[variable, least] = literal = 2 * self.names.add()
            self.add_row([(1, 2 * variable)], Sides(least, None), [literal])
            self.add_row([(1, 2 * variable)], Sides(None, least - 1), [literal ^ 1])
        return self._thresholds[variable, least]

    def add_row(
        self, terms: Iterable[Term], sides: Sides, conditions: Sequence[int] = (), by_distance: bool = False
    ) -> list[int]:
        """It counts only where all conditions are true. Where it fails, one of the returned rows does."""
        factors, constant = collected(terms)
        least, most, outside = sides.shifted(-constant) if constant else sides
        unless = tuple([literal ^ 1 for literal in conditions])
        if outside:
            assert least is not None and most is not None
            factors, constant = self.domains.lifted(factors, most + 1, unless)
            return [self._append(self.domains.row(factors, least - constant, most - constant), Measure.OUTSIDE)]
        row = self.domains.row(factors, least, most)
        is_split = unless or row.least > row.most
        if not is_split and not by_distance:
            return [self._append(row, Measure.WITHIN)]
        rows = (self.domains.rows(row.halves(unless)) if is_split else None) or [row]
        ids = [self._append(part, Measure.DISTANCE if by_distance else Measure.WITHIN) for part in rows]
        for constraint, part in zip(ids, rows, strict=True) if by_distance else ():
            lowest, highest = self.domains.extremes(part.factors)
            self.objective.ranges[constraint] = 0, max(part.least - lowest, highest - part.most)
        return ids

    def add_rows(self, sums: Sums, sides: Array, given: Array, cases: Mapping[int, Sequence[Case]]) -> Array:
        """As `add_row` for each sum. Returns, for each new row, the sum that it is of.

        `sides` has the least value of each sum and then the most, which count where `given` is true. A sum that has
        `cases` takes those instead.
        """
        linear = Linear.of(*sums, (sides[0], sides[1]), self.reach)
        lowest, highest = linear.extremes_within(self.bounds)
        least = np.where(given[0], np.maximum(linear.least, lowest), lowest)
        most = np.where(given[1], np.minimum(linear.most, highest), highest)
        linear = replace(linear, least=least, most=most)
        crossed = np.flatnonzero(least > most).tolist()
        cases = {**{index: [(Sides(int(least[index]), int(most[index])), ())] for index in crossed}, **cases}
        owners = np.delete(np.arange(len(linear)), list(cases))
        plain = linear.take(owners) if cases else linear

        first = self.rows
        self._blocks = [self.linear, plain]
        self.measures.pending.frombytes(bytes([Measure.WITHIN]) * len(plain))
        self.size += len(plain.columns)
        self._packed_size = self.size + self.rows
        if not cases:
            return owners
        others: list[int] = []
        for index, own in cases.items():
            terms = [(factor, 2 * variable) for variable, factor in sums.terms(index).items()]
            for case in own:
                others += [index] * len(self.add_row(terms, *case))
        # Nobody knows the new ids yet, so the rows can still be put in the order of their sums.
        owners = np.append(owners, np.array(others, np.int64))
        order = np.append(np.arange(first), first + np.argsort(owners, kind="stable"))
        self._blocks = [self.linear.take(order)]
        self.measures = Growing(self.measures.items[order])
        return np.sort(owners)

    def add_sum(self, factors: Factors) -> int:
        """A part of the objective. It needs a weight."""
        row = self.domains.row(factors, None, None)
        constraint = self._append(row, Measure.SUM)
        self.objective.ranges[constraint] = row.least, row.most
        return constraint

    def _append(self, row: Row, measure: Measure) -> int:
        self._pending.append(row)
        self.measures.pending.append(measure)
        self.size += len(row.factors)
        rows = len(self.measures)
        if self.size + rows > self._packed_size + PENDING_TERMS:
            self._pack()
        return -rows

    def _pack(self) -> None:
        self._blocks.append(linear_of(self._pending, self.reach))
        self._pending = []
        self._packed_size = self.size + self.rows

    @property
    def linear(self) -> Linear:
        """All rows."""
        if self._pending:
            self._pack()
        if len(self._blocks) > 1:
            self._blocks = [stacked(self._blocks, self.reach)]
        return self._blocks[0]

    @property
    def bounds(self) -> Array:
        """The lowest values of the variables, and the highest, in the type that a model has."""
        known = self._bounds.shape[1]
        if known < self.variables:
            new: Array = np.array([[0], [1]], np.uint8).repeat(self.variables - known, 1)
            if self.domains:
                new = narrowed(np.array([self.domains.get(v, (0, 1)) for v in range(known, self.variables)], object)).T
            self._bounds = np.concatenate([self._bounds, new], axis=1)
        return self._bounds

    @property
    def reach(self) -> Array:
        """The largest size that each variable can have."""
        reach: Array = np.abs(self.bounds).max(0, initial=0)
        return reach

    def formula(self, first: int = 0) -> Formula:
        """The clauses from the `first` on, all as hard ones."""
        starts = self._starts.items[first:]
        weights = np.full(len(starts) - 1, HARD, np.uint64)
        return Formula(self.variables, self._literals.items[starts[0] :], starts - starts[0], weights)

    @property
    def clause_rows(self) -> Rows:
        return self._literals.items, self._starts.items

    def clause(self, index: int) -> list[int]:
        starts = self._starts.items
        literals: list[int] = self._literals.items[starts[index] : starts[index + 1]].tolist()
        return literals

    def hard(self) -> Array:
        """The ids of the hard constraints."""
        if self.is_adopted:
            return np.flatnonzero(self.adopted.hard)
        ids = np.concatenate([np.arange(self.clauses), ~np.arange(self.rows)])
        hard: Array = ids[~np.isin(ids, np.fromiter(self.objective.weights, np.int64))]
        return hard

    def soft_variables(self) -> Array:
        """Those of the constraints that have a weight other than 0."""
        soft = np.array([key for key, weight in self.objective.weights.items() if weight], np.int64)
        literals = self.formula().take(soft[soft >= 0]).literals
        return np.union1d(literals >> 1, self.linear.take(~soft[soft < 0]).columns)

    def define_products(self, values: Array) -> Array:
        """Gives each product the value that follows from the others."""
        if self.products:
            negations = Formula.of_lists([[literal ^ 1 for literal in key] for key in self.products])
            outputs = np.fromiter(self.products.values(), np.int64) >> 1
            values[outputs] = replace(negations, variables=len(values)).unsatisfied(values)
        return values

    def _false_clauses(self, values: Array) -> list[int]:
        if len(self._witnesses) < self.clauses:
            self._witnesses = np.zeros(2 * self.clauses, np.uint32)
        return _native.list_false(self.clause_rows, as_assignment(values, self.variables), self._witnesses)

    def _row_amounts(self, values: Array) -> Iterable[tuple[int, int]]:
        if not self.rows:
            return ()
        sums = self.linear.sums(values)
        misses = self.linear.misses(sums)
        measured = np.choose(self.measures.items, [np.minimum(misses, 1), 1 - np.minimum(misses, 1), misses, sums])
        rows = np.flatnonzero(measured)
        return zip((~rows).tolist(), measured[rows].tolist(), strict=True)

    def amounts(self, values: Array) -> dict[int, int]:
        """Of each constraint whose amount is not 0."""
        return dict.fromkeys(self._false_clauses(values), 1) | dict(self._row_amounts(values))

    def cost(self, values: Array, assumed: Iterable[int] = ()) -> int | None:
        """In whole weights. None unless the values are a model in which the assumed literals are true."""
        if assumed and any(values[literal >> 1] == literal & 1 for literal in assumed):
            return None
        if self.is_adopted:
            cost = self.adopted.cost(values)
            return cost if cost < HARD else None
        if self.domains and ((values < self.bounds[0]).any() or (values > self.bounds[1]).any()):
            return None
        weights, lowest, _ = self.objective.whole
        try:
            cost = sum(map(weights.__getitem__, self._false_clauses(values))) - lowest
            for row, amount in self._row_amounts(values):
                cost += weights[row] * amount
        except KeyError:  # a hard constraint has no weight
            return None
        return cost if self.top is None or cost < self.top else None
