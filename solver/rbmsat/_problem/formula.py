"""A weighted formula in flat arrays.

Variables count from 0. Literal 2v is variable v and 2v + 1 is its negation. An assignment has one
byte a variable: 0, 1 or, where it may be partial, FREE.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbmsat import _native

HARD = 2**64 - 1  # the weight of a hard clause; above the cost of every model
FREE = 2
PIECE = 1 << 18  # literals handled at once, so that temporaries stay in the cache and memory stays flat

Array = NDArray[Any]
Assignment = NDArray[np.uint8]
Rows = tuple[NDArray[np.int32], NDArray[np.int64]]


def offsets(lengths: Array) -> NDArray[np.int64]:
    """Where rows of these lengths start when laid end to end, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def spans(starts: Array, lengths: Array) -> NDArray[np.int64]:
    """The ranges [start, start + length), laid end to end."""
    ends = offsets(lengths)
    places: NDArray[np.int64] = np.repeat(starts - ends[:-1], lengths)
    places += np.arange(ends[-1])
    return places


def ranks_of(keys: Array, counts: NDArray[np.int32] | None = None) -> NDArray[np.int32]:
    """For each key, how many equal ones come before it. `counts` has those of earlier calls, and gets these too."""
    ranks = np.empty(len(keys), np.int32)
    _native.take_turns(keys, np.zeros(keys.max(initial=0) + 1, np.int32) if counts is None else counts, ranks)
    return ranks


def pieces(loads: Array) -> list[slice]:
    """Cut a sequence into stretches of about PIECE literals."""
    cuts = np.searchsorted(offsets(loads), np.arange(0, loads.sum(), PIECE))
    return [slice(a, b) for a, b in pairwise([*cuts, len(loads)]) if a < b]


def among(keys: Array, ordered: Array) -> NDArray[np.bool_]:
    """Which keys a sorted, non-empty array holds. On millions of keys, NumPy's set functions take ten times as long."""
    return np.equal(ordered.take(np.searchsorted(ordered, keys), mode="clip"), keys)


def take_rows(rows: Rows, which: Array) -> Rows:
    items, starts = rows
    lengths = starts[which + 1] - starts[which]
    return items[spans(starts[which], lengths)], offsets(lengths)


def components(rows: Rows, nodes: int) -> NDArray[np.int32]:
    """For each node, the lowest node that a chain of rows joins it to."""
    labels = np.empty(nodes, np.int32)
    _native.components(rows, labels)
    return labels


def renaming(literals: Array) -> NDArray[np.int32]:
    """The new name of each literal, if these, one of each variable, become the positive ones in turn."""
    new = np.empty(2 * len(literals), np.int32)
    new[literals], new[literals ^ 1] = np.arange(len(new)).reshape(-1, 2).T
    return new


def truth_of(values: Assignment) -> Assignment:
    """One byte a literal: 1 where it is true."""
    truth = np.empty(2 * len(values), np.uint8)
    truth[0::2], truth[1::2] = values == 1, values == 0
    return truth


def as_assignment(values: Array, variables: int) -> Assignment:
    """For a native loop over clauses. An integer's value may be cut off, but never to 0 or 1."""
    if len(values) != variables:
        raise ValueError(f"{len(values)} values for {variables} variables")
    return values if values.dtype == np.uint8 else np.clip(values, -1, FREE).astype(np.int8).view(np.uint8)


def to_dimacs(literals: Array) -> Array:
    signed: Array = ((literals >> 1) + 1) * (1 - 2 * (literals & 1))
    return signed


def from_dimacs(literals: Array) -> NDArray[np.int32]:
    coded: NDArray[np.int32] = (2 * (np.abs(literals) - 1) + (literals < 0)).astype(np.int32)
    return coded


@dataclass(frozen=True, eq=False)
class Formula:
    variables: int
    literals: NDArray[np.int32]
    starts: NDArray[np.int64]  # [clauses + 1]
    weights: NDArray[np.uint64]  # [clauses]

    @classmethod
    def of(cls, literals: Array, starts: Array, weights: Array) -> Formula:
        """With as many variables as the highest literal needs."""
        return cls((int(literals.max(initial=-2)) >> 1) + 1, literals, starts, weights)

    @classmethod
    def of_lists(cls, clauses: Sequence[Sequence[int]]) -> Formula:
        """All are hard."""
        literals = np.array([literal for clause in clauses for literal in clause], np.int32)
        starts = offsets(np.fromiter(map(len, clauses), np.int64))
        return cls.of(literals, starts, np.full(len(clauses), HARD, np.uint64))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy leaves the cached tables behind."""
        return Formula, (self.variables, self.literals, self.starts, self.weights)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def size(self) -> int:
        return len(self.literals)

    @property
    def dtype(self) -> np.dtype[np.generic]:
        """The type of a model's values."""
        return np.dtype(np.uint8)

    @property
    def rows(self) -> Rows:
        return self.literals, self.starts

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    @cached_property
    def hard(self) -> NDArray[np.bool_]:
        return np.equal(self.weights, HARD)

    @property
    def owners(self) -> NDArray[np.int32]:
        """The clause of each entry of `literals`."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    @cached_property
    def occurrences(self) -> Rows:
        """The clauses of each literal."""
        starts = offsets(np.bincount(self.literals, minlength=2 * self.variables))
        clauses = np.empty(len(self.literals), np.int32)
        _native.transpose(self.rows, starts.copy(), clauses)
        return clauses, starts

    @cached_property
    def colours(self) -> NDArray[np.int32]:
        """A colour for each variable, such that no clause has two variables of one colour."""
        colours = np.empty(self.variables, np.int32)
        _native.colour(self.occurrences, len(self), colours)
        return colours

    def support(self, values: Array) -> NDArray[np.float64]:
        """For each literal, the sum of the values of the clauses that hold it."""
        sums, lengths = np.zeros(2 * self.variables), self.lengths
        for piece in pieces(lengths):
            literals = self.literals[self.starts[piece.start] : self.starts[piece.stop]]
            np.add.at(sums, literals, np.repeat(values[piece].astype(np.float64), lengths[piece]))
        return sums

    def soft_support(self) -> NDArray[np.float64]:
        """For each literal, the weight of the soft clauses that hold it."""
        soft = self.select(~self.hard)
        return soft.support(soft.weights)

    def unsatisfied(self, values: Assignment) -> NDArray[np.bool_]:
        """The clauses that have no true literal."""
        marks = np.empty(len(self), np.bool_)
        _native.mark_false(self.rows, as_assignment(values, self.variables), marks)
        return marks

    def cost(self, values: Assignment) -> int:
        """The exact cost of an assignment, or HARD when it breaks a hard clause."""
        return _native.cost(self.rows, self.weights, as_assignment(values, self.variables))

    def select(self, mask: NDArray[np.bool_]) -> Formula:
        if mask.all():
            return self
        if 4 * np.count_nonzero(mask) < len(mask):
            return self.take(np.flatnonzero(mask))
        lengths = self.lengths
        literals = self.literals[np.repeat(mask, lengths)]
        return Formula(self.variables, literals, offsets(lengths[mask]), self.weights[mask])

    def take(self, clauses: Array) -> Formula:
        return Formula(self.variables, *take_rows(self.rows, clauses), self.weights[clauses])

    def keep_literals(self, mask: NDArray[np.bool_]) -> Formula:
        if mask.all():
            return self
        return Formula(self.variables, self.literals[mask], offsets(mask)[self.starts], self.weights)

    def renamed(self, numbers: Array, variables: int) -> Formula:
        """With each variable under its new number, among so many."""
        literals = (2 * numbers[self.literals >> 1] + (self.literals & 1)).astype(np.int32)
        return Formula(variables, literals, self.starts, self.weights)

    def ending_in(self, literals: Array) -> Formula:
        """Each clause with one more literal."""
        longer = np.insert(self.literals, self.starts[1:], literals)
        return Formula(self.variables, longer, offsets(self.lengths + 1), self.weights)

    def with_weights(self, weights: Array) -> Formula:
        return Formula(self.variables, self.literals, self.starts, weights.astype(np.uint64))

    def restrict(self, partial: Assignment) -> Formula:
        """What is left of the formula under a partial assignment. Clauses may become empty."""
        rest = self.select(self.unsatisfied(partial))
        return rest.keep_literals(np.repeat(partial == FREE, 2)[rest.literals])

    def compact(self) -> tuple[Formula, Array]:
        """The formula on the variables that it uses, and their former numbers."""
        if self.variables > 4 * len(self.literals):
            used, places = np.unique(self.literals >> 1, return_inverse=True)
            literals = (2 * places + (self.literals & 1)).astype(np.int32)
            return Formula(len(used), literals, self.starts, self.weights), used
        present = np.zeros(self.variables, np.bool_)
        _native.mark_used(self.rows, present)
        used = present.nonzero()[0]
        if len(used) == self.variables:
            return self, used
        renamed = np.cumsum(np.repeat(present, 2), dtype=np.int32) - np.int32(1)
        return Formula(len(used), renamed[self.literals], self.starts, self.weights), used

    def dimacs(self, batch: int = 20_000) -> Iterator[list[list[int]]]:
        """The clauses as PySAT takes them, in batches that bound the memory of the lists."""
        for first in range(0, len(self), batch):
            starts = self.starts[first : first + batch + 1]
            flat = to_dimacs(self.literals[starts[0] : starts[-1]]).tolist()
            yield [flat[a:b] for a, b in pairwise((starts - starts[0]).tolist())]


NO_CLAUSES = Formula.of_lists([])


def join(parts: Sequence[Formula]) -> Formula:
    return Formula(
        max(part.variables for part in parts),
        np.concatenate([part.literals for part in parts]),
        offsets(np.concatenate([part.lengths for part in parts])),
        np.concatenate([part.weights for part in parts]),
    )


def implications(pairs: Formula) -> Rows:
    """For each literal, those that the binary clauses imply from it."""
    clauses, starts = Formula(pairs.variables, pairs.literals ^ 1, pairs.starts, pairs.weights).occurrences
    negations = np.repeat(np.arange(2 * pairs.variables, dtype=np.int32) ^ 1, np.diff(starts))
    return (pairs.literals[0::2] ^ pairs.literals[1::2])[clauses] ^ negations, starts
