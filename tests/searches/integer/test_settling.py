"""The compact form of a program, and the dependent variables of its models and hints."""

import numpy as np
import pytest

import rbmsat
from mixed_problems import Mixed
from rbmsat._messages import Hint
from rbmsat._problem.formula import HARD
from rbmsat._problem.program import Program
from rbmsat._reductions.compaction import Compaction
from rbmsat._reductions.top import reduce_problem
from rbmsat._run.round import Round
from rbmsat._run.solver import Solver
from rbmsat._searches.pool import ProgramPool
from row_programs import models_of, planted, program, rota


def small_programs():
    yield from (planted(seed, variables=5, rows=3) for seed in range(40))
    for seed in range(40):
        result = reduce_problem(Mixed(seed).problem).result
        if isinstance(result, Program) and np.prod(result.upper + 1.0) < 150:
            yield result


def test_the_compact_form_keeps_each_model_at_no_higher_cost_and_adds_none():
    shrunk = 0
    for source in small_programs():
        compact = Compaction(source)
        shrunk += compact.program.variables < source.variables
        for model in models_of(source):
            values = compact.project(model)
            assert source.cost(compact.lift(compact.settle(values))) <= source.cost(compact.lift(values))
            assert source.cost(compact.lift(values)) <= source.cost(model)
        models = [values.astype(np.int64) for values in models_of(compact.program)]
        offsets = {
            source.cost(compact.lift(values)) - compact.step * int(compact.program.costs @ values) for values in models
        }
        assert len(offsets) <= 1 or len(source.formula)  # a selector may be false though its clause holds
        assert all(offset < HARD / 2 for offset in offsets)
    assert shrunk > 25


def test_both_slacks_of_an_equation_fall_together():
    pool = ProgramPool(rota(4, 3))
    shifts = [1, 0, 0, 1, 0, 0, 1, 1, 0, 0, 0, 1]
    assert pool.offer(np.array([*shifts, 2, 3, 4, 3, 2, 3]), "sat") <= 201


def test_a_variable_without_a_cost_gives_way_to_the_one_that_it_holds_up():
    """Two jobs end at 3 and 5, in either order. Each lateness is at least an end, and the worst is at least each."""
    rows = [([1, 1, 0, 0, 0], 8, 8), ([-1, 0, 1, 0, 0], 0, None), ([0, -1, 0, 1, 0], 0, None)]
    rows += [([0, 0, -1, 0, 1], 0, None), ([0, 0, 0, -1, 1], 0, None)]
    pool = ProgramPool(program(rows, [9] * 5, [0, 0, 0, 0, 1]))
    pool.offer(np.array([3, 5, 9, 8, 9]), "sat")
    assert pool.best.tolist() == [3, 5, 3, 5, 5]


@pytest.mark.parametrize("guess", [0, 4])
def test_a_hint_for_the_shifts_comes_back_at_its_true_cost(guess):
    pool = ProgramPool(rota(4, 3))
    shifts = [1, 1, 0, 1, 0, 1, 1, 1, 0, 0, 1, 0]
    reported = []
    pool.on_improve = lambda: reported.append((pool.cost, pool.best[:12].tolist()))
    pool.take_hint(Hint(np.array(shifts + [guess] * 6), np.arange(12)))
    assert reported[0] == (102, shifts) and pool.cost == 100


def test_a_worker_completes_a_hint_whose_start_is_a_dear_model(monkeypatch):
    """The live prover is left out."""
    monkeypatch.setattr(Solver, "_begin_proof", lambda *_: None)
    hinted = []
    run = Round.run
    monkeypatch.setattr(Round, "run", lambda self, **how: hinted.append(how["hint"]) or run(self, **how))
    with rbmsat.MaxSAT() as solver:
        under = solver.add_integer("under", 0, 9)
        solver.add_linear([(1, 1), (1, 2), (1, 3), (1, under)], ">=", 3)
        solver.add_linear([(1, 1), (1, 2), (1, 3)], "<=", 2)
        solver.add_objective([(10, under)])
        costs = []
        solver.compute(hint={1: 1, 2: 0, 3: 1, under: 9}, on_improve=lambda found: costs.append(found.cost))
    assert costs == [90, 10] and len(hinted[0].given) == 4
