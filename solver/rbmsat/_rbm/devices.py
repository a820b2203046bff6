"""Starts JAX, and builds a sampler for the devices and the memory that are there."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from logging.handlers import BufferingHandler
from typing import Any

import jax
import numpy as np

from rbmsat._rbm import block, collapsed, vector
from rbmsat._rbm.energy import Energy
from rbmsat._rbm.ensemble import Ensemble
from rbmsat._rbm.machine import Machine
from rbmsat._rbm.sharding import over_chains, over_clauses
from rbmsat._rbm.sweep import GROUP, Sweep

ACCELERATOR_CHAINS = 1024  # a device: enough to fill one, as far as memory allows
MATMUL_ENTRIES = 2**28  # the largest one-hot or coupling matrix that is worth timing
# Bytes for each literal: of the tables, and in each chain. Rough upper figures, temporaries included.
_FOOTPRINT = {"vector": (90, 0), "gather": (70, 6), "matmul": (70, 12)}


def start(note: Callable[[str], None]) -> list[Any]:
    """The accelerators that JAX finds or, failing that, the CPU."""
    log, complaints = logging.getLogger("jax._src.xla_bridge"), BufferingHandler(100)
    complaints.setLevel(logging.WARNING)
    log.addHandler(complaints)  # JAX raises some failures, and only logs others
    try:
        found, causes = jax.local_devices(), [record.getMessage() for record in complaints.buffer]
    except (RuntimeError, AssertionError) as error:
        jax.config.update("jax_platforms", "cpu")
        found, causes = jax.local_devices(backend="cpu"), [str(error).strip() or "JAX has no plug-in for it"]
    finally:
        log.removeHandler(complaints)
    if causes and not is_accelerator(found[0]):
        note(f"the accelerator failed to start, so sampling runs on the CPU: {causes[0].splitlines()[0]}")
    return list(found)


def is_accelerator(device: Any) -> bool:
    return bool(device.platform != "cpu")


@dataclass(frozen=True)
class Setup:
    kernel: str
    chains: int  # in all
    split_clauses: bool = False  # whether the devices share the clauses, and not the chains


def _footprint(energy: Energy, machine: Machine | None, kernel: str, chains: int) -> float:
    fixed, each = _FOOTPRINT[kernel]
    variables = (machine or energy.formula).variables
    return len(energy.formula.literals) * (fixed + each * chains) + variables * chains * (24 if machine else 3)


def _suits_matmul(energy: Energy, machine: Machine | None) -> bool:
    formula = energy.formula
    if machine:
        return machine.variables * len(formula.literals) <= MATMUL_ENTRIES
    return formula.lengths.max() <= 2 and formula.variables**2 <= MATMUL_ENTRIES


def setups(
    energy: Energy, machine: Machine | None, devices: list[Any], kernel: str, chains: int | None, memory: float
) -> list[Setup]:
    """The ways to sample that fit: each kernel that may be used, with as many of the chains as it can hold."""
    on_cpu = not is_accelerator(devices[0])
    memory = memory / len(devices) if on_cpu else 0.8 * (devices[0].memory_stats() or {}).get("bytes_limit", memory)
    if kernel == "auto" or (kernel == "vector" and not on_cpu):
        kernels = ["vector"] if on_cpu else ["gather", "matmul"]
    else:
        kernels = [kernel]
    kernels = [k for k in kernels if k != "matmul" or _suits_matmul(energy, machine)] or ["gather"]
    found = []
    for name in kernels:
        groups = -(-(chains or (GROUP if on_cpu else ACCELERATOR_CHAINS)) // GROUP)
        while groups and _footprint(energy, machine, name, groups * GROUP) > memory:
            groups //= 2
        if groups:
            found.append(Setup(name, groups * GROUP * len(devices)))
    if not found and _footprint(energy, machine, "gather", GROUP) <= memory * len(devices):
        found.append(Setup("gather", GROUP, split_clauses=True))
    return found


def make_sweep(energy: Energy, machine: Machine | None, kernel: str, chains: int, shards: int = 1) -> Sweep:
    if kernel == "vector":
        return vector.block_sweep(machine) if machine else vector.collapsed_sweep(energy)
    if machine:
        return block.xla_sweep(machine, chains, kernel, shards)
    return (
        collapsed.gather_sweep(energy, chains, shards) if kernel == "gather" else collapsed.matmul_sweep(energy, chains)
    )


def build(
    energy: Energy, machine: Machine | None, devices: list[Any], setup: Setup, rng: np.random.Generator
) -> Ensemble:
    """A compiled ensemble."""
    if setup.split_clauses:
        program, tables = over_clauses(make_sweep(energy, machine, "gather", setup.chains, len(devices)), devices)
    else:
        program, tables = over_chains(make_sweep(energy, machine, setup.kernel, setup.chains // len(devices)), devices)
    ensemble = Ensemble(energy, machine, partial(program, tables), setup.chains, rng)
    ensemble.advance(0, legs=0, steps=0)
    return ensemble


def steps_per_second(ensemble: Ensemble) -> float:
    """Summed over the chains, by a short timing."""
    began = time.perf_counter()
    ensemble.advance(0, legs=1, steps=4)
    return 4 * ensemble.count / (time.perf_counter() - began)
