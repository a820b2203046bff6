"""The steps of `packed.py` as one Pallas kernel, for NVIDIA's GPUs.

XLA launches several kernels for each tile. But groups of chains are independent, so here one block of threads takes a
group through all batches of all steps, and needs only its own barriers between them.

Give `jnp.where` no Python number here: Pallas can lower one with the type of the condition.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.experimental import pallas
from jax.experimental.pallas import triton

from rbmsat._rbm.kernels import xla
from rbmsat._rbm.kernels.packed import Result
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.kernels.tiles import DEPTH, EARLIER, LATER, OWN, Sums, Tiles

ROWS_PER_WARP = 16  # sums that each thread holds: fewer hide more latency, and more make a barrier cheaper


def _bits() -> jax.Array:
    return jnp.left_shift(jnp.uint32(1), jnp.arange(GROUP, dtype=jnp.uint32))


def _unpack(words: jax.Array) -> jax.Array:
    return jnp.not_equal(words[:, None] & _bits(), 0)


def _pack(marks: jax.Array) -> jax.Array:
    return jnp.where(marks, _bits(), jnp.uint32(0)).sum(-1, dtype=jnp.uint32)


class _Block(NamedTuple):
    """What one block of threads works on. The tables and the words are references to the device's memory."""

    tiles: Tiles
    noise: Any
    words: Any  # [places]
    beta: jax.Array  # [GROUP]
    penalty: jax.Array
    chains: jax.Array  # their numbers among all
    interpret: bool

    def barrier(self) -> None:
        if not self.interpret:  # the interpreter has one thread
            triton.debug_barrier()

    def sum(self, sums: Sums, index: Any) -> jax.Array:
        """[rows, GROUP]"""
        _, arity, _, rows = sums.items.shape

        def add(tile: jax.Array, total: jax.Array) -> jax.Array:
            for depth in range(DEPTH):
                term = reduce(jnp.bitwise_and, [self.words[sums.items[tile, i, depth]] for i in range(arity)])
                weight = sums.weights[tile, 0, depth][:, None]
                if sums.weights.shape[1] > 1:
                    weight += sums.weights[tile, 1, depth][:, None] * self.penalty
                total += jnp.where(_unpack(term), weight, jnp.float32(0))
            return total

        empty = jnp.zeros((rows, GROUP), jnp.float32)
        total: jax.Array = jax.lax.fori_loop(sums.starts[index], sums.starts[index + 1], add, empty)
        return total

    def link(self, batch: jax.Array, side: int) -> None:
        if (links := self.tiles.links) is None:
            return
        rows = links.items.shape[-1]

        def join(tile: jax.Array, _: None) -> None:
            for depth in range(DEPTH):
                joined = self.words[links.items[tile, side, depth]] & self.words[links.items[tile, OWN, depth]]
                self.words[pallas.ds(self.tiles.first_link + (tile * DEPTH + depth) * rows, rows)] = joined

        jax.lax.fori_loop(links.starts[batch], links.starts[batch + 1], join, None)
        self.barrier()

    def update(self, batch: jax.Array, key: tuple[jax.Array, jax.Array]) -> None:
        gain = self.sum(self.tiles.gains, batch)
        rows = len(gain)
        if self.tiles.spread is not None:
            spread = self.tiles.spread[batch] != 0
            gain = jax.lax.cond(spread, lambda g: jnp.broadcast_to(g.sum(0), g.shape), lambda g: g, gain)
        places = (batch * rows + jnp.arange(rows, dtype=jnp.int32)).astype(jnp.uint32)
        noise = self.noise[xla.noise_starts(xla.random_words_at(key, places))[:, None] + self.chains]
        false = self.words[pallas.ds(2 * rows * batch, rows)]
        false ^= _pack(jnp.where(_unpack(false), -gain, gain) * self.beta < noise)
        self.barrier()  # several threads may read one old word
        self.words[pallas.ds(2 * rows * batch, rows)] = false
        self.words[pallas.ds(2 * rows * batch + rows, rows)] = ~false
        self.barrier()
        self.link(batch, EARLIER)

    def keep(self, best_words: Any, mask: jax.Array) -> None:
        """Copy the chains of the mask."""
        batches, rows = self.tiles.variables.shape

        def copy(batch: jax.Array, _: None) -> None:
            at = pallas.ds(2 * rows * batch, 2 * rows)
            best_words[at] = self.words[at] & mask | best_words[at] & ~mask

        jax.lax.fori_loop(0, (mask != 0).astype(jnp.int32) * batches, copy, None)
        self.barrier()


def _kernel(
    tiles: Tiles, noise: Any, control: Any, beta: Any, penalty: Any, *outputs: Any, interpret: bool = False
) -> None:
    _, _, words, best_words, *scores = outputs  # the first two are the inputs that share their memory
    chains = pallas.program_id(0) * GROUP + jnp.arange(GROUP, dtype=jnp.int32)
    block, batches = _Block(tiles, noise, words, beta[...], penalty[...], chains, interpret), tiles.variables.shape[0]

    def step(index: jax.Array, before: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        key = xla.fold_word(control[0], control[1], index), xla.fold_word(control[1], control[0], index)
        if tiles.links is not None:
            jax.lax.fori_loop(0, batches, lambda i, _: block.link(batches - 1 - i, LATER), None)
        jax.lax.fori_loop(0, batches, lambda batch, _: block.update(batch, key), None)
        cost = block.sum(tiles.scores, 0).sum(0)
        broken = block.sum(tiles.scores, 1).sum(0) if tiles.scores.starts.shape[0] > 2 else jnp.zeros_like(cost)
        better = (cost < before[-1]) & (broken < 0.5)
        block.keep(best_words, _pack(better))
        return cost, broken, jnp.where(better, cost, before[-1])

    unknown = jnp.full(GROUP, jnp.inf, jnp.float32)
    results = jax.lax.fori_loop(0, control[2].astype(jnp.int32), step, (unknown,) * 3)
    for score, result in zip(scores, results, strict=True):
        score[...] = result


def run(
    tiles: Tiles,
    noise: Any,
    words: jax.Array,
    beta: jax.Array,
    penalty: jax.Array,
    key: jax.Array,
    steps: jax.Array,
    interpret: bool = False,
) -> Result:
    shared = tiles, noise, jnp.append(key, jnp.uint32(steps))
    own = beta, penalty, words.T, words.T[:, : 2 * tiles.variables.size]
    outputs = [jax.ShapeDtypeStruct(array.shape, array.dtype) for array in (*own[2:], beta, beta, beta)]
    warps = max(max(tiles.gains.items.shape[-1], tiles.scores.items.shape[-1]) // ROWS_PER_WARP, 1)
    first_word_input = len(jax.tree.leaves(shared)) + 2

    def by_group(array: Any) -> pallas.BlockSpec:
        return pallas.BlockSpec((None, array.shape[1]), lambda group: (group, 0))

    words, best_words, *scores = pallas.pallas_call(
        partial(_kernel, interpret=interpret),
        outputs,
        grid=(len(beta),),
        in_specs=(*jax.tree.map(lambda _: pallas.BlockSpec(), shared), *map(by_group, own)),
        out_specs=[by_group(output) for output in outputs],
        input_output_aliases={first_word_input: 0, first_word_input + 1: 1},
        # One stage: a load must not be moved ahead of the barrier before it.
        compiler_params=triton.CompilerParams(num_warps=warps, num_stages=1),
        interpret=interpret,
        name="collapsed_steps",
    )(*shared, *own)
    return Result(words.T, best_words.T, *scores)
