"""The CPU sweeps: kernels of `solver/native/sweep/sweeps.cpp`, called through `jax.ffi`."""

from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat import _native
from rbmsat._formula.circuit import Circuit
from rbmsat._formula.formula import Array, Formula, offsets
from rbmsat._rbm.kernels.structured import move_table
from rbmsat._rbm.kernels.sweep import GROUP, Outcome, Sweep, flip_noise, gumbel_noise, logistic_noise
from rbmsat._rbm.kernels.term_groups import clause_terms, gain_terms
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import UNIT
from rbmsat._rbm.model.machine import Machine

# XLA's older emitters compile the driver around a kernel in half the time. Later releases may drop the switch.
_QUICK_COMPILE = {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else None


@cache
def instruction_sets() -> tuple[str, ...]:
    """Register the kernels that this processor can run, and name their sets, the widest first."""
    sets = _native.sweep_handlers()
    for name, handlers in sets.items():
        for sampler, handler in handlers.items():
            jax.ffi.register_ffi_target(f"rbmsat_{sampler}_{name}", handler, platform="cpu")
    return tuple(sets)


def _target(sampler: str, instruction_set: str | None) -> str:
    widest = instruction_sets()[0]
    return f"rbmsat_{sampler}_{instruction_set or widest}"


def _call(
    target: str, bits: jax.Array, key: jax.Array, steps: jax.Array, tables: tuple[Any, ...], logits: bool
) -> Outcome:
    words = jax.ShapeDtypeStruct(bits.shape, jnp.uint32)
    numbers = jax.ShapeDtypeStruct((len(bits) * GROUP,), jnp.float32)
    results = [words] * 2 + [numbers] * 3 + [jax.ShapeDtypeStruct((*bits.shape, GROUP), jnp.float32)] * logits
    control = jnp.concatenate([jnp.uint32(steps)[None], key])
    return Outcome(*jax.ffi.ffi_call(target, results)(bits, control, *tables))


def collapsed_sweep(energy: Energy, instruction_set: str | None = None) -> Sweep:
    target = _target("collapsed", instruction_set)

    def advance(
        tables: Any, bits: jax.Array, beta: jax.Array, penalty: jax.Array, key: jax.Array, steps: jax.Array
    ) -> Outcome:
        return _call(target, bits, key, steps, (*tables, beta, penalty), logits=False)

    return Sweep(advance, (*clause_terms(energy), *gain_terms(energy), flip_noise(GROUP)), _QUICK_COMPILE)


def structured_sweep(circuit: Circuit, energy: Energy, instruction_set: str | None = None) -> Sweep:
    """As `structured.xla_sweep`, but a flip or a swap is accepted by the Metropolis rule."""
    target = _target("structured", instruction_set)

    def advance(
        tables: Any, bits: jax.Array, beta: jax.Array, penalty: jax.Array, key: jax.Array, steps: jax.Array
    ) -> Outcome:
        return _call(target, bits, key, steps, (*tables[0], tables[1], beta, penalty), logits=False)

    variables, (inputs, input_starts), moves = energy.formula.variables, circuit.inputs, move_table(circuit)
    visits, groups, items, *_ = gain_terms(energy)
    first_groups = offsets(visits[:, 1] + visits[:, 2])[:-1]
    readers, reader_starts = Formula(variables, inputs & ~1, input_starts, circuit.outputs).occurrences
    nodes = np.zeros((variables + 1, 7), np.int32)  # Node in solver/native/sweep/sweeps.hpp
    nodes[visits[:, 0], 0], nodes[visits[:, 0], 1] = first_groups, offsets(groups[:, 0] * groups[:, 1])[first_groups]
    nodes[:, 2], nodes[visits[:, 0], 3:] = reader_starts[0::2], visits[:, [1, 2, 4, 5]]
    gates = readers, circuit.outputs.astype(np.int32), inputs, input_starts.astype(np.int32)
    draws = moves, circuit.members[0], flip_noise(GROUP), gumbel_noise(GROUP)
    own = *clause_terms(energy), nodes, groups, items, *gates, *draws
    return Sweep(advance, (own, np.arange(len(moves), dtype=np.int32)), _QUICK_COMPILE)


def _slots(variables: Array, reach: int, count: int) -> tuple[Array, Array]:
    """Share each variable's occurrences among 16-bit sums that cannot overflow.

    Returns the slot of each occurrence, and where each variable's slots start.
    """
    capacity = max(np.iinfo(np.int16).max // reach, 1)
    degrees = np.bincount(variables, minlength=count)
    order = np.argsort(variables, kind="stable")
    place = np.empty(len(variables), np.int64)
    place[order] = np.arange(len(variables)) - np.repeat(offsets(degrees)[:-1], degrees)
    starts = offsets(-(-degrees // capacity))
    return (starts[variables] + place // capacity).astype(np.int32), starts.astype(np.int32)


def block_sweep(machine: Machine, instruction_set: str | None = None) -> Sweep:
    target = _target("block", instruction_set)

    def advance(
        tables: Any, bits: jax.Array, beta: jax.Array, penalty: jax.Array, key: jax.Array, steps: jax.Array
    ) -> Outcome:
        chooser, kinds, *rest = tables
        outcome = _call(target, bits, key, steps, (*rest, chooser.targets(beta, penalty)[kinds]), logits=True)
        assert outcome.logits is not None
        return outcome._replace(logits=outcome.logits / UNIT)

    sizes = [len(bucket.literals) for bucket in machine.buckets]
    parts = np.array(
        [
            (kind, size, count)
            for size, bucket in zip(sizes, machine.buckets, strict=True)
            for kind, count in zip(*np.unique(bucket.kinds, return_counts=True), strict=True)
        ],
        np.int32,
    )
    literals = np.concatenate([bucket.literals.T.ravel() for bucket in machine.buckets])
    inputs = machine.gates[np.array(sizes) - 1, :, :-1].astype(np.int64)
    reach = max(
        np.abs(np.clip(sign * inputs[..., :-1], 0, None).sum(-1) + sign * inputs[..., -1]).max() for sign in (1, -1)
    )
    slots = _slots(literals >> 1, max(reach, 1), machine.variables)
    own = (parts[:, 1:].copy(), literals, *slots, machine.gates, logistic_noise(GROUP, UNIT))
    return Sweep(advance, (machine.chooser, parts[:, 0].copy(), *clause_terms(machine.energy), *own), _QUICK_COMPILE)
