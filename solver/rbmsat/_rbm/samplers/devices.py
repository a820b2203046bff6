"""Starts JAX, and builds a sampler for the devices and the memory that are there."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from logging.handlers import BufferingHandler
from typing import Any

import jax
import numpy as np

from rbmsat._errors import one_line
from rbmsat._rbm import plugins
from rbmsat._rbm.kernels import block, collapsed, vector_block
from rbmsat._rbm.kernels.sliced import cuda, flips
from rbmsat._rbm.kernels.sliced.program import card_of
from rbmsat._rbm.kernels.sliced.terms import choose_arity
from rbmsat._rbm.kernels.sweep import GROUP, Sweep
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import host
from rbmsat._rbm.samplers.ensemble import Ensemble, Program
from rbmsat._rbm.samplers.plan import Chains, Plan, Report
from rbmsat._rbm.samplers.population import IN_NUMPY, Operations
from rbmsat._rbm.samplers.sharding import over_chains, over_clauses, sharding

ACCELERATOR_CHAINS = 1024  # a device: enough to fill one, as far as memory allows
MATMUL_ENTRIES = 2**28  # the largest one-hot matrix that is worth timing
TIMING = 0.03  # seconds that a timed dispatch lasts at least, so that its launch does not decide
# Bytes for each literal: of the tables, and in each chain. Rough upper figures, temporaries included.
_FOOTPRINT = {"vector": (90, 0), "sliced": (60, 0), "gather": (70, 6), "matmul": (70, 12)}
_TILE_BYTES = 90  # for each literal, of the gather kernel of `collapsed`, whose chains keep nothing for a short clause


def _cause(record: logging.LogRecord) -> str:
    """JAX logs only that a plug-in failed. The reason is in the exception that it attaches, or behind that."""
    error, causes = record.exc_info[1] if record.exc_info else None, []
    while error is not None:
        causes.append(f"{type(error).__name__}: {error}")
        error = error.__cause__
    return "; ".join(causes) or record.getMessage()


@cache
def find() -> tuple[list[Any], str | None]:
    """The accelerators that JAX finds or, failing that, the CPU, with the reason if one has failed."""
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
    causes += ["JAX sees no device"] * plugins.present()
    failed = causes and not is_accelerator(found[0]) and not plugins.cpu_only()
    return list(found), one_line(causes[0]) if failed else None


def start(note: Callable[[str], None]) -> list[Any]:
    found, cause = find()
    if cause:
        note(f"the accelerator failed to start, so sampling runs on the CPU: {cause}")
    return found


def cpu() -> list[Any]:
    """The CPU, beside an accelerator."""
    return list(jax.local_devices(backend="cpu")[:1])


def is_accelerator(device: Any) -> bool:
    return bool(device.platform != "cpu")


def is_nvidia(device: Any) -> bool:
    return is_accelerator(device) and "cuda" in getattr(getattr(device, "client", None), "platform_version", "")


def runs_sliced(device: Any) -> bool:
    return is_nvidia(device) and not cuda.obstacle(device)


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
    if kernel == "matmul" and machine:
        need += block.matmul_bytes(machine, chains)
    if kernel == "gather" and not machine:
        need += chains * collapsed.gather_chain_bytes(energy)
    if kernel == "sliced":
        need += chains * choose_arity(energy.formula)[1] // 4  # the links, with their padding
    return need


def _main_footprint(energy: Energy, machine: Machine | None, kernel: str, chains: int) -> float:
    """Bytes of main memory, beside accelerators: the tables as they are built, and its copies of all chains."""
    variables = (machine or energy.formula).variables
    tables = len(energy.formula.literals) * _literal_bytes(machine, kernel)[0]
    return tables + variables * chains * (9 if machine else 1)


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
        if name == "matmul" and not (machine and machine.variables * len(energy.formula.literals) <= MATMUL_ENTRIES):
            return []
        if name == "sliced" and (machine or not (on_cpu or runs_sliced(devices[0]))):
            return []
        usual = GROUP if on_cpu else ACCELERATOR_CHAINS
        if name == "sliced":
            usual = flips.default_chains(energy.formula, card_of(devices[0]))
        groups = -(-(chains or usual) // GROUP)
        while groups:
            if _footprint(energy, machine, name, groups * GROUP) <= each and main_holds(name, groups * GROUP * count):
                return [Setup(name, groups * GROUP * count)]
            groups //= 2
        return []

    if kernel == "auto":
        found = fitting("vector") if on_cpu else fitting("sliced") or fitting("gather") + fitting("matmul")
    else:
        found = fitting(kernel) or (fitting("gather") if kernel in ("matmul", "sliced") else [])
    if not found and _footprint(energy, machine, "gather", GROUP) <= each * count and main_holds("gather", GROUP):
        found.append(Setup("gather", GROUP, split_clauses=True))
    return found


def make_sweep(
    energy: Energy, machine: Machine | None, kernel: str, chains: int, shards: int = 1, devices: list[Any] | None = None
) -> Sweep:
    devices = devices or cpu()
    if machine:
        return (
            vector_block.block_sweep(machine)
            if kernel == "vector"
            else block.xla_sweep(machine, chains, kernel, shards)
        )
    if kernel == "sliced":
        return flips.sliced_sweep(energy, chains, devices)
    return collapsed.gather_sweep(energy, chains, shards, devices[0])


def operations(devices: list[Any], split: bool = True) -> Operations:
    """For chains that are split among these devices, or that each of them has. One CPU leaves them to NumPy."""
    if len(devices) == 1 and not is_accelerator(devices[0]):
        return IN_NUMPY

    def place(array: Any) -> Any:
        return jax.device_put(array, sharding(devices, split and np.ndim(array) > 1))

    select = jax.jit(IN_NUMPY.select, out_shardings=sharding(devices, split) if len(devices) > 1 else None)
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
    energy: Energy, machine: Machine | None, devices: list[Any], setup: Setup
) -> tuple[Program, Callable[[], None]]:
    """Also returns the `load` of its sweep. The sweep's tables leave main memory, before the compiler needs that."""
    if setup.split_clauses:
        sweep = make_sweep(energy, machine, "gather", setup.chains, len(devices), devices)
        program, tables = over_clauses(sweep, devices)
    else:
        sweep = make_sweep(energy, machine, setup.kernel, setup.chains // len(devices), devices=devices)
        program, tables = over_chains(sweep, devices)
    stays = len(devices) > 1 or is_accelerator(devices[0])

    def dispatch(chains: Chains, plan: Plan) -> tuple[Chains, Report]:
        with jax.default_device(devices[0]):  # JAX's own default is the accelerator, even a broken one
            chains, report = program(tables, chains, plan)
        if not stays:
            return jax.tree.map(np.asarray, chains), jax.tree.map(np.asarray, report)
        return chains, jax.device_get(report._replace(best_bits=None))._replace(best_bits=report.best_bits)

    return dispatch, sweep.load


def build(
    energy: Energy, machine: Machine | None, devices: list[Any], setup: Setup, rng: np.random.Generator
) -> Ensemble:
    """A compiled ensemble."""
    if setup.kernel == "vector" and not machine:
        return host.build(energy, setup.chains, rng)
    own = operations(devices, split=not setup.split_clauses)
    shape = setup.chains // GROUP, (machine or energy.formula).variables
    with compiling(own, shape, energy.formula.variables):
        program, load = _program(energy, machine, devices, setup)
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
