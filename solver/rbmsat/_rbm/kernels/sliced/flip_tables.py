"""The tables of `flips.hpp`.

What a variable saves by being true is a bias plus a weighted term for each of its clauses, which counts in the chains
where all the other literals are false. A negative term is stored as its complement, less its weight. A clause with
more other literals than the arity is *linked*: its terms have two items, whatever its length.

The words are the variables, one that holds every chain, the links, and one for each linked clause.
"""

from typing import Any, NamedTuple

import numpy as np

from rbmsat._formula.formula import Array, Formula, offsets, spans
from rbmsat._rbm.kernels.sliced.tiles import DEPTH, LANES, Tiling, displacements, falseness, item_type, scored_weights
from rbmsat._rbm.kernels.sliced.weights import HEAVIEST, Weights
from rbmsat._rbm.kernels.term_groups import Terms, by_size, merged_pairs
from rbmsat._rbm.kernels.tiles import ranks_of
from rbmsat._rbm.model.energy import Energy

MOST_ARITY = 5
LINK_COST = 5  # of a literal in a linked clause, in items: it also takes two passes and a word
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


def choose_arity(formula: Formula) -> tuple[int, int]:
    """The arity that makes a step cheapest, and the literals that are then in linked clauses."""
    literals = np.bincount(np.minimum(formula.lengths, MOST_ARITY + 2), formula.lengths, MOST_ARITY + 3)
    linked = {arity: int(literals[arity + 2 :].sum()) for arity in range(1, MOST_ARITY + 1)}
    if not linked.pop(1):
        return 1, 0
    return min(linked.items(), key=lambda choice: choice[0] * len(formula.literals) + LINK_COST * choice[1])


class _Clauses:
    """In tiles, the linked ones first. Their literals stand in the order of their colours."""

    def __init__(self, formula: Formula, arity: int) -> None:
        lengths = formula.lengths
        runs = (2 * (lengths <= arity + 1) + formula.hard).astype(np.int8)
        self.order = np.argsort(runs.astype(np.int64) << 32 | -lengths & 0x7FFFFFFF, kind="stable")
        self.formula = ordered = formula.take(self.order)
        self.linked = int(np.count_nonzero(runs < 2))
        self.tiling = Tiling.of(runs[self.order], ordered.lengths)
        self.linked_tiles = int(np.count_nonzero(self.tiling.leaders < self.linked))
        self.owners = ordered.owners
        literals = ordered.literals[: ordered.starts[self.linked]]
        keys = self.owners[: len(literals)].astype(np.int64) << 32 | formula.colours[literals >> 1]
        literals[:] = literals[np.argsort(keys, kind="stable")]
        self.seats = self.tiling.origins()[self.owners] + displacements(spans(np.zeros_like(lengths), ordered.lengths))
        self.first_link = formula.variables + 1
        self.first_clause_word = self.first_link + int(self.tiling.starts[self.linked_tiles]) * LANES * DEPTH
        self.words = self.first_clause_word + self.linked_tiles * LANES

    def terms(self, weights: Array) -> list[Terms]:
        """The sums 2v and 2v + 1 have the soft and the hard terms of variable v. Items are literals that are false."""
        formula, weights = self.formula, weights[self.order]
        count = formula.starts[self.linked]
        owners, (chunks, places) = self.owners[:count], np.divmod(self.seats[:count], LANES * DEPTH)
        links = self.first_link + (chunks * DEPTH + places % DEPTH) * LANES + places // DEPTH
        words = np.stack([self.first_clause_word + self.tiling.lanes[owners], links], 1).astype(np.int32)
        parts = [(formula.literals[:count], owners, 2 * words + 1)]
        for members, columns in by_size(
            formula.literals, formula.starts[self.linked : -1], formula.lengths[self.linked :]
        ):
            parts += [(own, self.linked + members, np.delete(columns, i, 0).T) for i, own in enumerate(columns)]
        return [
            Terms(own & ~1 | formula.hard[clauses], weights[clauses] * (1 - 2 * (own & 1)), others)
            for own, clauses, others in parts
            if len(own)
        ]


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


def _weight_bits(terms: list[Terms], most_penalty: int) -> tuple[int, int, bool]:
    """The lowest and the highest bit that a term's weight may have, and whether the weights must be stored."""
    used = 0
    for part in terms:
        sizes = np.abs(part.weight)
        used |= int(np.bitwise_or.reduce(sizes, initial=0))
        used |= (1 << (most_penalty * int(sizes.max(where=part.owner & 1 == 1, initial=0))).bit_length()) - 1
    used = used or 1
    return (used & -used).bit_length() - 1, used.bit_length() - 1, used.bit_count() > 1 or most_penalty > 0


def lay_out(energy: Energy, blocks: int = 1) -> Layout:
    """For a team of so many blocks."""
    formula, whole, variables = energy.formula, Weights.of(energy), energy.formula.variables
    arity, _ = choose_arity(formula)
    clauses, biases = _Clauses(formula, arity), np.zeros(2 * variables)
    terms = clauses.terms(whole.of_clauses)
    if not whole.most_penalty and len(formula.literals) <= MOST_MERGED:
        terms = _merged(terms, biases)
    for part in terms:
        biases += np.bincount(part.owner, np.minimum(part.weight, 0) if part.items.size else part.weight, len(biases))
    terms = [part for part in terms if part.items.size]
    lowest_bit, highest_bit, weighted = _weight_bits(terms, whole.most_penalty)

    owners = np.concatenate([np.zeros(0, np.int32), *(part.owner >> 1 for part in terms)])
    degrees = np.bincount(owners, minlength=variables)
    chunk_cost = (arity + 1 + weighted * (highest_bit - lowest_bit + 1) / 2) / 2
    split_bits = _split_bits(formula.colours, degrees, chunk_cost, blocks)
    order = np.lexsort((-degrees, -split_bits, formula.colours))
    splits, colours = 1 << split_bits[order], formula.colours[order]
    tiling = Tiling.of(colours, degrees[order], splits)
    origins = np.empty(variables, np.int64)
    origins[order] = tiling.origins()

    always, item = 4 * variables, item_type(clauses.words)
    items = np.full((arity, max(tiling.entries, LANES * DEPTH)), always, item)
    items[0] = always | 1
    weights = np.zeros(items.shape[1] if weighted else DEPTH, np.uint16)
    ends = offsets(np.array([len(part.owner) for part in terms], np.int64))
    for part, ranks in zip(terms, np.split(ranks_of(owners), ends[1:-1]), strict=False):
        seats = origins[part.owner >> 1] + displacements(ranks, split_bits[part.owner >> 1])
        negation = (part.weight < 0).astype(item) << item(arity > 1)
        for column, literals in enumerate(part.items.T):
            items[column][seats] = falseness(literals).astype(item) ^ (0 if column else negation)
        if weighted:
            weights[seats] = np.abs(part.weight) | (part.owner & 1) * (HEAVIEST + 1)

    seats = np.full(tiling.tiles * LANES, -8, np.int32)
    seats[spans(tiling.lanes, splits)] = np.repeat(8 * order + split_bits[order], splits)
    soft_biases, hard_biases = (tiling.by_lane(biases[2 * order + hard].astype(np.int32), 0) for hard in (0, 1))
    clause_items = np.full(clauses.tiling.entries, always, item)
    clause_items[clauses.seats] = falseness(clauses.formula.literals)
    scored, score_unit = scored_weights(energy)
    tables = Tables(
        colour_starts=offsets(np.bincount(colours[tiling.leaders])).astype(np.int32),
        tiles=tiling.headers(splits=splits),
        rows=np.column_stack([seats, soft_biases]),
        hard_biases=hard_biases,
        items=np.ascontiguousarray(items.reshape(arity, -1, LANES * DEPTH).swapaxes(0, 1)),
        weights=weights,
        clause_tiles=clauses.tiling.headers(kinds=clauses.formula.hard),
        clause_items=clause_items,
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
