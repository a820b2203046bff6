"""Block Gibbs sampling of the formula-RBM in XLA: all hidden units at once, then all variables."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.kernels import xla
from rbmsat._rbm.kernels.sweep import GROUP, Outcome, Sweep, logistic_noise
from rbmsat._rbm.model.gates import HIDDEN, UNIT
from rbmsat._rbm.model.machine import Bucket, Chooser, Machine

ONE_HOT_BYTES, GATE_BYTES = 8, 12  # for each entry, with the copies that XLA makes to convert and transpose it
_QUICK_COMPILE = {"xla_gpu_autotune_level": 0}  # timing the variants of each product takes seconds


class _Tables(NamedTuple):
    buckets: tuple[Bucket, ...]  # `kinds` has one entry when all clauses share it
    chooser: Chooser
    gates: Array
    scorer: xla.Scorer
    noise: Array


def _messages(truth: jax.Array, bucket: Bucket, gate: jax.Array, noise: Array, key: jax.Array) -> list[jax.Array]:
    """Sample a bucket's hidden units, and return what they add to the logit of each of their literals."""

    def entry(i: int, j: int) -> jax.Array:  # `gate` is [input, unit, kind, chain]
        return xla.rows(gate[i, j], bucket.kinds)

    size, clauses = bucket.literals.shape
    inputs = [xla.rows(truth, row).astype(jnp.int16) for row in bucket.literals]
    hidden_logits = [sum((x * entry(i, j) for i, x in enumerate(inputs)), entry(-1, j)) for j in range(HIDDEN[size])]
    hidden = [logit > xla.noise_rows(noise, xla.fold(key, j), clauses) for j, logit in enumerate(hidden_logits)]
    return [sum((h * entry(i, j) for j, h in enumerate(hidden)), entry(i, -1)) for i in range(size)]


def _gather_step(tables: _Tables, gates: list[jax.Array], state: jax.Array, key: jax.Array) -> jax.Array:
    """The visible logits, in fixed point."""
    truth = xla.literal_table(state)
    logits = jnp.zeros(state.shape, jnp.int32)
    for index, (bucket, gate) in enumerate(zip(tables.buckets, gates, strict=True)):
        messages = _messages(truth, bucket, gate, tables.noise, xla.fold(key, index))
        for row, message in zip(bucket.literals, messages, strict=True):
            signed = message.astype(jnp.int32) * (1 - 2 * (row & 1))[:, None]
            logits = logits.at[row >> 1].add(signed, mode="promise_in_bounds", wrap_negative_indices=False)
    return logits


def _matmul_step(tables: _Tables, gates: list[jax.Array], state: jax.Array, key: jax.Array) -> jax.Array:
    """The same logits, with the gather and the scatter as products with a signed one-hot matrix."""
    logits = jnp.zeros(state.shape, jnp.float32)
    for (literals, kinds), gate in zip(tables.buckets, gates, strict=True):
        size, units = len(literals), HIDDEN[len(literals)]
        gate = gate[:, :, kinds].astype(jnp.float32)
        couplings, negated = gate[:size, :units], (literals & 1)[..., None]
        signs = (1 - 2 * negated).astype(jnp.bfloat16)
        one_hot = jnp.where((literals >> 1)[..., None] == jnp.arange(len(state)), signs, 0)
        inputs = _product("kcv,vb->kcb", one_hot, state) + negated
        hidden_logits = (inputs[:, None] * couplings).sum(0) + gate[-1, :units]
        hidden = xla.uniform(xla.fold(key, size), hidden_logits.shape) < jax.nn.sigmoid(hidden_logits / UNIT)
        logits += _product("kcv,kcb->vb", one_hot, (hidden * couplings).sum(1) + gate[:size, -1])
    return logits


def matmul_bytes(machine: Machine, chains: int) -> int:
    """Of a step's temporaries, if none is fused away: the one-hot matrices, and each clause's gate in each chain."""
    one_hot = sum(bucket.literals.size for bucket in machine.buckets) * machine.variables
    gates = sum(len(b.kinds) * (len(b.literals) + 1) * (HIDDEN[len(b.literals)] + 1) for b in machine.buckets)
    return ONE_HOT_BYTES * one_hot + GATE_BYTES * gates * chains


def _product(subscripts: str, *operands: Any) -> jax.Array:
    return jnp.einsum(subscripts, *(x.astype(jnp.bfloat16) for x in operands), preferred_element_type=jnp.float32)


def _share(bucket: Bucket, shard: int, shards: int, padding_kind: int) -> Bucket:
    if shards == 1:
        return bucket._replace(kinds=bucket.kinds[:1]) if np.ptp(bucket.kinds) == 0 else bucket
    padding = (0, -len(bucket.kinds) % shards)
    literals = np.pad(bucket.literals, ((0, 0), padding))
    return Bucket(
        literals[:, shard::shards], np.pad(bucket.kinds, padding, constant_values=padding_kind)[shard::shards]
    )


def xla_sweep(machine: Machine, chains: int, kernel: str, shards: int = 1) -> Sweep:
    visible_logits = {"gather": _gather_step, "matmul": _matmul_step}[kernel]

    def advance(
        tables: _Tables, bits: jax.Array, beta: jax.Array, penalty: jax.Array, key: jax.Array, steps: jax.Array
    ) -> Outcome:
        targets = tables.chooser.targets(beta, penalty)
        gates = [tables.gates[len(b.literals) - 1][targets].transpose(2, 3, 0, 1) for b in tables.buckets]

        def step(state: jax.Array, _: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
            hidden_key = xla.fold(key, 1 + (jax.lax.axis_index(xla.DEVICES) if shards > 1 else 0))
            logits = xla.total(visible_logits(tables, gates, state, hidden_key), shards).astype(jnp.float32)
            state = (logits > xla.noise_rows(tables.noise, xla.fold(key, 0), len(state))).astype(jnp.uint8)
            return state, logits, xla.total(tables.scorer(state), shards)

        outcome, logits = xla.iterate(step, lambda state: jnp.zeros(state.shape, jnp.float32), bits, key, steps)
        return outcome._replace(logits=logits.reshape(len(logits), -1, GROUP).transpose(1, 0, 2) / UNIT)

    def tables(shard: int) -> _Tables:
        buckets = tuple(_share(b, shard, shards, len(machine.chooser.weights) - 1) for b in machine.buckets)
        return _Tables(
            buckets, machine.chooser, machine.gates, xla.Scorer.of(parts[shard]), logistic_noise(chains, UNIT)
        )

    parts = machine.energy.split(shards)
    return Sweep(advance, xla.stack([tables(shard) for shard in range(shards)]), _QUICK_COMPILE)
