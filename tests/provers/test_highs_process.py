import contextlib
import itertools
import random
import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from cut_proofs import integer_program, models_of, program_of
from helpers import Problem, alive, wait_for
from rbmsat._provers.highs import Multipliers
from rbmsat._provers.highs.models import WholeSolutions
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.refutation import relaxation_refutes
from rbmsat._reductions.row_form import RowForm


def refutes(highs, program):
    steps = relaxation_refutes(highs, program)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def scripted(ray):
    return SimpleNamespace(send=lambda request: None, turn=lambda: Multipliers(ray, is_ray=True))


@pytest.mark.parametrize("unit", [1, 10**30])
def test_the_relaxation_refutes_what_does_not_add_up(unit):
    pairs = [([unit * (column != left_out) for column in range(3)], 2 * unit, None) for left_out in range(3)]
    with contextlib.closing(HighsProcess()) as highs:
        for most in 2, 3:
            assert refutes(highs, program_of([5] * 3, [0] * 3, [*pairs, ([1, 1, 1], None, most)])) == (most == 2)


def test_no_ray_refutes_a_program_that_has_a_model():
    rng = np.random.default_rng(0)
    tight = program_of([1, 1], [0, 0], [([1, 1], 2, None)])
    assert not refutes(scripted(np.ones(1)), tight) and not refutes(scripted(np.ones(2)), tight)
    for program in map(integer_program, range(50)):
        ray = rng.choice([0, 0.5, 1, 1 / 3, -1, -50, np.nan, np.inf], len(program.linear))
        assert not (models_of(program)[1] and refutes(scripted(ray), program))


def test_highs_runs_only_in_its_turns_and_ends_with_its_owner():
    rng, started = random.Random(0), []
    problem = Problem([rng.sample(range(1, 1001), 8) for _ in range(3000)], [(1, [-v]) for v in range(1, 1001)])
    steps = WholeSolutions(HighsProcess(started.append), RowForm(problem.formula()).program)
    list(itertools.islice(steps, 4))
    child = psutil.Process(*started)
    wait_for(lambda: child.status() == psutil.STATUS_STOPPED)
    used = child.cpu_times()
    time.sleep(0.1)
    assert child.cpu_times() == used
    del steps
    assert not alive(child)


def test_highs_takes_a_row_whose_sum_passes_its_infinity():
    program = program_of([2**50] * 2, [1, 1], [([10**9 + 7, 10**9 + 9], 10**21, None), ([1, 1], None, 5)])
    with contextlib.closing(HighsProcess()) as highs:
        assert refutes(highs, program)


def test_the_end_of_highs_is_told_with_its_code():
    started = []
    with contextlib.closing(HighsProcess(started.append)) as highs:
        steps = WholeSolutions(highs, program_of([1], [1], []))
        psutil.Process(*started).kill()
        with pytest.raises(EOFError, match="HiGHS has ended with code -9"):
            list(steps)
