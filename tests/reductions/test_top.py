"""From the user's problem down to a formula, and back."""

import itertools
import math

import numpy as np
import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from mixed_problems import Mixed, encode
from rbmsat._problem.formula import HARD
from rbmsat._readers.files import parse
from rbmsat._reductions.reduction import Stack
from rbmsat._reductions.row_form import RowForm
from rbmsat._reductions.top import reduce_problem, refine


def best_of(result):
    """A best model by PySAT's RC2, or None."""
    formula, stack = encode(result)
    wcnf = WCNF()
    wcnf.append([formula.variables + 1])
    for clause, weight in zip(itertools.chain(*formula.dimacs()), formula.weights.tolist(), strict=True):
        if weight:
            wcnf.append(clause or [-formula.variables - 1], None if weight == HARD else weight)
    model = RC2(wcnf).compute()
    return None if model is None else stack.lift((np.array(model[: formula.variables]) > 0).astype(np.uint8))


def test_a_model_keeps_its_cost_at_every_level_and_no_other_values_are_one():
    for seed in range(150):
        mixed = Mixed(seed, lowest=(0, 0, -2, 5) if seed % 3 else (2**70, -(2**61)))
        problem, (result, top, rounding) = mixed.problem, reduce_problem(mixed.problem)
        assert rounding is None
        formula, encoding = encode(result)
        rows = RowForm(result)
        levels = (result, top), (formula, Stack(top, encoding)), (rows.program, Stack(top, rows))
        for (values, _), (level, stack) in itertools.product(itertools.islice(mixed.points(), 0, None, 3), levels):
            cost = level.cost(projected := stack.project(values))
            assert (None if cost == HARD else stack.lift_cost(cost)) == problem.cost(values), seed
            assert stack.lift(projected).tolist() == values.tolist()


def test_the_optimum_of_the_formula_lifts_to_that_of_the_problem():
    for seed in range(300):
        mixed = Mixed(seed)
        result, stack, _ = reduce_problem(mixed.problem)
        best = best_of(result)
        value = mixed.problem.objective.units.value
        assert (math.inf if best is None else value(stack.lift_cost(result.cost(best)))) == mixed.optimum(), seed
        assert best is None or value(mixed.problem.cost(stack.lift(best))) == mixed.optimum()


def test_a_common_divisor_spares_the_rounding():
    result, stack, rounding = reduce_problem(parse([f"min: {3 * 10**21} x1 + {2 * 10**21} x2 ;".encode()], "f"))
    assert (rounding, stack.step, result.weights.tolist()) == (None, 10**21, [3, 2])


@pytest.mark.parametrize("bits", [66, 100, 130])
def test_refining_ends_with_the_exact_optimum(bits):
    rounds = 0
    for seed in range(40):
        mixed = Mixed(seed, (2**bits, 2**bits + 1, -(2**bits) - 3, 5))
        problem, reduced = mixed.problem, reduce_problem(mixed.problem)
        if mixed.optimum() == math.inf:
            continue
        value = problem.objective.units.value
        while (best := best_of(reduced.result)) is not None and reduced.rounding:
            assert value(reduced.stack.lift_cost(reduced.result.cost(best))) <= mixed.optimum()
            reduced, rounds = refine(reduced, reduced.result.cost(best), reduced.stack.lift(best)), rounds + 1
        assert value(reduced.stack.lift_cost(reduced.result.cost(best))) == mixed.optimum(), seed
        assert value(problem.cost(reduced.stack.lift(best))) == mixed.optimum()
    assert rounds > 15
