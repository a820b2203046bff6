import itertools
import random
import time

import numpy as np
import psutil
import pytest

from helpers import Problem, alive, pigeons, wait_for
from linear_problems import Constraint, assignments, cost, opb, random_constraint, written
from proof_problems import Case, cases
from rbmsat._encoding.inequalities import Inequalities
from rbmsat._formats.files import parse
from rbmsat._formula.formula import HARD
from rbmsat._formula.selectors import SelectorForm
from rbmsat._proofs import linear_programming
from rbmsat._proofs.cores import CoreSearch
from rbmsat._proofs.dual_bound import DualBound, refutes
from rbmsat._proofs.facts import Bound, Core, Model, Refutation
from rbmsat._proofs.highs import Ended, Multipliers, Solution
from rbmsat._proofs.highs.process import HighsProcess
from rbmsat._proofs.linear_programming import LinearProgramming, Settings
from rbmsat._proofs.program import Program
from rbmsat._proofs.prover import Known
from rbmsat._result import Basis

PROVING, INTEGERS = Settings(floating_point=True, finds_models=False), Settings(False, False)


@pytest.fixture(scope="module")
def highs():
    yield (process := HighsProcess())
    process.close()


def test_every_fact_is_true_and_within_the_trusted_range_the_last_is_the_optimum(highs):
    beyond = 0
    for case in cases()[::3]:
        for known in case.starts():
            last = case.follow(LinearProgramming(case.form, known, highs, PROVING))
            if case.form.prices.max() < linear_programming.TRUSTED_NUMBER:
                assert case.is_settled(last, known)
            else:
                assert last.basis is Basis.LINEAR_RELAXATION
                beyond += 1
    assert beyond > 10


def test_with_integers_alone_the_relaxation_bounds_and_fixes(highs):
    settled = fixed = 0
    for case in cases():
        for known in case.starts():
            last = case.follow(LinearProgramming(case.form, known, highs, INTEGERS))
            assert last.basis is Basis.LINEAR_RELAXATION
            settled, fixed = settled + case.is_settled(last, known), fixed + bool(known.fixed)
    assert min(settled, fixed) > 50


def test_the_facts_of_core_guided_search_lose_no_model(highs):
    for case in cases()[1::5]:
        for known in case.starts():
            cost, model = known.cost, known.model
            case.follow(CoreSearch(case.form, known))
            known.cost, known.model = cost, model
            case.follow(LinearProgramming(case.form, known, highs, PROVING))


def test_cores_strengthen_the_relaxation_as_far_as_their_cutoff(highs):
    case = Case.of(Problem([[1, 2, 3], [1, 2, -3]], [(2, [-1]), (2, [-2])]).formula())
    for cores, bound in (([], 1), ([Core([-1, -2], None)], 2), ([Core([-1], 2), Core([-2], 2)], 2)):
        assert case.follow(LinearProgramming(case.form, Known(cores=cores), highs, INTEGERS)).cost == bound


def test_any_multipliers_give_true_facts():
    rng = np.random.default_rng(0)
    for case in cases():
        program = Program.of(case.form)
        for _ in range(3 * bool(len(case.costs))):
            values = rng.choice([0, 0, 0, 0.5, 1, 1 / 3, -1, -50, np.nan, np.inf], len(program.least))
            shifts = rng.integers(-1, 2, len(values))
            assert not refutes(program, values, shifts)
            dual, cutoff = DualBound(program, values, shifts), case.costs[0] + 1
            assert dual.cost <= case.costs[0]
            assert all(case.models[0, abs(literal) - 1] == (literal > 0) for literal in dual.fixed(cutoff))


def test_cliques_refute_the_pigeons(highs):
    form = SelectorForm(pigeons(20).formula())
    assert len(Program.of(form).least) == 41
    assert list(LinearProgramming(form, Known(), highs, INTEGERS).steps())[-1] == Refutation(Basis.LINEAR_RELAXATION)


def solved(text, highs, settings, known=None):
    """The best cost that was found, and the last bound or refutation, in the file's own terms."""
    instance, known, last = parse([text.encode()], "test.opb"), known or Known(), None
    inequalities = Inequalities(instance.problem)
    list(inequalities.build())
    for fact in LinearProgramming.of_inequalities(inequalities, known, highs, settings).steps():
        if isinstance(fact, Model) and (found := instance.problem.cost(fact.values[: len(instance.names)])) < HARD:
            known.cost = found if known.cost is None else min(found, known.cost)
        elif isinstance(fact, Bound | Refutation):
            last = fact
    return known.cost, last


def test_linear_constraints_of_any_size_give_true_bounds(highs):
    proved = 0
    for seed in range(80):
        rng = random.Random(seed)
        constraints = [random_constraint(rng, 6, rng.choice((None, 2, 3, 7)), 2) for _ in range(12)]
        constraints = [c for c in constraints if seed % 2 or all(abs(factor) <= 1000 for factor, _ in c.terms)][:5]
        if any(c.terms for c in constraints):
            optimum = min(cost(constraints, true) for true in assignments(6))
            found, last = solved(opb(constraints, "soft: ;"), highs, Settings(True, True))
            assert optimum == np.inf if isinstance(last, Refutation) else last is None or last.cost <= optimum
            assert seed % 2 or (isinstance(last, Refutation) if optimum == np.inf else last.cost == found == optimum)
            proved += last is not None and last.basis is Basis.FLOATING_POINT
    assert proved > 30


def near_tie(seed, largest):
    """A knapsack whose sizes and worths differ by a few units, just below `largest`. Also its two best costs."""
    rng, count = random.Random(seed), 10
    sizes, worths = (
        np.array([largest // rng.choice((1, 1, 2)) - rng.randint(1, 6) for _ in range(count)]) for _ in "ab"
    )
    bits = np.array(list(itertools.product((0, 1), repeat=count)))
    capacity = int(rng.choice(bits[400:600]) @ sizes) - rng.randint(0, 1)
    costs = np.unique((1 - bits[bits @ sizes <= capacity]) @ worths)
    terms = [[(int(number), [v]) for v, number in enumerate(numbers, 1)] for numbers in (sizes, worths)]
    return opb([Constraint(terms[0], "<=", capacity)], f"max: {written(terms[1])};"), *costs[:2].tolist()


def test_near_ties_at_the_edge_of_the_trusted_range(highs):
    proved = 0
    for seed in range(40):
        text, best, second = near_tie(seed, linear_programming.TRUSTED_NUMBER)
        found, last = solved(text, highs, PROVING, Known(second if seed % 2 else None))
        assert last.cost <= best
        proved += found == last.cost
    assert proved > 30


def test_past_the_trusted_range_branch_and_bound_only_finds_models(highs):
    text, best, _ = near_tie(0, 3 * linear_programming.TRUSTED_NUMBER)
    found, last = solved(text, highs, Settings(True, True))
    assert found >= best > last.cost and last.basis is Basis.LINEAR_RELAXATION


class Scripted:
    def __init__(self, *replies):
        self.requests = []
        self.turn, self.send = iter(replies).__next__, self.requests.append


def test_highs_is_asked_for_every_cheaper_model_and_its_proof_stops_at_what_it_was_given():
    """The model that arrives later is cheaper than it is said to be."""
    form = SelectorForm(Problem([[1, 2]], [(2, [-1]), (3, [-2]), (4, [3])]).formula())
    highs, known = Scripted(Multipliers(np.zeros(1), is_ray=False), None, None, Ended(True)), Known(9)
    for last in LinearProgramming(form, known, highs, PROVING).steps():
        if last is None:
            known.offer(np.uint8([1, 0, 1]), 3)
    _, branch, offered = highs.requests
    assert 8 < branch.most + 4 < 9 and offered.values.tolist() == [1, 0, 1]
    assert last == Bound(2, Basis.FLOATING_POINT)


@pytest.mark.parametrize(
    "replies", [[Ended(False)], [Solution(np.zeros(2, np.uint8)), Ended(True)]], ids=["unfinished", "false model"]
)
def test_a_doubtful_search_proves_nothing(replies):
    case = Case.of(Problem([[1, 2]], [(2, [-1]), (3, [-2])]).formula())
    highs = Scripted(Multipliers(np.ones(1), is_ray=True), *replies)
    assert case.follow(LinearProgramming(case.form, Known(3), highs, PROVING)) is None


def test_highs_runs_only_in_its_turns_and_ends_with_its_owner():
    rng, started = random.Random(0), []
    problem = Problem([rng.sample(range(1, 1001), 8) for _ in range(3000)], [(1, [-v]) for v in range(1, 1001)])
    steps = LinearProgramming(SelectorForm(problem.formula()), Known(), HighsProcess(started.append), PROVING).steps()
    list(itertools.islice(steps, 4))
    child = psutil.Process(*started)
    wait_for(lambda: child.status() == psutil.STATUS_STOPPED)
    used = child.cpu_times()
    time.sleep(0.1)
    assert child.cpu_times() == used
    del steps
    assert not alive(child)
