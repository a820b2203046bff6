"""Dense models on an accelerator, with the CPU in its place."""

import sys
import time

import dimod
import numpy as np
import pytest

from rbmsat._bifurcation import dynamics
from rbmsat._dimod import card, strategy
from rbmsat._dimod.biases import Biases
from rbmsat._dimod.enumeration import ground_state
from rbmsat.dimod import RbmSampler

AS_ACCELERATOR = """
import runpy
from rbmsat._rbm.samplers import devices
devices.is_accelerator = lambda _: True
runpy.run_module("rbmsat._bifurcation", run_name="__main__")
"""


def dense(spins, vartype="SPIN"):
    rng, (rows, columns) = np.random.default_rng(spins), np.tril_indices(spins, -1)
    return dimod.BQM.from_numpy_vectors(rng.normal(size=spins), (rows, columns, rng.normal(size=len(rows))), 0, vartype)


@pytest.fixture
def any_model_suits(monkeypatch):
    monkeypatch.setattr(card, "suits", lambda *_: True)
    monkeypatch.setattr(strategy, "SPARSE_DEGREE", 0)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_dynamics_find_a_ground_state(vartype):
    biases = Biases.of(dense(21, vartype), list(range(21)))
    fields, couplings = np.float32(biases.fields() / 6), np.float32(biases.quadratic / 6)
    state = next(dynamics.search(fields, biases.rows, biases.columns, couplings, time.monotonic(), 0))
    assert biases.energy(state) == pytest.approx(biases.energy(ground_state(biases, state)))


@pytest.mark.usefixtures("any_model_suits")
def test_the_read_takes_the_devices_state_if_that_is_lower(monkeypatch):
    """The annealer is replaced by a wait for the device, which ends soon after its second round."""
    monkeypatch.setattr("rbmsat._children.command", lambda *_: (sys.executable, "-c", AS_ACCELERATOR))
    monkeypatch.setattr(card, "MARGIN", 60)
    monkeypatch.setattr("rbmsat._dimod.annealer.Annealer.improve", lambda *_: wait_for_talkers())
    bqm = dense(200)
    with_device = RbmSampler().sample(bqm, time_limit=0.1, seed=1).first.energy
    monkeypatch.setattr(card, "suits", lambda *_: False)
    assert with_device < 1.02 * RbmSampler().sample(bqm, time_limit=0.1, seed=1).first.energy < 0


def wait_for_talkers():
    for thread in card.threading.enumerate():
        if "_talk" in thread.name:
            thread.join(60)


@pytest.mark.usefixtures("any_model_suits")
def test_a_failed_device_gets_a_warning_and_the_annealers_read(monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "tpu")
    monkeypatch.setattr("rbmsat._dimod.annealer.Annealer.improve", lambda *_: wait_for_talkers())
    with pytest.warns(RuntimeWarning, match="the accelerator failed, so the model was annealed on the CPU"):
        assert RbmSampler().sample(dense(200), time_limit=0.1).first.energy < 0
