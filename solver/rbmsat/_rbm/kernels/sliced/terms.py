"""A formula's clauses in tiles, and the terms that they give its variables.

What a variable saves by being true has a weighted term for each of its clauses, which counts in the chains where all
the other literals are false. A clause with more other literals than the arity is *linked*: its terms have two items,
whatever its length. The words are the variables, one that holds every chain, the links, and one for each linked clause.
"""

from collections.abc import Iterator

import numpy as np

from rbmsat._problem.formula import Array, Formula, pieces, spans
from rbmsat._rbm.kernels.sliced.tiles import DEPTH, LANES, Tiling, displacements, falseness, item_type
from rbmsat._rbm.kernels.term_groups import Terms, by_size

MOST_ARITY = 5
LINK_COST = 5  # of a literal in a linked clause, in items: it also takes two passes and a word


def choose_arity(formula: Formula) -> tuple[int, int]:
    """The arity that makes a step cheapest, and the literals that are then in linked clauses."""
    counts = np.bincount(formula.lengths)
    literals = counts * np.arange(len(counts))
    linked = {arity: int(literals[arity + 2 :].sum()) for arity in range(1, MOST_ARITY + 1)}
    if not linked.pop(1):
        return 1, 0
    return min(linked.items(), key=lambda choice: choice[0] * len(formula.literals) + LINK_COST * choice[1])


class Clauses:
    """The linked ones come first, with their literals in the order of their colours."""

    def __init__(self, formula: Formula, arity: int) -> None:
        self._formula, lengths = formula, formula.lengths
        runs = (lengths <= arity + 1) * np.int8(2) + formula.hard
        self.order = np.lexsort((-lengths.astype(np.int32), runs))
        self._lengths, self._linked = lengths[self.order], int(np.count_nonzero(runs < 2))
        self.tiling = Tiling.of(runs[self.order], self._lengths)
        self.linked_tiles = int(np.count_nonzero(self.tiling.leaders < self._linked))
        self.first_link = formula.variables + 1
        self.first_clause_word = self.first_link + int(self.tiling.starts[self.linked_tiles]) * LANES * DEPTH
        self.words = self.first_clause_word + self.linked_tiles * LANES

    def _pieces(self) -> Iterator[tuple[slice, Formula, int]]:
        """Each with how many of its clauses are linked."""
        for piece in pieces(self._lengths):
            part = self._formula.take(self.order[piece])
            linked = int(np.clip(self._linked - piece.start, 0, len(part)))
            if literals := part.starts[linked]:
                keys = (
                    part.owners[:literals].astype(np.int64) << 32 | self._formula.colours[part.literals[:literals] >> 1]
                )
                part.literals[:literals] = part.literals[np.argsort(keys, kind="stable")]
            yield piece, part, linked

    def _seats(self, piece: slice) -> Array:
        lengths = self._lengths[piece]
        seats = displacements(spans(np.zeros_like(lengths), lengths))
        seats += np.repeat(self.tiling.origins(piece), lengths)
        return seats

    def items(self) -> Array:
        items = np.full(self.tiling.entries, 4 * self._formula.variables, item_type(self.words))
        for piece, part, _ in self._pieces():
            items[self._seats(piece)] = falseness(part.literals)
        return items

    def terms(self, weights: Array) -> Iterator[Terms]:
        """The sums 2v and 2v + 1 have the soft and the hard terms of variable v. Items are literals that are false."""
        for piece, part, linked in self._pieces():
            found, own_weights = [], weights[self.order[piece]]
            if count := part.starts[linked]:
                owners, (chunks, places) = part.owners[:count], np.divmod(self._seats(piece)[:count], LANES * DEPTH)
                links = self.first_link + (chunks * DEPTH + places % DEPTH) * LANES + places // DEPTH
                words = np.stack([self.first_clause_word + self.tiling.lanes[piece][owners], links], 1)
                found.append((part.literals[:count], owners, 2 * words.astype(np.int32) + 1))
            for members, columns in by_size(part.literals, part.starts[linked:-1], part.lengths[linked:]):
                found += [(own, linked + members, np.delete(columns, i, 0).T) for i, own in enumerate(columns)]
            for own, clauses, others in found:
                yield Terms(own & ~1 | part.hard[clauses], own_weights[clauses] * (1 - 2 * (own & 1)), others)
