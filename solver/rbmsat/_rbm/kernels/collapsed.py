"""Collapsed Gibbs sampling in XLA: with the hidden units summed out, p(v) is exp(-beta * energy(v)).

Variables of one colour share no clause, so they are independent given the rest and move at once.
Colours are cut into batches of one padded shape, and the program loops over them.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._formula.formula import Array, offsets, spans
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


def _batches(energy: Energy) -> Array:
    """[batches, width] variables. Padding is the first number past them; what it writes is dropped."""
    formula = energy.formula
    order = np.argsort(formula.colours, kind="stable")
    colours = formula.colours[order]
    load = offsets(np.diff(formula.occurrences[1][::2])[order] + 1)
    # Half of the mean colour: smaller batches waste less on padding, larger ones less on the loop.
    capacity = load[-1] // (2 * (colours[-1] + 1)) + 1
    part = (load[:-1] - load[np.searchsorted(colours, colours)]) // capacity
    firsts = np.flatnonzero(np.diff(colours, prepend=-1) | np.diff(part, prepend=0))
    return _padded(order, np.diff(firsts, append=len(order)), formula.variables)


def _padded(items: Array, lengths: Array, padding: int) -> Array:
    table = np.full((len(lengths), lengths.max()), padding, np.int32)
    table.reshape(-1)[spans(np.arange(len(lengths)) * table.shape[1], lengths)] = items
    return table


def _flips(noise: Array, key: jax.Array, old: jax.Array, gain: jax.Array, beta: jax.Array) -> jax.Array:
    """`gain` is the energy that each variable saves by being true."""
    return (jnp.where(old, gain, -gain) * beta < xla.noise_rows(noise, key, len(old))).astype(jnp.uint8)


class _DenseTables(NamedTuple):
    variables: Array  # [batches, width]
    couplings: Array  # [batches, 2, width, variables]: soft and hard
    biases: Array  # [batches, 2, width]
    scorer: xla.Scorer
    noise: Array


def matmul_bytes(energy: Energy) -> int:
    """Of the couplings. Padding can make them many times the square of the variables."""
    return 2 * _batches(energy).size * energy.formula.variables * np.dtype(np.float32).itemsize


def _summed(shape: tuple[int, ...], places: Array, terms: Array) -> Array:
    """A float32 table of the terms at their flat places. They are summed in float64, but not in a dense copy."""
    table = np.zeros(shape, np.float32)
    places, members = np.unique(places, return_inverse=True)
    table.reshape(-1)[places] = np.bincount(members, terms)
    return table


def matmul_sweep(energy: Energy, chains: int) -> Sweep:
    """For clauses of at most two literals, where a variable's gain is linear in the others."""
    formula = energy.formula

    def advance(
        tables: _DenseTables, bits: jax.Array, beta: jax.Array, penalty: jax.Array, key: jax.Array, steps: jax.Array
    ) -> Outcome:
        def update(carry: Any, batch: Any) -> tuple[Any, None]:
            (state, key), (variables, couplings, biases) = carry, batch
            soft, hard = xla.weigh(couplings, state) + biases[..., None]
            old = state.at[variables].get(mode="clip")
            new = old ^ _flips(tables.noise, key, old, soft + penalty * hard, beta)
            return (state.at[variables].set(new, mode="drop"), xla.fold(key, 1)), None

        def step(state: jax.Array, _: Any, key: jax.Array) -> tuple[jax.Array, None, jax.Array]:
            state = jax.lax.scan(update, (state, key), (tables.variables, tables.couplings, tables.biases))[0][0]
            return state, None, tables.scorer(state)

        return xla.iterate(step, lambda _: None, bits, key, steps)[0]

    # A clause adds weight * sign to its literal's gain when the other literal is false, which is
    # 1 - y for the literal y, and y for -y.
    variables = _batches(energy)
    batch, seat = np.nonzero(variables < formula.variables)
    rows = np.empty(formula.variables, np.int64)  # of each variable's soft gain, in [batches * 2 * width]
    rows[variables[batch, seat]] = 2 * variables.shape[1] * batch + seat
    owners, own = formula.owners, formula.literals
    other = own[formula.starts[owners] + formula.starts[owners + 1] - 1 - np.arange(len(own))]
    row, signed = (
        rows[own >> 1] + variables.shape[1] * formula.hard[owners],
        energy.weights[owners] * (1 - 2 * (own & 1)),
    )
    shape = len(variables), 2, variables.shape[1]
    biases = _summed(shape, row, signed * ((own == other) | (other & 1 == 0)))
    couplings = _summed(
        (*shape, formula.variables),
        row * formula.variables + (other >> 1),
        signed * (own != other) * (2 * (other & 1) - 1),
    )
    return Sweep(advance, _DenseTables(variables, couplings, biases, xla.Scorer.of(energy), flip_noise(chains)))
