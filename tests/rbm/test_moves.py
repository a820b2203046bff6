"""The moves on a circuit, in the vector kernels and in the bit-sliced one, against exact enumeration."""

from dataclasses import replace

import jax
import numpy as np
import pytest

from circuits import at_most, circuit_of, colouring, gate, model_of, one_hot, random_circuit, random_encoding, states
from helpers import Problem
from rbmsat._rbm.kernels import vector
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers import device_moves
from rbmsat._rbm.samplers.move_order import MoveOrder
from rbmsat._rbm.samplers.moves import Moves
from rbmsat._reductions.circuit import Kind

PENALTY, STRICT, LANES = 1.5, 1e6, np.arange(32)
TOLERANCE = 0.04  # total variation; chance gives about 0.02
SOFT = [(10, [1, -4]), (7, [-2]), (12, [2, 3, -5]), (10, [-3]), (15, [6]), (4, [-6, -1]), (9, [-1, 2, 3, 4, 5, -6])]
PROBLEMS = {
    Kind.FLIP: Problem([*gate("xor", 6, [1, 3, 5]), [-4, -5]], [*SOFT, (3, [5])]),
    Kind.EXACTLY_ONE: Problem([*one_hot([1, 2, 3, 4]), *gate("majority", 6, [1, -3, 5])], SOFT),
    Kind.AT_MOST_ONE: Problem([*one_hot([1, 2, 3, 4], False), [1, 2, 3, 4, -5, -6]], SOFT),
}


class Chains:
    def __init__(self, problem, width, instruction_set=vector.INSTRUCTION_SETS[0]):
        self.circuit, self.width, self.seed = circuit_of(problem), width, 0
        self.energy = Energy.of(self.circuit.rest)
        self.sweep, self.words = vector.structured_sweep(self.circuit, self.energy, instruction_set)
        self.bits = next(states(self.circuit))[: self.circuit.inputs] * np.uint32(2**32 - 1)
        self.every_decision = np.arange(len(self.circuit.kinds))

    def advance(self, order, beta=1.0, penalty=PENALTY, repairs=0):
        """Returns the state of each chain."""
        self.seed += 0x9E3779B97F4A7C15
        self.call = vector.structured_call(
            self.bits, np.int32(order), self.seed % 2**64, self.width, beta, penalty, repairs
        )
        self.sweep(self.call)
        lanes = (self.words[1 : 2 * self.circuit.rest.variables : 2] >> LANES[:, None] & 1).astype(np.uint8)
        assert np.array_equal(lanes, np.repeat(lanes[:: self.width], self.width, axis=0))
        return lanes[:: self.width]


class TwinChains:
    """The same for the bit-sliced kernel, which gives back only the inputs."""

    def __init__(self, problem, width):
        self.circuit, self.width, self.seed = circuit_of(problem), width, 0
        self.energy = Energy.of(self.circuit.rest)
        self.kernel = device_moves.build(self.circuit, self.energy, jax.devices()[0], 32)
        self.bits = next(states(self.circuit))[: self.circuit.inputs] * np.uint32(2**32 - 1)
        self.every_decision = np.arange(len(self.circuit.kinds))
        self.whole = {state[: self.circuit.inputs].tobytes(): state for state in states(self.circuit)}

    def lanes(self, bits):
        inputs = (np.asarray(bits) >> LANES[:, None] & 1).astype(np.uint8)
        return np.array([self.whole[lane.tobytes()] for lane in inputs])

    def advance(self, order, beta=1.0, penalty=PENALTY, repairs=0):
        self.seed += 1
        self.moved = self.kernel.run(
            self.bits[None], Moves(np.int32(order), self.width, repairs, beta, penalty, self.seed)
        )
        self.bits = np.array(self.moved.bits[0])
        lanes = self.lanes(self.bits)
        assert np.array_equal(lanes, np.repeat(lanes[:: self.width], self.width, axis=0))
        return lanes[:: self.width]


def distance(chains, energy, draws):
    """The first decision comes between any two others, so that where it is a group, each flip is alone in its try."""
    powers, order = 2 ** np.arange(chains.circuit.inputs), np.tile(np.outer(chains.every_decision, [1, 0]).ravel(), 4)
    drawn = [chains.advance(order)[:, : len(powers)] @ powers for _ in range(draws * chains.width // 32)]
    seen, wanted = np.bincount(np.ravel(drawn), None, 2 * powers[-1]), np.zeros(2 * powers[-1])
    for state in states(chains.circuit):
        wanted[state[: len(powers)] @ powers] += np.exp(-energy.of_state(state, PENALTY))
    return np.abs(seen / seen.sum() - wanted / wanted.sum()).sum() / 2


@pytest.mark.parametrize("instruction_set", vector.INSTRUCTION_SETS)
@pytest.mark.parametrize("kind", Kind)
def test_frequencies_match_enumeration(kind, instruction_set):
    chains = Chains(PROBLEMS[kind], 1, instruction_set)
    assert kind in chains.circuit.kinds
    assert distance(chains, chains.energy, 20_000) < TOLERANCE
    assert distance(chains, replace(chains.energy, weights=2 * chains.energy.weights), 5000) > 3 * TOLERANCE


@pytest.mark.parametrize("width", [2, 4, 32])
@pytest.mark.parametrize("kind", [Kind.EXACTLY_ONE, Kind.AT_MOST_ONE])
def test_a_draw_is_exact_at_any_width(kind, width):
    chains = Chains(PROBLEMS[kind], width)
    assert distance(chains, chains.energy, 8000) < TOLERANCE


@pytest.mark.parametrize("instruction_set", vector.INSTRUCTION_SETS)
@pytest.mark.parametrize("width", [1, 4, 32])
def test_every_move_ends_in_a_state_of_the_circuit_with_its_true_cost(width, instruction_set):
    rng, best_checked = np.random.default_rng(0), 0
    for seed in range(25):
        problem = random_encoding(seed)
        chains = Chains(problem, width, instruction_set)
        circuit, allowed = chains.circuit, {state.tobytes(): state for state in states(chains.circuit)}
        by_inputs = {state[: circuit.inputs].tobytes(): state for state in allowed.values()}
        for repairs in (0, 1, vector.MOST_REPAIRS):
            for lane, state in enumerate(
                chains.advance(rng.integers(-1, len(circuit.kinds), 70), 0.7, repairs=repairs)
            ):
                assert state.tobytes() in allowed
                if (cost := chains.call["best_cost"][lane * width]) < np.inf:
                    best = by_inputs[np.uint8(chains.call["best_bits"] >> lane * width & 1).tobytes()]
                    assert cost * chains.energy.scale == pytest.approx(circuit.rest.cost(best), abs=1e-3)
                    best_checked += 1
    assert best_checked > 50


@pytest.mark.parametrize(("inputs", "gates"), [(20, 300), (400, 9000)])
def test_moves_keep_the_definitions_of_a_circuit_that_spans_many_rows(inputs, gates):
    """Its levels end inside the rows of 64 variables, and the larger one has over 64 rows."""
    problem = random_circuit(inputs, gates, 0)
    chains, formula = Chains(problem, 1), problem.formula()
    found = chains.advance(np.tile(chains.every_decision, 3), 0.1)
    assert chains.circuit.inputs < 2 * inputs and len(np.unique(found, axis=0)) > 16
    for state, cost in zip(found, chains.call["cost"], strict=True):
        assert formula.cost(model_of(chains.circuit, state)) == round(cost * chains.energy.scale)


@pytest.mark.parametrize("width", [1, 32])
@pytest.mark.parametrize("focused", [False, True])
@pytest.mark.parametrize("make", [Chains, TwinChains])
def test_only_repairs_move_inside_a_full_counter(width, focused, make):
    members = list(range(1, 9))
    hard = at_most(members, 3, 8)
    hard += at_most([-v for v in members], 5, max(map(max, hard)))
    problem = Problem(hard, [(10 - v, [-v]) for v in members] + [(1, [v]) for v in members])
    chains = make(problem, width)
    chains.bits[:] = chains.circuit.project(np.uint8(np.arange(problem.variables) < 3)) * np.uint32(2**32 - 1)
    order = np.full(4000, -1) if focused else np.tile(chains.every_decision, 500)
    for repairs, chosen in ((0, [0, 1, 2]), (2, [5, 6, 7])):
        for state in chains.advance(order, 200, STRICT, repairs):
            assert np.flatnonzero(model_of(chains.circuit, state)[:8]).tolist() == chosen


def test_repairs_let_two_groups_exchange_their_values():
    problem, _, _ = colouring(4, 4, density=1)
    chains = Chains(problem, 4)
    chains.bits[:] = chains.circuit.project(np.eye(4, dtype=np.uint8).ravel()) * np.uint32(2**32 - 1)
    for repairs in (0, 1):
        found = chains.advance(np.tile(chains.every_decision, 100), 0.1, STRICT, repairs)
        assert not chains.call["broken"].any()
        assert (len(np.unique(found, axis=0)) > 3) == bool(repairs)


def test_a_decision_that_does_not_change_is_tried_less_until_it_does():
    order, changed = MoveOrder(np.ones(5, np.int64), np.random.default_rng(0)), np.arange(5) > 0
    for _ in range(10):
        order.record(order.take(50), changed)
    tries = np.bincount(order.take(4000))
    assert 0 < tries[0] < tries[1] / 10
    order.record(order.take(4000), np.ones_like(changed))
    assert np.bincount(order.take(8000))[0] > 1000


@pytest.mark.parametrize(
    ("kind", "width"), [(Kind.FLIP, 1), (Kind.EXACTLY_ONE, 1), (Kind.EXACTLY_ONE, 4), (Kind.AT_MOST_ONE, 2)]
)
def test_the_sliced_kernel_keeps_the_distribution(kind, width):
    chains = TwinChains(PROBLEMS[kind], width)
    assert distance(chains, chains.energy, 12_000) < TOLERANCE
    assert distance(chains, replace(chains.energy, weights=2 * chains.energy.weights), 3000) > 3 * TOLERANCE


@pytest.mark.parametrize("width", [1, 4, 32])
def test_the_sliced_kernel_knows_the_cost_of_its_states_and_of_its_best_ones(width):
    rng, best_checked = np.random.default_rng(0), 0
    for seed in range(6):
        chains = TwinChains(random_encoding(seed), width)
        energy = chains.energy
        for repairs in (0, 1, 7):
            found = chains.advance(rng.integers(-1, len(chains.circuit.kinds), 70), 0.7, repairs=repairs)
            moved = chains.moved
            assert (moved.report.cost + PENALTY * moved.report.broken)[::width] == pytest.approx(
                [energy.of_state(state, PENALTY) for state in found], abs=1e-3
            )
            for best, cost in zip(chains.lanes(moved.report.best_bits), moved.report.best_cost, strict=True):
                if cost < 1e30:
                    assert cost * energy.scale == pytest.approx(energy.formula.cost(best), abs=1e-3)
                    best_checked += 1
    assert best_checked > 50
