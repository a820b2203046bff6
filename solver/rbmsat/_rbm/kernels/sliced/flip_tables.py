"""The tables of `flips.hpp`.

A variable's gain is a bias plus its terms, which `terms.py` describes. A negative term is stored as its complement,
and the bias is less by its weight.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, offsets, ranks_of, spans
from rbmsat._rbm.kernels.sliced.terms import Clauses, choose_arity
from rbmsat._rbm.kernels.sliced.tiles import DEPTH, LANES, Tiling, displacements, falseness, item_type, scored_weights
from rbmsat._rbm.kernels.sliced.weights import HEAVIEST, Weights
from rbmsat._rbm.kernels.term_groups import Terms, merged_pairs
from rbmsat._rbm.model.energy import Energy

MOST_MERGED = 4_000_000  # literals: merging the terms of a cut halves them, but has to sort them
# A colour takes about as long as its tiles shared among this many warps of each block, plus its longest tile.
# The cost of a tile is counted in chunks: those of its rows, these to start it, and these for each halving of a split.
BUSY_WARPS, TILE_COST, SPLIT_COST = 12, 3.0, 1.5
SPLIT_DEPTHS = (1, 2, 3, 4, 6, 8, 12, 16, 32, 128)  # the chunks of a lane that are tried for each colour


class Sizes(NamedTuple):
    """`FlipSizes`"""

    variables: int
    colours: int
    clause_tiles: int
    linked_tiles: int
    first_link: int
    first_clause_word: int
    words: int
    arity: int
    planes: int
    lowest_bit: int
    highest_bit: int
    weighted: int
    penalised: int


class Tables(NamedTuple):
    """As in `FlipBuffers`."""

    colour_starts: Any
    tiles: Any
    rows: Any
    hard_biases: Any
    items: Any
    weights: Any
    clause_tiles: Any
    clause_items: Any
    clause_weights: Any


class Layout(NamedTuple):
    sizes: Sizes
    tables: Tables
    weights: Weights
    score_unit: float


def _merged(terms: list[Terms], biases: Array) -> list[Terms]:
    """With one term for each neighbour in a soft clause of two literals, if its weight fits."""
    pairs, extra = [part for part in terms if part.items.shape[1] == 1], np.zeros_like(biases)
    if not pairs:
        return terms
    merged = merged_pairs(Terms(*map(np.concatenate, zip(*pairs, strict=True))), extra)
    if merged.weight.max(initial=0) > HEAVIEST:
        return terms
    biases += extra
    return [merged._replace(weight=merged.weight.astype(np.int32)), *(t for t in terms if t.items.shape[1] != 1)]


def _split_bits(colours: Array, degrees: Array, chunk_cost: float, blocks: int) -> Array:
    """For each variable, the logarithm of the lanes that share its terms. Short rows wait least, but waste most."""
    width = int(degrees.max()) // DEPTH + 2
    kinds, kind_of, counts = np.unique(
        colours.astype(np.int64) * width + -(-degrees // DEPTH), return_inverse=True, return_counts=True
    )
    kind_colours, chunks = np.divmod(kinds, width)
    firsts = np.flatnonzero(np.diff(kind_colours, prepend=-1))
    bits = np.ceil(np.log2(np.clip(chunks / np.array(SPLIT_DEPTHS)[:, None], 1, LANES))).astype(np.int32)
    costs = TILE_COST + SPLIT_COST * bits + chunk_cost * -(-chunks >> bits)
    shared = np.add.reduceat(costs * (counts << bits), firsts, 1) / (LANES * BUSY_WARPS * blocks)
    best = (shared + np.maximum.reduceat(costs, firsts, 1)).argmin(0)
    chosen: Array = bits[best[kind_colours], np.arange(len(kinds))][kind_of]
    return chosen


def _survey(terms: Iterable[Terms], biases: Array, most_penalty: int) -> tuple[Array, int]:
    """Completes the biases. Returns each variable's count of terms, and the bits that a term's weight may have."""
    degrees, used = np.zeros(len(biases) // 2, np.int32), 0
    for owners, weights, items in terms:
        np.add.at(biases, owners, (np.minimum(weights, 0) if items.size else weights).astype(np.float64))
        if items.size:
            ranks_of(owners >> 1, degrees)
            used |= int(np.bitwise_or.reduce(np.abs(weights)))
            heaviest_hard = most_penalty * int((np.abs(weights) * (owners & 1)).max())
            used |= (1 << heaviest_hard.bit_length()) - 1
    return degrees, used or 1


def _fill(terms: Iterable[Terms], origins: Array, split_bits: Array, items: Array, weights: Array | None) -> None:
    """`items` is [chunks, arity, LANES * DEPTH]."""
    arity, counts = items.shape[1], np.zeros(len(origins), np.int32)
    for part in (part for part in terms if part.items.size):
        variables = part.owner >> 1
        seats = origins[variables] + displacements(ranks_of(variables, counts), split_bits[variables])
        if weights is not None:
            weights[seats] = np.abs(part.weight) | (part.owner & 1) * (HEAVIEST + 1)
        seats += seats // (LANES * DEPTH) * (LANES * DEPTH * (arity - 1))
        negation = (part.weight < 0) * np.int32(1 if arity == 1 else 2)
        for column, literals in enumerate(part.items.T):
            items.reshape(-1)[seats + column * LANES * DEPTH] = falseness(literals) ^ (0 if column else negation)


def lay_out(energy: Energy, blocks: int = 1) -> Layout:
    """For a team of so many blocks. The terms of a large formula are made twice, rather than held."""
    formula, whole, variables = energy.formula, Weights.of(energy), energy.formula.variables
    arity, _ = choose_arity(formula)
    clauses, biases = Clauses(formula, arity), np.zeros(2 * variables)
    terms: Callable[[], Iterable[Terms]] = partial(clauses.terms, whole.of_clauses)
    if not whole.most_penalty and len(formula.literals) <= MOST_MERGED:
        terms = _merged(list(terms()), biases).copy
    degrees, used_bits = _survey(terms(), biases, whole.most_penalty)
    lowest_bit, highest_bit = (used_bits & -used_bits).bit_length() - 1, used_bits.bit_length() - 1
    weighted = highest_bit > lowest_bit or whole.most_penalty > 0

    chunk_cost = (arity + 1 + weighted * (highest_bit - lowest_bit + 1) / 2) / 2
    split_bits = _split_bits(formula.colours, degrees, chunk_cost, blocks)
    order = np.lexsort((-degrees, -split_bits, formula.colours))
    splits, colours = 1 << split_bits[order], formula.colours[order]
    tiling = Tiling.of(colours, degrees[order], splits)
    origins = np.empty(variables, np.int64)
    origins[order] = tiling.origins()

    always = 4 * variables
    items = np.full((max(tiling.starts[-1], 1), arity, LANES * DEPTH), always, item_type(clauses.words))
    items[:, 0] = always | 1
    weights = np.zeros(items[:, 0].size if weighted else DEPTH, np.uint16)
    _fill(terms(), origins, split_bits, items, weights if weighted else None)

    seats = np.full(tiling.tiles * LANES, -8, np.int32)
    seats[spans(tiling.lanes, splits)] = np.repeat(8 * order + split_bits[order], splits)
    soft_biases, hard_biases = (tiling.by_lane(biases[2 * order + hard].astype(np.int32), 0) for hard in (0, 1))
    scored, score_unit = scored_weights(energy)
    tables = Tables(
        colour_starts=offsets(np.bincount(colours[tiling.leaders])).astype(np.int32),
        tiles=tiling.headers(splits=splits),
        rows=np.column_stack([seats, soft_biases]),
        hard_biases=hard_biases,
        items=items,
        weights=weights,
        clause_tiles=clauses.tiling.headers(kinds=formula.hard[clauses.order]),
        clause_items=clauses.items(),
        clause_weights=clauses.tiling.by_lane(scored[clauses.order], 0),
    )
    sizes = Sizes(
        variables=variables,
        colours=len(tables.colour_starts) - 1,
        clause_tiles=clauses.tiling.tiles,
        linked_tiles=clauses.linked_tiles,
        first_link=clauses.first_link,
        first_clause_word=clauses.first_clause_word,
        words=clauses.words,
        arity=arity,
        planes=whole.planes,
        lowest_bit=lowest_bit,
        highest_bit=highest_bit,
        weighted=int(weighted),
        penalised=int(whole.most_penalty > 0),
    )
    return Layout(sizes, tables, whole, score_unit)
