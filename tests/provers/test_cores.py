import itertools

import numpy as np
import pytest

from helpers import Problem
from proof_problems import Case, cases
from rbmsat._provers import allowance, oracle, totalizer
from rbmsat._provers.core_search import CoreSearch
from rbmsat._provers.facts import Bound, Fixed
from rbmsat._provers.objective import Objective
from rbmsat._provers.prover import Known
from rbmsat._reductions.selectors import SelectorForm


@pytest.mark.parametrize("how", ["usual", "hurried", "plain", "minisat"])
def test_every_fact_is_true_and_the_last_is_the_optimum(monkeypatch, how):
    monkeypatch.setattr(totalizer, "LEAST_SHARED", 2)
    if how == "hurried":  # two calls in three run out of conflicts
        calls, call = itertools.count(), oracle.Oracle.solve
        monkeypatch.setattr(oracle.Oracle, "solve", lambda *arguments: None if next(calls) % 3 else call(*arguments))
    monkeypatch.setattr(allowance.Allowance, "is_open", lambda *_: how != "plain")
    for case in cases():
        for known in case.starts():
            search = CoreSearch(case.form, known, oracle.PUNCTUAL if how == "minisat" else oracle.CADICAL)
            assert case.is_settled(case.follow(search), known)


def test_a_literal_that_another_prover_fixed_for_a_lower_cutoff_stops_the_bound_there():
    """No model is cheaper than 2, so anything holds for those. The best that is known here costs 3."""
    case = Case.of(Problem([[1, 2]], [(2, [-1]), (3, [-2])]).formula())
    known = Known(3, np.array([0, 1], np.uint8), [Fixed([-1], 2)])
    assert case.follow(CoreSearch(case.form, known)).cost == 2


def test_a_bound_above_the_best_cost_is_passed_on_as_it_is(monkeypatch):
    pay = Objective.pay_core
    monkeypatch.setattr(Objective, "pay_core", lambda self, core: (pay(self, core), setattr(self, "bound", 9)))
    form = SelectorForm(Problem([[1, 2, 3]], [(2, [-1]), (2, [-2]), (2, [-3])]).formula())
    assert [fact.cost for fact in CoreSearch(form, Known(4)).steps() if isinstance(fact, Bound)] == [9]


@pytest.mark.parametrize("ladder", [False, True])
def test_groups_need_no_call_of_the_solver(monkeypatch, ladder):
    """Six thousand selectors in groups of 30, which exclude each other in pairs or through a sequential counter."""
    groups, hard = np.arange(1, 6001).reshape(-1, 30).tolist(), []
    for group in groups:
        if ladder:
            steps = itertools.pairwise(group)
            hard += [c for a, b in steps for c in ([-a, 6000 + a], [-6000 - a, 6000 + b], [-6000 - a, -b])]
        else:
            hard += [[-a, -b] for a, b in itertools.combinations(group, 2)]
    weights = [1 + v % 7 for v in range(1, 6001)]
    form = SelectorForm(Problem(hard, [(weight, [v]) for v, weight in enumerate(weights, 1)]).formula())
    monkeypatch.delattr(oracle.SatSolver, "solve")
    optimum = sum(weights) - 7 * len(groups)
    assert [fact.cost for fact in CoreSearch(form, Known(optimum)).steps() if isinstance(fact, Bound)] == [optimum]


def test_each_further_false_literal_of_a_core_costs_its_weight_once():
    objective = Objective([(1, 5), (2, 5), (3, 5), (4, 8)], totalizer.Sink(itertools.count(5).__next__, [].append))
    core, bounds = [1, 2, 3, 4], []
    while core:
        objective.pay_core(core)
        bounds.append(objective.bound)
        core = objective.relax()
        assert objective.wanted == {4: 3} | dict.fromkeys(core, 5)
    assert bounds == [5, 10, 15, 20]


@pytest.mark.parametrize("shared", [1, 9])
def test_clauses_that_share_a_literal_are_one_core(shared):
    case = Case.of(
        Problem([[2, 3, shared], [4, 5, shared], [6, 7, shared]], [(1, [-v]) for v in range(1, 10)]).formula()
    )
    assert case.is_settled(case.follow(CoreSearch(case.form, known := Known())), known)


def test_cores_that_overlap_share_clauses():
    def clauses(cores):
        added = []
        sink = totalizer.Sink(itertools.count(100).__next__, added.append)
        for total in totalizer.totalizers(cores):
            total.more_than(2, sink)
        return len(added)

    cores = [[*range(1, 41), 50 + index] for index in range(5)]
    assert 3 * clauses(cores) < sum(clauses([core]) for core in cores)


def test_optional_calls_stop_where_they_fail_and_go_on_where_they_succeed():
    barren, fruitful = (allowance.Allowance() for _ in range(2))
    for _ in range(100):
        barren.record(False, 0.01)
        for succeeded in (False, False, True):
            fruitful.record(succeeded, 0.01)
    assert (barren.is_open(1), fruitful.is_open(1)) == (False, True)
