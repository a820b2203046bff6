"""Linear search from above on a generalized totalizer (Joshi, Martins and Manquinho, 2015), with
weights that are coarsened until it fits and refined as it is exhausted (Demirović and Stuckey, 2019).

Most calls are local: they keep most of the centre's anchors, the literals that imply many others,
such as the chosen slot of a lesson. Auxiliary variables stay free, and follow by propagation.
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from rbmsat._formula.formula import Array, Assignment, to_dimacs
from rbmsat._formula.selectors import SelectorForm
from rbmsat._proofs.oracle import Oracle
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.subproblems import grow
from rbmsat._searches.search import Signal, Steps

CONFLICTS, LOCAL_CONFLICTS = 2000, 200  # a call
LOCAL_CALLS = 30  # for each call that may change everything
SIDEWAYS = 0.7  # of local calls force one false soft clause at an equal cost; the others ask for less
SCATTERED = 0.3  # of local calls free anchors at random; the others, those near that clause
ANCHOR_REACH = 4  # binary clauses that an anchor fires, at least
WIDENING = 1.05
MOST_CLAUSES = 600_000  # of a totalizer: about a second to build
COARSENING = 10


def _clause_estimate(weights: Array, limit: int) -> float:
    """An upper estimate: a node has no more sums than its total weight, its limit or its subsets."""
    totals: Array = np.sort(weights).astype(np.float64)
    sums: Array = np.ones(len(totals))
    clauses = 0.0
    while len(totals) > 1:
        totals, sums = (np.append(x, np.zeros(len(x) % 2)).reshape(-1, 2) for x in (totals, sums))
        pairs, totals = (sums + 1).prod(1) - 1, totals.sum(1)
        clauses += pairs.sum()
        sums = np.minimum(np.minimum(pairs, totals), limit)
    return clauses


def _totalizer(oracle: Oracle, weights: Array, limit: int) -> Generator[None, None, dict[int, int]]:
    """For each sum up to `limit`, a literal that is true when the false selectors reach that sum."""
    order = np.argsort(weights, kind="stable")
    nodes = [
        {min(w, limit): -selector}
        for w, selector in zip(weights[order].tolist(), oracle.selectors[order].tolist(), strict=True)
        if w
    ]
    add = oracle.add_clause
    while len(nodes) > 1:
        merged = []
        for left, right in zip(nodes[::2], nodes[1::2], strict=False):
            node: dict[int, int] = {}
            for a, first in [(0, 0), *left.items()]:
                for b, second in [(0, 0), *right.items()][a == 0 :]:
                    total = min(a + b, limit)
                    if total not in node:
                        node[total] = oracle.fresh()
                    add([-literal for literal in (first, second) if literal] + [node[total]])
                yield
            merged.append(node)
        nodes = merged + nodes[2 * len(merged) :]
    return nodes[0] if nodes else {}


class _Descent:
    """Lowers the cost counted in multiples of `unit`, until that is proved least."""

    def __init__(self, pool: Pool, rng: np.random.Generator, unit: int) -> None:
        assert pool.best is not None
        formula = pool.formula
        self._pool, self._rng, self._unit = pool, rng, unit
        self._oracle = Oracle(SelectorForm(formula))
        self._weights = self._oracle.form.soft.weights // np.uint64(unit)
        self._centre = self._followed = pool.best
        self._limit = self._coarse_cost(pool.best)
        self._sums: dict[int, int] = {}
        pairs = formula.select(formula.hard & (formula.lengths == 2))
        fired = np.bincount(pairs.literals ^ 1, minlength=2 * formula.variables)
        self._anchors = np.flatnonzero((fired >= ANCHOR_REACH) & (fired > 2 * fired[np.arange(len(fired)) ^ 1]))
        self._width = 0.3  # the share of the variables that a local call frees

    def _coarse_cost(self, model: Assignment) -> int:
        return int(self._weights[self._oracle.form.soft.unsatisfied(model)].sum())

    def _move(self, model: Assignment) -> None:
        if (cost := self._coarse_cost(model)) <= self._limit:
            self._centre, self._limit = model, cost
            for total in [total for total in self._sums if total > cost]:
                self._oracle.add_clause([-self._sums.pop(total)])
            self._oracle.aim(model)

    def _call(self, assumptions: list[int], conflicts: int) -> bool | None:
        if verdict := self._oracle.solve(assumptions, conflicts):
            self._move(self._oracle.model())
            self._pool.wander(self._centre, "sat")
        return verdict

    def _local_call(self) -> None:
        formula, soft, rng = self._pool.formula, self._oracle.form.soft, self._rng
        clause = rng.choice(np.flatnonzero(soft.unsatisfied(self._centre) & (self._weights > 0)), 1)
        if rng.random() < SCATTERED:
            free = rng.random(formula.variables) < self._width
        else:
            free = grow(formula, soft.take(clause).literals >> 1, int(self._width * formula.variables), rng)
        anchors = self._anchors[(self._centre[self._anchors >> 1] != self._anchors & 1) & ~free[self._anchors >> 1]]
        demand = int(self._oracle.selectors[clause[0]]) if rng.random() < SIDEWAYS else -self._sums[self._limit]
        verdict = self._call([*to_dimacs(anchors).tolist(), demand], LOCAL_CONFLICTS)
        if not verdict:
            self._width = self._width / WIDENING if verdict is None else min(self._width * WIDENING, 1)

    def run(self) -> Iterator[None]:
        pool = self._pool
        yield from self._oracle.load()
        self._sums = yield from _totalizer(self._oracle, self._weights, self._limit + 1)
        self._move(self._centre)
        for call in count():
            if pool.best is not None and pool.best is not self._followed:
                self._followed = pool.best
                self._move(pool.best)
            if self._limit and call % LOCAL_CALLS and len(self._anchors):
                self._local_call()
            elif not self._limit or self._call([-self._sums[self._limit]], CONFLICTS) is False:
                pool.raise_bound(self._limit * self._unit)  # rounding down only lowers costs
                return
            yield


def linear_search(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Idle while every useful totalizer is too large."""
    weights = pool.formula.weights[~pool.formula.hard]
    exact, done, sized = int(np.gcd.reduce(weights)), None, None
    while not pool.closed:
        if pool.best is not None and pool.cost != sized:
            sized, unit = pool.cost, exact
            while unit <= int(weights.max()) and (done is None or unit < done):
                coarse = weights // np.uint64(unit)
                if _clause_estimate(coarse[coarse > 0], pool.cost // unit + 1) <= MOST_CLAUSES:
                    yield from _Descent(pool, rng, unit).run()
                    done, sized = unit, None
                    break
                unit *= COARSENING
        yield Signal.IDLE
