"""A few steps through every branch of the vector kernels: short enough to run under the sanitizers."""

import random

import numpy as np
import pytest
from test_distribution import energy_of, make

from benchmarks import generate
from helpers import Problem, normalised, random_clause
from rbmsat._rbm.kernels import vector
from rbmsat._rbm.model.energy import Energy


def assert_energies_hold(ensemble, penalty):
    for chain in (0, ensemble.count - 1):
        assert ensemble.energies[chain] == pytest.approx(
            ensemble.energy.of_state(ensemble.state(chain), penalty), rel=1e-3
        )


@pytest.mark.parametrize("sweep", vector.INSTRUCTION_SETS)
@pytest.mark.parametrize("sampler", ["block", "collapsed"])
def test_clauses_of_every_length_and_full_runs_of_terms(sampler, sweep):
    rng = random.Random(0)
    hard, soft = ([random_clause(rng, 30, size) for size in range(1, 13)] for _ in range(2))
    star = [(20, [1, v]) for v in range(2, 302)] + [(20, [-v]) for v in range(2, 302)]
    ensemble = make(energy_of(Problem(hard, star + [(10, clause) for clause in soft])), sampler, sweep, 64)
    ensemble.put(np.arange(64), np.zeros((64, 301), np.uint8))  # all 300 terms of variable 1 count
    ensemble.advance(3.0, 1, 3)
    assert_energies_hold(ensemble, 2.0)


@pytest.mark.parametrize("sweep", vector.INSTRUCTION_SETS)
def test_a_formula_that_is_fetched_ahead(sweep):
    formula = normalised(generate.max_cut(80_000, 90_000))
    assert formula.variables > 2**16
    ensemble = make(Energy(formula, np.ones(len(formula)), 1, 2.0), "collapsed", sweep, 32)
    ensemble.advance(1.0, 1, 1)
    assert_energies_hold(ensemble, 2.0)


def test_variables_of_one_colour_share_no_clause():
    formula = Problem([list(range(1, 71)), list(range(60, 140)), [1, 139]], []).formula()
    for clause in np.split(formula.literals >> 1, formula.starts[1:-1]):
        assert len(set(formula.colours[clause])) == len(clause)
