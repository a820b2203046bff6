"""The tables of `gates.hpp` and `tries.hpp`, and a call of that kernel.

The words are the circuit's inputs, one that holds every chain, and then one for each lane of each tile: the
definitions level by level, the soft clauses and the hard ones.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from rbmsat._problem.formula import Array, offsets, spans
from rbmsat._rbm.kernels.sliced.cuda import Card
from rbmsat._rbm.kernels.sliced.program import TRIES, Call, Program
from rbmsat._rbm.kernels.sliced.tiles import (
    DEPTH,
    LANES,
    TOTALS_BYTES,
    Kind,
    Tiling,
    displacements,
    falseness,
    scored_weights,
)
from rbmsat._rbm.kernels.sweep import GROUP, flip_noise, gumbel_noise
from rbmsat._rbm.model.energy import Energy
from rbmsat._reductions.circuit import Circuit

MOVES_BYTES, RISE_BINS, MOST_REPAIRS = 4608, 512, 7  # kMovesBytes, kRiseBins and below kLongestMove


class Sizes(NamedTuple):
    """`CircuitSizes`"""

    inputs: int
    first_gate: int
    levels: int
    first_soft_tile: int
    first_hard_tile: int
    tiles: int


class Tables(NamedTuple):
    """As in `TryBuffers`."""

    level_starts: Any
    tiles: Any
    items: Any
    clause_weights: Any
    reader_starts: Any
    readers: Any
    decisions: Any
    decision_of: Any
    flip_noise: Any
    gumbel_noise: Any


class Layout(NamedTuple):
    tables: Tables
    program: Program
    score_unit: float


def _readers(words: Array, tiles: Array, sizes: Sizes) -> tuple[Array, Array]:
    """From the word that each operand reads, and its tile: where each source's readers start, and the readers."""
    is_gate, (gate_tiles, lanes) = words >= sizes.first_gate, np.divmod(words - sizes.first_gate, LANES)
    keys = (np.where(is_gate, sizes.inputs + gate_tiles, words) * sizes.tiles + tiles) * LANES + lanes
    keys.sort()
    firsts = np.flatnonzero(np.diff(keys // LANES, prepend=-1))
    sources, readers = np.divmod(keys[firsts] // LANES, sizes.tiles)
    starts = offsets(np.bincount(sources, minlength=sizes.inputs + sizes.tiles))
    gates = np.bitwise_or.reduceat(1 << keys % LANES, firsts)
    return starts.astype(np.int32), np.column_stack([readers, gates]).astype(np.uint32)


def lay_out(circuit: Circuit, energy: Energy, groups: int, card: Card) -> Layout:
    """`energy` is that of the circuit's clauses."""
    rest, defined = circuit.rest, len(circuit.paired)
    literals = np.concatenate([circuit.operands[0], rest.literals])
    lengths = np.concatenate([np.diff(circuit.operands[1]), rest.lengths])
    levels = np.unique(circuit.levels, return_inverse=True)[1]
    level_count = int(levels.max(initial=-1)) + 1
    kinds = np.concatenate([np.where(circuit.paired, Kind.PAIRED, Kind.OR), rest.hard])
    stages = np.concatenate([levels, level_count + rest.hard])
    # Within a level, gates of like size stay in the circuit's order, where those that change together stand together.
    size_class = np.ceil(2 * np.log2(-(-lengths // DEPTH)))
    first_read = np.minimum.reduceat(literals, offsets(lengths)[:-1]) * (stages >= level_count)
    order = np.lexsort((first_read, size_class, kinds, stages))
    tiling = Tiling.of((4 * stages + kinds)[order], lengths[order])
    stage_starts = offsets(np.bincount(stages[order][tiling.leaders], minlength=level_count + 2))
    first_gate = (circuit.inputs // LANES + 1) * LANES
    sizes = Sizes(circuit.inputs, first_gate, level_count, *stage_starts[-3:].tolist())
    words = first_gate + tiling.tiles * LANES

    lanes = np.empty(len(order), np.int64)
    lanes[order] = tiling.lanes
    word_of = np.concatenate([np.arange(circuit.inputs), first_gate + lanes[:defined]])
    literals = 2 * word_of[literals >> 1] | literals & 1
    # A row repeats its operands to the depth of its tile, so that a trace may pick any entry.
    padded = DEPTH * np.diff(tiling.starts)[tiling.lanes // LANES]
    ranks, rows = spans(np.zeros_like(padded), padded), np.repeat(order, padded)
    items = np.full(tiling.entries, 4 * circuit.inputs | 1, np.uint32)
    seats = np.repeat(tiling.origins(), padded) + displacements(ranks)
    items[seats] = falseness(literals)[offsets(lengths)[rows] + ranks % lengths[rows]]

    scored, score_unit = scored_weights(energy)
    weights = tiling.by_lane(np.pad(scored, (defined, 0))[order], 0)
    reader_starts, readers = _readers(literals >> 1, np.repeat(lanes // LANES, lengths), sizes)
    counts = np.diff(circuit.firsts)
    tables = Tables(
        level_starts=stage_starts.astype(np.int32),
        tiles=tiling.headers(kinds[order]),
        items=items,
        clause_weights=weights[sizes.first_soft_tile * LANES :],
        reader_starts=reader_starts,
        readers=readers,
        decisions=np.column_stack([circuit.kinds, circuit.firsts[:-1], counts]).astype(np.int32),
        decision_of=np.repeat(np.arange(len(counts), dtype=np.int32), counts),
        flip_noise=flip_noise(0),
        gumbel_noise=gumbel_noise(0),
    )
    near_bytes = MOVES_BYTES + TOTALS_BYTES + 4 * (sizes.tiles - sizes.first_soft_tile) + sizes.tiles
    return Layout(tables, Program(TRIES, card, sizes, 4 * words, near_bytes, groups), score_unit)


def control(steps: int, width: int, repairs: int, seed: int, beta: float, penalty: float, unit: float) -> Array:
    """A `TryControl`."""
    numbers = np.array([beta, penalty, unit], np.float32).view(np.uint32)
    return np.concatenate(
        [np.array([steps, width, min(repairs, MOST_REPAIRS), *divmod(seed, 2**32)], np.uint32), numbers]
    )


def take_steps(call: Call, tables: Tables, bits: Any, control: Any, order: Any) -> tuple[jax.Array, ...]:
    """The new bits, the best ones, [groups, 4, GROUP] of `TryScores`, and each group's counts of rises."""
    words = jax.ShapeDtypeStruct(bits.shape, np.uint32)
    scores = jax.ShapeDtypeStruct((len(bits), 4, GROUP), np.float32)
    rises = jax.ShapeDtypeStruct((len(bits), RISE_BINS), np.int32)
    return tuple(call.run([bits, control, order, *tables], [words, words, scores, rises]))
