"""From a bound to the `s` line, in one process. A false bound that any known model contradicts proves nothing."""

import copy
import itertools
import math
import time
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from helpers import Problem, awkward_problem, context_for, pigeons, steps_of
from rbmsat import Status
from rbmsat._messages import Candidate
from rbmsat._problem.formula import HARD
from rbmsat._provers import oracle
from rbmsat._provers.facts import Bound
from rbmsat._reductions.simplify import simplify
from rbmsat._result import Basis
from rbmsat._searches.sat import first_model
from rbmsat._worker import loop, optimisation
from rbmsat._worker.exchange import Exchange
from rbmsat._worker.scheduler import Arm
from stub_supervisor import CHOICE, candidate, costing


@pytest.fixture
def supervisor(new_supervisor):
    return new_supervisor()


@pytest.fixture
def work(monkeypatch):
    """Runs a worker: with its SAT searches, or with `script(pool)`, each of whose yields ends a turn."""

    def work(supervisor, script=None, throttled=False):
        def scripted(pool, *_):
            return [Arm("", "sat", script(pool), lambda _: 1, pool=pool)], 0

        def exchange(*arguments):
            made = Exchange(*arguments)
            made.next_model = math.inf if throttled else 0
            return made

        if script:
            monkeypatch.setattr(optimisation, "make_arms", scripted)
        monkeypatch.setattr(loop, "Exchange", exchange)
        job = context_for("sat", without={"simplify"} if script else set()).job
        loop.work(job, supervisor.board, supervisor.receive, itertools.count().__next__ if script else time.monotonic)
        return supervisor.verdict

    return work


def changed(simplified, **changes):
    simplified = copy.copy(simplified)
    vars(simplified).update(changes)
    return simplified


def change_simplify(monkeypatch, change):
    monkeypatch.setattr(optimisation, "simplify", lambda *arguments: change(simplify(*arguments)))


@pytest.mark.parametrize("throttled", [False, True])
@pytest.mark.parametrize(
    ("bound", "status"),
    [(0, Status.SATISFIABLE), (1, Status.OPTIMUM), (2, Status.SATISFIABLE), (HARD, Status.SATISFIABLE)],
)
def test_only_a_bound_that_equals_the_cost_is_a_proof(supervisor, work, bound, status, throttled):
    """The supervisor's model costs as much as the false bound of 2 says, and the worker's is cheaper."""

    def script(pool):
        pool.offer(costing(11), "sat")
        pool.raise_bound(bound)
        yield

    supervisor.receive(candidate(12))
    assert work(supervisor, script, throttled) == (status, 11, bound > 1)


def test_a_bound_above_the_best_model_is_not_cut_down_to_it(supervisor, work):
    def script(pool):
        pool.offer(costing(13), "sat")
        pool.raise_bound(4)
        yield

    assert work(supervisor, script) == (Status.SATISFIABLE, 13, True)


def test_a_bound_waits_for_a_model_that_is_held_back(supervisor, work):
    def script(pool):
        pool.offer(costing(13), "sat")
        pool.raise_bound(1)
        yield
        supervisor.claims.append("the next turn")

    work(supervisor, script, throttled=True)
    assert supervisor.claims == [(Bound, 10), "the next turn", (Candidate, 13), (Bound, 11)]


def test_a_model_below_the_bound_of_another_worker_is_not_held_back(supervisor, work):
    def script(pool):
        supervisor.receive(Bound(12, Basis.CORES))
        pool.offer(costing(11), "sat")
        supervisor.receive(candidate(12))
        yield

    assert work(supervisor, script, throttled=True) == (Status.SATISFIABLE, 11, True)


def test_a_model_that_gets_cheaper_when_restored_is_sent_before_the_proof(supervisor, work, monkeypatch):
    """The second model seems to cost 13, which is what the first one does cost."""

    def script(pool):
        pool.offer(costing(13), "sat")
        pool.offer(costing(12), "sat")
        pool.raise_bound(2)
        yield

    change_simplify(monkeypatch, lambda problem: changed(problem, offset=problem.offset + 1))
    assert work(supervisor, script) == (Status.SATISFIABLE, 12, True)


def test_a_model_that_gets_dearer_when_restored_fails_the_worker(supervisor, work, monkeypatch):
    change_simplify(monkeypatch, lambda problem: changed(problem, offset=0))
    with pytest.raises(AssertionError, match="a lifted model costs more"):
        work(supervisor, lambda pool: (pool.offer(costing(12), "sat") and None for _ in range(1)))
    assert supervisor.verdict == (Status.SATISFIABLE, 12, False)


@pytest.mark.parametrize("late", [False, True])
def test_a_simplified_formula_that_lost_the_best_model_proves_nothing(supervisor, work, monkeypatch, late):
    def script(pool):
        supervisor.receive(candidate(12))
        yield
        pool.raise_bound(2)
        yield

    def overweigh(problem):
        weights = problem.formula.weights
        return changed(problem, formula=problem.formula.with_weights(weights + ~problem.formula.hard))

    change_simplify(monkeypatch, overweigh)
    if not late:
        supervisor.receive(candidate(12))
    assert work(supervisor, script) == (Status.SATISFIABLE, 12, True)


@pytest.mark.parametrize("late", [False, True])
def test_a_worker_takes_the_model_of_another(supervisor, work, late):
    seen = []

    def script(pool):
        if late:
            supervisor.receive(candidate(12))
            yield
        seen.append(pool.cost)
        yield

    supervisor.receive(candidate(14 if late else 12))
    work(supervisor, script)
    assert seen == [2]


@pytest.mark.parametrize(("torn", "cost"), [(costing(11), 11), (np.zeros(5, np.uint8), 13)])
def test_a_half_written_board_counts_for_what_it_costs(supervisor, work, torn, cost):
    supervisor.receive(candidate(13))
    supervisor.board.post(torn, 13)
    assert work(supervisor, lambda _: iter([None])) == (Status.SATISFIABLE, cost, False)


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("culprit", ["simplify", "search"])
def test_a_false_refutation_is_reported_with_a_model(new_supervisor, work, monkeypatch, culprit, known):
    supervisor = new_supervisor(replace(CHOICE, soft=CHOICE.soft[1:]))  # no offset, so the bound is exactly HARD
    if culprit == "simplify":
        change_simplify(monkeypatch, lambda _: None)
    if known:
        supervisor.receive(replace(candidate(12), cost=2))
        monkeypatch.setattr(optimisation, "refute", Mock(side_effect=AssertionError("the model is answer enough")))
    status, _, defect = work(supervisor, lambda pool: (pool.raise_bound(HARD) for _ in range(1)))
    assert (status, defect) == (Status.SATISFIABLE, True)


def test_a_second_solver_that_gives_a_false_model_confirms_nothing(supervisor, work, monkeypatch):
    change_simplify(monkeypatch, lambda _: None)
    monkeypatch.setattr(optimisation, "refute", lambda _: iter([None, np.zeros(5, np.uint8)]))
    with pytest.raises(AssertionError, match="breaks a hard clause"):
        work(supervisor)
    assert supervisor.incumbent.status == Status.UNKNOWN


@pytest.mark.parametrize("problem", [pigeons(4), Problem([[1], [-1]], []), Problem([[]], [(1, [1])])])
def test_a_refutation_is_confirmed_by_a_solver_that_had_no_part_in_it(new_supervisor, work, monkeypatch, problem):
    names, solver, refute = [], oracle.Solver, optimisation.refute
    monkeypatch.setattr(oracle, "Solver", lambda **how: names.append(how["name"]) or solver(**how))
    monkeypatch.setattr(optimisation, "refute", lambda formula: names.append("then") or refute(formula))
    verdict = work(new_supervisor(problem), lambda pool: steps_of(first_model.find_first_model, pool))
    assert verdict == (Status.UNSATISFIABLE, HARD, False)
    assert names[-2] == "then"
    assert names[-1] not in names[:-2]


def test_a_whole_worker_proves_the_optimum(new_supervisor, work):
    for problem in map(awkward_problem, range(40)):
        supervisor, optimum = new_supervisor(problem), problem.optimum()
        assert work(supervisor) == (Status.OPTIMUM if optimum < HARD else Status.UNSATISFIABLE, optimum, False)


def test_a_gap_of_one_does_not_end_the_run(supervisor):
    supervisor.receive(candidate(12), Bound(11, Basis.CORES))
    assert not supervisor.incumbent.proved
