"""The built-in SAT solver (`solver/native/sat/`), loaded once for all searches that move from model to model.

It works on the hard clauses, and gives each longer soft clause a selector: a new variable that implies it.
It also factors the clauses where that saves many, and reduces the prices. Its models cover selectors and factors too.
It supplies models only, and the pool checks each; what it refutes is never a bound.

The searches take turns on it in episodes. An episode sets the model, opens scopes, makes moves, and closes the
scopes again. It yields `Signal.BUSY` until its end, so that no other search finds the solver half used.
"""

import copy
import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._native import MoveCounts, Repair
from rbmsat._problem.formula import FREE, HARD, Array, Assignment, implications, join
from rbmsat._reductions.factoring import factored, unfactored
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.reduced_prices import Prices, reduced_prices
from rbmsat._searches.search import Signal

# Work is counted in ticks of propagation. A second holds about 60 million.
SLICE = 2_000_000  # ticks in one call of the solver, at most
EPISODE, EPISODE_PER_LITERAL = 500_000, 1  # ticks that outweigh setting and checking a model
UNLIMITED = 2**60
NOTHING = np.zeros(0, np.int32)
ANY = np.array([-1], np.int32)  # as a batch: find any model within the scopes


class Settings(NamedTuple):
    """See `MoveSettings` in solver/native/sat/moves.hpp."""

    repair: Repair
    conflicts: int
    ticks: int = UNLIMITED
    temperature: float = 0
    allowance: float = math.inf
    break_price: float = 1
    shallow: bool = False
    keeps: bool = False
    forgets: bool = False


class Mover:
    def __init__(self, pool: Pool, rng: np.random.Generator, prepares: bool = True) -> None:
        """The pool's formula must be normalised: sorted clauses that are not empty and repeat no variable.

        Only if it `prepares` does it factor the clauses and reduce the prices.
        """
        self._pool, formula = pool, pool.formula
        self._form = form = SelectorForm(formula)
        lengths = (hard := form.hard()).lengths
        self._factored = (factored if prepares else unfactored)(hard.select(lengths > 2))
        long = self._factored.formula
        self.variables = long.variables
        prices = reduced_prices(hard, form.prices) if prepares else Prices(0, form.prices)
        self.least_cost = prices.least  # the solver counts only what a model costs beyond this
        self.prices = np.pad(prices.of_literals, (0, 2 * (long.variables - form.variables)))
        self.soft = np.flatnonzero(self.prices).astype(np.int32) ^ 1  # the literals that should be true
        self.weights: Array = self.prices[self.soft ^ 1].astype(np.float64)
        self.typical_weight = float(np.median(self.weights)) if len(self.weights) else 1.0

        self.implied = implications(join([hard.select(lengths == 2), long.select(long.lengths == 2)]))
        self.long = long.select(long.lengths > 2)
        self._units = hard.select(lengths == 1).literals
        self._solver = self._new_solver(rng)
        self.episode_ticks = EPISODE + EPISODE_PER_LITERAL * len(formula.literals)
        self.natural_order = np.arange(self.variables, dtype=np.int32)
        self._best, self._best_cost = np.zeros(self.variables, np.uint8), HARD

    def _new_solver(self, rng: np.random.Generator) -> _native.Mover:
        seed = int(rng.integers(2**63))
        solver = _native.Mover(self.implied, self.long.rows, self.long.occurrences, self.prices, seed)
        solver.fix(self._units)
        solver.set_phases(self.optimistic(FREE))
        return solver

    def twin(self, rng: np.random.Generator) -> "Mover":
        """On the same arrays, with a solver of its own."""
        twin = copy.copy(self)
        twin._solver = self._new_solver(rng)
        return twin

    @classmethod
    def of(cls, pool: Pool, rng: np.random.Generator) -> "Mover":
        if "mover" not in pool.solvers:
            pool.solvers["mover"] = cls(pool, rng)
        mover: Mover = pool.solvers["mover"]
        return mover

    def optimistic(self, others: int) -> Assignment:
        """Every soft literal true. As phases, with the others FREE to follow the model, that is TORC (Nadel, 2019)."""
        values = np.full(self.variables, others, np.uint8)
        values[self.soft >> 1] = 1 - (self.soft & 1)
        return values

    def order_from(self, first: Array) -> Array:
        """An order of all variables that begins with these."""
        first = first[np.sort(np.unique(first, return_index=True)[1])]
        rest = np.ones(self.variables, np.bool_)
        rest[first] = False
        return np.concatenate([first, self.natural_order[rest]]).astype(np.int32)

    def breadth_first_order(self, first: Array, rng: np.random.Generator) -> Array:
        """An order that begins with these, from one end of the formula to the other, as the steps of a plan go.

        If there are none, it takes all variables.
        """
        first = first if len(first) else self.natural_order
        marked, met = np.zeros(self.variables, np.uint8), rng.choice(first, 1)
        marked[first] = 1
        for _ in range(2):  # the first search only finds an end
            met = self.near(met[-1], marked, len(first))
        return self.order_from(met)

    @cached_property
    def soft_first_order(self) -> Array:
        return self.order_from(self.soft[np.argsort(-self.weights, kind="stable")] >> 1)

    @property
    def best(self) -> Assignment:
        """The pool's best model, or a later one of the same cost."""
        pool = self._pool
        if pool.best is not None and pool.cost < self._best_cost:
            self._best, self._best_cost = self.extended(pool.best), pool.cost
        return self._best

    def extended(self, model: Assignment) -> Assignment:
        """With its selectors and factors."""
        return self._factored.project(self._form.project(model))

    def start_from(self, model: Assignment, order: Array | None = None) -> None:
        self._solver.set_model(model, True)
        self._solver.set_order(self.natural_order if order is None else order)

    def start_from_nothing(self, phases: Assignment, order: Array) -> None:
        self._solver.set_model(phases, False)
        self._solver.set_order(order)

    def build(self, phases: Assignment, order: Array, settings: Settings) -> Generator[Signal, None, MoveCounts]:
        """A model from nothing, which is published if there is one."""
        self.start_from_nothing(phases, order)
        counts = yield from self.move(ANY, settings._replace(forgets=True))
        self.publish()
        return counts

    def _in_full(self, cost: int) -> int:
        """From a cost as the solver counts it."""
        return min(self.least_cost + cost, HARD)

    @property
    def cost(self) -> int:
        """Of the present model. HARD without one."""
        return self._in_full(self._solver.cost)

    @property
    def lowest_cost(self) -> int:
        """Of the best model, or of any since the last `start_from`."""
        return min(self._in_full(self._solver.best_cost), self._best_cost)

    @property
    def ticks(self) -> int:
        return self._solver.ticks

    @property
    def refuted(self) -> bool:
        """Whether a move of the last batch has been shown to have no model."""
        return self._solver.counts.refuted > 0

    def limit_cost(self, limit: int) -> None:
        """Until the present scope ends. It must be `least_cost` or more."""
        self._solver.limit_cost(limit - self.least_cost)

    def near(self, variable: int, marked: Array, count: int) -> Array:
        """The first marked variables that a random breadth-first search from this one meets."""
        return np.frombuffer(self._solver.near(variable, marked, count), np.int32)

    def truth(self) -> Assignment:
        """For each literal, whether the present model holds it."""
        return np.frombuffer(self._solver.truth(), np.uint8)

    def model(self) -> Assignment:
        return self.truth()[0::2].copy()

    def false_soft(self, count: int, rng: np.random.Generator) -> Array:
        """Up to `count` soft literals that are false but not fixed, drawn by weight."""
        fixed = np.frombuffer(self._solver.fixed(), np.uint8)
        false = np.flatnonzero(self.truth()[self.soft] + fixed[self.soft ^ 1] == 0)
        keys = rng.exponential(size=len(false)) / self.weights[false]
        chosen = np.argpartition(keys, count)[:count] if count < len(keys) else np.arange(len(keys))
        literals: Array = self.soft[false[chosen[np.argsort(keys[chosen])]]]
        return literals

    @contextmanager
    def scope(self, fixed: Array) -> Iterator[None]:
        """Keeps these literals of the present model, and any cost limit that is set inside."""
        self._solver.push_scope()
        try:
            self._solver.fix(fixed)
            yield
        finally:
            self._solver.pop_scope()

    @contextmanager
    def fresh_activity(self) -> Iterator[None]:
        """Begins without activities, and afterwards brings back those that the other searches have built up."""
        self._solver.swap_activity()
        try:
            yield
        finally:
            self._solver.swap_activity()

    def move(self, literals: Array, settings: Settings, ticks: int = UNLIMITED) -> Generator[Signal, None, MoveCounts]:
        """Try to make each literal true in turn. No move begins after `ticks`."""
        self._solver.begin(literals, _native.MoveSettings(*settings), ticks)
        while not self._solver.run(SLICE):
            yield Signal.BUSY
        return self._solver.counts

    def publish(self) -> None:
        """Give the pool the cheapest model since the last `start_from`."""
        cost = self._in_full(self._solver.best_cost)
        pool = self._pool
        if cost < HARD and cost <= min(self._best_cost, pool.cost):
            self._best, self._best_cost = np.frombuffer(self._solver.best(), np.uint8), cost
            if cost < pool.cost and pool.offer(self._best[: pool.formula.variables], "sat") > cost:
                raise AssertionError("the built-in SAT solver has given a wrong model")

    def keep(self, model: Assignment) -> None:
        """The end of a search, for the pool to cross with its best model."""
        self._pool.keep(model[: self._pool.formula.variables], "sat")
