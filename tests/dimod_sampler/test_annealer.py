import math

import dimod
import numpy as np
import pytest

from rbmsat import _native
from rbmsat._dimod.annealer import Annealer, _chain
from rbmsat._dimod.biases import Biases

CHAINS = [_native.DenseChain, _native.SparseChain]


def biases_of(bqm):
    return Biases.of(bqm, list(range(len(bqm))))


def chain_of(kind, biases):
    return kind(biases.fields(), biases.rows, biases.columns, biases.quadratic, 1.0, 7)


def best(chain):
    return np.frombuffer(chain.best(), np.uint8)


@pytest.mark.parametrize("kind", CHAINS)
@pytest.mark.parametrize(("vartype", "factor"), [("SPIN", 1), ("BINARY", 4)])
def test_energies_and_flip_costs_stay_exact(kind, vartype, factor):
    biases = biases_of(dimod.generators.randint(37, vartype, low=-99, high=99, seed=0))
    chain = chain_of(kind, biases)
    chain.restart(np.ones(37, np.uint8))
    assert chain.sweep(np.geomspace(1e-4, 1e-3, 500), 10**9) == 500
    while not chain.descend(0):
        pass
    energy = biases.energy(best(chain))
    assert chain.best_energy == factor * (energy - biases.energy(np.zeros(37, np.uint8)))
    costs = [factor * (biases.energy(best(chain) ^ flip) - energy) for flip in np.eye(37, dtype=np.uint8)]
    assert (np.frombuffer(chain.flip_costs(), np.int64).tolist(), min(costs) >= 0) == (costs, True)
    assert chain.sweep(np.ones(500), 0) == 1


@pytest.mark.parametrize("kind", CHAINS)
@pytest.mark.parametrize("beta", [0.1, 0.5, 2.0])
def test_a_flip_is_accepted_with_the_metropolis_chance(kind, beta):
    count = 2000
    chain = chain_of(kind, biases_of(dimod.BQM(np.ones(count), {}, 0, "SPIN")))
    flipped = 0
    for _ in range(20):
        chain.restart(np.zeros(count, np.uint8))
        chain.sweep(np.array([beta]), 0)
        flipped += np.count_nonzero(np.frombuffer(chain.flip_costs(), np.int64) < 0)
    assert flipped / (20 * count) == pytest.approx(math.exp(-2 * beta), abs=0.007)


def test_the_dense_chain_is_for_dense_models_that_it_can_resolve():
    bqm = dimod.generators.uniform(40, "SPIN", low=-1, high=1, seed=0)
    assert isinstance(_chain(biases_of(bqm), 0), _native.DenseChain)
    bqm.set_linear(0, 1e9)
    assert isinstance(_chain(biases_of(bqm), 0), _native.SparseChain)
    ring = dimod.BQM(np.ones(40), {(i, (i + 1) % 40): 1 for i in range(40)}, 0, "SPIN")
    assert isinstance(_chain(biases_of(ring), 0), _native.SparseChain)


@pytest.mark.parametrize("scale", [1e-310, 1, 1e300])
@pytest.mark.parametrize("outlier", [1, 1e5])
def test_rounds_reach_the_ground_state_at_any_scale(scale, outlier):
    bqm = dimod.generators.uniform(14, "SPIN", low=-1, high=1, seed=2)
    bqm.set_quadratic(0, 1, outlier)
    ground = dimod.ExactSolver().sample(bqm).first.sample
    bqm.scale(scale)
    annealer = Annealer(biases_of(bqm), np.random.default_rng(0))
    read = annealer.descend(np.zeros(14, np.uint8))
    annealer.improve(read, math.inf, matches=8)
    assert read.state.tolist() == [ground[spin] > 0 for spin in range(14)]


def test_annealing_finds_a_planted_state_that_descent_misses():
    rng, side = np.random.default_rng(0), 20
    planted = rng.choice([-1, 1], side**2)
    grid = np.arange(side**2).reshape(side, side)
    edges = [edge for axis in (0, 1) for edge in zip(grid.flat, np.roll(grid, 1, axis).flat, strict=True)]
    biases = biases_of(dimod.BQM(np.zeros(side**2), {(u, v): -planted[u] * planted[v] for u, v in edges}, 0, "SPIN"))
    annealer = Annealer(biases, rng)
    read = annealer.descend(np.zeros(side**2, np.uint8))
    assert biases.energy(read.state) > -len(edges)
    annealer.improve(read, math.inf, matches=3)
    assert biases.energy(read.state) == -len(edges)
    annealer.stop()
    annealer.improve(read, math.inf)
    assert read.matches == 3
