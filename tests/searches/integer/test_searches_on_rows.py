"""Each search on a program's rows, alone."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from rbmsat._provers.highs.process import HighsProcess
from rbmsat._searches.integer import jumps, within
from rbmsat._searches.integer.diving import Diver
from rbmsat._searches.integer.ladders import Ladders
from rbmsat._searches.integer.regions import Regions
from rbmsat._searches.integer.starts import rounded
from rbmsat._searches.integer.subprograms import Subprograms
from rbmsat._searches.pool import ProgramPool
from row_programs import assignment, models_of, planted, program, rota


@pytest.fixture
def highs():
    yield (process := HighsProcess())
    process.close()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def reaches(steps, pool, cost, most_steps):
    return any(pool.cost <= cost for _ in itertools.islice(steps, most_steps)) or pool.cost <= cost


@pytest.mark.parametrize("styles", [jumps.JUMPS, jumps.CHAINS])
def test_local_search_finds_the_optimum_of_small_programs(styles, rng, monkeypatch):
    monkeypatch.setattr(jumps, "SLICE", 5000)
    monkeypatch.setattr(jumps, "LEAST_PATIENCE", 5000)
    for seed in range(60):
        pool = ProgramPool(small := planted(seed))
        assert reaches(jumps.LocalSearch(pool, rng).run(styles), pool, min(map(small.cost, models_of(small))), 100)


def test_an_integer_jumps_across_a_wide_range(rng):
    wide = program(
        [([1, -1, 0], 10**12, 10**12), ([0, 1, -1], 7, 7), ([1, 1, 1], 2 * 10**12, None)], [2**45] * 3, [0] * 3
    )
    pool = ProgramPool(wide)
    assert reaches(jumps.LocalSearch(pool, rng).run(jumps.CHAINS), pool, 0, 5)


def test_chains_keep_the_equations_of_an_assignment(rng):
    problem, optimum = assignment(12, seed=0)
    pool = ProgramPool(problem)
    assert reaches(jumps.LocalSearch(pool, rng).run(jumps.CHAINS), pool, optimum, 200)


def test_local_search_repairs_a_suggestion_near_where_it_is(rng):
    pool = ProgramPool(program([([1] * 200, 100, 100), ([1, -1] * 100, -50, 50)], [1] * 200, [0] * 200))
    pool.suggestion = wanted = rng.permutation(np.arange(200) < 102).astype(np.uint8)
    assert reaches(jumps.LocalSearch(pool, rng).run(jumps.JUMPS), pool, 0, 1)
    assert np.count_nonzero(pool.best != wanted) == 2


def test_rounding_with_propagation_makes_a_permutation(rng):
    pool = ProgramPool(assignment(12, seed=0)[0])
    values = rounded(pool.compact, np.ones(144, np.int64), rng.permutation(144))
    assert pool.offer_compact(values, "local") == pool.cost and pool.best.sum() == 12


def test_rounding_ends_where_two_wide_integers_push_each_other(rng):
    rows = [([1, -1, 2], 1, None), ([-1, 1, 2], 1, None), ([1, 1, 1], 5, 2**50)]
    compact = ProgramPool(program(rows, [2**50, 2**50, 1], [0, 0, 1])).compact
    assert len(rounded(compact, np.zeros(3, np.int64), np.array([2, 0, 1]))) == 3


def test_a_dive_rounds_a_fractional_optimum(highs, rng, monkeypatch):
    """The relaxation of a ring of five, where each pair of neighbours needs one, has a half everywhere."""
    monkeypatch.setattr(Diver, "_repair", lambda self, point: iter([self._pool.offer_compact(whole(point), "sat")]))

    def whole(point):
        return np.floor(point + 1e-6).astype(np.int64)

    ring = np.eye(5, dtype=int) + np.roll(np.eye(5, dtype=int), 1, 1)
    pool = ProgramPool(program([(pair, 1, None) for pair in ring], [1] * 5, [1] * 5))
    assert reaches(Diver(pool, highs, rng).run(), pool, 3, 2000)
    assert pool.vertex.values == pytest.approx([0.5] * 5)


@pytest.mark.parametrize("has_model", [False, True])
def test_subprograms_lead_to_the_optimum_and_then_end(has_model, highs, rng):
    problem, optimum = assignment(10, seed=1)
    pool = ProgramPool(problem)
    if has_model:
        assert pool.offer(np.eye(10, dtype=np.uint8).ravel(), "sat") > optimum
    list(Subprograms(pool, highs, rng).run())
    assert pool.cost == optimum and pool.bound == 0


def test_a_family_frees_whole_people_or_whole_days_with_their_slacks(rng):
    regions = Regions(rota(8, 20), rng)
    freed = set()
    for shape in regions.families():
        keys = shape(np.zeros(200, np.int64))
        is_free = regions.with_followers(keys == 0)
        people, days = np.nonzero(is_free[:160].reshape(8, 20))
        freed.add((len(set(people)), len(set(days))))
        assert is_free[160 + days].all() or is_free[160:].sum() == 20
    assert freed == {(1, 20), (8, 1)}


def test_the_digits_of_a_number_are_rounded_together(rng):
    """Two numbers of five digits are equal, and each has a row of its own. The first is 22, and the second 22.4."""
    digits = [1, 2, 4, 8, 16]
    rows = [([*digits, *(-digit for digit in digits), 0], 0, 0), ([*digits, *[0] * 5, 1], None, 30)]
    ladders = Ladders(program(rows, [1] * 11, [0] * 11), rng)
    assert ladders.is_member.tolist() == [True] * 10 + [False]
    values = ladders.rounded(np.array([1, 1, 1, 1, 7 / 16, 0, 0, 0, 0.8, 1, 0.7]))
    assert values.tolist() == [0, 1, 1, 0, 1, 0, 1, 1, 0, 1, 1]


def test_highs_is_ended_where_it_overruns_its_limit(rng, monkeypatch):
    monkeypatch.setattr(within, "OVERRUN", 0)
    pool = ProgramPool(assignment(4, seed=0)[0])
    closed = []
    silent = SimpleNamespace(send=lambda request: None, turn=lambda: None, close=lambda: closed.append(True))
    list(within.search_within(pool, silent, rng, pool.compact.new_domains().bounds, 0.001))
    assert closed
