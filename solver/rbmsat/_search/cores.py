"""Lower bounds from cores: OLL (Morgado, Dodaro and Marques-Silva, 2014), stratified, with the
delayed relaxation of Berg and Järvisalo (2017). Every SAT call has a budget.
"""

from collections.abc import Generator, Iterator
from typing import Any

from pysat.card import ITotalizer

from rbmsat._formula.formula import HARD
from rbmsat._search.oracle import Oracle
from rbmsat._search.pool import Pool

CONFLICTS = 2000  # a call; a call that runs out is repeated, and keeps what it has learnt
SHRINK_CONFLICTS = 200  # to drop one literal from a core
SHRINK_SIZE = 300  # larger cores are only trimmed, as each literal costs a call
STRATUM_RATIO = 2  # each level admits weights down to the heaviest one left, over this


class CoreSearch:
    """The cost of any model is `bound` plus the weights of the `wanted` literals that it falsifies."""

    def __init__(self, pool: Pool, solver: str = "glucose42") -> None:
        self._pool = pool
        self.oracle = Oracle(pool.formula, solver)
        self.bound = 0
        self.wanted: dict[int, int] = {}
        self._sums: dict[int, tuple[Any, int]] = {}  # a wanted literal that says: this sum is at most that
        self._cores: list[tuple[list[int], int]] = []  # counted in the bound, but not yet relaxed
        self._hardened_at = HARD

    def run(self) -> Iterator[None]:
        """Ends when the pool is closed."""
        pool, oracle = self._pool, self.oracle
        yield from oracle.load()
        for goal, weight in zip(oracle.goals.tolist(), oracle.soft.weights.tolist(), strict=True):
            self._want(goal, weight)
        level = self._next_level(HARD)
        while not pool.closed:
            self._harden()
            assumptions = [literal for literal, weight in self.wanted.items() if weight >= level]
            while (verdict := oracle.solve(assumptions, CONFLICTS)) is None:
                yield
            if verdict:
                pool.offer(oracle.model(), "sat")
                if self._cores:
                    self._relax()
                else:
                    level = self._next_level(level)
            elif core := oracle.core():
                self._count((yield from self._shrink(core)))
            else:  # no model is left that beats the one that hardening relied on
                pool.raise_bound(self._hardened_at)
            yield

    def _want(self, literal: int, weight: int) -> None:
        self.wanted[literal] = self.wanted.get(literal, 0) + weight

    def _next_level(self, level: int) -> int:
        return max((w for w in self.wanted.values() if w < level), default=0) // STRATUM_RATIO + 1

    def _harden(self) -> None:
        """A model that beats the best cannot afford a literal that weighs as much as the gap."""
        if self._pool.best is None:
            return
        gap = self._pool.cost - self.bound
        for literal in [literal for literal, weight in self.wanted.items() if weight >= gap]:
            self.oracle.solver.add_clause([literal])
            del self.wanted[literal]
            self._hardened_at = self._pool.cost

    def _shrink(self, core: list[int]) -> Generator[None, None, list[int]]:
        oracle = self.oracle
        while len(core) > 1 and oracle.solve(core[::-1], SHRINK_CONFLICTS) is False:
            smaller = oracle.core()
            if not 0 < len(smaller) < len(core):
                break
            core = smaller
        if len(core) > SHRINK_SIZE:
            return core
        needed: list[int] = []
        core.sort(key=self.wanted.__getitem__, reverse=True)
        while core and len(core) + len(needed) > 1:
            literal = core.pop()
            if oracle.solve(needed + core, SHRINK_CONFLICTS) is False and (smaller := oracle.core()):
                members = set(smaller)
                core = [other for other in core if other in members]
            else:
                needed.append(literal)
            yield
        return needed + core

    def _count(self, core: list[int]) -> None:
        weight = min(self.wanted[literal] for literal in core)
        self.bound += weight
        self._pool.raise_bound(min(self.bound, self._hardened_at))
        self._cores.append((core, weight))
        for literal in core:
            self.wanted[literal] -= weight
            if not self.wanted[literal]:
                del self.wanted[literal]

    def _relax(self) -> None:
        """One literal of each core is paid for. Want that no second one is false."""
        oracle = self.oracle
        for core, weight in self._cores:
            oracle.solver.add_clause([-literal for literal in core])
            for literal in core:
                if literal in self._sums:
                    total, most = self._sums[literal]
                    self._want_at_most(total, most + 1, weight)
            if len(core) > 1:
                total = ITotalizer([-literal for literal in core], ubound=1, top_id=oracle.top)
                oracle.top = total.top_id
                oracle.solver.append_formula(total.cnf.clauses)
                self._want_at_most(total, 1, weight)
        self._cores = []

    def _want_at_most(self, total: Any, most: int, weight: int) -> None:
        if most >= len(total.lits):
            return
        if most >= len(total.rhs):
            total.increase(ubound=most, top_id=self.oracle.top)
            self.oracle.top = total.top_id
            self.oracle.solver.append_formula(total.cnf.clauses[len(total.cnf.clauses) - total.nof_new :])
        self._want(-total.rhs[most], weight)
        self._sums[-total.rhs[most]] = total, most
