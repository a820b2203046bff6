"""SAT-based improvement of a model: Polosat and bit-vector passes (Nadel, 2018 to 2020)."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from rbmsat._formula.formula import HARD, Array, Assignment
from rbmsat._search.oracle import Oracle
from rbmsat._search.pool import Pool

CONFLICTS = (1000, 150)  # a call, in alternate passes: more finds harder moves, and fewer of them
GUARDED = 0.4, 1.0  # the range of the share of equally heavy clauses that a call guards
UNGUARDED = 0.1  # the share of calls without guards
RETRIES = 4  # calls for one forced clause, each with a guard less
STINT, STINT_PER_FALSE = 300, 3  # calls without a better best model that end a stint; more for each false clause
HEATS = (0, 0, 0.5, 1, 2, 3)  # of a later stint: the mean rise in cost that it allows a move, in light weights


class Improver:
    """Two searches on one solver, so that each profits from what the other has learnt."""

    def __init__(self, pool: Pool, rng: np.random.Generator, solver: str) -> None:
        self._pool, self._rng = pool, rng
        self._oracle = Oracle(pool.formula, solver)
        self._loading = self._oracle.load()
        self._weights = self._oracle.soft.weights.astype(np.float64)
        self._cost = HARD  # of `_centre`, the model that the phases point at
        self._centre: Assignment = np.zeros(0, np.uint8)
        self._false: Array = np.zeros(0, np.bool_)  # the false soft clauses of the last model found
        self._marginals: Array | None = None  # the last that were followed
        self._known = HARD  # the best cost, when last looked up
        self._calls = 0  # in this stint
        self._heat = 0.0

    def _follow_pool(self) -> None:
        pool = self._pool
        if pool.best is not None and pool.cost < self._known:
            self._known, self._calls, self._heat = pool.cost, 0, 0
            if pool.cost < self._cost:
                self._move(pool.best, pool.cost)

    def _reheat_if_stuck(self) -> None:
        """Begin another stint. A hot one takes worse models to leave the basin; a cold one returns to the best."""
        if self._calls < STINT + STINT_PER_FALSE * np.count_nonzero(self._false):
            return
        pool = self._pool
        pool.keep(self._centre, "sat")
        self._calls, self._heat = 0, self._rng.choice(HEATS) * float(np.quantile(self._weights, 0.25))
        if not self._heat and pool.best is not None:
            self._move(pool.best, pool.cost)

    def _move(self, model: Assignment, cost: int) -> None:
        self._centre, self._cost = model, cost
        self._oracle.aim(model)

    def _try(self, assumptions: list[int], conflicts: int) -> bool | None:
        """Look for a model near the centre, and move there if it is no worse than the heat allows."""
        self._follow_pool()
        self._calls += 1
        if verdict := self._oracle.solve(assumptions, conflicts):
            model = self._oracle.model()
            self._false = self._oracle.soft.unsatisfied(model)
            cost = int(self._oracle.soft.weights[self._false].sum())
            if cost < self._pool.cost:
                self._pool.offer(model, "sat")
            if cost - self._cost <= self._heat * self._rng.exponential():
                self._move(model, cost)
        return verdict

    def _order(self) -> Array:
        """The soft clauses shuffled, the heavy ones tending to the front."""
        return np.argsort(self._rng.exponential(size=len(self._weights)) / self._weights**2)

    def polosat(self, reheats: bool = True) -> Iterator[None]:
        """Force one false soft clause at a time, and keep what is no worse.

        Most calls also guard the true clauses: all heavier ones, and a random share of the rest.
        Unguarded, the solver takes the first way out, which rarely gains. A core shows which guard to drop.
        """
        yield from self._loading
        oracle, rng, weights = self._oracle, self._rng, self._weights
        while True:
            if reheats:
                self._reheat_if_stuck()
            self._follow_pool()
            false = oracle.soft.unsatisfied(self._centre)
            odds = weights[false] ** 2
            clause = rng.choice(np.flatnonzero(false), p=odds / odds.sum())
            guarded = rng.random(len(weights)) < rng.uniform(*GUARDED) * weights / weights[clause]
            guarded = (guarded | (weights > weights[clause])) & ~false & (rng.random() >= UNGUARDED)
            guards = rng.permutation(np.flatnonzero(guarded))
            for _ in range(RETRIES):
                verdict = self._try([int(oracle.goals[clause]), *oracle.goals[guards].tolist()], CONFLICTS[0])
                blamed = np.flatnonzero(np.isin(oracle.goals[guards], oracle.core())) if verdict is False else ()
                yield
                if not len(blamed):
                    break
                guards = np.delete(guards, blamed[weights[guards[blamed]].argmin()])

    def bit_vectors(self) -> Iterator[None]:
        yield from self._loading
        for conflicts in cycle(CONFLICTS):
            self._follow_pool()
            self._follow_marginals()
            yield from self._bit_vector_pass(conflicts)
            self._pool.keep(self._centre, "sat")
            yield

    def _follow_marginals(self) -> None:
        """Turn what the chains believe into a model, whether or not any of them is feasible."""
        marginals = self._pool.marginals
        if marginals is not None and marginals is not self._marginals:
            self._marginals = marginals
            self._oracle.aim((marginals > self._rng.random(len(marginals))).astype(np.uint8), optimistic=False)
            if self._oracle.solve([], CONFLICTS[0]):
                self._pool.keep(self._oracle.model(), "sat")
            self._oracle.aim(self._centre)

    def _bit_vector_pass(self, conflicts: int) -> Iterator[None]:
        """Satisfy soft clauses greedily in a fresh order, never giving up one that came earlier."""
        order = self._order()
        goals = self._oracle.goals[order]
        false = self._oracle.soft.unsatisfied(self._centre)[order]
        fixed: list[int] = []
        done = 0
        while false[done:].any():
            place = done + int(false[done:].argmax())
            fixed += goals[done : place + 1].tolist()
            if self._try(fixed, conflicts):
                false = self._false[order]
            else:
                fixed.pop()
            done = place + 1
            yield
