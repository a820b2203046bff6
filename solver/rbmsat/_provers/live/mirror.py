"""A problem in our SAT solver, which is kept up to date. `full_mirror.py` adds what needs PySAT."""

import sys
import threading
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from itertools import filterfalse

import numpy as np

from rbmsat._problem.formula import HARD, Array, Formula, from_dimacs
from rbmsat._problem.problem import Measure, Problem
from rbmsat._problem.rows import Half
from rbmsat._provers.live.integers import Integers
from rbmsat._provers.sat_solver import OwnSolver
from rbmsat._reductions.encoding.inequalities import Inequality, at_least, unless_clause

BATCH = 5000  # clauses in a step
BATCH_SECONDS = 0.01  # in a step, for linear constraints


class Mirror:
    """Hard constraints come in with `catch_up`, and soft ones when their selectors are asked for.

    Every generator here may be dropped at any step: what it has added by then is harmless.
    """

    def __init__(self, problem: Problem, groups: Sequence[Sequence[int]] = ()) -> None:
        """The hard constraints of the i-th group hold only where the solver's variable i + 1 is true."""
        self.problem = problem
        self.solver = OwnSolver()
        self.solver.top = len(groups)
        self.guards = {constraint: -1 - index for index, group in enumerate(groups) for constraint in group}
        self.literals: list[int] = []  # the solver's, for each of the problem's coded ones
        self._places: Array = np.zeros(0, np.int64)  # of the problem's variables in the solver's model
        self._integers = Integers(problem)
        self._clauses = 0  # how many are in
        self._rows = 0
        self._left_out: list[Inequality] = []  # those that have no encoding
        self._selectors: dict[int, int] = {}  # by clause, a literal that implies it
        self._terms: dict[tuple[int, bool], list[tuple[int, int]]] = {}  # by constraint and sign, for the weight 1

    @property
    def variables(self) -> int:
        return self.solver.top

    @variables.setter
    def variables(self, top: int) -> None:
        self.solver.top = top

    @property
    def is_whole(self) -> bool:
        """Or else the solver holds a relaxation."""
        return not self._left_out

    def fresh(self) -> int:
        return self.solver.fresh()

    def add(self, literals: list[int]) -> None:
        self.solver.native.give(literals)

    def formula(self, first: int = 0, count: int = sys.maxsize) -> Formula:
        """At most so many of the clauses that stem from the problem, from the `first` on."""
        literals, places = self.solver.native.given(first, count)
        starts = np.frombuffer(places, np.int64)
        hard = np.full(len(starts) - 1, HARD, np.uint64)
        return Formula(self.variables, from_dimacs(np.frombuffer(literals, np.int32)), starts - starts[0], hard)

    def _take_variables(self) -> None:
        known = len(self._places)
        first = self.variables
        self.variables += self.problem.variables - known
        places = np.arange(first, self.variables)
        self.literals += np.multiply.outer(places + 1, (1, -1)).ravel().tolist()
        self._places = np.concatenate([self._places, places])
        self._integers.catch_up(self)

    def _take_clauses(self, batch: range) -> None:
        """The hard ones among them."""
        weights = self.problem.objective.weights
        fewer, more = (batch, weights) if len(batch) < len(weights) else (weights, batch)
        soft = sorted(filter(more.__contains__, fewer))
        guards = [self.guards.get(index, 0) for index in batch] if self.guards else []
        self.solver.native.give_coded(self.problem.clause_rows, batch.start, batch.stop, soft, self._places, guards)
        self._clauses = batch.stop

    def catch_up(self) -> Iterator[None]:
        problem = self.problem
        if problem.variables > len(self._places):
            self._take_variables()
        clauses = problem.clauses
        while self._clauses < clauses:
            self._take_clauses(range(self._clauses, min(self._clauses + BATCH, clauses)))
            if self._clauses < clauses:
                yield
        if self._rows < problem.rows:
            yield from off_the_main_thread(self._hard_rows())

    def _hard_rows(self) -> Iterator[None]:
        for index in range(self._rows, self.problem.rows):
            if ~index not in self.problem.objective.weights:
                yield from self._encode(index, True, (self.guards[~index],) if ~index in self.guards else ())
            self._rows = index + 1

    def _on_digits(self, half: Half) -> tuple[dict[int, int], int]:
        """The factors of the solver's variables, and the bound."""
        sums = {}
        least = half.least
        for variable, factor in half.factors.items():
            if variable in self._integers.digits:
                least -= factor * self.problem.domains[variable][0]
                sums.update({digit: factor * value for digit, value in self._integers.digits[variable].items()})
            else:
                sums[self.literals[2 * variable]] = factor
        return sums, least

    def _encode(
        self, index: int, holds: bool, unless: tuple[int, ...] = (), slack: Mapping[int, int] | None = None
    ) -> Iterator[None]:
        """A row or its opposite. The digits of a `slack` are added to both of its halves."""
        row = self.problem.linear.row(index)
        is_within = holds != (self.problem.measures.items[index] == Measure.OUTSIDE)
        for half in row.halves() if is_within else row.outer_halves((), lambda: 2 * self.fresh()):
            sums, least = self._on_digits(half)
            side = tuple(-(literal >> 1) if literal & 1 else literal >> 1 for literal in half.unless)
            sums.update(slack or {})
            inequality = unless_clause(at_least(sums, least, unless + side, self._integers.chains), self)
            if inequality is not None:
                yield from self._add_inequality(inequality)
        yield

    def _add_inequality(self, inequality: Inequality) -> Iterator[None]:
        """This mirror has no encoders."""
        self._left_out.append(inequality)
        yield

    def terms(self, weights: Mapping[int, int]) -> Generator[None, None, list[tuple[int, int]]]:
        """Literals that should be true, with positive weights. A model costs at most what its false ones weigh."""
        plain = {key: weight for key, weight in weights.items() if key >= 0 and weight > 0}
        missing = [*filterfalse(self._selectors.__contains__, plain)]
        for first in range(0, len(missing), BATCH):
            batch = missing[first : first + BATCH]
            rows = self.problem.clause_rows
            selectors, self.variables = self.solver.native.select(rows, batch, self._places, self.variables)
            self._selectors.update(zip(batch, selectors, strict=True))
            yield
        terms = [*zip(map(self._selectors.__getitem__, plain), plain.values(), strict=True)]
        if len(plain) < len(weights):
            terms += yield from self._other_terms({key: weights[key] for key in weights if key not in plain})
        return terms

    def _other_terms(self, weights: Mapping[int, int]) -> Generator[None, None, list[tuple[int, int]]]:
        """Of rows, and of clauses with a negative weight."""
        keys = [(constraint, weight > 0) for constraint, weight in weights.items() if weight]
        missing = [key for key in keys if key not in self._terms]
        for done, key in enumerate(missing, 1):
            if key[0] >= 0:
                self._terms[key] = [(self._falsifier(key[0]), 1)]
            if done % BATCH == 0:
                yield
        if rows := [key for key in missing if key[0] < 0]:
            yield from off_the_main_thread(self._select_rows(rows))
        return [(literal, size * abs(weights[key[0]])) for key in keys for literal, size in self._terms[key]]

    def _falsifier(self, index: int) -> int:
        """A literal that is true only where a clause is false."""
        clause = [self.literals[literal] for literal in self.problem.clause(index)]
        if len(clause) == 1:
            return -clause[0]
        selector = self.fresh()
        for literal in clause:
            self.add([-literal, -selector])
        return selector

    def _select_rows(self, keys: list[tuple[int, bool]]) -> Iterator[None]:
        by_distance = [key for key, _ in keys if self.problem.measures.items[~key] == Measure.DISTANCE]
        ordered = self._integers.ordered_slacks(by_distance)
        for constraint, is_positive in keys:
            measure = self.problem.measures.items[~constraint]
            if measure == Measure.SUM:
                costs, _ = self._on_digits(self.problem.linear.row(~constraint).halves()[not is_positive])
            elif measure == Measure.DISTANCE:
                span = self.problem.objective.ranges[constraint][1]
                costs = self._integers.new_digits(span, constraint in ordered, self)
                yield from self._encode(~constraint, True, slack=costs)
            else:
                failure = self.fresh()
                costs = {failure: 1}
                yield from self._encode(~constraint, is_positive, (failure,))
            self._terms[constraint, is_positive] = [(-v if cost > 0 else v, abs(cost)) for v, cost in costs.items()]

    def model(self) -> Array:
        """The problem's part of the last one."""
        bits = self.solver.values(self.variables)
        return self._integers.read(bits, bits[self._places])

    def cut_off_model(self) -> bool:
        """Add a clause for each inequality that was left out and that the last model breaks. False if there is none."""
        values = self.solver.values(self.variables).tolist()
        covers = [cover for row in self._left_out if (cover := _cover(row, values)) is not None]
        for cover in covers:
            self.add(cover)
        return bool(covers)

    def literals_of(self, values: Array, variables: Array | None = None) -> list[int]:
        """The solver's, which give these variables their values. By default they are all."""
        chosen = np.arange(len(values)) if variables is None else variables
        literals: list[int] = np.where(values == 1, 1 + self._places, ~self._places)[chosen].tolist()
        return literals + self._integers.literals_of(values, chosen)

    def confirm(self, assumptions: list[int]) -> Generator[None, None, bool]:
        """Whether a second solver agrees that there is no model. This mirror has none."""
        yield
        return False


def _cover(row: Inequality, values: list[int]) -> list[int] | None:
    """A short clause that follows from the inequality, and is false under these values. None if they satisfy it."""

    def is_true(literal: int) -> bool:
        return values[abs(literal) - 1] == (literal > 0)

    if any(map(is_true, row.unless)):
        return None
    false = [term for term in zip(row.factors, row.literals, strict=True) if not is_true(term[1])]
    slack, clause = sum(row.factors) - row.least, list(row.unless)
    for factor, literal in sorted(false, reverse=True):
        if slack < 0:
            break
        slack -= factor
        clause.append(literal)
    return clause if slack < 0 else None


def off_the_main_thread(steps: Iterator[None]) -> Iterator[None]:
    """On the main thread, PySAT's encoders and its CaDiCaL would swap in their own handler of SIGINT."""
    outcome: list[BaseException] = []

    def batch() -> None:
        end = time.monotonic() + BATCH_SECONDS
        try:
            while time.monotonic() < end:
                next(steps)
        except BaseException as error:
            outcome.append(error)

    while not outcome:
        (thread := threading.Thread(target=batch, daemon=True)).start()
        thread.join()
        yield
    if not isinstance(outcome[0], StopIteration):
        raise outcome[0]
