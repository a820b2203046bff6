"""The gather kernel of `collapsed`: its tiles, and its steps in XLA."""

import random
import tracemalloc
from functools import cache

import jax
import numpy as np
import pytest
from jax.sharding import Mesh

from benchmarks import generate
from helpers import Problem, normalised, random_clause
from rbmsat._problem.formula import join
from rbmsat._rbm.kernels import collapsed, tiles, xla
from rbmsat._rbm.kernels.sweep import chain
from rbmsat._rbm.model.energy import Energy

CHAINS, PENALTY = 64, 3
KEY = np.array([1, 2], np.uint32)


def varied():
    """Clauses of every kind and length, and a variable in 200. Whole weights, so that no sum is rounded."""
    rng = random.Random(0)
    hard = [random_clause(rng, 60, size) for size in (3, 4, 6, 12)]
    soft = [(rng.randint(1, 9), random_clause(rng, 60, size)) for size in [1, 2, 3, 4, 5] * 12]
    star = [(rng.randint(1, 3), [61, rng.choice([v, -v])]) for v in range(62, 102)]
    star += [(rng.randint(1, 3), [-61, *random_clause(rng, 60, 1 + v % 4)]) for v in range(160)]
    formula = normalised(Problem(hard, soft + star).formula())
    return Energy(formula, np.where(formula.hard, 2, formula.weights).astype(float), 1, PENALTY)


def start(energy):
    return np.random.default_rng(0).integers(2**32, size=(CHAINS // 32, energy.formula.variables), dtype=np.uint32)


def compiled(energy, shards=1):
    sweep = collapsed.packed_sweep(energy, CHAINS, tiles.Limits(rows=8, tile_cost=100), shards)
    over_shards = jax.shard_map(
        lambda tables, *rest: sweep.advance(jax.tree.map(lambda table: table[0], tables), *rest),
        mesh=Mesh(jax.devices()[:shards], [xla.DEVICES]),
        in_specs=(jax.P(xla.DEVICES), *[jax.P()] * 5),
        out_specs=jax.P(),
        check_vma=False,
    )
    program, penalty = jax.jit(sweep.advance if shards == 1 else over_shards), np.full(CHAINS, PENALTY, np.float32)

    def advance(beta, steps):
        outcome = program(sweep.tables, start(energy), np.full(CHAINS, beta, np.float32), penalty, KEY, steps)
        return jax.tree.map(np.asarray, outcome)

    return sweep.tables[0], advance


@cache
def in_xla(make, shards=1):
    energy = make()
    return energy, *compiled(energy, shards)


@pytest.mark.parametrize("case", [(varied,), (varied, 3)])
def test_a_cold_step_takes_every_flip_that_gains_and_none_that_loses(case):
    energy, layout, advance = in_xla(*case)
    assert layout.spread.any()
    assert len(layout.links.items)
    outcome = advance(1e6, 1)
    for index in (0, 31, 40):
        state, after = chain(start(energy), index), chain(outcome.bits, index)
        for variable in np.argsort(np.atleast_2d(layout.false_words)[0]):
            before = energy.of_state(state, PENALTY)
            state[variable] ^= 1
            rise = energy.of_state(state, PENALTY) - before
            state[variable] ^= 1
            assert rise == 0 or (after[variable] != state[variable]) == (rise < 0)
            state[variable] = after[variable]
        assert outcome.cost[index] + PENALTY * outcome.broken[index] == energy.of_state(after, PENALTY)


@pytest.mark.parametrize("limits", [collapsed.NARROW, collapsed.WIDE])
def test_a_very_long_clause_and_a_very_busy_variable_take_linear_memory(limits):
    count = 30_000
    star = generate.uniform(count, np.stack([np.zeros(count - 1), 2 * np.arange(1, count)], axis=1))
    energy = Energy.of(
        join([generate.three_sat(count, count), star, generate.uniform(count, 2 * np.arange(3000)[None])])
    )
    assert energy.formula.colours.max() >= 2999
    tracemalloc.start()
    layout = tiles.lay_out(energy, 1, limits)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sum(table.nbytes for table in jax.tree.leaves(layout)) < 70 * len(energy.formula.literals)
    assert peak < 120 * len(energy.formula.literals)
