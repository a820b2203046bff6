import numpy as np
import pytest

from helpers import Problem, awkward_problem
from rbmsat._problem.formula import HARD
from rbmsat._rbm.model.gates import all_inputs
from rbmsat._reductions import simplify as module
from rbmsat._reductions.simplify import simplify, simplify_hard

RULES = [
    "propagate_units",
    "merge_duplicates",
    "cancel_opposed_units",
    "fix_pure_literals",
    "merge_equivalent_literals",
    "fold_relaxations",
]


def models(formula):
    return [(v, cost) for v in all_inputs(formula.variables).astype(np.uint8) if (cost := formula.cost(v)) < HARD]


def assert_faithful(problem, simplified, upper=HARD):
    originals = [(bits, cost) for bits in problem.assignments() if (cost := problem.cost(bits)) <= min(upper, HARD - 1)]
    if simplified is None:
        assert not originals
        return
    for values, cost in models(simplified.formula):
        assert problem.cost(simplified.lift(values)) <= cost + simplified.offset
    for bits, cost in originals:
        assert simplified.formula.cost(simplified.project(np.array(bits, np.uint8))) + simplified.offset <= cost


def test_the_checker_agrees_with_plain_python():
    for seed in range(20):
        problem = awkward_problem(seed)
        formula = problem.formula()
        assert all(formula.cost(np.array(bits, np.uint8)) == problem.cost(bits) for bits in problem.assignments())


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_alone(rule):
    fired = 0
    for seed in range(60):
        problem = awkward_problem(seed)
        result = module._apply(problem.formula(), lambda s: [getattr(s, rule)], lambda: True)
        assert_faithful(problem, result)
        plain = module.normalise(problem.formula())
        fired += bool(result and plain and len(result.formula) < len(plain.formula))
    assert fired >= 3


def test_all_rules_with_and_without_a_bound():
    for seed in range(120):
        problem = awkward_problem(seed)
        upper = HARD if seed % 2 else problem.optimum()
        assert_faithful(problem, simplify(problem.formula(), upper), upper)


def test_heavy_clauses_become_hard():
    formula = Problem(
        [], [(100, [1, 2]), (100, [-1, -2, 3]), (1, [-1]), (1, [-2]), (1, [-3, 1]), (1, [-3, 2])]
    ).formula()
    assert (simplify(formula).formula.hard.sum(), simplify(formula, upper=5).formula.hard.sum()) == (0, 2)


def test_colliding_hashes_merge_nothing(monkeypatch):
    monkeypatch.setattr(
        np.random, "default_rng", lambda _: type("R", (), {"integers": lambda *_, size, dtype: np.zeros(size, dtype)})()
    )
    for seed in range(20):
        problem = awkward_problem(seed)
        assert_faithful(problem, simplify(problem.formula()))


def test_hard_clauses_alone_keep_their_satisfiability():
    for seed in range(150):
        problem = awkward_problem(seed)
        small = simplify_hard(problem.formula())
        found = models(small.formula) if small else []
        assert bool(found) == (problem.optimum() < HARD)
        assert all(problem.cost(small.lift(values)) < HARD for values, _ in found)


def test_two_rails_become_one_variable():
    rails = [[-1, -2], [-3, -4], [-5, -6]]
    assert (
        simplify_hard(Problem([*rails, [1, 3, 5], [2, 4, 6], [1, 4, 5], [2, 3, 6]], []).formula()).formula.variables
        == 3
    )


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_clause_that_is_both_hard_and_soft_stays_hard(order):
    formula = Problem([[1, 2]], [(3, [1, 2])]).formula().take(np.array(order))
    merged = module._apply(formula, lambda s: [s.merge_duplicates], lambda: True)
    assert merged.formula.weights.tolist() == [HARD]


def test_a_variable_that_equals_its_negation_is_a_contradiction():
    formula = Problem([[1, 2], [-1, -2], [2, 3], [-2, -3], [1, 3], [-1, -3]], []).formula()
    assert module._apply(formula, lambda s: [s.merge_equivalent_literals], lambda: True) is None


def test_a_negation_that_occurs_twice_is_not_resolved():
    """The only model has 1 false and 2 true, so making them equal would refute the formula."""
    formula = Problem([[-1, 2], [-1, -2, 3], [2], [-3]], []).formula()
    assert models(module._apply(formula, lambda s: [s.resolve_lone_negations], lambda: True).formula)


def awkward_cover(seed):
    """Sets of either sign, with equal prices and with soft clauses. One variable also occurs against its sign."""
    rng = np.random.default_rng(seed)
    sets = (np.arange(1, 8) * rng.choice([1, -1], 7)).tolist()
    clauses = [rng.choice(sets, rng.integers(2, 5), replace=False).tolist() for _ in range(7)]
    prices = [(int(rng.integers(1, 3)), [-literal]) for literal in sets]
    return Problem([*clauses[:5], [-sets[0], sets[1], sets[2]]], [*prices, (2, clauses[5]), (1, clauses[6])])


def test_covers_keep_their_optimum_and_their_best_model():
    dominated = 0
    for seed in range(80):
        problem = awkward_cover(seed)
        alone = module._apply(problem.formula(), lambda s: [s.reduce_covers], lambda: True)
        assert_faithful(problem, alone)
        assert_faithful(problem, simplify(problem.formula()))
        dominated += bool(alone.rewrites)
    assert dominated >= 40


def test_covers_stay_faithful_when_the_ticks_run_out(monkeypatch):
    monkeypatch.setattr(module, "SUBSET_TICKS_PER_ITEM", 0)
    for seed in range(40):
        monkeypatch.setattr(module, "SUBSET_TICKS", seed)
        assert_faithful(awkward_cover(seed), simplify(awkward_cover(seed).formula()))


def test_what_holds_in_all_cheap_models_lifts_only_where_it_holds_in_the_source():
    """Another worker may have simplified in another way, and kept the set that was dropped here."""
    withheld = 0
    for seed in range(80):
        problem = awkward_cover(seed)
        result = module._apply(problem.formula(), lambda s: [s.reduce_covers], lambda: True)
        optimum = problem.optimum()
        optima = np.array([values for values, cost in models(result.formula) if cost + result.offset == optimum])
        fixed = [(v + 1) * (1 if optima[0, v] else -1) for v in np.flatnonzero(np.ptp(optima, axis=0) == 0).tolist()]
        lifted = result.lift_literals(fixed)
        withheld += len(fixed) - len(lifted)
        for bits in problem.assignments():
            assert problem.cost(bits) > optimum or all(bits[abs(literal) - 1] == (literal > 0) for literal in lifted)
    assert withheld
