"""The gather kernel's view of a formula: weighted ANDs of words, in tiles of one shape.

A word has one bit for each of 32 chains. What a variable saves by being true is a sum with a term for each of its
clauses, which counts in the chains where all the other literals are false. A batch holds variables of one colour,
one in each row, and their terms fill as many tiles as the longest row needs (sliced ELLPACK). A variable with very
many terms is spread over all rows of a batch of its own.

Terms name words by their place in one array:

- for each batch, the chains where its variables are false, and then those where they are true;
- one word that holds every chain;
- a link for each literal of a long clause, whose literals stand in the order of their batches. Until a step reaches the
  literal, its link marks the chains where it and all later ones are false, and afterwards those where it and all
  earlier ones are. So the AND of the two neighbouring links is its term, at any length.
"""

from typing import Any, NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, Formula, offsets, ranks_of
from rbmsat._rbm.model.energy import Energy

DEPTH = 4  # terms in each row of a tile: more spend less on the loop, and more on padding
SHORT = 3  # literals: longer clauses get links, which cost two more passes but keep every term at two words
ROW_COST = 8  # to draw a row's flips, in terms
BATCH_COST = 3  # to start a batch, in starts of a tile
SPREAD_FROM = 1, 4, 16  # tiles that a variable's terms must fill for it to be spread; each is tried
FREE_PADDING = 1 << 12  # terms that are allowed beyond `Limits.padding`, so that small formulas get whole tiles


class Limits(NamedTuple):
    """What a device asks of the shape of a tile."""

    rows: int  # at most; a power of two
    tile_cost: int  # to start a tile, in terms
    padding: float = 2  # the most memory that speed may cost, as a factor on tiles of one row


class Sums(NamedTuple):
    """Sum i has the tiles from starts[i] up to starts[i + 1]."""

    starts: Any
    items: Any  # [tiles, words of a term, DEPTH, rows]
    weights: Any  # [tiles, kinds, DEPTH, rows]: soft weights and, as a second kind, levels that the penalty scales


class Links(NamedTuple):
    starts: Any  # [batches + 1], in tiles. The links themselves are in the same order
    items: Any  # [tiles, 3, DEPTH, rows]


EARLIER, LATER, OWN = range(3)  # the items of a link: its two neighbours, and its literal


class Tiles(NamedTuple):
    false_words: Any  # [variables]: the word that marks where each is false
    variables: Any  # [batches, rows]: any variable, where a row has none
    spread: Any  # [batches]: whether all rows belong to the variable of the first; None if they never do
    gains: Sums  # one for each batch
    scores: Sums  # the cost and, if there are hard clauses, the broken levels
    links: Links | None

    @property
    def first_link(self) -> int:
        return 2 * int(self.variables.size) + 1

    @property
    def words(self) -> int:
        return self.first_link + (0 if self.links is None else int(self.links.items.size) // 3)


class _Batches(NamedTuple):
    rows: int
    order: Array  # the variables, batch by batch
    firsts: Array  # [batches]: where each starts in `order`
    spread: Array  # [batches]

    def tiles(self, degrees: Array) -> Array:
        """How many each batch needs for so many terms of each variable."""
        most = np.maximum.reduceat(degrees[self.order], self.firsts)
        tiles: Array = -(-most // np.where(self.spread, DEPTH * self.rows, DEPTH))
        return tiles

    def places(self) -> Array:
        sizes, places = np.diff(self.firsts, append=len(self.order)), np.empty(len(self.order), np.int32)
        places[self.order] = np.arange(len(places)) + np.repeat(self.rows * np.arange(len(sizes)) - self.firsts, sizes)
        return places

    def seats(self, starts: Array, places: Array, ranks: Array) -> Array:
        """Where the term of each rank of the variable in each place stands, in [tiles * DEPTH * rows]."""
        batch, row = np.divmod(places, self.rows)
        seats: Array = starts[batch] * (DEPTH * self.rows) + np.where(
            self.spread[batch], ranks, ranks * self.rows + row
        )
        return seats


def _row_counts(limits: Limits) -> list[int]:
    return [1 << power for power in range(limits.rows.bit_length())]


def _batches(colours: Array, degrees: Array, limits: Limits) -> _Batches:
    """In the shape that makes a step cheapest. Like degrees share a batch, so that little is padded."""
    order = np.lexsort((-degrees, colours))
    ordered, changes = degrees[order], np.diff(colours[order], prepend=-1) != 0
    index, room = np.arange(len(order)), limits.padding * DEPTH * (-(-degrees // DEPTH)).sum() + FREE_PADDING

    def cut(rows: int, spread_from: int) -> _Batches:
        spread = ordered >= spread_from
        begins = changes | spread | np.roll(spread, 1)
        firsts = np.flatnonzero((index - np.maximum.accumulate(index * begins)) & rows - 1 == 0)
        return _Batches(rows, order, firsts, spread[firsts])

    def cost(batches: _Batches) -> float:
        rows, count, tiles = batches.rows, len(batches.firsts), int(batches.tiles(degrees).sum())
        if tiles * DEPTH * rows > room:
            return np.inf
        return limits.tile_cost * (tiles + BATCH_COST * count) + rows * (DEPTH * tiles + ROW_COST * count)

    never = int(degrees.max()) + 1
    shapes = {(rows, min(filled * DEPTH * rows, never)) for rows in _row_counts(limits)[1:] for filled in SPREAD_FROM}
    return min((cut(*shape) for shape in [(1, never), *sorted(shapes)]), key=cost)


class _Table:
    """Tiles that are being filled, one for each shard."""

    def __init__(self, shards: int, tiles: int, columns: int, rows: int, padding: np.generic) -> None:
        self.array = np.full((shards, tiles, columns, DEPTH, rows), padding)

    def put(self, shard: Array, seats: Array, column: Array | int, values: Array) -> None:
        _, tiles, columns, _, rows = self.array.shape
        tile, seat = np.divmod(seats, DEPTH * rows)
        self.array.reshape(-1, DEPTH * rows)[(shard.astype(np.int32) * tiles + tile) * columns + column, seat] = values


class _Occurrences(NamedTuple):
    """For each entry of a formula's `literals`."""

    shards: Array
    ranks: Array  # among those of its variable in its shard

    @classmethod
    def of(cls, formula: Formula, shards: int, long: int) -> "_Occurrences":
        """The first `long` are those of long clauses, whose links must stay together. The rest are dealt out evenly."""
        variables = formula.literals >> 1
        ranks = ranks_of(variables)
        if shards == 1:
            return cls(np.zeros(len(ranks), np.uint8), ranks)
        owners = ranks % shards
        owners[:long] = formula.owners[:long] % shards
        for shard in range(shards):
            at = np.flatnonzero(owners == shard)
            ranks[at] = ranks_of(variables[at])
        return cls(owners, ranks)

    def degrees(self, formula: Formula, count: int) -> Array:
        """The most that one shard has of each variable, among the first `count`."""
        degrees = np.zeros(formula.variables, np.int32)
        np.maximum.at(degrees, formula.literals[:count] >> 1, self.ranks[:count] + 1)
        return degrees


def _sorted(energy: Energy) -> tuple[Formula, Array]:
    """The formula and its weights: long clauses first, with their literals in the order of their colours."""
    formula = energy.formula
    if formula.lengths.max() <= SHORT:
        return formula, energy.weights.astype(np.float32)
    order = np.argsort(formula.lengths <= SHORT, kind="stable")
    result = formula.take(order)
    literals = result.literals[: result.starts[np.count_nonzero(result.lengths > SHORT)]]
    keys = result.owners[: len(literals)].astype(np.int64) << 32 | formula.colours[literals >> 1]
    literals[:] = literals[np.argsort(keys, kind="stable")]
    return result, energy.weights[order].astype(np.float32)


def _scores(formula: Formula, weights: Array, items: list[Array], padding: int, shards: int, limits: Limits) -> Sums:
    """A clause is false in the AND of its `items`."""
    shard, kinds = np.arange(len(formula), dtype=np.int32) % shards, 1 + bool(formula.hard.any())
    ranks = ranks_of(shard * 2 + formula.hard)
    counts = np.array([ranks.max(initial=-1, where=formula.hard == kind) + 1 for kind in range(kinds)])
    rows = min(
        _row_counts(limits),
        key=lambda n: (-(-counts // (DEPTH * n))).sum() * (limits.tile_cost + DEPTH * n) + kinds * ROW_COST * n,
    )
    starts = offsets(-(-counts // (DEPTH * rows))).astype(np.int32)
    seats = ranks + formula.hard * starts[1] * (DEPTH * rows)
    words = _Table(shards, starts[-1], len(items), rows, np.uint32(padding))
    factors = _Table(shards, starts[-1], 1, rows, np.float32(0))
    for column, values in enumerate(items):
        words.put(shard, seats, column, values)
    factors.put(shard, seats, 0, weights)
    return Sums(np.tile(starts, (shards, 1)), words.array, factors.array)


def lay_out(energy: Energy, shards: int, limits: Limits) -> Tiles:
    """Every array has the shards as an extra first axis. They have the same batches, and their sums add up."""
    formula, weights = _sorted(energy)
    lengths, literals = formula.lengths.astype(np.int32), formula.literals
    long_clauses = int(np.count_nonzero(lengths > SHORT))
    long, arity = int(formula.starts[long_clauses]), 2 if lengths.max() > 2 else 1
    occurrences = _Occurrences.of(formula, shards, long)
    degrees = occurrences.degrees(formula, len(literals))
    batches = _batches(energy.formula.colours, degrees, limits)
    rows, places = batches.rows, batches.places()
    variables = np.zeros((len(batches.firsts), rows), np.int32)
    variables.reshape(-1)[places] = np.arange(len(places))
    everywhere = np.uint32(2 * variables.size)  # the word that holds every chain
    false_words = (places + places // rows * rows)[:, None] + np.array([0, rows], np.int32)
    words = false_words.ravel()[literals]

    starts = offsets(batches.tiles(degrees)).astype(np.int32)
    gain_items = _Table(shards, starts[-1], arity, rows, everywhere)
    gain_weights = _Table(shards, starts[-1], 1 + bool(formula.hard.any()), rows, np.float32(0))
    score_items = [np.full(len(formula), everywhere) for _ in range(arity + 1)]

    def seats(starts: Array, at: Array | slice) -> Array:
        return batches.seats(starts, places[literals[at] >> 1], occurrences.ranks[at])

    def add_terms(at: Array | slice, clauses: Array, items: list[Array]) -> None:
        shard, found = occurrences.shards[at], seats(starts, at)
        gain_weights.put(shard, found, formula.hard[clauses], np.where(literals[at] & 1, -1, 1) * weights[clauses])
        for column, values in enumerate(items):
            gain_items.put(shard, found, column, values)

    for size in range(1, min(lengths.max(), SHORT) + 1):
        clauses = np.flatnonzero(lengths == size)
        firsts = formula.starts[clauses]
        for own in range(size):
            add_terms(firsts + own, clauses, [words[firsts + other] for other in range(size) if other != own])
            score_items[own][clauses] = words[firsts + own]

    links = None
    if long:
        link_starts = offsets(batches.tiles(occurrences.degrees(formula, long))).astype(np.int32)
        link_seats, ends = seats(link_starts, slice(long)), formula.starts[: long_clauses + 1]
        link_words = link_seats + int(everywhere) + 1
        earlier, later = np.roll(link_words, 1), np.roll(link_words, -1)
        earlier[ends[:-1]] = later[ends[1:] - 1] = everywhere
        add_terms(slice(long), formula.owners[:long], [earlier, later])
        score_items[0][:long_clauses] = link_words[ends[1:] - 1]
        link_items = _Table(shards, link_starts[-1], 3, rows, everywhere)
        for column, values in ((EARLIER, earlier), (LATER, later), (OWN, words[:long])):
            link_items.put(occurrences.shards[:long], link_seats, column, values)
        links = Links(np.tile(link_starts, (shards, 1)), link_items.array)

    def shared(array: Array) -> Array:
        return np.broadcast_to(array, (shards, *array.shape))

    return Tiles(
        shared(false_words[:, 0].astype(np.uint32)),
        shared(variables),
        shared(batches.spread.astype(np.int32)) if batches.spread.any() else None,
        Sums(shared(starts), gain_items.array, gain_weights.array),
        _scores(formula, weights, score_items, int(everywhere), shards, limits),
        links,
    )
