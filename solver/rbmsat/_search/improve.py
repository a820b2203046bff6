"""SAT-based improvement of a model: Polosat and bit-vector passes (Nadel, 2018 to 2020)."""

from collections.abc import Iterator

import numpy as np

from rbmsat._formula.formula import HARD, Array, Assignment
from rbmsat._search.oracle import DEFAULT_SOLVER, Oracle
from rbmsat._search.pool import Pool

CONFLICTS = 1000  # a call: more finds harder moves, and fewer of them


class Improver:
    def __init__(self, pool: Pool, rng: np.random.Generator, solver: str = DEFAULT_SOLVER) -> None:
        self._pool, self._rng = pool, rng
        self._oracle = Oracle(pool.formula, solver)
        self._weights = self._oracle.soft.weights.astype(np.float64)
        self._cost = HARD  # of `_centre`, the model that the phases point at
        self._centre: Assignment = np.zeros(0, np.uint8)
        self._seen = HARD  # the pool's cost when it was last followed

    def run(self) -> Iterator[None]:
        yield from self._oracle.load()
        while True:
            self._follow_pool()
            yield from self._polosat([])
            yield from self._bit_vector_pass()
            self._pool.keep(self._centre, "sat")
            yield

    def _follow_pool(self) -> None:
        pool = self._pool
        if pool.best is not None and pool.cost < self._cost:
            self._move(pool.best, pool.cost)

    def _move(self, model: Assignment, cost: int) -> None:
        self._centre, self._cost = model, cost
        self._oracle.aim(model)

    def _try(self, assumptions: list[int]) -> Array | None:
        """The soft clauses that are false in a model near the centre, if one is found."""
        self._follow_pool()
        if not self._oracle.solve(assumptions, CONFLICTS):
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

    def _polosat(self, assumptions: list[int]) -> Iterator[None]:
        """Force one false soft clause at a time, until a whole round of them gains nothing."""
        before = HARD
        while self._cost < before:
            before, untried = self._cost, self._oracle.soft.unsatisfied(self._centre)
            order = self._order()
            for clause in order[untried[order]].tolist():
                if untried[clause]:
                    false = self._try([*assumptions, int(self._oracle.goals[clause])])
                    if false is not None:
                        untried &= false
                    yield

    def _bit_vector_pass(self) -> Iterator[None]:
        """Satisfy soft clauses greedily in a fresh order, never giving up one that came earlier."""
        order = self._order()
        goals = self._oracle.goals[order]
        false = self._oracle.soft.unsatisfied(self._centre)[order]
        fixed: list[int] = []
        done = 0
        while false[done:].any():
            place = done + int(false[done:].argmax())
            fixed += goals[done : place + 1].tolist()
            found = self._try(fixed)
            if found is None:
                fixed.pop()
            else:
                false = found[order]
            done = place + 1
            yield
