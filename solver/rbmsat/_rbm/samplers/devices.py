"""Starts JAX, and builds a sampler for the devices and the memory that are there."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from logging.handlers import BufferingHandler
from typing import Any

import jax
import numpy as np

from rbmsat._errors import one_line
from rbmsat._rbm import plugins
from rbmsat._rbm.kernels import block, collapsed, vector_block
from rbmsat._rbm.kernels.sweep import GROUP, Sweep
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import host
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._rbm.samplers.plan import Chains, Plan, Report
from rbmsat._rbm.samplers.sharding import over_chains, over_clauses

ACCELERATOR_CHAINS = 1024  # a device: enough to fill one, as far as memory allows
MATMUL_ENTRIES = 2**28  # the largest one-hot or coupling matrix that is worth timing
TIMING = 0.03  # seconds that a timed dispatch lasts at least, so that its launch does not decide
# Bytes for each literal: of the tables, and in each chain. Rough upper figures, temporaries included.
_FOOTPRINT = {"vector": (90, 0), "gather": (70, 6), "matmul": (70, 12)}
_TILE_BYTES = 90  # for each literal, of the gather kernel of `collapsed`, whose chains keep nothing for a short clause


def _cause(record: logging.LogRecord) -> str:
    """JAX logs only that a plug-in failed. The reason is in the exception that it attaches, or behind that."""
    error, causes = record.exc_info[1] if record.exc_info else None, []
    while error is not None:
        causes.append(f"{type(error).__name__}: {error}")
        error = error.__cause__
    return "; ".join(causes) or record.getMessage()


def start(note: Callable[[str], None]) -> list[Any]:
    """The accelerators that JAX finds or, failing that, the CPU."""
    log, complaints = logging.getLogger("jax._src.xla_bridge"), BufferingHandler(100)
    complaints.setLevel(logging.WARNING)
    log.addHandler(complaints)  # JAX raises some failures, and only logs others
    raised = []
    try:
        found = jax.local_devices()
        if complaints.buffer and not is_accelerator(found[0]) and find_spec("libtpu"):
            jax.local_devices(backend="tpu")  # JAX tells why a TPU failed only when asked for one
    except (RuntimeError, AssertionError) as error:
        jax.config.update("jax_platforms", "cpu")
        found, raised = jax.local_devices(backend="cpu"), [str(error).strip() or "JAX has no plug-in for it"]
    finally:
        log.removeHandler(complaints)
    # What a plug-in raised comes first: JAX's own errors and guesses follow from it.
    causes = [_cause(record) for record in complaints.buffer if record.exc_info]
    causes += raised + [_cause(record) for record in complaints.buffer]
    if causes and not is_accelerator(found[0]) and not plugins.cpu_only():
        note(f"the accelerator failed to start, so sampling runs on the CPU: {one_line(causes[0])}")
    return list(found)


def cpu() -> list[Any]:
    """The CPU, beside an accelerator."""
    return list(jax.local_devices(backend="cpu")[:1])


def is_accelerator(device: Any) -> bool:
    return bool(device.platform != "cpu")


@dataclass(frozen=True)
class Setup:
    kernel: str
    chains: int  # in all
    split_clauses: bool = False  # whether the devices share the clauses, and not the chains


def _literal_bytes(machine: Machine | None, kernel: str) -> tuple[int, int]:
    return (_TILE_BYTES, 0) if kernel == "gather" and not machine else _FOOTPRINT[kernel]


def _footprint(energy: Energy, machine: Machine | None, kernel: str, chains: int) -> float:
    """Bytes on one device."""
    fixed, each = _literal_bytes(machine, kernel)
    variables = (machine or energy.formula).variables
    need = len(energy.formula.literals) * (fixed + each * chains) + variables * chains * (24 if machine else 3)
    if kernel == "matmul":  # a loop over the couplings may copy them
        need += block.matmul_bytes(machine, chains) if machine else 2 * collapsed.matmul_bytes(energy)
    if kernel == "gather" and not machine:
        need += chains * collapsed.gather_chain_bytes(energy)
    return need


def _main_footprint(energy: Energy, machine: Machine | None, kernel: str, chains: int) -> float:
    """Bytes of main memory, beside accelerators: the tables as they are built, and its copies of all chains."""
    variables = (machine or energy.formula).variables
    need = len(energy.formula.literals) * _literal_bytes(machine, kernel)[0] + variables * chains * (
        9 if machine else 1
    )
    return need + (collapsed.matmul_bytes(energy) if kernel == "matmul" and not machine else 0)


def _suits_matmul(energy: Energy, machine: Machine | None) -> bool:
    formula = energy.formula
    if machine:
        return machine.variables * len(formula.literals) <= MATMUL_ENTRIES
    return formula.lengths.max() <= 2 and formula.variables**2 <= MATMUL_ENTRIES


def setups(
    energy: Energy, machine: Machine | None, devices: list[Any], kernel: str, chains: int | None, memory: float
) -> list[Setup]:
    """The ways to sample that fit: each kernel that may be used, with as many of the chains as it can hold.

    `memory` is main memory. An accelerator states its own.
    """
    on_cpu, count = not is_accelerator(devices[0]), len(devices)
    each = memory / count if on_cpu else 0.8 * (devices[0].memory_stats() or {}).get("bytes_limit", memory)

    def main_holds(name: str, chains: int) -> bool:
        return on_cpu or _main_footprint(energy, machine, name, chains) <= memory

    def fitting(name: str) -> list[Setup]:
        if name == "matmul" and not _suits_matmul(energy, machine):
            return []
        groups = -(-(chains or (GROUP if on_cpu else ACCELERATOR_CHAINS)) // GROUP)
        while groups:
            if _footprint(energy, machine, name, groups * GROUP) <= each and main_holds(name, groups * GROUP * count):
                return [Setup(name, groups * GROUP * count)]
            groups //= 2
        return []

    if kernel == "auto":
        found = fitting("vector") if on_cpu else fitting("gather") + fitting("matmul")
    else:
        found = fitting(kernel) or (fitting("gather") if kernel == "matmul" else [])
    if not found and _footprint(energy, machine, "gather", GROUP) <= each * count and main_holds("gather", GROUP):
        found.append(Setup("gather", GROUP, split_clauses=True))
    return found


def make_sweep(
    energy: Energy, machine: Machine | None, kernel: str, chains: int, shards: int = 1, device: Any = None
) -> Sweep:
    if machine:
        return (
            vector_block.block_sweep(machine)
            if kernel == "vector"
            else block.xla_sweep(machine, chains, kernel, shards)
        )
    if kernel == "gather":
        return collapsed.gather_sweep(energy, chains, shards, device)
    return collapsed.matmul_sweep(energy, chains)


def build(
    energy: Energy, machine: Machine | None, devices: list[Any], setup: Setup, rng: np.random.Generator
) -> Ensemble:
    """A compiled ensemble."""
    if setup.kernel == "vector" and not machine:
        return host.build(energy, setup.chains, rng)
    with jax.default_device(devices[0]):  # JAX's own default is the accelerator, even a broken one
        if setup.split_clauses:
            sweep = make_sweep(energy, machine, "gather", setup.chains, len(devices), devices[0])
            program, tables = over_clauses(sweep, devices)
        else:
            sweep = make_sweep(energy, machine, setup.kernel, setup.chains // len(devices), device=devices[0])
            program, tables = over_chains(sweep, devices)
        del sweep  # its tables in main memory, before the compiler needs that

    def dispatch(chains: Chains, plan: Plan) -> tuple[Chains, Report]:
        with jax.default_device(devices[0]):
            return program(tables, chains, plan)

    ensemble = Ensemble(energy, machine, dispatch, setup.chains, rng)
    ensemble.advance(0, segments=0, steps=0)
    return ensemble


def steps_per_second(ensemble: Ensemble) -> float:
    """Summed over the chains, by a short timing. Other processes can only slow it, so the best try counts."""
    steps, best, long_tries = 4, 0.0, 0
    while long_tries < 2:
        began = time.perf_counter()
        ensemble.advance(0, segments=1, steps=steps)
        seconds = time.perf_counter() - began
        best = max(best, steps * ensemble.count / seconds)
        if seconds < TIMING:
            steps *= 2
        else:
            long_tries += 1
    return best
