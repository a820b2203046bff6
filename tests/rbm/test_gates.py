import numpy as np
import pytest

from helpers import ROOT
from rbmsat import WeightsError
from rbmsat._rbm.model import gates, pretrain
from rbmsat._rbm.model.gates import HIDDEN, PAPER_TARGETS, all_inputs, load_gates


def fit_error(gate, size, target):
    inputs, units = all_inputs(size).astype(float), HIDDEN[size]
    free_energy = -np.logaddexp(0, inputs @ gate[:size, :units] + gate[-1, :units]).sum(1) - inputs @ gate[:size, -1]
    return np.ptp(free_energy + target * inputs.any(1)) / 2


@pytest.mark.parametrize("size", HIDDEN)
def test_every_bundled_gate_fits_as_recorded(size):
    bundle = load_gates()
    for target, gate, recorded in zip(
        bundle.targets, bundle.parameters[size - 1], bundle.fit_error[size - 1], strict=True
    ):
        assert fit_error(gate, size, target) == pytest.approx(recorded, abs=1e-4)
        assert recorded <= 0.012 + 0.03 * target
        assert np.array_equal(gate * gates.UNIT, np.round(gate * gates.UNIT))


def test_the_bundle_has_the_papers_targets_and_is_the_one_in_the_repository():
    assert load_gates().targets[1:17] == pytest.approx(PAPER_TARGETS)
    assert gates.BUNDLED.read_bytes() == (ROOT / "pretrained_weights/gates.npz").read_bytes()


def test_training_fits_and_follows_its_seed():
    first, again = (pretrain.train_size(3, np.array([1.0], np.float32), seed=5, steps=600)[0] for _ in range(2))
    assert fit_error(first[0], 3, 1.0) <= pretrain.tolerance(1.0)
    assert np.array_equal(first[0], again[0])


def test_autocorrelation_grows_with_the_weights():
    gate = np.array([[1.0, -0.5], [-0.5, 0]])
    assert pretrain.autocorrelation(0 * gate) == pytest.approx(1)
    assert 1 < pretrain.autocorrelation(2 * gate) < pretrain.autocorrelation(8 * gate)


def test_missing_damaged_and_newer_files_are_named(tmp_path):
    path, data = tmp_path / "gates.npz", gates.BUNDLED.read_bytes()
    with pytest.raises(WeightsError, match="is missing"):
        load_gates(path)
    for damaged in (b"", b"text", data[:2000], data[:3000] + bytes(50) + data[3050:]):
        path.write_bytes(damaged)
        with pytest.raises(WeightsError, match="is damaged"):
            load_gates(path)
    np.savez(path, format_version=2)
    with pytest.raises(WeightsError, match="format 2; this release reads 1"):
        load_gates(path)
