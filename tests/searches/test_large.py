"""The paths that only large formulas take. Each formula is just past the threshold in question."""

import itertools

import numpy as np
import pytest

from benchmarks import generate
from helpers import context_for, normalised, sampler_for, steps_of
from rbmsat import _native
from rbmsat._problem.formula import HARD, among, truth_of
from rbmsat._searches.local.clause_weighting import clause_weighting
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling import paces

pytestmark = pytest.mark.usefixtures("one_device")


@pytest.fixture(scope="module")
def cover():
    """Past the sizes from which the flip loop and the vector kernel fetch ahead."""
    formula = normalised(generate.vertex_cover(350_000))
    assert formula.variables > 2**16
    return formula


def plain_cost(formula, values):
    weights = formula.weights[~np.logical_or.reduceat(truth_of(values)[formula.literals], formula.starts[:-1])]
    return min(sum(weights.tolist()), HARD)


def test_flips_keep_their_cost_exact_and_end_in_a_local_optimum(cover):
    weights, start = np.where(cover.hard, 1e6, cover.weights).astype(np.float32), np.ones(cover.variables, np.uint8)
    settings = _native.Weighting(16, 0, 0, 1, np.inf, 0, 1)
    flipper = _native.Flipper(cover.rows, cover.occurrences, cover.weights, weights, start, settings, 1, 0)
    flipper.run(4_000_000)
    best = np.frombuffer(flipper.best(), np.uint8)
    assert flipper.best_cost == plain_cost(cover, best) == cover.cost(best) < 0.7 * cover.cost(start)
    edges = cover.select(cover.hard).literals.reshape(-1, 2) >> 1
    needed = np.zeros(cover.variables, np.bool_)
    needed[edges[best[edges[:, ::-1]] == 0]] = True
    assert np.array_equal(needed, best == 1)


def test_short_rounds_keep_the_penalty_and_their_chains_combine(cover, monkeypatch):
    monkeypatch.setattr(paces, "HUGE", 0)
    pool, context = Pool(cover), context_for("collapsed")
    sampler, steps = sampler_for("collapsed", pool, context)
    while pool.best is None:
        next(steps)
    assert not pool.records  # the first round is too short to count
    while len(sampler.harvested()) < 4 or not pool.records:
        next(steps)
    ensemble = sampler.chains
    assert context.steps < 150
    assert ensemble.penalty <= 2 * ensemble.energy.penalty  # doubled while it quenches
    assert ensemble.energies[5] == pytest.approx(ensemble.energy.of_state(ensemble.state(5), 1), rel=1e-3)
    assert plain_cost(cover, pool.best) == pool.cost < 0.997 * pool.records["collapsed"]


def test_local_search_improves_on_its_first_descent(cover, monkeypatch):
    monkeypatch.setattr("rbmsat._searches.local.clause_weighting.LARGE", 0)
    pool = Pool(cover)
    pool.offer(np.ones(cover.variables, np.uint8), "")
    costs = [pool.cost for _ in itertools.islice(steps_of(clause_weighting, pool), 10)]
    assert plain_cost(cover, pool.best) == costs[-1] < 0.96 * costs[2]


def test_membership_at_both_ends_of_the_range():
    assert among(np.array([0, 2, 3, 9, 10]), np.array([2, 2, 9])).tolist() == [False, True, False, True, False]
