import itertools
import subprocess
import sys
import time
import unittest
from fractions import Fraction

import dimod
import dimod.testing
import numpy as np
import pytest

from rbmsat import InputError, OptionError
from rbmsat._dimod import clauses
from rbmsat._dimod.annealer import Annealer
from rbmsat._dimod.biases import Biases
from rbmsat._dimod.enumeration import ground_state
from rbmsat.dimod import RbmSampler


def test_dimods_own_checks():
    dimod.testing.assert_sampler_api(RbmSampler())
    checks = dimod.testing.load_sampler_bqm_tests(RbmSampler)(type("Checks", (unittest.TestCase,), {}))
    result = unittest.defaultTestLoader.loadTestsFromTestCase(checks).run(unittest.TestResult())
    assert (result.errors, result.failures, result.testsRun > 20) == ([], [], True)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_small_models_reach_their_ground_state_with_exact_energies(vartype):
    for seed in range(4):
        bqm = dimod.generators.uniform(8, vartype, low=-1, high=1, seed=seed)
        bqm.relabel_variables({0: "a", 1: ("b", 2), 2: frozenset({3})})
        bqm.add_variable("unused")
        reads = RbmSampler().sample(bqm, num_reads=1 + seed % 2 * 39, seed=seed, time_limit=30)
        dimod.testing.assert_sampleset_energies(reads, bqm)
        assert (len(reads), reads.vartype) == (1 + seed % 2 * 39, bqm.vartype)
        assert np.median(reads.record.energy) == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


def test_reads_come_from_separate_chains_and_keep_a_start_that_is_best():
    pairs = {(i, i + 1): 1 for i in range(0, 60, 2)}
    reads = RbmSampler().sample_ising({}, pairs, num_reads=50, time_limit=30)
    assert (len(reads.aggregate()), set(reads.record.energy)) == (50, {-30})
    again = RbmSampler().sample_ising({}, pairs, initial_states=reads, time_limit=30)
    assert (again.record.sample == reads.record.sample).all()


def test_bad_arguments():
    for keywords in ({"num_reads": 0}, {"time_limit": 0}, {"seed": -1}):
        with pytest.raises(OptionError):
            RbmSampler().sample_qubo({(0, 1): 1}, **keywords)
    with pytest.raises(InputError, match="finite"):
        RbmSampler().sample_qubo({(0, 1): np.nan})
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        assert RbmSampler().sample_qubo({(0, 1): -1}, num_sweeps=5).first.energy == -1


def is_local_minimum(bqm, sample):
    flipped = [{**sample, label: sum(bqm.vartype.value) - sample[label]} for label in bqm.variables]
    return bqm.energies(flipped).min() >= bqm.energy(sample)


def exact_energy(bqm, sample):
    linear = sum(Fraction(bias) * int(sample[v]) for v, bias in bqm.linear.items())
    return linear + sum(Fraction(bias) * int(sample[u] * sample[v]) for (u, v), bias in bqm.quadratic.items())


def chain_with_fields(count, bias):
    """Only all spins down is a ground state, and it satisfies every term."""
    return dimod.BQM({i: bias(i) for i in range(count)}, {(i - 1, i): -bias(i) for i in range(1, count)}, 0, "SPIN")


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_every_read_is_searched_however_short_the_limit(vartype):
    bqm = dimod.generators.randint(60, vartype, low=-9, high=9, seed=0)
    reads = RbmSampler().sample(bqm, num_reads=5, time_limit=1e-9, seed=0)
    assert [is_local_minimum(bqm, dict(sample)) for sample in reads.samples()] == [True] * 5
    assert (reads.info["proved"], reads.info["proof"]) == (False, None)
    assert set(reads.info["timing"]) == {"preprocessing_ns", "sampling_ns", "postprocessing_ns"}


def test_a_tiny_model_is_proved_however_short_the_limit():
    bqm = dimod.generators.uniform(8, "SPIN", low=-1, high=1, seed=0)
    reads = RbmSampler().sample(bqm, time_limit=1e-9)
    assert reads.first.sample == dimod.ExactSolver().sample(bqm).first.sample
    assert (reads.info["proved"], reads.info["proof"]) == (True, "enumeration")


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_enumeration_sees_what_rounding_hides(vartype):
    rng = np.random.default_rng(0)
    for _ in range(60):
        count = int(rng.integers(1, 7))
        sizes = rng.choice([0, 1, 1, 2.0**-43, 2.0**-44, 2.0**-70], (count, count))
        biases = np.triu(sizes * rng.integers(-3, 4, sizes.shape))
        bqm = dimod.BQM(np.diag(biases).copy(), np.triu(biases, 1), 0, vartype)
        values = sorted(bqm.vartype.value)
        state = ground_state(Biases.of(bqm, list(range(count))), np.zeros(count, np.uint8))
        lowest = min(exact_energy(bqm, each) for each in itertools.product(values, repeat=count))
        assert exact_energy(bqm, np.take(values, state)) == lowest


def test_enumeration_gives_up_among_too_many_rivals(monkeypatch):
    monkeypatch.setattr(clauses, "EXACT_SECONDS", 30)
    bqm = dimod.BQM({0: 1, **dict.fromkeys(range(1, 12), -(2.0**-80))}, {}, 0, "SPIN")
    assert ground_state(Biases.of(bqm, list(range(12))), np.zeros(12, np.uint8)) is None
    reads = RbmSampler().sample(bqm, time_limit=30, seed=0)
    assert (list(reads.record.sample[0]), reads.info["proved"]) == ([-1] + [1] * 11, True)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_whole_solver_improves_and_proves_a_state(vartype, monkeypatch):
    monkeypatch.setattr(clauses, "EXACT_SECONDS", 30)
    bqm = dimod.generators.uniform(6, vartype, low=-1, high=1, seed=1)
    bqm.add_linear(6, 0)
    state, proof = clauses.solve(Biases.of(bqm, list(range(7))), np.ones(7, np.uint8), time.monotonic() + 30, 0)
    energy = bqm.energy(dict(enumerate(np.take(sorted(bqm.vartype.value), state))))
    assert (energy, state[6], proof is None) == (dimod.ExactSolver().sample(bqm).first.energy, 1, False)


def test_no_proof_is_claimed_for_rounded_biases(monkeypatch):
    monkeypatch.setattr(clauses, "EXACT_SECONDS", 30)
    bqm = chain_with_fields(40, lambda i: 1 / (3 + i))
    assert RbmSampler().sample(bqm, time_limit=30, seed=0).info["proved"]
    monkeypatch.setattr(clauses, "MOST_UNROUNDED", 0)
    reads = RbmSampler().sample(bqm, time_limit=30, seed=0)
    assert (set(reads.record.sample[0]), reads.info["proved"]) == ({-1}, False)
    beyond_floats = dimod.BQM({"a": 2**60 + 1, "b": 2**60}, {("a", "b"): 2**62}, 0, "SPIN", dtype=object)
    assert not RbmSampler().sample(beyond_floats, time_limit=30).info["proved"]


def test_a_start_is_kept_where_only_rounding_makes_another_state_lower():
    bqm = dimod.BQM(np.ones(64), -np.triu(np.ones((64, 64)), 1), 0, "SPIN")
    unit = 2.0**-23  # of the dense chain, which rounds this field to 1 and these couplings to 0
    bqm.add_linear(64, 0.6 * unit)
    bqm.add_quadratic_from({(64, other): 0.4 * unit for other in range(8)})
    start = np.append(np.full(64, -1), 1)
    annealer = Annealer(Biases.of(bqm, list(range(65))), np.random.default_rng(0))
    assert annealer.descend((start > 0).astype(np.uint8)).state[64] == 0
    reads = RbmSampler().sample(bqm, initial_states=(start, range(65)), time_limit=1e-9)
    assert (reads.record.sample[0].tolist(), reads.first.energy) == (start.tolist(), bqm.energy((start, range(65))))


def test_initial_states_generator():
    bqm, start = dimod.BQM({}, {(i, i + 1): 1 for i in range(0, 20, 2)}, 0, "SPIN"), ([1, -1] * 10, range(20))
    tiled = RbmSampler().sample(bqm, initial_states=start, initial_states_generator="tile", num_reads=4, seed=0)
    assert tiled.record.sample.tolist() == [start[0]] * 4
    assert len(RbmSampler().sample(bqm, initial_states=start, num_reads=4, seed=0).aggregate()) == 4
    for generator, text in (("none", "insufficient number"), ("other", "unknown value")):
        with pytest.raises(ValueError, match=text):
            RbmSampler().sample(bqm, initial_states=start, initial_states_generator=generator, num_reads=4)


def test_ctrl_c_returns_searched_reads_or_is_passed_on(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    bqm = dimod.generators.randint(60, "SPIN", low=-9, high=9, seed=0)
    monkeypatch.setattr(Annealer, "improve", interrupt)
    assert is_local_minimum(bqm, RbmSampler().sample(bqm, time_limit=1000, seed=0).first.sample)
    monkeypatch.setattr(Annealer, "descend", interrupt)
    with pytest.raises(KeyboardInterrupt):
        RbmSampler().sample(bqm, time_limit=1000)


def test_the_callers_process_does_not_load_jax():
    program = "import sys, rbmsat.dimod as d; d.RbmSampler().sample_qubo({(0, 1): 1}, num_reads=3); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert ("rbmsat._dimod.annealer" in loaded, "jax" in loaded) == (True, False)
