"""Every sweep samples the distribution that exact enumeration gives."""

from functools import partial
from itertools import product

import jax
import numpy as np
import pytest

from helpers import Problem
from rbmsat._problem.formula import HARD, Formula
from rbmsat._rbm.kernels import vector, vector_block
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import all_inputs, load_gates
from rbmsat._rbm.model.machine import Machine, split_long
from rbmsat._rbm.samplers import building, host, population, setups
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._rbm.samplers.plan import RUNGS
from rbmsat._rbm.samplers.sharding import over_chains
from rbmsat._searches.sampling.schedule import even_ladder

CHAINS, DRAWS = 512, 100
TOLERANCE = 0.035  # total variation; chance gives about 0.015, and one wrong sign above 0.15

# At beta 1 the weights, scaled by their median of 10, and the penalty of 2 all have their own gates.
MIXED = Problem(
    [[-1, -2, 4]],
    [(10, [1, -2]), (10, [2, 3, -4]), (20, [-3, 5]), (7, [-5]), (15, [1, -3, 4, -5]), (10, [-1, 2, 3, 4, 5]), (8, [4])],
)
LONG = Problem(
    [[-1, -2, -3, -4, -5, -6]],
    [(20, [1, 2, 3, 4, 5, 6, 7]), (20, [1, 2, 3, 4, 5, -6, 7, 8, 9])]
    + [(10, [v if v == 6 else -v]) for v in range(1, 10)],
)
SWEEPS = [*vector.INSTRUCTION_SETS, "gather"]
KERNELS = [*product(["block", "collapsed"], SWEEPS), ("block", "matmul"), ("collapsed", "sliced")]


def energy_of(problem):
    """With every hard clause at level 1."""
    formula = problem.formula()
    return Energy(formula, np.where(formula.hard, 1, formula.weights / 10), 10, 2.0)


def exact(formula, weights, beta=1.0):
    energies = np.array([weights @ formula.unsatisfied(v) for v in all_inputs(formula.variables).astype(np.uint8)])
    odds = np.exp(-beta * energies)
    return odds / odds.sum()


def target(energy, sampler, beta=1.0):
    """`block` samples the formula with its long clauses split, of which only the variables are seen."""
    formula, weights = energy.formula, energy.weights * np.where(energy.formula.hard, energy.penalty, 1)
    if sampler == "collapsed":
        return exact(formula, weights, beta)
    pieces, origins = split_long(formula)
    return exact(pieces, weights[origins], beta).reshape(-1, 2**formula.variables).sum(0)


def make(energy, sampler, sweep, chains=CHAINS):
    machine = Machine.of(energy, load_gates()) if sampler == "block" else None
    if sweep in vector.INSTRUCTION_SETS and not machine:
        dispatch = partial(host.dispatch, vector.collapsed_sweep(energy, sweep))
        return Ensemble(energy, None, dispatch, chains, np.random.default_rng(1))
    if sweep in vector.INSTRUCTION_SETS:
        made = vector_block.block_sweep(machine, sweep)
    else:
        made = building.make_sweep(energy, machine, sweep, chains)
    program, tables = over_chains(made, jax.devices()[:1])
    return Ensemble(
        energy, machine, lambda *state: jax.device_get(program(tables, *state)), chains, np.random.default_rng(1)
    )


def states_of(ensemble):
    bits = np.asarray(ensemble.bits)[:, None, : ensemble.energy.formula.variables] >> np.arange(32)[:, None] & 1
    return bits.reshape(ensemble.count, -1).astype(np.uint8)


def codes(ensemble):
    count = ensemble.energy.formula.variables
    return states_of(ensemble) @ 2 ** np.arange(count)


def distance(samples, wanted):
    """Over the first five variables, so that a modest sample is enough."""
    seen = np.bincount(np.ravel(samples) % 32, minlength=32)
    return np.abs(seen / seen.sum() - wanted.reshape(-1, 32).sum(0)).sum() / 2


def draw(ensemble, steps=5, draws=DRAWS):
    ensemble.advance(1.0, 1, 100)
    return [ensemble.advance(1.0, 1, steps) and codes(ensemble) for _ in range(draws)]


@pytest.mark.parametrize(("sampler", "sweep"), KERNELS)
def test_frequencies_match_enumeration_and_a_wrong_sign_does_not(sampler, sweep):
    energy = energy_of(MIXED)
    samples, formula = draw(make(energy, sampler, sweep)), energy.formula
    assert distance(samples, target(energy, sampler)) < TOLERANCE
    literals = formula.literals.copy()
    literals[formula.starts[np.where(formula.hard, 0, formula.weights).argmax()]] ^= 1
    wrong = Energy(Formula(formula.variables, literals, formula.starts, formula.weights), energy.weights, 10, 2.0)
    assert distance(samples, target(wrong, sampler)) > 3 * TOLERANCE


@pytest.mark.parametrize(("sampler", "sweep"), [kernel for kernel in KERNELS if "matmul" not in kernel])
def test_long_clauses_and_the_reported_costs(sampler, sweep):
    energy = energy_of(LONG)
    ensemble = make(energy, sampler, sweep)
    assert distance(draw(ensemble), target(energy, sampler)) < TOLERANCE
    report = ensemble.advance(0.2, 3, 2)
    for index in range(0, CHAINS, 7):
        state, best = ensemble.state(index), LONG.cost(ensemble.state(index, report.best_bits))
        assert ensemble.energies[index] == pytest.approx(energy.of_state(state, 2.0), abs=1e-4)
        assert best <= LONG.cost(state)
        assert best == HARD or best == pytest.approx(10 * report.best_cost[index], abs=1e-3)


@pytest.mark.parametrize(("sampler", "sweep"), [kernel for kernel in KERNELS if kernel[1] not in ("gather", "matmul")])
def test_a_variable_in_hundreds_of_clauses_overflows_nothing(sampler, sweep):
    """More terms than a byte counts, and logits beyond 16 bits: every chain must settle in the optimum."""
    star = Problem([], [(20, [1, v]) for v in range(2, 602)] + [(20, [-v]) for v in range(2, 602)])
    ensemble = make(energy_of(star), sampler, sweep, 32)
    ensemble.put(np.arange(32), np.tile(np.eye(1, 601, dtype=np.uint8), (32, 1)))
    ensemble.advance(3.0, 1, 20)
    assert states_of(ensemble)[:, 0].all()
    assert ensemble.energies[3] == pytest.approx(ensemble.energy.of_state(ensemble.state(3), 1))


@pytest.mark.parametrize(
    ("sampler", "sweep"),
    [("collapsed", SWEEPS[0]), ("collapsed", "gather"), ("collapsed", "sliced"), ("block", SWEEPS[0])],
)
def test_under_tempering_every_rung_samples_its_own_temperature(sampler, sweep):
    energy = energy_of(Problem([], [(10, clause) for _, clause in MIXED.soft]))
    ladder = load_gates().targets[1:].astype(float)
    ensemble = make(energy, sampler, sweep, 2048)
    assert ensemble.advance(ladder, 200, 2, exchange=True).acceptance.min() > 0.3
    by_rung = []
    for _ in range(200):
        ensemble.advance(ladder, 4, 2, exchange=True)
        by_rung.append(codes(ensemble).reshape(-1, RUNGS))
    samples = np.array(by_rung)
    for rung, beta in enumerate(ladder):
        assert distance(samples[..., rung], target(energy, sampler, beta)) < 0.05
    assert distance(samples[..., 0], target(energy, sampler, ladder[-1])) > 0.3


@pytest.mark.parametrize("sweep", [SWEEPS[0], "sliced"])
def test_exchanges_carry_states_along_the_ladder_with_their_energies(sweep):
    ensemble = make(energy_of(MIXED), "collapsed", sweep, 64)
    before = codes(ensemble).reshape(-1, RUNGS)
    ensemble.advance(np.linspace(0.1, 1, RUNGS), 30, 0, exchange=True)
    after = codes(ensemble).reshape(-1, RUNGS)
    assert (after != before).mean() > 0.8
    assert np.array_equal(np.sort(after), np.sort(before))
    assert ensemble.energies == pytest.approx([ensemble.energy.of_state(state, 2.0) for state in states_of(ensemble)])


def test_the_ladder_closes_up_where_exchanges_fail():
    gaps = np.diff(even_ladder(np.linspace(0, 1, 5), np.array([0.9, 0.9, 0.1, 0.9])))
    assert gaps.sum() == pytest.approx(1)
    assert gaps[2] < 0.25 < gaps[0]


@pytest.mark.parametrize(
    ("sampler", "setup"),
    [
        ("block", setups.Setup("vector", CHAINS)),
        ("collapsed", setups.Setup("gather", CHAINS)),
        ("collapsed", setups.Setup("sliced", CHAINS)),
        ("block", setups.Setup("gather", CHAINS, split_clauses=True)),
        ("collapsed", setups.Setup("gather", CHAINS, split_clauses=True)),
    ],
)
def test_sharding_over_eight_devices_keeps_the_distribution(sampler, setup):
    energy = energy_of(MIXED)
    machine = Machine.of(energy, load_gates()) if sampler == "block" else None
    ensemble = building.build(energy, machine, jax.devices(), setup, np.random.default_rng(2))
    ensemble.bits = np.zeros_like(ensemble.bits)
    assert distance(draw(ensemble, 3, 60), target(energy, sampler)) < TOLERANCE
    assert len(np.unique(ensemble.bits, axis=0)) == len(ensemble.bits)  # no two devices share their noise


def test_split_clauses_cost_the_same_at_their_cheapest_connectors():
    problem = Problem([], [(3, [1, -2, 3, 4, -5, 6, 7, -8, 9, 10, -11]), (2, list(range(1, 9)))])
    machine = Machine.of(energy_of(problem), load_gates())
    pieces, _ = split_long(problem.formula())
    states = all_inputs(11).astype(np.uint8)
    assert pieces.lengths.max() <= 7
    assert [pieces.cost(state) for state in machine.extend(states)] == [problem.cost(state) for state in states]


@pytest.mark.parametrize("count", [1, 3])
def test_selection_copies_chains_across_groups_and_devices(count, monkeypatch):
    monkeypatch.setattr(population, "PIECE", 4)
    operations = building.operations(jax.devices()[:count])
    ensemble = Ensemble(energy_of(LONG), None, None, 96, np.random.default_rng(0), operations)
    before, parents = states_of(ensemble), np.random.default_rng(1).integers(96, size=96)
    ensemble.select(parents)
    assert np.array_equal(states_of(ensemble), before[parents])
