"""A statement in a SAT solver that is kept up to date."""

import threading
import time
import weakref
from array import array
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from itertools import count, pairwise

import numpy as np

from rbmsat._problem.formula import FREE, HARD, Array, Assignment, Formula, from_dimacs
from rbmsat._problem.statement import Statement
from rbmsat._provers.oracle import CADICAL, PUNCTUAL, SatSolver
from rbmsat._reductions.encoding.encoders import choose
from rbmsat._reductions.encoding.inequalities import Inequality, Normaliser

BATCH, BATCH_SECONDS = 5000, 0.01  # in a step: clauses, and the time for linear constraints
PROPAGATIONS = 100_000  # in a call: about 20 ms, which is how late an interrupt is heard
CONFLICTS = 1000  # in a call of a second solver
# MiniSat begins each call by forgetting most of what it has learnt, so short calls may never refute a hard formula.
PUNCTUAL_CALLS = 20  # before CaDiCaL takes over, which can be late
LARGEST_ENCODING, ROOM = 600_000, 4_000_000  # literals: for an inequality, and for all


class Mirror:
    """Hard constraints come in with `catch_up`, and soft ones when their selectors are asked for.

    Every generator here may be dropped at any step: what it has added by then is harmless.
    """

    def __init__(self, statement: Statement, solver: SatSolver, groups: Sequence[Sequence[int]] = ()) -> None:
        """`solver` is a new one. The hard constraints of the i-th group hold only where its variable i + 1 is true."""
        self.statement, self.solver = statement, solver
        solver.top, solver.propagations = len(groups), PROPAGATIONS
        self._left_out: list[Inequality] = []  # those that were too large
        self.guards = {number: -1 - index for index, group in enumerate(groups) for number in group}
        self.literals: list[int] = []  # the solver's, for each of the statement's coded ones
        self._places: Array = np.zeros(0, np.int64)  # of the statement's variables in the solver's model
        self._clauses = self._constraints = self._room = 0  # how many are in
        self._selectors: dict[tuple[int, bool], int] = {}
        self._normaliser = Normaliser(weakref.proxy(self))  # without a cycle, the solver goes with its owner
        self._added, self._starts = array("i"), array("q", [0])  # all that stems from the statement
        self._second_solvers: dict[str, SatSolver] = {}
        self._seconded = Counter[str]()  # how many of those clauses each has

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
        self.solver.add_clause(literals)
        self._added.extend(literals)
        self._starts.append(len(self._added))

    def formula(self) -> Formula:
        hard = np.full(len(self._starts) - 1, HARD, np.uint64)
        return Formula(self.variables, from_dimacs(np.array(self._added)), np.array(self._starts), hard)

    def _clause(self, number: int) -> list[int]:
        statement, table = self.statement, self.literals
        return [table[x] for x in statement.literals[statement.starts[number] : statement.starts[number + 1]]]

    def catch_up(self) -> Iterator[None]:
        statement, soft = self.statement, self.statement.weights.values
        if new := len(statement.names) - len(self._places):
            first, self.variables = self.variables, self.variables + new
            self.literals += (x for variable in range(first + 1, self.variables + 1) for x in (variable, -variable))
            self._places = np.concatenate([self._places, np.arange(first, self.variables)])
        while (first := self._clauses) < statement.clauses:
            self._clauses = min(first + BATCH, statement.clauses)
            for number in range(first, self._clauses):
                if number not in soft:
                    clause = self._clause(number)
                    self.add([*clause, self.guards[number]] if number in self.guards else clause)
            yield
        if self._constraints < len(statement.constraints):
            yield from _off_the_main_thread(self._hard_constraints())

    def _hard_constraints(self) -> Iterator[None]:
        for index in range(self._constraints, len(self.statement.constraints)):
            if ~index not in self.statement.weights.values:
                yield from self._encode(index, True, (self.guards[~index],) if ~index in self.guards else ())
            self._constraints = index + 1

    def _encode(self, index: int, holds: bool, unless: tuple[int, ...]) -> Iterator[None]:
        terms, relation, bound = self.statement.constraints[index]
        products = [[self.literals[2 * abs(x) - 2 + (x < 0)] for x in product] for _, product in terms]
        self._normaliser.rows = []
        factors = [*(factor for factor, _ in terms), -bound]
        self._normaliser.compare(factors, [*products, []], relation if holds else ~relation, unless)
        for row in self._normaliser.rows:
            if (encoder := choose(row)).size > min(LARGEST_ENCODING, ROOM - self._room):
                self._left_out.append(row)
            else:
                self._room += encoder.size
                yield from encoder.encode(row, self)
        yield

    def terms(self, weights: Mapping[int, int]) -> Generator[None, None, list[tuple[int, int]]]:
        """Literals that should be true, with positive weights. Each implies that its constraint costs nothing."""
        keys = [(number, weight > 0) for number, weight in weights.items() if weight]
        missing = [key for key in keys if key not in self._selectors]
        for done, key in enumerate(missing, 1):
            if key[0] >= 0:
                self._selectors[key] = self._select_clause(*key)
            if done % BATCH == 0:
                yield
        if linear := [key for key in missing if key[0] < 0]:
            yield from _off_the_main_thread(self._select_constraints(linear))
        return [(self._selectors[key], abs(weights[key[0]])) for key in keys]

    def _select_clause(self, number: int, holds: bool) -> int:
        if len(clause := self._clause(number)) == 1:
            return clause[0] if holds else -clause[0]
        selector = self.fresh()
        for implied in [clause] if holds else ([-literal] for literal in clause):
            self.add([*implied, -selector])
        return selector

    def _select_constraints(self, keys: Iterable[tuple[int, bool]]) -> Iterator[None]:
        for number, holds in keys:
            selector = self.fresh()
            yield from self._encode(~number, holds, (-selector,))
            self._selectors[number, holds] = selector

    def model(self) -> Assignment:
        """The statement's part of the last one."""
        values: Assignment = self.solver.values(self.variables)[self._places]
        return values

    def cut_off_model(self) -> bool:
        """Add a clause for each inequality that was left out and that the last model breaks. False if there is none."""
        values = self.solver.values(self.variables).tolist()
        covers = [cover for row in self._left_out if (cover := _cover(row, values)) is not None]
        for cover in covers:
            self.add(cover)
        return bool(covers)

    def literals_of(self, values: Assignment) -> list[int]:
        """The solver's, for the values that are not FREE."""
        literals: list[int] = np.where(values, 1 + self._places, ~self._places)[values != FREE].tolist()
        return literals

    def confirm(self, assumptions: list[int]) -> Iterator[None]:
        """A refutation cannot be checked like a model, so a second solver has to agree. It sees no totalizer."""
        if not (yield from self._refute_again(PUNCTUAL, assumptions, range(PUNCTUAL_CALLS))):
            yield from _off_the_main_thread(self._refute_again(CADICAL, assumptions, count()))

    def _refute_again(self, name: str, assumptions: list[int], calls: Iterable[int]) -> Generator[None, None, bool]:
        """False if the calls have run out."""
        if name not in self._second_solvers:
            self._second_solvers[name] = SatSolver(name)
        second = self._second_solvers[name]
        second.propagations = PROPAGATIONS
        while len(starts := self._starts[self._seconded[name] : self._seconded[name] + BATCH + 1]) > 1:
            for first, end in pairwise(starts):
                second.add_clause(self._added[first:end])
            self._seconded[name] += len(starts) - 1
            yield
        for _ in calls:
            verdict = second.solve(assumptions, CONFLICTS)
            if verdict:
                raise AssertionError("the second solver has found a model")
            if verdict is False:
                return True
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


def _off_the_main_thread(steps: Iterator[None]) -> Iterator[None]:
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
