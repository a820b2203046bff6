"""The memory of the matmul kernels."""

import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import pytest

from helpers import normalised, random_sat
from rbmsat._rbm.kernels import collapsed
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import load_gates
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import devices
from rbmsat._rbm.samplers.ensemble import Ensemble

BUILD, PROGRAMS = devices.build, {}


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

    monkeypatch.setattr(devices, "start", lambda _: [device])
    monkeypatch.setattr(devices, "build", build)
    monkeypatch.setattr(devices, "steps_per_second", lambda ensemble: ensemble.speed)
    return chip


@pytest.mark.parametrize("sampler", ["block", "collapsed"])
def test_matmul_needs_room_on_the_device_and_in_main_memory(sampler):
    energy = Energy.of(normalised(random_sat(5000, 15_000, size=2).formula()))
    machine = Machine.of(energy, load_gates()) if sampler == "block" else None

    def kernels(device, main, platform="gpu", kernel="auto"):
        chip = SimpleNamespace(platform=platform, memory_stats=lambda: {"bytes_limit": device})
        return [setup.kernel for setup in devices.setups(energy, machine, [chip], kernel, 32, main)]

    assert kernels(2**34, 2**34) == ["gather", "matmul"]
    assert kernels(2**27, 2**34) == kernels(0, 2**27, "cpu", "matmul") == ["gather"]
    assert kernels(2**34, 2**27) == ["gather", "matmul"][: 2 if machine else 1]  # `block` builds no matrix there
    assert kernels(2**34, 2**20) == []


def test_matmul_builds_its_couplings_without_a_copy():
    energy = Energy.of(normalised(random_sat(2000, 6000, size=2).formula()))
    tracemalloc.start()
    couplings = collapsed.matmul_sweep(energy, 32).tables.couplings
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * couplings.nbytes
    assert couplings.nbytes == collapsed.matmul_bytes(energy)
