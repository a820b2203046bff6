"""Compiles a sampler for its devices, and times it."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import jax
import numpy as np

from rbmsat._rbm.kernels import block, collapsed, vector_block
from rbmsat._rbm.kernels.sliced import flips
from rbmsat._rbm.kernels.sweep import GROUP, Sweep
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import devices, host
from rbmsat._rbm.samplers.ensemble import Ensemble, Program
from rbmsat._rbm.samplers.plan import Chains, Plan, Report
from rbmsat._rbm.samplers.population import IN_NUMPY, Operations
from rbmsat._rbm.samplers.setups import Setup
from rbmsat._rbm.samplers.sharding import over_chains, over_clauses, sharding

TIMING = 0.03  # seconds that a timed dispatch lasts at least, so that its launch does not decide


def make_sweep(
    energy: Energy, machine: Machine | None, kernel: str, chains: int, shards: int = 1, found: list[Any] | None = None
) -> Sweep:
    found = found or devices.cpu()
    if machine:
        return (
            vector_block.block_sweep(machine)
            if kernel == "vector"
            else block.xla_sweep(machine, chains, kernel, shards)
        )
    if kernel == "sliced":
        return flips.sliced_sweep(energy, chains, found)
    return collapsed.gather_sweep(energy, chains, shards, found[0])


def operations(found: list[Any], split: bool = True) -> Operations:
    """For chains that are split among these devices, or that each of them has. One CPU leaves them to NumPy."""
    if len(found) == 1 and not devices.is_accelerator(found[0]):
        return IN_NUMPY

    def place(array: Any) -> Any:
        return jax.device_put(array, sharding(found, split and np.ndim(array) > 1))

    select = jax.jit(IN_NUMPY.select, out_shardings=sharding(found, split) if len(found) > 1 else None)
    return Operations(select, jax.jit(IN_NUMPY.forgetting), jax.jit(IN_NUMPY.group), place)


@contextmanager
def compiling(operations: Operations, shape: tuple[int, int], variables: int = 0) -> Iterator[None]:
    """Compiles the operations on other threads, while the block builds a kernel."""
    bits = operations.place(np.zeros(shape, np.uint32))
    calls = [
        partial(operations.select, bits, np.zeros(shape[0] * GROUP, np.uint32)),
        partial(operations.chain, bits, 0),
    ]
    if variables:
        calls.append(partial(operations.forgetting, bits, bits, operations.place(np.zeros(variables, np.float32))))
    with ThreadPoolExecutor(len(calls)) as threads:
        pending = [threads.submit(call) for call in calls if operations is not IN_NUMPY]
        yield
        for future in pending:
            future.result()


def _program(
    energy: Energy, machine: Machine | None, found: list[Any], setup: Setup
) -> tuple[Program, Callable[[], None]]:
    """Also returns the `load` of its sweep. The sweep's tables leave main memory, before the compiler needs that."""
    if setup.split_clauses:
        sweep = make_sweep(energy, machine, "gather", setup.chains, len(found), found)
        program, tables = over_clauses(sweep, found)
    else:
        sweep = make_sweep(energy, machine, setup.kernel, setup.chains // len(found), found=found)
        program, tables = over_chains(sweep, found)
    stays = len(found) > 1 or devices.is_accelerator(found[0])

    def dispatch(chains: Chains, plan: Plan) -> tuple[Chains, Report]:
        with jax.default_device(found[0]):  # JAX's own default is the accelerator, even a broken one
            chains, report = program(tables, chains, plan)
        if not stays:
            return jax.tree.map(np.asarray, chains), jax.tree.map(np.asarray, report)
        return chains, jax.device_get(report._replace(best_bits=None))._replace(best_bits=report.best_bits)

    return dispatch, sweep.load


def build(
    energy: Energy, machine: Machine | None, found: list[Any], setup: Setup, rng: np.random.Generator
) -> Ensemble:
    """A compiled ensemble."""
    if setup.kernel == "vector" and not machine:
        return host.build(energy, setup.chains, rng)
    own = operations(found, split=not setup.split_clauses)
    shape = setup.chains // GROUP, (machine or energy.formula).variables
    with compiling(own, shape, energy.formula.variables):
        program, load = _program(energy, machine, found, setup)
        ensemble = Ensemble(energy, machine, program, setup.chains, rng, own)
        ensemble.advance(0, segments=0, steps=0)
        load()
    return ensemble


def steps_per_second(ensemble: Ensemble) -> float:
    """Of each chain, by a short timing. Other processes can only slow it, so the best try counts."""
    steps, best, long_tries = 4, 0.0, 0
    while long_tries < 2:
        began = time.perf_counter()
        ensemble.advance(0, segments=1, steps=steps)
        seconds = time.perf_counter() - began
        best = max(best, steps / seconds)
        if seconds < TIMING:
            steps *= 2
        else:
            long_tries += 1
    return best
