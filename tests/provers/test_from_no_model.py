"""Each prover alone, from no model, on problems that are too large for brute force. RC2 has their optima."""

import random
from functools import cache

import pytest

from helpers import Problem, pigeons, random_clause
from proof_problems import rc2_optimum
from rbmsat import MaxSAT, solve
from rbmsat._problem.formula import HARD
from rbmsat._provers.branch_and_bound import BranchAndBound
from rbmsat._provers.branch_and_cut.prover import BranchAndCut
from rbmsat._provers.core_search import CoreSearch
from rbmsat._provers.facts import Bound, Model, Refutation
from rbmsat._provers.live.full_mirror import full_prover
from rbmsat._provers.prover import Known
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._reductions.simplify import normalise
from rbmsat.rc2 import RC2

pytestmark = pytest.mark.usefixtures("watchdog")


def threshold(seed, variables):
    """Hard clauses of three literals, so many that about half of these formulas have a model."""
    rng = random.Random(seed)
    hard = [random_clause(rng, variables, 3) for _ in range(int(4.2 * variables))]
    return Problem(hard, [(rng.randint(1, 9), random_clause(rng, variables, 1)) for _ in range(10)])


@cache
def problems():
    """With their optima."""
    made = [pigeons(7), *(threshold(seed, 100) for seed in range(12)), *(threshold(seed, 200) for seed in (1, 2))]
    return [(problem, rc2_optimum(problem)) for problem in made]


def settle(facts, known, cost_of, optimum):
    """Asserts each bound, up to a proof. Returns the last, with HARD for a refutation."""
    last = 0
    for fact in facts:
        if isinstance(fact, Model) and (cost := cost_of(fact.values)) < HARD:
            known.offer(fact.values, cost)
        elif isinstance(fact, Bound | Refutation):
            last = fact.cost if isinstance(fact, Bound) else HARD
            assert last <= optimum
        if last in (known.cost, HARD):
            break
    return last


def on_clauses(make_prover, problem, optimum):
    """The last bound and the best cost."""
    simplified, known = normalise(problem.formula()), Known()
    formula = simplified.formula
    most = optimum if optimum == HARD else optimum - simplified.offset
    facts = make_prover(SelectorForm(formula), known).steps()
    last = settle(facts, known, lambda values: formula.cost(values[: formula.variables]), most)
    return min(last + simplified.offset, HARD), HARD if known.cost is None else known.cost + simplified.offset


@pytest.mark.parametrize("prover", [BranchAndBound, CoreSearch])
def test_it_ends_with_the_optimum(prover):
    assert 3 < sum(optimum == HARD for _, optimum in problems()) < len(problems()) - 3
    for problem, optimum in problems():
        assert on_clauses(prover, problem, optimum) == (optimum, optimum)


def test_the_live_prover_ends_with_the_optimum():
    for problem, optimum in problems():
        formula, known = problem.formula(), Known()
        facts = full_prover(problem.stated()).steps([], known, None, None)
        assert settle(facts, known, formula.cost, optimum) == optimum


def test_branch_and_cut_ends_with_the_optimum():
    for problem in pigeons(7), *(threshold(seed, 40) for seed in range(6)):
        optimum = rc2_optimum(problem)
        assert on_clauses(lambda form, known: BranchAndCut(form.formula, known), problem, optimum) == (optimum, optimum)


def test_every_entry_refutes_eight_pigeons():
    problem = pigeons(7)
    assert solve(hard=problem.hard, soft=problem.soft).status == "UNSATISFIABLE"
    assert MaxSAT(problem.wcnf()).compute() is None
    assert RC2(problem.wcnf()).compute() is None


def test_a_clash_that_is_hard_to_confirm_is_found():
    problem, solver = threshold(0, 200), MaxSAT()
    for clause in problem.hard:
        solver.add_clause(clause, name="all")
    assert solver.compute() is None
    assert solver.explain() == ["all"]
