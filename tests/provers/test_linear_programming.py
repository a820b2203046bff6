import itertools
import random
import time

import numpy as np
import psutil
import pytest

from helpers import Problem, alive, pigeons, wait_for
from linear_problems import assignments, cost, opb, random_constraint
from proof_problems import Case, cases
from rbmsat._problem.formula import HARD
from rbmsat._provers.core_search import CoreSearch
from rbmsat._provers.dual_bound import DualBound, refutes
from rbmsat._provers.facts import Bound, Core, Model, Refutation
from rbmsat._provers.highs import Multipliers
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.linear_programming import LinearProgramming
from rbmsat._provers.prover import Known
from rbmsat._readers.files import parse
from rbmsat._reductions.row_form import RowForm
from rbmsat._reductions.top import reduce_problem
from rbmsat._result import Basis
from small_programs import MISLEADING, bounds_and_models, check, near_equal_knapsack, with_equations


@pytest.fixture(scope="module")
def highs():
    yield (process := HighsProcess())
    process.close()


def test_the_relaxation_bounds_and_fixes(highs):
    settled = fixed = 0
    for case in cases():
        for known in case.starts():
            last = case.follow(LinearProgramming(case.form.formula, known, highs))
            assert last.basis is Basis.LINEAR_RELAXATION
            settled, fixed = settled + case.is_settled(last, known), fixed + bool(known.fixed)
    assert min(settled, fixed) > 50


def test_the_facts_of_core_guided_search_lose_no_model(highs):
    for case in cases()[1::5]:
        for known in case.starts():
            cost, model = known.cost, known.model
            case.follow(CoreSearch(case.form, known))
            known.cost, known.model = cost, model
            case.follow(LinearProgramming(case.form.formula, known, highs))


def test_cores_strengthen_the_relaxation_as_far_as_their_cutoff(highs):
    case = Case.of(Problem([[1, 2, 3], [1, 2, -3]], [(2, [-1]), (2, [-2])]).formula())
    for cores, bound in (([], 1), ([Core([-1, -2], None)], 2), ([Core([-1], 2), Core([-2], 2)], 2)):
        assert case.follow(LinearProgramming(case.form.formula, Known(cores=cores), highs)).cost == bound


def test_any_multipliers_give_true_facts():
    rng = np.random.default_rng(0)
    for case in cases():
        form = RowForm(case.form.formula)
        program = form.program
        for _ in range(3 * bool(len(case.costs))):
            values = rng.choice([0, 0, 0, 0.5, 1, 1 / 3, -1, -50, np.nan, np.inf], len(program.linear))
            shifts = rng.integers(-1, 2, len(values))
            assert not refutes(program, values, shifts)
            dual, cutoff = DualBound(program, values, shifts), form.project_cost(case.costs[0] + 1)
            assert form.lift_cost(dual.cost) <= case.costs[0]
            assert all(case.models[0, abs(literal) - 1] == (literal > 0) for literal in dual.fixed(cutoff))


def test_cliques_refute_the_pigeons(highs):
    form = pigeons(20).formula()
    assert len(RowForm(form).program.linear) == 41
    assert list(LinearProgramming(form, Known(), highs).steps())[-1] == Refutation(Basis.LINEAR_RELAXATION)


def solved(text, highs):
    """The best cost that was found, and the last bound or refutation, in the file's own terms."""
    (result, stack, _), known, last = reduce_problem(parse([text.encode()], "test.opb")), Known(), None
    for fact in bounds_and_models(result, known, highs):
        if isinstance(fact, Model) and (found := result.cost(fact.values)) < HARD:
            known.offer(fact.values, found)
        elif isinstance(fact, Bound | Refutation):
            last = Bound(stack.lift_cost(fact.cost), fact.basis) if isinstance(fact, Bound) else fact
    return None if known.cost is None else stack.lift_cost(known.cost), last


def test_linear_constraints_of_any_size_give_true_bounds(highs):
    proved = 0
    for seed in range(80):
        rng = random.Random(seed)
        constraints = [random_constraint(rng, 6, rng.choice((None, 2, 3, 7)), 2) for _ in range(12)]
        constraints = [c for c in constraints if seed % 2 or all(abs(factor) <= 1000 for factor, _ in c.terms)][:5]
        if any(c.terms for c in constraints):
            optimum = min(cost(constraints, true) for true in assignments(6))
            found, last = solved(opb(constraints, "soft: ;"), highs)
            assert optimum == np.inf if isinstance(last, Refutation) else last is None or last.cost <= optimum
            assert seed % 2 or found == (None if optimum == np.inf else optimum)
            proved += isinstance(last, Refutation) or (last is not None and last.cost == found)
    assert proved > 30


@pytest.mark.parametrize(("make", "count"), [(with_equations, 150), (near_equal_knapsack, 30)])
def test_small_programs_agree_with_brute_force(highs, make, count):
    counts = check(make, range(count), highs)
    assert counts["found"] > counts["runs"] / 2 and counts["proved"] > 0


@pytest.mark.parametrize(("make", "seed"), MISLEADING)
def test_where_highs_misses_the_optimum_nothing_false_follows(highs, make, seed):
    assert check(make, [seed], highs)["runs"] > 0


class Scripted:
    def __init__(self, *replies):
        self.requests = []
        self.turn, self.send = iter(replies).__next__, self.requests.append


@pytest.mark.parametrize("start", [None, 3])
def test_nothing_that_highs_says_is_a_proof(start):
    """It calls the relaxation infeasible."""
    case = Case.of(Problem([[1, 2]], [(2, [-1]), (3, [-2])]).formula())
    highs = Scripted(Multipliers(np.ones(1), is_ray=True))
    assert case.follow(LinearProgramming(case.form.formula, Known(start), highs)) is None


def test_highs_runs_only_in_its_turns_and_ends_with_its_owner():
    rng, started = random.Random(0), []
    problem = Problem([rng.sample(range(1, 1001), 8) for _ in range(3000)], [(1, [-v]) for v in range(1, 1001)])
    steps = bounds_and_models(problem.formula(), Known(), HighsProcess(started.append))
    list(itertools.islice(steps, 4))
    child = psutil.Process(*started)
    wait_for(lambda: child.status() == psutil.STATUS_STOPPED)
    used = child.cpu_times()
    time.sleep(0.1)
    assert child.cpu_times() == used
    del steps
    assert not alive(child)
