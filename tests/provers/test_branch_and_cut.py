import itertools
import random
from collections import Counter

import numpy as np
import pytest

from cut_proofs import check, integer_program, program_of, prove
from helpers import Problem, pigeons
from mixed_problems import Mixed
from proof_problems import Case, cases
from rbmsat._provers.branch_and_cut import relaxation, search, tree
from rbmsat._provers.branch_and_cut.prover import BranchAndCut
from rbmsat._provers.branch_and_cut.relaxation import Outcome, Relaxation, Solution
from rbmsat._provers.branch_and_cut.steps import Branched
from rbmsat._provers.core_search import CoreSearch
from rbmsat._provers.facts import Bound, Core, Model, Refutation
from rbmsat._provers.prover import Known
from rbmsat._reductions.row_form import RowForm
from rbmsat._reductions.top import reduce_problem
from rbmsat._result import Basis
from small_programs import MISLEADING, near_equal_knapsack, with_equations

pytestmark = pytest.mark.usefixtures("watchdog")


def test_integer_programs_are_proved_by_steps_that_all_hold():
    counts = sum((check(integer_program(seed)) for seed in range(60)), Counter())
    assert min(counts[kind] for kind in ("Cut", "slacks", "Branched", "Propagated", "Fixed")) > 10


@pytest.mark.parametrize("memory", [0, 3000, tree.MOST_BYTES])
def test_branching_alone_proves_them_within_any_memory(monkeypatch, memory):
    monkeypatch.setattr(search, "MOST_ROUNDS", 0)
    monkeypatch.setattr(tree, "MOST_BYTES", memory)
    counts = sum((check(integer_program(seed)) for seed in range(60, 80)), Counter())
    assert counts["Branched"] > 50 and not counts["Cut"]


@pytest.mark.parametrize(("make", "count"), [(with_equations, 60), (near_equal_knapsack, 12)])
def test_programs_of_the_kinds_that_mislead_highs_are_proved(make, count):
    for seed in [*range(count), *(seed for kind, seed in MISLEADING if kind is make)]:
        assert check(make(seed).program())["proofs"]


@pytest.mark.parametrize("largest", [10**5, 10**9, 10**17])
def test_a_knapsack_of_nearly_equal_numbers_needs_few_nodes(largest):
    """Twenty items fill it, and their sizes may then fall short of the largest by 200 in all, or by more."""
    rng = random.Random(0)
    items = [(rng.randint(1, 20), rng.randint(1, 20)) for _ in range(40)]
    losses = {(0, 0): 0}  # the least loss of worth for each count of items and each shortfall of their sizes
    for shortfall, loss in items:
        for (count, total), former in list(losses.items()):
            key = count + 1, min(total + shortfall, 200)
            losses[key] = min(losses.get(key, former + loss), former + loss)
    sizes, worths = ([largest - item[part] for item in items] for part in (0, 1))
    program = program_of([1] * 40, [-worth for worth in worths], [(sizes, None, 20 * largest - 200)])
    optimum = sum(worths) - 20 * largest + losses[20, 200]
    assert prove(program, None, [optimum])["Branched"] < 200


@pytest.mark.parametrize("memory", [0, tree.MOST_BYTES])
def test_the_lowest_bound_is_that_of_all_open_nodes(monkeypatch, memory):
    monkeypatch.setattr(tree, "MOST_BYTES", memory)
    nothing = np.zeros(0, int)
    nodes = [
        tree.Node(bound, tree.Fork(None, 0, nothing, nothing, None, bound, bound, 0, 0, None), False)
        for bound in (9, 3, 5, 7)
    ]
    waiting = tree.OpenNodes(0)
    for node in nodes[:-1]:
        waiting.push(node)
    assert waiting.lowest(nodes[-1]).bound == 3
    assert [waiting.pop().number for _ in range(3)] == ([3, 5, 9] if memory else [5, 3, 9])


class Liar(Relaxation):
    """Half of what it says is made up."""

    def __init__(self, *program):
        super().__init__(*program)
        self._rng = np.random.default_rng(0)

    def _numbers(self, count):
        return self._rng.choice([0, 0, 0, 0.5, 1, 1 / 3, -1, -50, 1e-300, 1e300, np.nan, np.inf], count)

    def solve(self, box, on_pause):
        if on_pause:
            on_pause(self._numbers(self._rows))
        truth = yield from super().solve(box)
        if self._rng.random() < 0.5:
            return truth
        outcome = self._rng.choice([*Outcome])
        point = self._rng.uniform(box.lower, box.upper).round(self._rng.integers(2))
        duals = self._numbers(len(truth.duals))
        return Solution(outcome, duals, point if outcome is Outcome.SOLVED else None, self._rng.normal(0, 1e6))

    def probe(self, *arguments):
        return self._rng.choice([np.inf, np.nan, -1e9, 1e9])

    def inverse_row(self, place):
        truth = super().inverse_row(place)
        return truth if self._rng.random() < 0.5 else self._numbers(len(truth))


class Broken(Relaxation):
    def solve(self, box, on_pause):
        yield None
        return Solution(Outcome.FAILED, np.zeros(self._rows))


@pytest.mark.parametrize("highs", [Liar, Broken])
def test_the_search_is_sound_and_complete_whatever_highs_says(highs):
    counts = sum((check(integer_program(seed), highs) for seed in range(80, 105)), Counter())
    assert counts["Branched"] > 50


def test_a_relaxation_in_many_slices_gives_bounds_on_the_way(monkeypatch):
    def run_briefly(self, iterations):
        status = run(self, 20)
        return relaxation.STATUS.kTimeLimit if status == relaxation.STATUS.kIterationLimit else status

    rng = random.Random(0)
    cover = Problem(
        [rng.sample(range(1, 101), 3) for _ in range(300)], [(rng.randint(1, 99), [-v]) for v in range(1, 101)]
    )
    facts = BranchAndCut(cover.formula(), Known()).steps()
    at_once = next(fact.cost for fact in facts if isinstance(fact, Bound) and fact.cost)
    run = Relaxation._run
    monkeypatch.setattr(Relaxation, "_run", run_briefly)
    bounds = (fact.cost for fact in BranchAndCut(cover.formula(), Known()).steps() if isinstance(fact, Bound))
    assert len([*itertools.takewhile(lambda bound: bound < at_once, bounds)]) > 3


def test_formulas_are_proved():
    fixed = 0
    for case in cases()[::5]:
        for known in case.starts():
            assert case.is_settled(case.follow(BranchAndCut(case.form.formula, known)), known)
            fixed += bool(known.fixed)
    assert fixed > 10


def test_problems_with_every_kind_of_constraint_are_proved():
    for mixed in map(Mixed, range(60)):
        result, stack, _ = reduce_problem(mixed.problem)
        known = Known()
        for last in BranchAndCut(result, known).steps():
            if isinstance(last, Model):
                known.offer(last.values, result.cost(last.values))
        if isinstance(last, Refutation):
            assert mixed.optimum() == np.inf
        else:
            assert last.cost == known.cost
            assert mixed.problem.objective.units.value(stack.lift_cost(last.cost)) == mixed.optimum()


def test_the_facts_of_core_guided_search_lose_no_model():
    for case in cases()[1::7]:
        for known in case.starts():
            cost, model = known.cost, known.model
            case.follow(CoreSearch(case.form, known))
            known.cost, known.model = cost, model
            last = case.follow(BranchAndCut(case.form.formula, known))
            assert last.cost == case.costs[0] if len(case.costs) else isinstance(last, Refutation)


def test_cores_count_only_as_far_as_their_cutoff():
    case = Case.of(Problem([[1, 2, 3], [1, 2, -3]], [(2, [-1]), (2, [-2])]).formula())
    known = Known(cores=[Core([-1], 2), Core([-2], 2)])
    assert case.follow(BranchAndCut(case.form.formula, known)).cost == 2 and known.cost is None


def test_cliques_refute_the_pigeons():
    formula = pigeons(20).formula()
    assert len(RowForm(formula).program.linear) == 41
    assert [*BranchAndCut(formula, Known()).steps()][-1] == Refutation(Basis.LINEAR_RELAXATION)


@pytest.mark.parametrize("upper", [[1] * 40, [10**15] * 2])
def test_an_odd_sum_of_even_terms_is_refuted_at_once(upper):
    program = program_of(upper, [1] * len(upper), [([2, -2] * (len(upper) // 2), 1, 1)])
    assert not prove(program, None, [])["Branched"]


def test_a_deep_dive_goes_on_by_halves(monkeypatch):
    """The relaxation always has a point just above the lower bounds, and so a dive would creep up by ones."""
    monkeypatch.setattr(search, "MOST_ROUNDS", 0)
    monkeypatch.setattr(search, "CREEPING_DEPTH", 2)
    program = program_of([10**12] * 3, [1, 1, 1], [([1, -3, 0], 1, 1), ([1, 0, -3], 2, 2)])
    steps = []
    for _ in itertools.islice(BranchAndCut(program, Known(), steps.append).steps(), 200):
        pass
    assert any(isinstance(step, Branched) and step.value > 10**9 for step in steps)


def test_wide_integers_are_proved():
    """The cheapest way to pay a large sum exactly in three kinds of coin: as few of the small ones as can be."""
    total = 10**15 + random.Random(0).randrange(1000)
    program = program_of([total // 6, total // 10, total // 15], [1, 1, 1], [([6, 10, 15], total, total)])
    fewest = min(
        six + ten + (total - 6 * six - 10 * ten) // 15
        for six in range(5)
        for ten in range(3)
        if (total - 6 * six - 10 * ten) % 15 == 0
    )
    assert prove(program, None, [fewest])["proofs"]
