"""A model of the hard clauses, or the proof that there is none."""

import time
from collections.abc import Iterator

import numpy as np

from rbmsat import _native
from rbmsat._formula.formula import HARD, Assignment, Formula
from rbmsat._formula.simplify import simplify_hard
from rbmsat._search.oracle import Oracle
from rbmsat._search.pool import Pool

CONFLICTS = 2000  # a call: tens of milliseconds
HEAD_START = 0.5  # seconds that the first solver has alone; it needs less on most instances
WALK_FLIPS = 500_000  # a call
# The chance of a flip that breaks b clauses, as (0.9 + b) ** -exponent (probSAT: Balint and Schöning, 2012).
WALK_ODDS = (0.9 + np.arange(64)) ** -2.06
Attempt = Iterator[Assignment | bool | None]  # a model, False for a refutation, None to go on


def _solve(formula: Formula, name: str, start: Assignment | None = None) -> Attempt:
    oracle = Oracle(formula, name)
    yield from oracle.load()
    if start is not None:
        oracle.aim(start)
    while (verdict := oracle.solve([], CONFLICTS)) is None:
        yield None
    yield verdict and oracle.model()


def _on_hard_clauses(formula: Formula, rng: np.random.Generator, solver: str | None) -> Attempt:
    """Search a smaller form of the hard clauses, with a SAT solver or else by a focused walk."""
    small = simplify_hard(formula)
    if small is None:
        yield False
    elif solver:
        for result in _solve(small.formula, solver):
            yield small.restore(result) if isinstance(result, np.ndarray) else result
    else:
        hard = small.formula
        values = rng.integers(2, size=hard.variables, dtype=np.uint8)
        flips = WALK_FLIPS + len(hard)
        while not _native.walk(hard.rows, hard.occurrences, values, WALK_ODDS, flips, int(rng.integers(2**63))):
            yield None
        yield small.restore(values)


def find_first_model(pool: Pool, rng: np.random.Generator) -> Iterator[None]:
    """Two SAT solvers and a walk take turns until the pool has a model, from here or elsewhere."""
    formula = pool.formula
    support = formula.soft_support()
    attempts = [
        _solve(formula.select(formula.hard), "cadical153", (support[0::2] > support[1::2]).astype(np.uint8)),
        _on_hard_clauses(formula, rng, None),
        _on_hard_clauses(formula, rng, "cadical195"),
    ]
    shares, spent = np.array([1, 2.5, 1]), np.array([-HEAD_START, 0, 0])
    while pool.best is None and not pool.closed:
        turn, began = int((spent / shares).argmin()), time.monotonic()
        result = next(attempts[turn])
        spent[turn] += time.monotonic() - began
        if isinstance(result, np.ndarray):
            pool.keep(result, "sat")
        elif result is False:
            pool.raise_bound(HARD)
        yield


def refute(formula: Formula) -> Iterator[Assignment | bool | None]:
    """A second opinion on a refutation: another solver, on the hard clauses as they were given."""
    return _solve(formula.select(formula.hard), "glucose42")
