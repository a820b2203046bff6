"""SAT-based improvement of a model: Polosat and bit-vector passes (Nadel, 2018 to 2020)."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from rbmsat._formula.formula import HARD, Array, Assignment
from rbmsat._search.oracle import Oracle
from rbmsat._search.pool import Pool

CONFLICTS = (1000, 150)  # a call, in alternate passes: more finds harder moves, and fewer of them
EXCURSIONS = 4  # one pass in as many starts from the chains' marginals, where there are any


class Improver:
    """Two searches on one solver, so that each profits from what the other has learnt."""

    def __init__(self, pool: Pool, rng: np.random.Generator, solver: str) -> None:
        self._pool, self._rng = pool, rng
        self._oracle = Oracle(pool.formula, solver)
        self._loading = self._oracle.load()
        self._weights = self._oracle.soft.weights.astype(np.float64)
        self._cost = HARD  # of `_centre`, the model that the phases point at
        self._centre: Assignment = np.zeros(0, np.uint8)
        self._away = False  # on an excursion, which the best model must not end

    def _follow_pool(self) -> None:
        pool = self._pool
        if pool.best is not None and pool.cost < self._cost and not self._away:
            self._move(pool.best, pool.cost)

    def _move(self, model: Assignment, cost: int) -> None:
        self._centre, self._cost = model, cost
        self._oracle.aim(model)

    def _try(self, assumptions: list[int], conflicts: int) -> Array | None:
        """The soft clauses that are false in a model near the centre, if one is found."""
        self._follow_pool()
        if not self._oracle.solve(assumptions, conflicts):
            return None
        model = self._oracle.model()
        false = self._oracle.soft.unsatisfied(model)
        cost = int(self._oracle.soft.weights[false].sum())
        if cost < self._pool.cost:
            self._pool.offer(model, "sat")
        if cost <= self._cost:
            self._move(model, cost)
        return false

    def _order(self) -> Array:
        """The soft clauses shuffled, the heavy ones tending to the front."""
        return np.argsort(self._rng.exponential(size=len(self._weights)) / self._weights**2)

    def polosat(self) -> Iterator[None]:
        """Force one false soft clause at a time, and keep what is no worse."""
        yield from self._loading
        while True:
            self._follow_pool()
            untried, order = self._oracle.soft.unsatisfied(self._centre), self._order()
            for clause in order[untried[order]].tolist():
                if untried[clause]:
                    false = self._try([int(self._oracle.goals[clause])], CONFLICTS[0])
                    if false is not None:
                        untried &= false
                    yield
            yield

    def bit_vectors(self) -> Iterator[None]:
        yield from self._loading
        for number in count():
            marginals = self._pool.marginals
            self._away = False
            self._follow_pool()
            if marginals is not None and number % EXCURSIONS == EXCURSIONS - 1:
                self._oracle.aim((marginals > self._rng.random(len(marginals))).astype(np.uint8))
                self._away, self._cost = True, HARD
                self._away = self._try([], CONFLICTS[0]) is not None
            yield from self._bit_vector_pass(CONFLICTS[number % 2])
            self._pool.keep(self._centre, "sat")
            yield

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
            found = self._try(fixed, conflicts)
            if found is None:
                fixed.pop()
            else:
                false = found[order]
            done = place + 1
            yield
