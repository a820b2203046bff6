"""Renumbering by structure."""

import random

import numpy as np

from circuits import colouring, random_circuit, shuffled
from helpers import Problem, normalised
from rbmsat._reductions.numbering import find_selectors, is_arbitrary, order_under_selectors, renumber
from rbmsat._reductions.simplify import simplify

CIRCUIT = random_circuit(12, 1500, 0)


def renumbered(problem):
    return renumber(simplify(problem.formula()), problem.formula())


def test_only_a_shuffled_formula_has_arbitrary_numbers():
    for problem in (CIRCUIT, colouring(60, 8, density=0.1)[0]):
        assert not is_arbitrary(normalised(problem.formula()))
        assert all(is_arbitrary(normalised(shuffled(problem, seed).formula())) for seed in range(3))
    assert renumbered(CIRCUIT) is None


def test_each_gate_comes_after_its_inputs():
    formula = renumbered(shuffled(CIRCUIT, 1)).formula
    hard = formula.select(formula.hard)
    assert len(np.unique(hard.literals[hard.starts[1:] - 1] >> 1)) == formula.variables - 12


def test_the_members_of_a_group_get_consecutive_numbers():
    groups, _, _ = colouring(60, 8, density=0.1)
    formula = renumbered(shuffled(Problem(groups.hard, groups.soft[::2]), 2)).formula
    assert set(np.ptp(formula.select(formula.lengths == 8).literals.reshape(-1, 8) >> 1, axis=1)) == {7}


def test_models_and_literals_pass_through_it_both_ways():
    before = simplify(shuffled(CIRCUIT, 3).formula())
    after, rng = renumbered(shuffled(CIRCUIT, 3)), np.random.default_rng(0)
    assert not np.array_equal(after.kept, np.sort(after.kept))
    for values in rng.integers(2, size=(5, after.formula.variables), dtype=np.uint8):
        lifted = after.lift(values)
        assert np.array_equal(after.project(lifted), values)
        false = [each.weights[each.unsatisfied(x)] for each, x in ((before.formula, lifted), (after.formula, values))]
        assert sorted(false[0]) == sorted(false[1])
    assert after.project_literals(after.lift_literals([3, -70, 500])) == [3, -70, 500]


def diagnosis(gates):
    """A circuit with fixed inputs and outputs, in which a selector for each gate switches it on."""
    circuit, rng = random_circuit(12, gates, 0), random.Random(0)
    hard = [[-abs(clause[0]) - gates, *clause] for clause in circuit.hard]
    hard += [[rng.choice((v, -v))] for v in (*range(1, 13), *range(gates + 1, gates + 13))]
    return Problem(hard, [(1, [gates + v]) for v in range(13, gates + 13)])


def test_selectors_are_found_where_they_switch_most_clauses():
    assert np.flatnonzero(find_selectors(diagnosis(50).formula())).tolist() == list(range(62, 112))
    assert find_selectors(CIRCUIT.formula()) is None
    assert find_selectors(Problem(CIRCUIT.hard + diagnosis(50).hard, diagnosis(50).soft).formula()) is None


def test_gates_that_can_be_switched_off_come_after_their_inputs():
    problem = shuffled(diagnosis(1500), 1)
    kept = simplify(problem.formula()).kept[renumbered(problem).kept]
    numbers = {int(old) + 1: new for new, old in enumerate(kept)}
    gates = [[numbers.get(abs(x), -1) for x in clause[1:]] for clause in problem.hard if len(clause) > 1]
    assert np.mean([output > max(inputs) for output, *inputs in gates]) > 0.95


def test_selectors_of_single_literals_leave_no_circuit_to_order():
    formula = normalised(Problem([[-3, 1], [-4, 2]], [(1, [3]), (1, [4])]).formula())
    assert sorted(order_under_selectors(formula, np.array([False, False, True, True]))) == [0, 1, 2, 3]
