"""The incremental SAT solver against PySAT, over random sequences of clauses, assumptions, phases and budgets."""

import random

import numpy as np
import pytest
from pysat.solvers import Solver

from helpers import pigeons, random_clause
from rbmsat import _native
from rbmsat._problem.formula import from_dimacs, offsets

PLENTY = 10**12


def model_of(solver, variables):
    return {v if value else -v for v, value in enumerate(solver.values(variables), 1)}


def settle(solver, rng, assumptions):
    """Short calls come first, each of which leaves its trail to the next."""
    for _ in range(rng.choice((0, 0, 3))):
        verdict = solver.solve(assumptions, rng.choice((1, 5)), rng.choice((3, PLENTY)), rng.choice((50, PLENTY)))
        if verdict is not None:
            return verdict
    return solver.solve(assumptions, PLENTY, PLENTY, PLENTY)


def play(seed, variables, padding):
    """Assumptions on the variables of the padding make backjumps long enough to be chronological."""
    rng = random.Random(seed)
    ours, theirs, clauses, assumptions, verdicts = _native.Incremental(), Solver(name="cadical195"), [], [], set()
    ours.steady_conflicts = 100 * (seed % 3)
    ours.saves_phases = seed % 4 > 0
    for turn in range(120):
        sizes = (1, *[2] * 4, *[3] * 70, *[4] * 9, 7)
        new = [random_clause(rng, variables, rng.choice(sizes)) for _ in range(2 * variables if not turn else 2)]
        new[-1] += rng.choice(([], [], [new[-1][0]], [-new[-1][0]]))
        if turn % 2:
            for clause in new:
                ours.add_clause(clause)
        else:
            rows = from_dimacs(np.concatenate(new)), offsets(np.array([*map(len, new)]))
            ours.give_coded(rows, 0, len(new), [], np.arange(variables), [])
        clauses += new
        theirs.append_formula(new)
        if rng.random() < 0.1:
            ours.set_phases(random_clause(rng, variables, 5))
        kept = rng.choice((0, len(assumptions) // 2, len(assumptions) - 1))
        assumptions = assumptions[: max(kept, 0)] + random_clause(rng, variables, rng.randint(1, 4))
        if not kept:
            assumptions[1:1] = range(variables + 1, variables + 1 + padding)
        verdict = settle(ours, rng, assumptions)
        verdicts.add(verdict)
        if verdict:
            model = model_of(ours, variables + padding)
            assert model.issuperset(assumptions) and not any(map(model.isdisjoint, clauses))
            blocking = [-literal for literal in rng.sample(sorted(model), 5)]
            ours.add_clause(blocking)
            theirs.add_clause(blocking)
            clauses.append(blocking)
        else:
            assert verdict is False and set(ours.core()) <= set(assumptions) and not theirs.solve(ours.core())
    return verdicts


@pytest.mark.parametrize(("variables", "padding", "seeds"), [(12, 0, 20), (60, 0, 8), (60, 150, 8), (140, 150, 4)])
def test_models_hold_and_cores_have_none(variables, padding, seeds):
    assert set().union(*(play(seed, variables, padding) for seed in range(seeds))) == {True, False}


def test_clauses_that_come_after_many_lemmas_outlast_their_deletion():
    solver, hard = _native.Incremental(), pigeons(8).hard
    for clause in hard:
        solver.add_clause([*clause, -1000])
    assert solver.solve([1000], 3000, PLENTY, PLENTY) is None
    solver.add_clause([1001, 1002, 1003, 1004])
    assert (solver.solve([1000], PLENTY, PLENTY, PLENTY), solver.core()) == (False, [1000])
    assert solver.conflicts > 10_000 and solver.restarts > 0
    assert solver.solve([-1001, -1002, -1003, -1004], PLENTY, PLENTY, PLENTY) is False
    assert solver.core() == [-1004, -1003, -1002, -1001]


def test_an_empty_clause_leaves_an_empty_core():
    solver = _native.Incremental()
    assert solver.solve([], 1, 1, 1) is True
    solver.add_clause([])
    assert (solver.solve([1], 1, 1, 1), solver.core()) == (False, [])


@pytest.mark.parametrize("literal", [0, 2**30, -(2**31)])
def test_what_is_no_literal_is_refused(literal):
    with pytest.raises(ValueError, match="no literal"):
        _native.Incremental().add_clause([literal])


def test_a_steady_search_makes_no_restart():
    solver = _native.Incremental()
    solver.steady_conflicts = 3000
    for clause in pigeons(10).hard:
        solver.add_clause(clause)
    assert solver.solve([], 2900, PLENTY, PLENTY) is None and not solver.restarts
    assert solver.solve([], 5000, PLENTY, PLENTY) is None and solver.restarts


def test_skipped_clauses_stay_out_and_the_others_get_their_guards():
    solver = _native.Incremental()
    units = from_dimacs(np.array([1, -1, 2, -2, 3])), np.arange(6)
    solver.give_coded(units, 1, 5, [2, 4], np.arange(3), [-7, 0, 0, 0])
    assert np.frombuffer(solver.given(0, 9)[0], np.int32).tolist() == [-1, -7, -2]
