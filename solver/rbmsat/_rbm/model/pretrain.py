"""Fits the OR gates by free-energy regression: `python -m rbmsat._rbm.model.pretrain FILE`.

Many gates fit equally well and mix very differently. Each size and target gets several, trained
with a penalty on how firmly the hidden units hold the inputs, and the one that forgets its state
soonest is kept.
"""

import argparse
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from rbmsat._problem.formula import Array
from rbmsat._rbm.model.gates import HIDDEN, LARGEST, PAPER_TARGETS, SHAPE, UNIT, Gates, all_inputs

COLD_TARGETS = (0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.3, 1.5, 1.7, 2.0, 2.3, 2.7, 3.2, 4.0, 5.0, 6.0)
CANDIDATES = 8
STEPS = 2500
PROBES = 8  # inputs on which the hold is measured; all of them would take most of the time
HOLD_PENALTIES = (3e-4, 3e-2)  # spread over the candidates: more mixes faster and fits worse


def tolerance(target: Any) -> Any:
    """The fit error that a bundled gate may have."""
    return 0.012 + 0.03 * target


def _hidden_logits(gate: Any, inputs: Any) -> Any:
    return inputs @ gate[:-1, :-1] + gate[-1, :-1]


def _residuals(gate: jax.Array, target: jax.Array, inputs: Array) -> jax.Array:
    """The error of the free energy on each input, up to a constant."""
    free_energy = -jax.nn.softplus(_hidden_logits(gate, inputs)).sum(1) - inputs @ gate[:-1, -1]
    residuals: jax.Array = free_energy + target * inputs.any(1)
    return residuals


def _fit_error(gate: jax.Array, target: jax.Array, inputs: Array) -> jax.Array:
    return jnp.ptp(_residuals(gate, target, inputs)) / 2


def _hold(gate: jax.Array, inputs: Array) -> jax.Array:
    """The mean Bhattacharyya distance between the hidden units' laws before and after one flip.

    A variable's chance to move falls exponentially with the sum of this over its clauses.
    """
    logits = _hidden_logits(gate, inputs)[:, None]
    moves = (1 - 2 * inputs)[:, :, None] * gate[:-1, :-1]
    softplus = jax.nn.softplus
    distance = (softplus(logits) + softplus(logits + moves)) / 2 - softplus(logits + moves / 2)
    return distance.sum(2).mean()


def _train(gate: jax.Array, target: jax.Array, penalty: jax.Array, inputs: Array, steps: int) -> jax.Array:
    optimiser = optax.adam(optax.cosine_decay_schedule(0.06, steps, 0.01), b2=0.99)
    probes = np.random.default_rng(0).permutation(inputs)[:PROBES]

    def loss(gate: jax.Array) -> jax.Array:
        residuals = _residuals(gate, target, inputs)
        # The one false input counts as much as all the true ones together.
        misfit = residuals[1:].var() + (residuals[0] - residuals[1:].mean()) ** 2 / 4
        return misfit / target + penalty * _hold(gate, probes)

    def step(_: int, carry: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
        gate, state = carry
        update, state = optimiser.update(jax.grad(loss)(gate), state)
        return gate + update, state

    trained: jax.Array = jax.lax.fori_loop(0, steps, step, (gate, optimiser.init(gate)))[0]
    return trained


def _round(gate: jax.Array, target: jax.Array, inputs: Array) -> jax.Array:
    """Move to the fixed-point grid, then take the single steps on it that mend the fit most."""
    moves = jnp.eye(gate.size).reshape(-1, *gate.shape) / UNIT
    moves = jnp.concatenate([jnp.zeros_like(moves[:1]), moves, -moves])

    def step(_: int, gate: jax.Array) -> jax.Array:
        errors = jax.vmap(_fit_error, (0, None, None))(gate + moves, target, inputs)
        return gate + moves[errors.argmin()]

    rounded: jax.Array = jax.lax.fori_loop(0, 12, step, jnp.round(gate * UNIT) / UNIT)
    return rounded


def autocorrelation(gate: Array) -> float:
    """The integrated autocorrelation time of the slowest mode of block Gibbs on one gate, exactly."""
    inputs, hidden = all_inputs(gate.shape[0] - 1), all_inputs(gate.shape[1] - 1)
    energy = _hidden_logits(gate.astype(np.float64), inputs) @ hidden.T + (inputs @ gate[:-1, -1])[:, None]
    joint = np.exp(energy - energy.max())
    scaled = joint / np.sqrt(joint.sum(1, keepdims=True)) / np.sqrt(joint.sum(0))
    second = min(np.linalg.svd(scaled, compute_uv=False)[1] ** 2, 1 - 1e-9)
    return float((1 + second) / (1 - second))


def _starts(size: int, targets: Array, rng: np.random.Generator) -> Array:
    """Random gates, of which every other leans towards OR = x1 + (1 - x1) x2 + ..., a unit a term."""
    gates = rng.normal(0, 0.6, (len(targets), CANDIDATES, size + 1, HIDDEN[size] + 1))
    scale = (1.5 + targets)[:, None]
    for unit in range(size - 1):
        gates[:, ::2, : unit + 1, unit] -= scale[..., None]
        gates[:, ::2, unit + 1, unit] += scale
    gates[..., -1, -1] = 0
    return gates.astype(np.float32)


def train_size(size: int, targets: Array, seed: int, steps: int = STEPS) -> list[tuple[Array, float, float]]:
    """For each target: the gate [size + 1, hidden + 1], its fit error and its autocorrelation."""
    if size == 1:  # a visible bias alone
        biases = np.round(targets * UNIT) / UNIT
        return [(np.array([[b], [0]]), abs(b - t) / 2, 1.0) for b, t in zip(biases, targets, strict=True)]
    inputs = all_inputs(size)

    def fit(gate: jax.Array, target: jax.Array, penalty: jax.Array) -> tuple[jax.Array, jax.Array]:
        gate = _round(_train(gate, target, penalty, inputs, steps), target, inputs)
        return gate, _fit_error(gate, target, inputs)

    fit_candidates = jax.jit(jax.vmap(fit, (0, None, 0)))
    penalties = np.repeat(np.geomspace(*HOLD_PENALTIES, CANDIDATES // 2), 2)
    chosen = []
    for target, starts in zip(targets, _starts(size, targets, np.random.default_rng([seed, size])), strict=True):
        gates, errors = map(np.asarray, fit_candidates(starts, target, penalties))
        fitting = [(g, float(e), autocorrelation(g)) for g, e in zip(gates, errors, strict=True)]
        fitting = [candidate for candidate in fitting if candidate[1] <= tolerance(target)]
        if not fitting:
            raise ArithmeticError(f"no gate of size {size} fits {target:.3f}: the least error is {errors.min():.3f}")
        chosen.append(min(fitting, key=lambda candidate: candidate[2]))
    return chosen


def train(seed: int) -> Gates:
    targets = np.array((0, *PAPER_TARGETS, *COLD_TARGETS), np.float32)
    parameters = np.zeros((LARGEST, len(targets), *SHAPE), np.float32)
    errors, times = np.zeros(parameters.shape[:2], np.float32), np.ones(parameters.shape[:2], np.float32)
    for size, hidden in HIDDEN.items():
        places = np.ix_([*range(size), -1], [*range(hidden), -1])
        for index, (gate, error, time) in enumerate(train_size(size, targets[1:], seed), 1):
            parameters[size - 1, index][places] = gate
            errors[size - 1, index], times[size - 1, index] = error, time
    return Gates(targets, parameters, errors, times)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train the OR gates.")
    parser.add_argument("file", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    train(arguments.seed).save(arguments.file)
