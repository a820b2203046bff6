"""Linear search from above on a generalized totalizer (Joshi, Martins and Manquinho, 2015), with
weights that are coarsened until it fits and refined as it is exhausted (Demirović and Stuckey, 2019).
"""

from collections.abc import Generator, Iterator

import numpy as np

from rbmsat._formula.formula import Array
from rbmsat._search.oracle import Oracle
from rbmsat._search.pool import Pool

CONFLICTS = 2000  # a call
MOST_CLAUSES = 600_000  # of a totalizer: about a second to build
COARSENING = 10


def _clause_estimate(weights: Array, limit: int) -> float:
    """An upper estimate: a node has no more sums than its total weight, its limit or its subsets."""
    totals = np.sort(weights).astype(np.float64)
    sums, clauses = np.ones(len(totals)), 0.0
    while len(totals) > 1:
        totals, sums = (np.append(x, np.zeros(len(x) % 2)).reshape(-1, 2) for x in (totals, sums))
        pairs, totals = (sums + 1).prod(1) - 1, totals.sum(1)
        clauses += pairs.sum()
        sums = np.minimum(np.minimum(pairs, totals), limit)
    return clauses


def _totalizer(oracle: Oracle, weights: Array, limit: int) -> Generator[None, None, dict[int, int]]:
    """For each sum up to `limit`, a literal that is true when the false goals reach that sum."""
    order = np.argsort(weights, kind="stable")
    nodes = [{min(w, limit): -goal} for w, goal in zip(weights[order].tolist(), oracle.goals[order].tolist(), strict=True) if w]
    add = oracle.solver.add_clause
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


def _search(pool: Pool, unit: int) -> Iterator[None]:
    """Lower the cost counted in multiples of `unit`, until it is proved least."""
    assert pool.best is not None
    oracle = Oracle(pool.formula)
    weights = oracle.soft.weights // np.uint64(unit)
    limit = int(weights[oracle.soft.unsatisfied(pool.best)].sum())
    yield from oracle.load()
    sums = yield from _totalizer(oracle, weights, limit)
    centre, followed = pool.best, pool.cost
    while True:
        if pool.cost < followed:
            centre, followed = pool.best, pool.cost
        limit = min(limit, int(weights[oracle.soft.unsatisfied(centre)].sum()))
        for total in [total for total in sums if total >= limit]:
            oracle.solver.add_clause([-sums.pop(total)])
        oracle.aim(centre, optimistic=False)
        verdict = oracle.solve([], CONFLICTS) if limit else False
        if verdict:
            centre = oracle.model()
            pool.offer(centre, "sat")
        elif verdict is False:
            pool.raise_bound(limit * unit)  # rounding down only lowers costs
            return
        yield


def linear_search(pool: Pool) -> Iterator[bool]:
    """Yields whether it has work. It has none while every useful totalizer is too large."""
    weights = pool.formula.weights[~pool.formula.hard]
    exact, done, sized = int(np.gcd.reduce(weights)), None, None
    while not pool.closed:
        if pool.best is not None and pool.cost != sized:
            sized, unit = pool.cost, exact
            while unit <= int(weights.max()) and (done is None or unit < done):
                coarse = weights // np.uint64(unit)
                if _clause_estimate(coarse[coarse > 0], pool.cost // unit) <= MOST_CLAUSES:
                    for _ in _search(pool, unit):
                        yield True
                    done, sized = unit, None
                    break
                unit *= COARSENING
        yield False
