"""The moves on a circuit sample the distribution that exact enumeration gives, in every kernel."""

from dataclasses import replace

import jax
import numpy as np
import pytest

from circuits import at_most, gate, one_hot, states
from helpers import Problem, normalised
from rbmsat._formula.circuit import Kind, recover
from rbmsat._rbm.kernels import structured, vector
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._rbm.samplers.move_order import MoveOrder
from rbmsat._rbm.samplers.sharding import over_chains

CHAINS, DRAWS, PENALTY = 256, 80, 1.5
TOLERANCE = 0.035  # total variation; chance gives about 0.015
SOFT = [(10, [1, -4]), (7, [-2]), (12, [2, 3, -5]), (10, [-3]), (15, [6]), (4, [-6, -1]), (9, [-1, 2, 3, 4, 5, -6])]
PROBLEMS = {
    Kind.FLIP: Problem([*gate("xor", 6, [1, 3, 5]), [-4, -5]], [*SOFT, (3, [5])]),
    Kind.EXACTLY_ONE: Problem([*one_hot([1, 2, 3, 4]), *gate("majority", 6, [1, -3, 5])], SOFT),
    Kind.AT_MOST_ONE: Problem([*one_hot([1, 2, 3, 4], False), *gate("ite", 6, [5, -3, 2])], SOFT),
    Kind.THRESHOLD: Problem([[1, -2], [2, -3], [3, -4], *gate("xor", 6, [2, 4, 5])], SOFT),
    Kind.SWAP: Problem([*gate("xor", 6, [1, 3, 5]), *at_most([1, 2, 3, 4, 5], 2, 6)], SOFT),
}
KERNELS = [*vector.instruction_sets(), "gather"]


def make(circuit, energy, kernel, order=None):
    sweep = (
        structured.xla_sweep(circuit, energy)
        if kernel == "gather"
        else vector.structured_sweep(circuit, energy, kernel)
    )
    program, (tables, every_move) = over_chains(sweep, jax.devices()[:1])
    order = every_move if order is None else order.astype(np.int32)
    return Ensemble(energy, None, lambda *state: program((tables, order), *state), CHAINS, np.random.default_rng(1))


def inputs_of(ensemble):
    """The first five variables of each chain, as a number."""
    return ((ensemble.bits[:, None, :5] >> np.arange(32)[:, None] & 1) @ 2 ** np.arange(5)).ravel()


def distance(ensemble, circuit, energy, allowed=lambda state: True):
    ensemble.advance(1.0, 1, 200)
    seen = np.bincount(np.ravel([ensemble.advance(1.0, 1, 20) and inputs_of(ensemble) for _ in range(DRAWS)]), None, 32)
    wanted = np.zeros(32)
    for state in filter(allowed, states(circuit)):
        wanted[state[:5] @ 2 ** np.arange(5)] += np.exp(-energy.of_state(state, PENALTY))
    return np.abs(seen / seen.sum() - wanted / wanted.sum()).sum() / 2


def recovered(kind):
    circuit = recover(normalised(PROBLEMS[kind].formula()))
    assert kind in circuit.kinds
    return circuit, replace(Energy.of(circuit.rest), penalty=PENALTY)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("kind", Kind)
def test_frequencies_and_costs_match_enumeration(kind, kernel):
    circuit, energy = recovered(kind)
    ensemble = make(circuit, energy, kernel)
    assert distance(ensemble, circuit, energy) < TOLERANCE
    assert distance(ensemble, circuit, replace(energy, weights=2 * energy.weights)) > 3 * TOLERANCE
    report = ensemble.advance(0.3, 1, 40)
    for index in range(0, CHAINS, 7):
        assert ensemble.energies[index] == pytest.approx(energy.of_state(ensemble.state(index), PENALTY), abs=1e-4)
        if report.best_cost[index] < np.inf:
            best = PROBLEMS[kind].cost(ensemble.state(index, report.best_bits))
            assert report.best_cost[index] * energy.scale == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("kernel", KERNELS[-2:])
def test_swaps_alone_keep_the_count_and_sample_within_it(kernel):
    circuit, energy = recovered(Kind.SWAP)
    counted = circuit.members[0][circuit.members[1][-2] :] >> 1
    ensemble = make(circuit, energy, kernel, np.flatnonzero(circuit.kinds == Kind.SWAP))
    ensemble.bits[:] = 0
    ensemble.bits[:, counted[:2]] = 2**32 - 1
    assert distance(ensemble, circuit, energy, lambda s: s[counted].sum() == s[:5].sum() == 2) < TOLERANCE


def test_a_move_that_changes_nothing_is_tried_less_until_it_does():
    circuit, _ = recovered(Kind.FLIP)
    order, changed = MoveOrder(circuit, np.random.default_rng(0)), np.arange(circuit.rest.variables) > 0
    for _ in range(10):
        order.record(order.take(50), changed)
    tries = np.bincount(order.take(4000))
    assert 0 < tries[0] < tries[1] / 10
    order.record(order.take(4000), np.ones_like(changed))
    assert np.bincount(order.take(8000))[0] > 1000
