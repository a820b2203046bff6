"""The bit-sliced kernels: their twin on the CPU, with one warp and with threads, and their build for a GPU."""

import os
import re
import subprocess
import sys
from functools import cache
from importlib.metadata import files
from pathlib import Path

import jax
import numpy as np
import pytest

from helpers import Problem, normalised
from rbmsat._device_check import cases
from rbmsat._problem.formula import join
from rbmsat._rbm.kernels.sliced import cuda, flips
from rbmsat._rbm.kernels.sliced.program import TWIN_CARD, Call
from rbmsat._rbm.kernels.sliced.weights import Weights
from rbmsat._rbm.kernels.sweep import chain
from rbmsat._rbm.model.energy import Energy

H100 = cuda.Card(90, 132, 227 << 10)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs setarch or NVRTC")
A100 = cuda.Card(80, 108, 163 << 10)


def on_twin(case, backwards=False):
    return case.run(case.program.twin(backwards), jax.devices()[0])


@cache
def case_with_result(name):
    case = cases.CASES[name](TWIN_CARD)
    return case, on_twin(case)


def of_lengths(*lengths):
    return lambda rng: cases.random_clauses(rng, 60, rng.choice(lengths, 300), rng.integers(1, 4, 300))


def units(_):
    return Problem([], [(3, [1]), (5, [-2]), (1, [2])]).formula()


def hard_only(_):
    return Problem([[1, 2], [-1, 3], [-2, -3, 4]], []).formula()


@pytest.mark.parametrize(
    "make", [cases.cut, cases.three_sat, cases.mixed, of_lengths(1, 2), of_lengths(5, 6), units, hard_only]
)
def test_a_cold_step_takes_every_flip_that_gains_and_none_that_loses(make):
    formula = make(np.random.default_rng(0))
    energy, case = Energy.of(formula), cases.flip_case(formula, TWIN_CARD, beta=1e6, sweeps=1)
    whole, penalty = Weights.of(energy), int(case.arguments[2][3])
    weights = whole.of_clauses * np.where(formula.hard, penalty, 1)
    assert weights == pytest.approx(energy.weights * np.where(formula.hard, energy.penalty, 1) * whole.unit)
    bits, scores = on_twin(case)
    for index in (0, 31, 40):
        state, after = chain(case.arguments[1], index), chain(bits, index)
        for variable in np.argsort(formula.colours):
            before = weights @ formula.unsatisfied(state)
            state[variable] ^= 1
            rise = weights @ formula.unsatisfied(state) - before
            state[variable] ^= 1
            assert rise == 0 or (after[variable] != state[variable]) == (rise < 0)
            state[variable] = after[variable]
        false = formula.unsatisfied(after)
        wanted = formula.weights[false & ~formula.hard].sum(), energy.weights[false & formula.hard].sum()
        assert tuple(scores[index // 32, :, index % 32]) == wanted


def test_heavy_weights_are_rounded_for_the_sweep_and_hardly_for_the_cost():
    formula = cases.mixed(np.random.default_rng(0), 10**12)
    energy, (bits, scores) = Energy.of(formula), case_with_result("heavy weights")[1]
    layout, _ = flips.prepare(energy, 64, TWIN_CARD)
    assert 1 <= layout.weights.of_clauses.min() < layout.weights.of_clauses.max() < 2**15
    for index in range(32):
        cost = formula.weights[formula.unsatisfied(chain(bits, index)) & ~formula.hard].sum()
        assert scores[0, 0, index] * layout.score_unit * energy.scale == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("name", cases.CASES)
def test_the_order_of_a_phase_changes_no_bit(name):
    case, wanted = case_with_result(name)
    assert (wanted[0] != case.arguments[1]).any()
    jax.tree.map(np.testing.assert_array_equal, on_twin(case, backwards=True), wanted)


def test_the_order_matters_under_a_wrong_colouring():
    formula = cases.three_sat(np.random.default_rng(0))
    formula.colours[:] %= 3
    case = cases.flip_case(formula, TWIN_CARD)
    assert (on_twin(case)[0] != on_twin(case, backwards=True)[0]).any()


@pytest.fixture(scope="module")
def race_program(tmp_path_factory):
    here, program = Path(__file__).parent, tmp_path_factory.mktemp("race") / "race"
    options = ["-std=c++17", "-O1", "-fsanitize=thread", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(
        ["g++", *options, f"-I{here.parents[1]}/solver/native", here / "race.cpp", "-o", program], check=True
    )
    return program


def with_threads(program, case, folder, **environment):
    """The results, and what ThreadSanitizer has reported."""
    found = []

    def call(buffers, results):
        arrays = [np.int32(case.program.twin_launch), np.int32(case.program.sizes), *buffers]
        arrays += [np.zeros(result.shape, result.dtype) for result in results]
        paths = [folder / str(index) for index in range(len(arrays))]
        for array, path in zip(arrays, paths, strict=True):
            array.tofile(path)
        # GCC's sanitizer cannot start where the kernel scatters addresses widely.
        words = ["setarch", "--addr-no-randomize", program, *paths]
        found.append(subprocess.run(words, capture_output=True, text=True, env=os.environ | environment).stderr)
        return [np.fromfile(p, r.dtype).reshape(r.shape) for p, r in zip(paths[-len(results) :], results, strict=True)]

    return list(case.take_steps(Call(call), *case.arguments)), found[0]


@on_linux
def test_threads_give_the_same_bits_without_a_race_unless_a_barrier_is_missing(race_program, tmp_path):
    for name in ("cut", "mixed", "draws", "repairs", "focused moves"):
        case, wanted = case_with_result(name)
        results, report = with_threads(race_program, case, tmp_path)
        assert report == ""
        jax.tree.map(np.testing.assert_array_equal, results, wanted)
    for name in ("cut", "repairs"):
        report = with_threads(
            race_program, case_with_result(name)[0], tmp_path, CARELESS="1", TSAN_OPTIONS="halt_on_error=1"
        )[1]
        assert "data race" in report


@on_linux
@pytest.mark.parametrize("card", [A100, H100], ids=["sm_80", "sm_90"])
@pytest.mark.parametrize(
    "name", [name for name in cases.CASES if name not in ("repairs", "focused moves", "far gates")]
)
def test_the_kernels_compile_for_a_gpu_without_spills(name, card):
    code, report = cases.CASES[name](card).program.compile().result()
    assert code.startswith(b"\x7fELF")
    assert re.findall(r"(\d+) bytes (?:stack frame|spill stores|spill loads)", report) == ["0"] * 3


@on_linux
def test_nvrtc_compiles_after_another_library_has_loaded_it_as_jax_does():
    [library] = [file.locate() for file in files("nvidia-cuda-nvrtc") if file.name == "libnvrtc.so.13"]
    script = f"""
import ctypes
ctypes.CDLL({str(library)!r})
from rbmsat._rbm.kernels.sliced import program
program.Program(program.TRIES, program.TWIN_CARD).compile().result()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_formula_is_spread_over_the_card_only_when_it_outgrows_shared_memory():
    def launch(variables, copies):
        formula = join([cases.three_sat(np.random.default_rng(0), variables)] * copies)
        return flips.team_blocks(formula, H100), flips.default_chains(formula, H100)

    assert launch(50_000, 300) == (1, 132 * 32)
    assert launch(60_000, 1) == (1, 132 * 32)
    assert launch(60_000, 1500) == (132, 32)


def test_a_cut_has_one_unweighted_term_for_each_neighbour():
    triangle = [(1, [sign * a, sign * b]) for a, b in ((1, 2), (2, 3), (1, 3)) for sign in (1, -1)]
    layout, _ = flips.prepare(Energy.of(normalised(Problem([], triangle).formula())), 32, H100)
    assert (layout.sizes.arity, layout.sizes.weighted) == (1, 0)
    assert np.count_nonzero(layout.tables.items >> 2 < 3) == 6
