"""Renumbering by structure."""

import numpy as np

from circuits import colouring, random_circuit, shuffled
from helpers import Problem, normalised
from rbmsat._formula.numbering import is_arbitrary
from rbmsat._formula.simplify import simplify

CIRCUIT = random_circuit(12, 1500, 0)


def test_only_a_shuffled_formula_has_arbitrary_numbers():
    for problem in (CIRCUIT, colouring(60, 8, density=0.1)[0]):
        assert not is_arbitrary(normalised(problem.formula()))
        assert all(is_arbitrary(normalised(shuffled(problem, seed).formula())) for seed in range(3))
    plain = simplify(CIRCUIT.formula())
    assert plain.renumbered() is plain


def test_each_gate_comes_after_its_inputs():
    formula = simplify(shuffled(CIRCUIT, 1).formula()).renumbered().formula
    hard = formula.select(formula.hard)
    assert len(np.unique(hard.literals[hard.starts[1:] - 1] >> 1)) == formula.variables - 12


def test_the_members_of_a_group_get_consecutive_numbers():
    groups, _, _ = colouring(60, 8, density=0.1)
    formula = simplify(shuffled(Problem(groups.hard, groups.soft[::2]), 2).formula()).renumbered().formula
    assert set(np.ptp(formula.select(formula.lengths == 8).literals.reshape(-1, 8) >> 1, axis=1)) == {7}


def test_models_and_literals_pass_through_it_both_ways():
    before = simplify(shuffled(CIRCUIT, 3).formula())
    after, rng = before.renumbered(), np.random.default_rng(0)
    assert not np.array_equal(before.kept, after.kept)
    for values in rng.integers(2, size=(5, after.formula.variables), dtype=np.uint8):
        full = after.restore(values)
        assert np.array_equal(after.project(full), values)
        false = [
            problem.formula.weights[problem.formula.unsatisfied(problem.project(full))] for problem in (before, after)
        ]
        assert sorted(false[0]) == sorted(false[1])
    assert after.project_literals(after.restore_literals([3, -70, 500])) == [3, -70, 500]
