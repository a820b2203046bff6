"""From a problem as it stands now to an integer program whose rows are all hard."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import HARD, Array, Formula, join, offsets
from rbmsat._problem.linear import Linear, Sums, linear_of, narrowed, stacked, sums_between
from rbmsat._problem.problem import Measure, Problem
from rbmsat._problem.program import Program
from rbmsat._problem.rows import Domains, Row, collected
from rbmsat._reductions.reduction import Reduction

LONGEST_EXPANDED = 30  # literals of a clause with a negative weight that becomes clauses, which grow with the square


class _Loose(NamedTuple):
    """The rows that are soft, or whose sum must lie outside their sides."""

    linear: Linear
    measures: Array
    prices: Array  # positive; 0 for a hard row

    def take(self, rows: Array) -> "_Loose":
        return _Loose(self.linear.take(rows), self.measures[rows], self.prices[rows])


def _as_clauses(loose: _Loose, bounds: Array) -> tuple[Array, Array]:
    """Which rows say the same as a clause, and the literal of each term in it."""
    linear = loose.linear
    lowest, highest = linear.extremes_within(bounds)
    rises = linear.least - lowest
    falls = highest - linear.most
    is_boolean = (bounds[0] == 0) & (bounds[1] == 1)
    is_misfit = ~is_boolean[linear.columns] | (np.abs(linear.factors) < np.repeat(rises + falls, linear.lengths))
    is_clause = (loose.measures == Measure.WITHIN) & ((rises != 0) != (falls != 0))
    is_clause &= sums_between(is_misfit.astype(np.int64), linear.starts) == 0
    is_negated = (linear.factors > 0) == np.repeat(falls != 0, linear.lengths)
    return is_clause, (2 * linear.columns + is_negated).astype(np.int32)


class _PaidRows:
    """Hard rows for loose ones, and their new variables.

    A loose row has two halves, each of which says that the sum or its negation is at least some value. A half that
    can fail gets a term by which the row's payer lifts it to that value: at once, or for a distance unit by unit.
    Outside the sides, one half is enough, and another variable lifts the one that does not count.
    """

    def __init__(self, loose: _Loose, problem: Problem) -> None:
        linear = loose.linear
        is_paid = loose.prices != 0
        is_outside = loose.measures == Measure.OUTSIDE
        is_distance = loose.measures == Measure.DISTANCE
        payers = offsets(is_paid.astype(np.int64) + is_outside)  # counted from the first new variable
        self.costs = np.zeros(payers[-1], object)
        upper = np.ones(payers[-1], object)
        payers = payers[:-1]
        choosers = payers + is_paid

        # These have a column for each half.
        lowest, highest = (extreme.astype(object) for extreme in linear.extremes_within(problem.bounds))
        sides = np.column_stack([linear.least, -linear.most]).astype(object)
        least = np.where(is_outside[:, None], 1 - sides[:, ::-1], sides)
        needs = least - np.column_stack([lowest, -highest])
        most = np.column_stack([highest, -lowest])
        self.costs[payers[is_paid]] = loose.prices[is_paid]
        upper[payers[is_distance]] = needs[is_distance].max(1)
        self.upper = narrowed(upper)

        rows, halves = np.nonzero(needs > 0)
        needs, least, most = (part[rows, halves] for part in (needs, least, most))
        chosen = np.flatnonzero(is_outside[rows])
        paid = np.flatnonzero(is_paid[rows])
        first_chosen = chosen[halves[chosen] == 0]
        second_chosen = chosen[halves[chosen] == 1]  # these are lifted where the chooser is false
        most[first_chosen] += needs[first_chosen]
        least[second_chosen] -= needs[second_chosen]
        payer_factors = np.where(is_distance[rows], 1, needs)[paid]
        most[paid] += payer_factors * upper[payers[rows[paid]]]

        own = linear.take(rows)
        signs = 1 - 2 * halves
        first = problem.variables
        owners = np.concatenate([own.owners, chosen, paid])
        columns = np.concatenate([own.columns, first + choosers[rows[chosen]], first + payers[rows[paid]]])
        lifts = narrowed(np.append((needs * signs)[chosen], payer_factors))
        factors = np.append(own.factors * np.repeat(signs, own.lengths), lifts)
        order = np.argsort(owners, kind="stable")
        starts = offsets(np.bincount(owners, minlength=len(rows)))
        self.linear = Linear.of(
            columns[order], factors[order], starts, (least, most), np.append(problem.reach, self.upper)
        )
        # New rows, and the variables that must rise where those fail: first the choosers, and then the payers.
        self.lifts = [(first_chosen, first + choosers[rows[first_chosen]]), (paid, first + payers[rows[paid]])]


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
        top = problem.top if without is None else None
        self._costs = np.zeros(problem.variables, object)
        self._clauses: list[tuple[Sequence[int], int | None]] = [([literal], None) for literal in assumed]

        loose = self._loose_rows(problem, weights)
        is_clause, literals = _as_clauses(loose, problem.bounds)
        is_clause &= top is None  # the row that keeps the cost below it needs variables
        clauses = Sums(literals, literals, loose.linear.starts).take(np.flatnonzero(is_clause))
        self._paid = _PaidRows(loose.take(np.flatnonzero(~is_clause)), problem)
        self._costs = np.append(self._costs, self._paid.costs)

        is_plain = problem.measures.items == Measure.WITHIN
        is_plain[[~constraint for constraint in weights if constraint < 0]] = False
        formula = self._formula(problem, weights, clauses, loose.prices[is_clause])
        self._assemble(problem, problem.linear.take(np.flatnonzero(is_plain)), formula, top)

    def _loose_rows(self, problem: Problem, weights: dict[int, int]) -> _Loose:
        """It takes the sums of the objective into the costs, and a short clause with a negative weight into clauses."""
        measures = problem.measures.items
        soft = np.array([~key for key, weight in weights.items() if key < 0 and weight], np.int64)
        for index in soft[measures[soft] == Measure.SUM].tolist():
            row = problem.linear.row(index)
            weight = weights[~index]
            self._costs[list(row.factors)] += np.array(list(row.factors.values()), object) * weight
            self.offset -= min(weight * row.least, weight * row.most)
        hard = [index for index in np.flatnonzero(measures == Measure.OUTSIDE).tolist() if ~index not in weights]
        rows = np.append(soft[measures[soft] != Measure.SUM], np.array(hard, np.int64))
        signed = np.array([weights.get(key, 0) for key in (~rows).tolist()], object)
        kinds = measures[rows]
        is_opposite = signed < 0
        kinds[is_opposite] = np.where(kinds[is_opposite] == Measure.WITHIN, Measure.OUTSIDE, Measure.WITHIN)

        opposites = []
        prices = []
        for constraint, weight in weights.items():
            if constraint >= 0 and weight < 0 and (row_of_clause := self._opposite(problem, constraint, -weight)):
                opposites.append(row_of_clause)
                prices.append(-weight)
        linear = stacked([problem.linear.take(rows), linear_of(opposites, problem.reach)], problem.reach)
        kinds = np.append(kinds, np.full(len(opposites), Measure.WITHIN))
        return _Loose(linear, kinds, np.append(np.abs(signed), np.array(prices, object)))

    def _opposite(self, problem: Problem, index: int, weight: int) -> Row | None:
        """A clause costs the weight where it holds: once, for the first of its literals that is true.

        For a long one, this returns the row that says that it is false.
        """
        clause = problem.clause(index)
        if len(clause) <= LONGEST_EXPANDED:
            self._clauses += (([*clause[:at], literal ^ 1], weight) for at, literal in enumerate(clause))
            return None
        factors, constant = collected((1, literal) for literal in clause)
        return problem.domains.row(factors, None, -constant)

    def _assemble(self, problem: Problem, plain: Linear, formula: Formula, top: int | None) -> None:
        """Shifts and orders the variables."""
        costs = self._costs
        self._lowest = problem.bounds[0]
        lowest = narrowed(np.append(self._lowest, np.zeros(len(self._paid.upper), np.int64)))
        highest = np.append(problem.bounds[1], self._paid.upper)
        upper = narrowed(highest - lowest)
        numbers = problem.names.numbers.items
        self.kept = np.lexsort((numbers, numbers == 0))
        order = np.append(self.kept, np.arange(problem.variables, len(costs)))
        places = np.argsort(order)

        limits = []
        if top is not None:
            domains = Domains(enumerate(zip(lowest.tolist(), highest.tolist(), strict=True)))
            factors = {variable: cost for variable, cost in enumerate(costs.tolist()) if cost}
            limits = domains.rows(domains.row(factors, None, top - 1).halves())
        reach = np.maximum(np.abs(lowest), highest)
        linear = stacked([plain, self._paid.linear, linear_of(limits, reach)], reach)
        constants = linear.sums(lowest)
        sides = linear.least - constants, linear.most - constants
        linear = Linear.of(places[linear.columns], linear.factors, linear.starts, sides, upper[order])
        self._added = linear.take(np.arange(len(plain), len(linear)))

        self.offset += int((costs * np.where(costs < 0, highest, lowest)).sum())
        self.program = Program(formula.renamed(places, len(costs)), linear, upper[order], costs[order])

    def _formula(self, problem: Problem, weights: dict[int, int], of_rows: Sums, prices: Array) -> Formula:
        """Sets `weights`. The formula only tells the soft clauses, with 0, from the hard ones."""
        last = Formula(problem.variables, of_rows.columns, of_rows.starts, np.zeros(len(prices), np.uint64))
        formula = join([problem.formula(), Formula.of_lists([clause for clause, _ in self._clauses]), last])
        soft = {constraint: max(weight, 0) for constraint, weight in weights.items() if constraint >= 0}
        soft |= {index: weight for index, (_, weight) in enumerate(self._clauses, problem.clauses) if weight}
        soft.update(enumerate(prices.tolist(), len(formula) - len(prices)))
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
        for rows, variables in self._paid.lifts:
            misses = self._added.misses(self._added.sums(projected))[rows]
            np.maximum.at(
                projected, variables, np.minimum(misses, self.program.upper[variables]).astype(projected.dtype)
            )
        return projected
