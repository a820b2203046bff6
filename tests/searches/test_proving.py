"""Provers among the searches: their facts reach the pool and the other workers in the right terms."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from helpers import Problem, context_for
from proof_problems import Case, contested, cover
from rbmsat._provers.facts import Fixed
from rbmsat._reductions.simplify import simplify
from rbmsat._searches.pool import Pool
from rbmsat._searches.proving import BRANCH_AND_BOUND, CORES, Proving


def with_offset(problem):
    """Simplifying takes out variable 1, and finds that every model pays 1000."""
    hard = [[literal + (1 if literal > 0 else -1) for literal in clause] for clause in problem.hard]
    soft = [(weight, [x + (1 if x > 0 else -1) for x in clause]) for weight, clause in problem.soft]
    return Problem([[1], *hard], [(1000, [-1]), *soft])


def ranked(problem):
    case = Case.of(problem.formula())
    return list(zip(case.costs, case.models[:, : problem.variables].copy(), strict=True))


def attach(proving, formula, cost, model):
    simplified = simplify(formula, cost)
    pool = Pool(simplified.formula)
    pool.offer(simplified.project(model), "")
    proving.attach(simplified, pool)
    return simplified, pool


def new_proving(supervisor):
    return Proving(replace(context_for("sat").job, workers=2), supervisor.board, supervisor.receive)


@pytest.mark.parametrize("name", [CORES, BRANCH_AND_BOUND])
def test_a_prover_goes_on_when_the_formula_is_simplified_again(new_supervisor, name):
    moved = 0
    for seed in range(6):
        base = cover(seed)  # a good model shows that 11 is true, which then costs 12 and 13
        hard, soft = [[-11, 12], [-11, 13], [-12, -13, 1, 11]], [(2**60, [11]), (7, [-12]), (5, [-13])]
        problem = with_offset(Problem(base.hard + hard, base.soft + soft))
        models, proving = ranked(problem), new_proving(new_supervisor(problem))
        first, _ = attach(proving, problem.formula(), *models[-1])
        list(itertools.islice(proving.steps(name), 2))
        prover = proving.runs[name].prover
        second, pool = attach(proving, problem.formula(), *models[len(models) // 10])
        list(proving.steps(name))
        assert proving.runs[name].prover is prover
        assert pool.bound + second.offset == problem.cost(second.lift(pool.best)) == models[0][0]
        moved += first.offset != second.offset
    assert moved == 6


def test_the_literals_that_one_worker_fixes_are_true_and_reach_another(new_supervisor):
    traded = 0
    for problem in (with_offset(contested(seed)) for seed in range(15)):
        if len(models := ranked(problem)) < 2:
            continue
        supervisor, start = new_supervisor(problem), next((m for m in models if m[0] > models[0][0]), models[0])
        for name in (CORES, BRANCH_AND_BOUND):
            simplified, pool = attach(proving := new_proving(supervisor), problem.formula(), *start)
            list(proving.steps(name))
            assert pool.bound + simplified.offset == models[0][0]
        if fact := supervisor.board.fixed(0):
            cheaper = [model for cost, model in models if cost < fact.cutoff]
            assert all(model[abs(x) - 1] == (x > 0) for model in cheaper for x in fact.literals)
            traded += bool(proving.runs[BRANCH_AND_BOUND].prover.known.fixed)
    assert traded > 5


def test_literals_from_the_board_bring_their_cutoff(new_supervisor):
    """No model costs less than 1002, so anything holds for those. The best that this worker knows costs 1003."""
    problem = with_offset(Problem([[1, 2], [-1, -2, 3], [-3, 1]], [(2, [-1]), (3, [-2]), (1, [3, 2])]))
    supervisor = new_supervisor(problem)
    supervisor.receive(Fixed([-2], 1002), Fixed([1], None))
    simplified, pool = attach(proving := new_proving(supervisor), problem.formula(), 1003, np.uint8([1, 0, 1, 0]))
    list(proving.steps(BRANCH_AND_BOUND))
    assert (pool.bound + simplified.offset, pool.cost + simplified.offset) == (1002, 1003)
