import itertools
import random

import pytest

from helpers import Problem, normalised, random_clause
from proof_problems import Case, cases, rc2_optimum
from rbmsat._problem.formula import HARD
from rbmsat._provers import branch_and_bound
from rbmsat._provers.branch_and_bound import BranchAndBound
from rbmsat._provers.facts import Fixed
from rbmsat._provers.prover import Known, Stage
from rbmsat._reductions.selectors import SelectorForm


@pytest.mark.parametrize("ticks", [1, branch_and_bound.SLICE])
def test_every_fact_is_true_and_the_last_is_the_optimum(monkeypatch, ticks):
    monkeypatch.setattr(branch_and_bound, "SLICE", ticks)
    for case in cases():
        for known in case.starts():
            assert case.is_settled(case.follow(BranchAndBound(case.form, known)), known)


def deep(seed):
    """Large enough for lemmas that rest on bounds and on hardened literals."""
    rng, count = random.Random(seed), 14
    weights = rng.choice([(1,), (1, 2, 3), (5, 6, 7, 20)])
    soft = [(rng.choice(weights), [v]) for v in range(1, count + 1)]
    if seed % 3 == 0:
        return Problem(
            [[-a, -b] for a, b in itertools.combinations(range(1, count + 1), 2) if rng.random() < 0.3], soft
        )
    if seed % 3 == 1:
        return Problem([[-v for v in rng.sample(range(1, count + 1), 3)] for _ in range(70)], soft)
    hard = [random_clause(rng, count, 3) for _ in range(rng.choice((0, 20)))]
    return Problem(hard, [(rng.choice(weights), random_clause(rng, count, 2)) for _ in range(90)])


def test_deeper_searches_lose_no_model():
    for seed in range(60):
        case = Case.of(normalised(deep(seed).formula()))
        for known in case.starts():
            assert case.is_settled(case.follow(BranchAndBound(case.form, known)), known)


def wide(seed):
    """Too large for brute force. Its weights differ widely, so that many literals are hardened."""
    rng, count = random.Random(seed), 24
    if seed % 2:
        return Problem([], [(rng.randint(1, 9), random_clause(rng, count, 2)) for _ in range(90)])
    hard = [random_clause(rng, count, 3) for _ in range(rng.choice((30, 60, 80)))]
    hard += [[-v for v in rng.sample(range(1, count + 1), 3)] for _ in range(rng.choice((0, 20)))]
    soft = [(rng.randint(1, 30), [v]) for v in range(1, count + 1)]
    return Problem(
        hard, soft + [(rng.randint(1, 30), random_clause(rng, count, 2)) for _ in range(rng.choice((0, 20)))]
    )


def test_lemmas_from_hardened_literals_keep_the_optimum_that_rc2_finds(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "MOST_PROBES", 0)  # a weaker bound makes for a deeper search
    for problem in map(wide, range(72)):
        if (optimum := rc2_optimum(problem)) < HARD:
            form = SelectorForm(problem.formula())
            model = next(
                fact for fact in BranchAndBound(form, Known(optimum + 1)).steps() if fact not in (None, Stage.LOADED)
            )
            assert problem.cost(model.values[: problem.variables]) == optimum


def test_a_literal_that_another_prover_fixed_for_a_lower_cutoff_stops_the_bound_there():
    case = Case.of(Problem([[1, 2]], [(2, [-1]), (3, [-2])]).formula())
    assert case.follow(BranchAndBound(case.form, Known(3, None, [Fixed([-1], 2)]))).cost == 2


@pytest.mark.parametrize("ticks", [0, 60, 300])
def test_a_lookahead_that_is_cut_short_loses_no_model(monkeypatch, ticks):
    monkeypatch.setattr(branch_and_bound, "LOOKAHEAD", ticks)
    for case in cases():
        for known in case.starts():
            assert case.is_settled(case.follow(BranchAndBound(case.form, known)), known)


def test_soft_clauses_that_are_too_many_for_groups_lose_no_model():
    rng = random.Random(0)
    soft = [(rng.randint(1, 9), random_clause(rng, 5, rng.choice((1, 2, 2, 3)))) for _ in range(20_000)]
    case = Case.of(Problem([[-1, -2]], soft).formula())
    for known in case.starts():
        assert case.is_settled(case.follow(BranchAndBound(case.form, known)), known)
