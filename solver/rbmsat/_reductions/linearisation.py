"""From a problem as it stands now to an integer program whose rows are all hard."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import HARD, Array, Formula, join
from rbmsat._problem.linear import Linear, linear_of, narrowed, stacked
from rbmsat._problem.problem import Measure, Problem
from rbmsat._problem.program import Program
from rbmsat._problem.rows import Domains, Half, Row, collected
from rbmsat._reductions.reduction import Reduction

LONGEST_EXPANDED = 30  # literals of a clause with a negative weight that becomes clauses, which grow with the square


class Linearisation(Reduction):
    """A new variable pays for each soft row. The variables start at 0, and come in the order of the user's numbers,
    on which searches rely.

    The costs of `program` are Python's integers, and the weights of its soft clauses are in `weights`.
    """

    kept: Array

    def __init__(self, problem: Problem, assumed: Sequence[int] = (), without: Collection[int] | None = None) -> None:
        """The assumed literals become unit clauses. With `without`, only the other hard constraints count."""
        weights = problem.objective.whole.weights
        if without is not None:
            weights = dict.fromkeys((*weights, *without), 0)
        self._domains = Domains(problem.domains)
        self._variables = problem.variables
        self._top = problem.top if without is None else None
        self._clauses: list[tuple[Sequence[int], int | None]] = [([literal], None) for literal in assumed]
        self._rows: list[Row] = []
        self._costs = Counter[int]()
        self._sides: list[tuple[int, int]] = []  # a new row, and the variable that says which side of it counts
        self._payers: list[tuple[int, int]] = []  # a new row, and the variable that pays where it would fail

        measures = problem.measures.items
        is_plain = measures == Measure.WITHIN
        for constraint, weight in weights.items():
            if constraint < 0:
                is_plain[~constraint] = False
                self._add_soft_row(problem, constraint, weight)
            elif weight < 0:
                self._add_opposite_clause(problem.clause(constraint), -weight)
        for index in np.flatnonzero(measures == Measure.OUTSIDE).tolist():
            if ~index not in weights:
                self._add_halves(problem.linear.row(index), within=False, payer=None)
        if self._top is not None:
            factors = {variable: cost for variable, cost in self._costs.items() if cost}
            self._rows += self._domains.rows(self._domains.row(factors, None, self._top - 1).halves())
        self._assemble(problem, problem.linear.take(np.flatnonzero(is_plain)), weights)

    def _new_variable(self, cost: int = 0, highest: int = 1) -> int:
        variable = self._variables
        self._variables += 1
        self._costs[variable] = cost
        if highest != 1:
            self._domains[variable] = 0, highest
        return variable

    def _add_opposite_clause(self, clause: list[int], weight: int) -> None:
        """It costs the weight where the clause holds: once, for the first of its literals that is true."""
        if len(clause) <= LONGEST_EXPANDED:
            self._clauses += (([*clause[:at], literal ^ 1], weight) for at, literal in enumerate(clause))
            return
        factors, constant = collected((1, literal) for literal in clause)
        self._add_halves(self._domains.row(factors, None, -constant), within=True, payer=self._new_variable(weight))

    def _add_soft_row(self, problem: Problem, constraint: int, weight: int) -> None:
        if not weight:
            return
        row = problem.linear.row(~constraint)
        measure = problem.measures.items[~constraint]
        if measure == Measure.SUM:
            self._costs.update({variable: weight * factor for variable, factor in row.factors.items()})
            self.offset -= min(weight * row.least, weight * row.most)
        elif measure == Measure.DISTANCE:
            slack = self._new_variable(weight, problem.objective.ranges[constraint][1])
            for half in row.halves():
                if half.least > self._domains.extremes(half.factors)[0]:
                    self._payers.append((len(self._rows), slack))
                    self._rows.append(self._domains.row(half.factors | {slack: 1}, half.least, None))
        else:
            within = (measure == Measure.WITHIN) == (weight > 0)
            clause = self._as_clause(row) if within and self._top is None else None
            if clause is None:
                self._add_halves(row, within, payer=self._new_variable(abs(weight)))
            else:
                self._clauses.append((clause, abs(weight)))

    def _as_clause(self, row: Row) -> list[int] | None:
        """The clause that says the same as the row, if there is one."""
        lowest, highest = self._domains.extremes(row.factors)
        rise = row.least - lowest
        fall = highest - row.most
        if bool(rise) == bool(fall) or not self._domains.keys().isdisjoint(row.factors):
            return None
        if any(abs(factor) < rise + fall for factor in row.factors.values()):
            return None
        return [2 * variable + ((factor > 0) == bool(fall)) for variable, factor in row.factors.items()]

    def _add_halves(self, row: Row, within: bool, payer: int | None) -> None:
        unless = () if payer is None else (2 * payer,)
        halves = row.halves(unless) if within else row.outer_halves(unless, lambda: 2 * self._new_variable())
        for half in halves:
            for lifted in self._domains.rows([half]):
                self._note_lifts(half, payer, chooses_side=not within and half is halves[0])
                self._rows.append(lifted)

    def _note_lifts(self, half: Half, payer: int | None, chooses_side: bool) -> None:
        if chooses_side:
            self._sides.append((len(self._rows), half.unless[0] >> 1))
        if payer is not None:
            self._payers.append((len(self._rows), payer))

    def _assemble(self, problem: Problem, plain: Linear, weights: dict[int, int]) -> None:
        """Shifts and orders the variables."""
        new = range(problem.variables, self._variables)
        self._lowest = problem.bounds[0]
        lowest = narrowed(np.append(self._lowest, np.zeros(len(new), np.int64)))
        highest = np.append(problem.bounds[1], narrowed([self._domains.get(variable, (0, 1))[1] for variable in new]))
        upper = narrowed(highest - lowest)
        numbers = problem.names.numbers.items
        self.kept = np.lexsort((numbers, numbers == 0))
        order = np.append(self.kept, np.array(new, np.int64))
        places = np.argsort(order)

        reach = np.maximum(np.abs(lowest), highest)
        linear = stacked([plain, linear_of(self._rows, reach)], reach)
        constants = linear.sums(lowest)
        sides = linear.least - constants, linear.most - constants
        linear = Linear.of(places[linear.columns], linear.factors, linear.starts, sides, upper[order])
        self._added = linear.take(np.arange(len(plain), len(linear)))

        costs = np.zeros(self._variables, object)
        costs[list(self._costs)] = np.array(list(self._costs.values()), object)
        self.offset += int((costs * np.where(costs < 0, highest, lowest)).sum())
        formula = self._formula(problem, weights).renamed(places, self._variables)
        self.program = Program(formula, linear, upper[order], costs[order])

    def _formula(self, problem: Problem, weights: dict[int, int]) -> Formula:
        """Sets `weights`. The formula only tells the soft clauses, with 0, from the hard ones."""
        formula = join([problem.formula(), Formula.of_lists([clause for clause, _ in self._clauses])])
        soft = {constraint: max(weight, 0) for constraint, weight in weights.items() if constraint >= 0}
        soft |= {index: weight for index, (_, weight) in enumerate(self._clauses, problem.clauses) if weight}
        self.weights = np.zeros(len(formula), object)
        self.weights[list(soft)] = np.array(list(soft.values()), object)
        marks = np.full(len(formula), HARD, np.uint64)
        marks[list(soft)] = 0
        return replace(formula, weights=marks)

    def lift(self, values: Array) -> Array:
        lifted: Array = self._lowest.copy()
        lifted[self.kept] += values[: len(self.kept)].astype(lifted.dtype)
        return lifted

    def project(self, values: Array) -> Array:
        """Each new variable is as low as its rows allow."""
        projected = np.zeros(self.program.variables, self.program.dtype)
        projected[: len(self.kept)] = (values - self._lowest)[self.kept]
        for lifts in filter(None, (self._sides, self._payers)):
            rows, variables = np.array(lifts).T
            misses = self._added.misses(self._added.sums(projected))[rows]
            np.maximum.at(
                projected, variables, np.minimum(misses, self.program.upper[variables]).astype(projected.dtype)
            )
        return projected
