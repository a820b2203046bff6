"""An accelerator never makes a run worse. A mock device stands in for one."""

import itertools
import threading
from dataclasses import replace
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from helpers import context_for, normalised, random_sat, sampling, wait_for
from rbmsat._board import Board
from rbmsat._messages import Note, Usage
from rbmsat._rbm import plugins
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import load_gates
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import building, devices, setups
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._searches.pool import Pool
from rbmsat._worker import loop

PROBLEM = random_sat(200, 2000)
PAIRS = normalised(random_sat(30, 200, size=2).formula())
BUILD, PROGRAMS = building.build, {}
COMPILE_ERROR = jax.errors.JaxRuntimeError("INTERNAL: ptxas exited with code 1, output:\nUnsupported .version 8.7")


@pytest.fixture
def chip(monkeypatch):
    """A mock accelerator, whose kernels have the given speeds and faults. All are the vector kernel, compiled once."""
    device = SimpleNamespace(platform="gpu", device_kind="chip", memory_stats=lambda: {"bytes_limit": 2**34})
    chip = SimpleNamespace(speeds={"gather": 3, "matmul": 2, "vector": 1}, compile=lambda *_: None, run=lambda _: None)

    def build(energy, machine, _, setup, rng):
        chip.compile("block" if machine else "collapsed", setup)
        key = bool(machine), energy.formula.literals.tobytes(), setup.chains
        if key not in PROGRAMS:
            PROGRAMS[key] = BUILD(energy, machine, devices.cpu(), replace(setup, kernel="vector"), rng)._program
        ensemble = Ensemble(energy, machine, lambda *a: chip.run(setup) or PROGRAMS[key](*a), setup.chains, rng)
        ensemble.speed = chip.speeds[setup.kernel]
        return ensemble

    monkeypatch.setattr(plugins, "absent", lambda: False)
    monkeypatch.setattr(devices, "start", lambda _: [device])
    monkeypatch.setattr(building, "build", build)
    monkeypatch.setattr(building, "steps_per_second", lambda ensemble: ensemble.speed)
    return chip


def sample(device_only=False, **options):
    """Run `block`, which has two kernels for a device, for a few dispatches. Returns its notes and its context."""
    notes, pool = [], Pool(PAIRS)
    context = context_for("block", notes=notes, **{"chains": 32} | options)
    context.job = replace(context.job, device_only=device_only)
    steps = sampling("block", pool, context)
    list(itertools.islice((signal for signal in steps if signal is None), 5))
    assert (pool.best is not None) == (context.steps > 0)
    return notes, context


def kernel_of(notes):
    return notes[-1].split("kernel ")[1].split()[0].rstrip(",")


def failing(kernels, error):
    def fail(*arguments):
        if arguments[-1].kernel in kernels:
            raise error

    return fail


@pytest.mark.parametrize("stage", ["compile", "run"])
@pytest.mark.parametrize("options", [{}, {"kernel": "gather"}, {"steps": 1000}])
@pytest.mark.parametrize(("broken", "left"), [(["gather"], "matmul"), (["gather", "matmul"], "vector")])
def test_a_failed_kernel_gives_way_to_the_other_and_then_to_the_cpu(chip, stage, options, broken, left):
    setattr(chip, stage, failing(broken, COMPILE_ERROR))
    notes, context = sample(**options)
    assert (kernel_of(notes), context.steps > 0) == (left, True)
    assert [note.split()[3] for note in notes if "output: Unsupported .version 8.7)" in note] == broken
    assert sum(note.endswith("so sampling runs on the CPU") for note in notes) == (left == "vector")


@pytest.mark.parametrize("error", [NotImplementedError("no lowering"), ValueError("RESOURCE_EXHAUSTED"), MemoryError()])
def test_any_error_of_a_device_ends_on_the_cpu(chip, error):
    chip.compile = failing(["gather", "matmul"], error)
    notes, context = sample()
    assert (kernel_of(notes), context.accelerated) == ("vector", False)


@pytest.mark.parametrize("fastest", ["gather", "matmul", "vector"])
def test_auto_takes_the_fastest_kernel_of_the_device_and_the_cpu(chip, fastest):
    chip.speeds[fastest] = 10
    notes, context = sample()
    assert (kernel_of(notes), context.accelerated) == (fastest, fastest != "vector")
    assert kernel_of(sample(steps=1000)[0]) == "gather"
    assert (sample(device_only=True)[1].steps > 0) == (fastest != "vector")


def test_the_cpu_kernel_runs_on_the_cpu_whatever_the_default_device(monkeypatch):
    used, over_chains = set(), building.over_chains

    def watched(*arguments):
        program, tables = over_chains(*arguments)
        return lambda *inputs: used.update((results := program(*inputs))[0].bits.devices()) or results, tables

    monkeypatch.setattr(building, "over_chains", watched)
    with jax.default_device(jax.devices()[1]):
        energy = Energy.of(PAIRS)
        machine, setup = Machine.of(energy, load_gates()), setups.Setup("vector", 32)
        ensemble = building.build(energy, machine, devices.cpu(), setup, np.random.default_rng(0))
        assert building.steps_per_second(ensemble) > 0
    assert used == set(devices.cpu())


@pytest.mark.parametrize("engines", [("block", "collapsed"), ("block", "local")])
def test_a_worker_searches_and_reports_while_block_compiles(chip, engines, monkeypatch):
    monkeypatch.setattr("rbmsat._worker.arms.JAX_SECONDS", 0)  # or `block` would take 25 s to earn its start
    compiling, heard = threading.Event(), []

    def slow(sampler, _):
        if sampler == "block":
            compiling.set()
            wait_for(lambda: len(set(heard)) > 3, 20)

    class Done(BaseException):
        pass

    def send(message):
        if isinstance(message, Usage) and compiling.is_set():
            heard.append(message.seconds.get(engines[1]))
        if isinstance(message, Note) and "block" in message.text:
            raise Done(message.text)

    chip.compile, shared = slow, Board.create(PROBLEM.formula())
    job = replace(context_for(*engines, chains=32).job, index=2, workers=3)
    with pytest.raises(Done, match="block: device chip"):
        loop.work(job, shared, send)
    shared.close()
