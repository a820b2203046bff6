from functools import partial
from itertools import product
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from helpers import Problem, random_sat
from rbmsat._rbm.kernels import collapsed
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import load_gates
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import building, setups
from rbmsat._rbm.samplers.plan import Chains, Plan
from rbmsat._rbm.samplers.sharding import over_chains, over_clauses
from rbmsat._reductions.simplify import simplify

SPLIT = partial(building.make_sweep, kernel="gather", chains=32, shards=8)


def parts(sampler, clauses=200, size=2):
    energy = Energy.of(simplify(random_sat(clauses // 8, clauses, size=size).formula()).formula)
    return energy, Machine.of(energy, load_gates()) if sampler == "block" else None


def arguments(energy, machine, groups):
    bits = np.zeros((groups, energy.formula.variables), np.uint32)
    variance = np.zeros((*bits.shape, 32), np.float32) if machine else None
    plan = Plan(np.zeros(2, np.uint32), 1, 1, np.ones(32, np.float32), 1.0, 1.0, True, 0.1)
    return Chains(bits, variance), plan


@pytest.mark.parametrize(
    ("sampler", "layout"), [*product(["block", "collapsed"], ["gather", "chains", "clauses"]), ("block", "matmul")]
)
def test_the_xla_sweeps_lower_for_cuda_and_tpu(sampler, layout):
    energy, machine = parts(sampler)
    if layout == "clauses":
        program, tables = over_clauses(SPLIT(energy, machine), jax.devices())
    else:
        sweep = building.make_sweep(energy, machine, "matmul" if layout == "matmul" else "gather", 32)
        program, tables = over_chains(sweep, jax.devices()[: 8 if layout == "chains" else 1])
    traced = program.trace(tables, *arguments(energy, machine, 8 if layout == "chains" else 1))
    for platform in ("cuda", "tpu"):
        text = traced.lower(lowering_platforms=(platform,)).as_text()
        assert "rbmsat_" not in text
        assert ("all_reduce" in text) == (layout in ("chains", "clauses"))
        assert ("bf16" in text) == ((sampler, layout) == ("block", "matmul"))


@pytest.mark.parametrize("sampler", ["block", "collapsed"])
def test_clause_sharding_divides_the_memory_of_a_device(sampler):
    energy, machine = parts(sampler, 40_000, 3)

    def bytes_on_one(program, tables):
        analysis = program.lower(tables, *arguments(energy, machine, 1)).compile().memory_analysis()
        return sum(
            table.addressable_shards[0].data.nbytes for table in jax.tree.leaves(tables)
        ), analysis.temp_size_in_bytes

    whole = bytes_on_one(*over_chains(building.make_sweep(energy, machine, "gather", 32), jax.devices()[:1]))
    share = bytes_on_one(*over_clauses(SPLIT(energy, machine), jax.devices()))
    assert share[0] < whole[0] / 4
    if machine:
        assert share[1] < whole[1] / 2  # the chains themselves are on every device
    else:  # a device holds the sums of one tile, however many clauses there are
        assert whole[1] < whole[0] / 4
        assert share[1] < 32 * (collapsed.gather_chain_bytes(energy) + 3 * energy.formula.variables)


@pytest.mark.parametrize(("sampler", "kernel"), [("block", "vector"), ("block", "gather"), ("collapsed", "gather")])
def test_the_program_does_not_grow_with_the_formula(sampler, kernel):
    def lines(clauses):
        energy, machine = parts(sampler, clauses, 3)
        program, tables = over_chains(building.make_sweep(energy, machine, kernel, 32), jax.devices()[:1])
        return program.lower(tables, *arguments(energy, machine, 1)).as_text().count("\n")

    assert lines(20_000) < 1.1 * lines(200)


def test_memory_decides_chains_kernels_and_sharding():
    energy, _ = parts("collapsed", 4000)

    def choose(memory, count=1):
        chip = SimpleNamespace(platform="gpu", memory_stats=lambda: {"bytes_limit": memory})
        return setups.setups(energy, None, [chip] * count, "auto", None, 2**34)

    assert choose(2**34, 2) == [setups.Setup("gather", 2048)]
    assert choose(2**23)[0] == setups.Setup("gather", 512)
    assert choose(2**20, 8) == [setups.Setup("gather", 32, split_clauses=True)]
    assert choose(2**20) == []


def test_hard_clauses_weigh_what_their_cheapest_repair_costs():
    energy = Energy.of(Problem([[1, 2], [2, 3]], [(2, [-1]), (64, [-2]), (16, [-3])]).formula())
    assert (energy.weights[:2] * energy.penalty * energy.scale).tolist() == [2, 16]


def test_only_block_has_matmul_and_that_needs_room_on_the_device():
    energy, machine = parts("block", 15_000)

    def kernels(machine, device, main, platform="gpu", kernel="auto"):
        chip = SimpleNamespace(platform=platform, memory_stats=lambda: {"bytes_limit": device})
        return [setup.kernel for setup in setups.setups(energy, machine, [chip], kernel, 32, main)]

    assert kernels(machine, 2**34, 2**34) == kernels(machine, 2**34, 2**27) == ["gather", "matmul"]
    assert kernels(machine, 2**27, 2**34) == kernels(machine, 0, 2**27, "cpu", "matmul") == ["gather"]
    assert kernels(None, 2**34, 2**34) == kernels(None, 0, 2**34, "cpu", "matmul") == ["gather"]
    assert kernels(machine, 2**34, 2**20) == []
