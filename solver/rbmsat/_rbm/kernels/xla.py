"""What the XLA sweeps share. A state is [variables, chains] bytes: chains on the last axis vectorise."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.kernels.sweep import GROUP, NOISE_ENTRIES, Outcome
from rbmsat._rbm.model.energy import Energy

DEVICES = "devices"  # the name of the mesh axis
UNROLLED = 7  # longer clauses are evaluated by a segment operation, so the program stays small


def mix(x: jax.Array) -> jax.Array:
    """A 32-bit integer hash (Wellons' lowbias32)."""
    x = (x ^ x >> 16) * jnp.uint32(0x7FEB352D)
    x = (x ^ x >> 15) * jnp.uint32(0x846CA68B)
    mixed: jax.Array = x ^ x >> 16
    return mixed


def fold(key: jax.Array, data: Any) -> jax.Array:
    """A new key [2] for each value of `data`."""
    return mix(key + mix(jnp.uint32(data) + key[::-1]))


def random_words(key: jax.Array, count: int) -> jax.Array:
    return mix(mix(jnp.arange(count, dtype=jnp.uint32) + key[0]) ^ key[1])


def uniform(key: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    return ((random_words(key, int(np.prod(shape))) >> 9).astype(jnp.float32).reshape(shape) + 0.5) / 2**23


def noise_rows(table: Any, key: jax.Array, rows: int) -> jax.Array:
    """[rows, chains] from a table of `sweep`: one hash for each row, not for each chain."""
    return noise_windows(table, noise_starts(random_words(key, rows)))


def noise_starts(words: jax.Array) -> jax.Array:
    return (words % NOISE_ENTRIES).astype(jnp.int32)


def noise_windows(table: Any, starts: jax.Array) -> jax.Array:
    window = len(table) - NOISE_ENTRIES
    layout = jax.lax.GatherDimensionNumbers((1,), (), (0,))
    return jax.lax.gather(table, starts[:, None], layout, (window,), mode="promise_in_bounds")


def rows(table: jax.Array, which: Any) -> jax.Array:
    return table.at[which].get(mode="promise_in_bounds", wrap_negative_indices=False)


def literal_table(state: jax.Array) -> jax.Array:
    """[2 * variables, chains]: 1 where the literal is true."""
    return jnp.stack([state, state ^ 1], axis=1).reshape(-1, state.shape[1])


def _unpack(bits: jax.Array) -> jax.Array:
    return (bits.T[..., None] >> jnp.arange(GROUP, dtype=jnp.uint32) & 1).astype(jnp.uint8).reshape(bits.shape[1], -1)


def pack(state: jax.Array) -> jax.Array:
    grouped = state.reshape(len(state), -1, GROUP).astype(jnp.uint32)
    return (grouped << jnp.arange(GROUP, dtype=jnp.uint32)).sum(2, dtype=jnp.uint32).T


def stack(shards: list[Any]) -> Any:
    """The tables of one shard as they are, and those of several along a new first axis."""
    return shards[0] if len(shards) == 1 else jax.tree.map(lambda *tables: np.stack(tables), *shards)


def total(partial_sum: jax.Array, shards: int) -> jax.Array:
    return partial_sum if shards == 1 else jax.lax.psum(partial_sum, DEVICES)


class Scorer(NamedTuple):
    """The formula, laid out to give each chain's cost and broken levels."""

    short: tuple[tuple[Array, Array], ...]  # by size: literals [size, clauses], weights [2, clauses]
    long: tuple[Array, Array, Array] | None  # literals, their clauses, weights [2, clauses]

    @classmethod
    def of(cls, energy: Energy) -> "Scorer":
        formula, weights = energy.formula, energy.by_kind()
        lengths, short = formula.lengths, []
        for size in np.flatnonzero(np.bincount(lengths)[: UNROLLED + 1]):
            members = lengths == size
            short.append((formula.select(members).literals.reshape(-1, size).T, weights[:, members]))
        long = formula.select(lengths > UNROLLED)
        return cls(tuple(short), (long.literals, long.owners, weights[:, lengths > UNROLLED]) if len(long) else None)

    def __call__(self, state: jax.Array) -> jax.Array:
        truth = literal_table(state)
        parts = []
        for literals, weights in self.short:
            satisfied = rows(truth, literals[0])
            for others in literals[1:]:
                satisfied |= rows(truth, others)
            parts.append((weights, satisfied))
        if self.long is not None:
            literals, owners, weights = self.long
            parts.append((weights, jax.ops.segment_max(rows(truth, literals), owners, weights.shape[1], True)))
        return jnp.stack([weigh(weights, satisfied == 0) for weights, satisfied in parts]).sum(0)


def weigh(weights: Any, marks: jax.Array) -> jax.Array:
    return jnp.dot(weights, marks.astype(jnp.float32), precision="highest")


def iterate(
    step: Callable[[jax.Array, Any, jax.Array], tuple[jax.Array, Any, jax.Array]],
    start: Callable[[jax.Array], Any],
    bits: jax.Array,
    key: jax.Array,
    steps: jax.Array,
) -> tuple[Outcome, Any]:
    """Repeat `step(state, extra, key) -> state, extra, [cost, broken]`, and keep each chain's best state."""

    def body(index: jax.Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        state, extra, _, best, best_cost = carry
        state, extra, score = step(state, extra, fold(key, index))
        better = (score[0] < best_cost) & (score[1] < 0.5)
        return state, extra, score, jnp.where(better, state, best), jnp.where(better, score[0], best_cost)

    state = _unpack(bits)
    unknown = jnp.full((2, state.shape[1]), jnp.inf, jnp.float32)
    state, extra, score, best, best_cost = jax.lax.fori_loop(
        0, steps, body, (state, start(state), unknown, state, unknown[0])
    )
    return Outcome(pack(state), pack(best), score[0], score[1], best_cost), extra
