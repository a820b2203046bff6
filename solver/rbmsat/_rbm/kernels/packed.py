"""The steps of the gather kernel of `collapsed` in XLA, on the words and tiles that `tiles.py` describes.

Words are [places, groups], and numbers that differ by chain end in [groups, GROUP].
"""

from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._rbm.kernels import xla
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.kernels.tiles import DEPTH, EARLIER, LATER, OWN, Sums, Tiles

_BITS = np.uint32(1) << np.arange(GROUP, dtype=np.uint32)


class Result(NamedTuple):
    """An `Outcome` in the order of the tiles."""

    words: jax.Array
    best_words: jax.Array  # without the links
    cost: jax.Array
    broken: jax.Array
    best_cost: jax.Array


def _at(table: Any, index: Any) -> jax.Array:
    entry: jax.Array = jax.lax.dynamic_index_in_dim(table, index, keepdims=False, allow_negative_indices=False)
    return entry


def _gather(words: jax.Array, items: jax.Array) -> jax.Array:
    """XLA clamps each index at both ends. On a CPU, one unsigned bound lets the compiler drop both."""
    return xla.rows(words, jnp.minimum(items, len(words) - 1))


def _written(words: jax.Array, start: Any, new: jax.Array) -> jax.Array:
    return jax.lax.dynamic_update_slice_in_dim(words, new, start, 0, allow_negative_indices=False)


def _pack(marks: jax.Array) -> jax.Array:
    return jnp.sum(jnp.where(marks, _BITS, 0), -1, jnp.uint32)


def _sum(sums: Sums, index: Any, words: jax.Array, penalty: jax.Array) -> jax.Array:
    """[rows, groups, GROUP]. Bit i counts as 2^i until the end, which saves a shift and rounds nothing."""

    def add(tile: jax.Array, total: jax.Array) -> jax.Array:
        items, weights = _at(sums.items, tile), _at(sums.weights, tile)[..., None, None]
        terms = reduce(jnp.bitwise_and, [_gather(words, column) for column in items])
        for depth in range(DEPTH):
            weight = weights[0, depth] + weights[1, depth] * penalty if len(weights) > 1 else weights[0, depth]
            total += (terms[depth, ..., None] & _BITS).astype(jnp.int32).astype(jnp.float32) * weight
        return total

    empty = jnp.zeros((sums.items.shape[-1], *penalty.shape), jnp.float32)
    total: jax.Array = jax.lax.fori_loop(_at(sums.starts, index), _at(sums.starts, index + 1), add, empty)
    return total * (1 / _BITS.view(np.int32)).astype(np.float32)


def _link(tiles: Tiles, batch: Any, side: int, words: jax.Array) -> jax.Array:
    """Each link of the batch becomes the AND of its literal and its neighbour on one side."""
    if (links := tiles.links) is None:
        return words

    def join(tile: jax.Array, words: jax.Array) -> jax.Array:
        items = _at(links.items, tile).reshape(3, -1)
        joined = _gather(words, items[side]) & _gather(words, items[OWN])
        return _written(words, tiles.first_link + tile * len(joined), joined)

    linked: jax.Array = jax.lax.fori_loop(_at(links.starts, batch), _at(links.starts, batch + 1), join, words)
    return linked


def _over_rows(sums: jax.Array) -> jax.Array:
    return xla.weigh(jnp.ones(len(sums), jnp.float32), sums.reshape(len(sums), -1)).reshape(sums.shape[1:])


def _update(
    tiles: Tiles, batch: jax.Array, words: jax.Array, beta: jax.Array, penalty: jax.Array, noise: jax.Array, shards: int
) -> jax.Array:
    gain = xla.total(_sum(tiles.gains, batch, words, penalty), shards)
    if tiles.spread is not None:
        gain = jax.lax.cond(_at(tiles.spread, batch), lambda g: g.at[0].set(_over_rows(g)), lambda g: g, gain)
    first = 2 * len(gain) * batch
    false = jax.lax.dynamic_slice_in_dim(words, first, len(gain), allow_negative_indices=False)
    false ^= _pack(jnp.where(false[..., None] & _BITS, -gain, gain) * beta < noise.reshape(gain.shape))
    return _link(tiles, batch, EARLIER, _written(words, first, jnp.concatenate([false, ~false])))


def _score(scores: Sums, words: jax.Array, penalty: jax.Array, shards: int) -> jax.Array:
    """[2, groups, GROUP]: the cost and the broken levels."""
    kinds = jnp.arange(len(scores.starts) - 1)
    sums = jax.lax.map(lambda kind: _over_rows(_sum(scores, kind, words, penalty)), kinds)
    return jnp.pad(xla.total(sums, shards), ((0, 2 - len(kinds)), (0, 0), (0, 0)))


def run(
    tiles: Tiles,
    noise: Any,
    words: jax.Array,
    beta: jax.Array,
    penalty: jax.Array,
    key: jax.Array,
    steps: jax.Array,
    shards: int = 1,
) -> Result:
    batches, literals = len(tiles.variables), 2 * tiles.variables.size

    def step(index: jax.Array, before: Result) -> Result:
        starts = xla.noise_starts(xla.random_words(xla.fold(key, index), tiles.variables.size)).reshape(batches, -1)

        def update(batch: jax.Array, words: jax.Array) -> jax.Array:
            return _update(tiles, batch, words, beta, penalty, xla.noise_windows(noise, _at(starts, batch)), shards)

        words = before.words
        if tiles.links is not None:
            words = jax.lax.fori_loop(0, batches, lambda i, words: _link(tiles, batches - 1 - i, LATER, words), words)
        words = jax.lax.fori_loop(0, batches, update, words)
        cost, broken = _score(tiles.scores, words, penalty, shards)
        better = (cost < before.best_cost) & (broken < 0.5)
        best_words = words[:literals] & _pack(better) | before.best_words & ~_pack(better)
        return Result(words, best_words, cost, broken, jnp.where(better, cost, before.best_cost))

    unknown = jnp.full(beta.shape, jnp.inf, jnp.float32)
    result: Result = jax.lax.fori_loop(0, steps, step, Result(words, words[:literals], unknown, unknown, unknown))
    return result
