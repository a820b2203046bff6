"""The structured sampler as a search."""

import itertools

import numpy as np
import pytest

import circuits
from helpers import Problem, context_for, normalised, random_sat
from rbmsat._rbm.samplers import moves
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling import guards, paces, structured
from rbmsat._searches.sat.first_model import find_first_model

VERTICES, COLOURS = 6, 6


def colouring():
    """The problem and its optimum."""
    problem, edges, prices = circuits.colouring(VERTICES, COLOURS)
    choices = np.array(list(itertools.product(range(COLOURS), repeat=VERTICES)))
    proper = choices[np.all([choices[:, a] != choices[:, b] for a, b in edges], axis=0)]
    return problem, np.array(prices)[np.arange(VERTICES), proper].sum(1).min()


def with_first_model(problem):
    pool = Pool(normalised(problem.formula()))
    list(find_first_model(pool, context_for(), np.random.default_rng(0)))
    return pool


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    pace = paces.CIRCUIT._replace(stages=5, growth=1)
    monkeypatch.setattr("rbmsat._searches.sampling.circuits.CIRCUIT", pace)


@pytest.mark.parametrize("width", moves.WIDTHS)
def test_it_reaches_the_optimum_and_each_kind_of_round_ends_in_a_model(width, monkeypatch):
    monkeypatch.setattr(moves, "WIDTHS", (width,))
    problem, optimum = colouring()
    pool, notes = with_first_model(problem), []
    assert pool.cost > optimum
    list(itertools.islice(structured(pool, context_for("collapsed", notes=notes), np.random.default_rng(0)), 200))
    assert (problem.cost(pool.best), pool.cost, pool.finder) == (optimum, optimum, "collapsed")
    assert notes == [f"collapsed: {VERTICES} moves on a circuit of 0 gates"]
    assert pool.records["structured"] == optimum


def test_it_switches_a_guard_on_and_samples_what_is_under_it(monkeypatch):
    """With the guard false, the colours are free, at a price."""
    monkeypatch.setattr(guards, "CLAUSES", 50)
    inner, optimum = colouring()
    guard = inner.variables + 1
    problem = Problem([[-guard, *clause] for clause in inner.hard], [*inner.soft, (10**4, [guard])])
    pool, notes = Pool(normalised(problem.formula())), []
    assert guards.find_guards(pool.formula).tolist() == [guard - 1]
    pool.offer(np.append(np.ones(inner.variables, np.uint8), np.uint8(0)), "")
    steps = structured(pool, context_for("collapsed", notes=notes), np.random.default_rng(0))
    assert pool.cost > 10**4
    list(itertools.islice(steps, 200))
    assert problem.cost(pool.best) == pool.cost == optimum


def test_under_a_guard_that_cannot_hold_it_starts_from_the_best_model():
    guard_fails = [[-1, 2], [-1, -2]]
    problem = Problem([*guard_fails, [1, 2, 3]], [(1, [-2]), (5, [-3])])
    pool, parts = Pool(normalised(problem.formula())), []
    pool.offer(np.array([0, 1, 0], np.uint8), "")
    list(guards.under_guards(np.array([0]), pool, lambda part: parts.append(part) or (), np.random.default_rng(0)))
    assert len(parts) == 1 and parts[0].best is not None
    assert (pool.best.tolist(), pool.cost) == ([0, 1, 0], 1)


def test_it_leaves_a_formula_without_structure_alone():
    clauses = [clause for _, clause in random_sat(30, 60).soft]
    for problem in (random_sat(30, 200), Problem(clauses, [(1, [v]) for v in range(1, 31)])):
        assert not list(structured(with_first_model(problem), context_for(), np.random.default_rng(0)))
