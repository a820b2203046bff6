"""Collapsed Gibbs sampling in XLA: with the hidden units summed out, p(v) is exp(-beta * energy(v)).

Variables of one colour share no clause, so they are independent given the rest and move at once.
Colours are cut into batches of one padded shape, and the program loops over them.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.kernels import packed, xla
from rbmsat._rbm.kernels.sweep import GROUP, Outcome, Sweep, flip_noise
from rbmsat._rbm.kernels.tiles import SHORT, Limits, Tiles, lay_out
from rbmsat._rbm.model.energy import Energy

# A narrow tile's sums stay in a CPU's first cache.
NARROW = Limits(rows=256, tile_cost=100)
# Where XLA's loops drive an accelerator, or each batch ends in a sum across devices, every tile waits for launches.
WIDE = Limits(rows=1 << 14, tile_cost=20_000)
SHARDED = WIDE._replace(padding=1.25)  # clauses are sharded only when memory is short


def packed_sweep(energy: Energy, chains: int, limits: Limits, shards: int = 1) -> Sweep:
    """Puts the chains in the order of the tiles, takes the steps, and puts them back."""

    def advance(
        tables: tuple[Tiles, Array],
        bits: jax.Array,
        beta: jax.Array,
        penalty: jax.Array,
        key: jax.Array,
        steps: jax.Array,
    ) -> Outcome:
        tiles, groups = tables[0], len(bits)
        true = xla.rows(bits.T, tiles.variables)
        literals = jnp.stack([~true, true], axis=1).reshape(-1, groups)
        words = jnp.concatenate([literals, ~jnp.zeros((tiles.words - len(literals), groups), jnp.uint32)])
        result = packed.run(*tables, words, beta.reshape(-1, GROUP), penalty.reshape(-1, GROUP), key, steps, shards)
        return Outcome(
            ~xla.rows(result.words, tiles.false_words).T,
            ~xla.rows(result.best_words, tiles.false_words).T,
            result.cost.ravel(),
            result.broken.ravel(),
            result.best_cost.ravel(),
        )

    tables = lay_out(energy, shards, limits), np.tile(flip_noise(chains), (shards, 1))
    return Sweep(advance, jax.tree.map(lambda table: table[0], tables) if shards == 1 else tables)


def gather_chain_bytes(energy: Energy) -> int:
    """Of one chain, beyond its variables: the links with their padding and copies, and a few sums of a tile."""
    lengths = energy.formula.lengths
    return int(lengths[lengths > SHORT].sum()) + 16 * min(energy.formula.variables, WIDE.rows)


def gather_sweep(energy: Energy, chains: int, shards: int = 1, device: Any = None) -> Sweep:
    if shards > 1:
        return packed_sweep(energy, chains, SHARDED, shards)
    return packed_sweep(energy, chains, NARROW if device is None or device.platform == "cpu" else WIDE)
