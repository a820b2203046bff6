"""The CPU sweep of `block`: a kernel of `solver/native/sweep/sweeps.cpp`, called through `jax.ffi`."""

from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._problem.formula import Array, offsets
from rbmsat._rbm.kernels.sweep import GROUP, Outcome, Sweep, logistic_noise
from rbmsat._rbm.kernels.term_groups import clause_terms
from rbmsat._rbm.kernels.vector import INSTRUCTION_SETS, KERNELS
from rbmsat._rbm.model.gates import UNIT
from rbmsat._rbm.model.machine import Machine

# XLA's older emitters compile the driver around a kernel in half the time. Later releases may drop the switch.
_QUICK_COMPILE = {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else None


@cache
def _target(instruction_set: str) -> str:
    name = f"rbmsat_block_{instruction_set}"
    jax.ffi.register_ffi_target(name, KERNELS[instruction_set]["block"], platform="cpu")
    return name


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
    target = _target(instruction_set or INSTRUCTION_SETS[0])

    def advance(
        tables: Any, bits: jax.Array, beta: jax.Array, penalty: jax.Array, key: jax.Array, steps: jax.Array
    ) -> Outcome:
        chooser, kinds, *rest = tables
        words, numbers = jax.ShapeDtypeStruct(bits.shape, jnp.uint32), jax.ShapeDtypeStruct(beta.shape, jnp.float32)
        results = words, words, numbers, numbers, numbers, jax.ShapeDtypeStruct((*bits.shape, GROUP), jnp.float32)
        control, choice = jnp.concatenate([jnp.uint32(steps)[None], key]), chooser.targets(beta, penalty)[kinds]
        *outcome, logits = jax.ffi.ffi_call(target, results)(bits, control, *rest, choice)
        return Outcome._make([*outcome, logits / UNIT])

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
