"""The integers of a problem as digits in a mirror's solver, by the rule that the workers have too."""

from itertools import compress, islice, pairwise

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.integers import Binary, digit_values
from rbmsat._problem.linear import narrowed
from rbmsat._problem.problem import Measure, Problem
from rbmsat._reductions.digits import choose_ordered, choose_ordered_slacks
from rbmsat._reductions.encoding.inequalities import ClauseSink

DigitValues = dict[int, int]  # for each of some variables of the solver, what it adds where it is true
_NONE: Array = np.zeros(0, np.int64)
_NO_DIGITS = Binary(_NONE)


class Integers:
    """An integer's encoding is chosen when it is first seen, from the rows that the problem has by then."""

    def __init__(self, problem: Problem) -> None:
        self.digits: dict[int, DigitValues] = {}  # by the problem's variable
        self.chains: dict[int, range] = {}  # for each digit in the order encoding, all of its integer's
        self._problem = problem
        self._is_ordered: Array = np.zeros(0, np.bool_)
        self._variables = _NONE  # the keys of `digits`
        self._places = _NONE  # of all those digits in the solver's model
        self._binary = _NO_DIGITS

    def _spans(self) -> Array:
        lowest, highest = self._problem.bounds
        return narrowed(highest - lowest)

    def new_digits(self, span: int, is_ordered: bool, clauses: ClauseSink) -> DigitValues:
        first = clauses.variables + 1
        digits = {clauses.fresh(): value for value in digit_values(span, is_ordered)}
        if is_ordered:
            self.chains.update(dict.fromkeys(digits, range(first, first + span)))
            for lower, higher in pairwise(digits):
                clauses.add([lower, -higher])
        return digits

    def catch_up(self, clauses: ClauseSink) -> None:
        problem = self._problem
        if len(problem.domains) == len(self.digits):
            return
        new = list(islice(problem.domains, len(self.digits), None))
        spans = self._spans()
        is_ordered = choose_ordered(problem.linear.take(np.flatnonzero(problem.measures.items != Measure.SUM)), spans)
        for variable in new:
            self.digits[variable] = self.new_digits(int(spans[variable]), is_ordered[variable], clauses)
        self._is_ordered = np.append(self._is_ordered, is_ordered[new])
        self._variables = np.array(list(self.digits))
        self._places = np.array([digit - 1 for digits in self.digits.values() for digit in digits], np.int64)
        self._binary = Binary(spans[self._variables], self._is_ordered)

    def ordered_slacks(self, constraints: list[int]) -> set[int]:
        """Of these rows that pay by distance, those whose distance should get ordered digits."""
        if not constraints:
            return set()
        spans = narrowed([self._problem.objective.ranges[constraint][1] for constraint in constraints])
        rows = self._problem.linear.take(~np.array(constraints))
        return set(compress(constraints, choose_ordered_slacks(rows, self._spans(), spans)))

    def read(self, bits: Array, values: Array) -> Array:
        """The problem's values, with those of the integers taken from the solver's model."""
        if not self.digits:
            return values
        lowest = self._problem.bounds[0]
        values = values.astype(lowest.dtype)
        values[self._variables] = lowest[self._variables] + self._binary.numbers(bits[self._places])
        return values

    def literals_of(self, values: Array, variables: Array) -> list[int]:
        """The solver's, which give the integers among these variables their values."""
        if not self.digits:
            return []
        bits = self._binary.bits((values - self._problem.bounds[0])[self._variables])
        is_wanted = np.isin(self._variables, variables)[self._binary.owners]
        literals: list[int] = np.where(bits, self._places + 1, ~self._places)[is_wanted].tolist()
        return literals
