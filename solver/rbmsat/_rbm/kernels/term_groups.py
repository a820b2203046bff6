"""The vector kernels' view of a formula: sums of weighted ANDs of words, in groups of like terms.

A word has one bit for each of 32 chains. Word l marks the chains where literal l is false. Terms of
one weight and arity form a term group, which the kernel counts in bytes and multiplies once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, offsets, pieces, spans, take_rows
from rbmsat._rbm.model.energy import Energy

MOST_TERMS = 255  # what a byte counts
LONG = 6  # from this length on a clause has a word of its own: constant work a literal, at a higher constant
WINDOW = 1 << 13  # variables that are reordered among themselves; more would scatter memory accesses
MERGE_SPREAD = 2**12  # pairs are merged only below this ratio of weights, where float32 cancels safely
_PADDING = np.zeros(64, np.int32)  # kItemPadding in solver/native/sweep/sweeps.hpp


class Terms(NamedTuple):
    owner: Array  # the sum that the term belongs to
    weight: Array
    items: Array  # [terms, arity] words


class Gains(NamedTuple):
    visits: Array
    term_groups: Array
    items: Array
    occurrences: Array  # in long clauses
    long_clauses: int


def _grouped(terms: list[Terms], owners: int) -> tuple[Array, Array, Array]:
    """Term groups [groups, 3] of (arity, count, weight's bits), the groups of each owner, and the items."""
    terms = [t for t in terms if len(t.owner)] or terms
    owner = np.concatenate([t.owner for t in terms])
    weight = np.concatenate([t.weight.astype(np.float32) for t in terms]).view(np.int32)
    arity = np.concatenate([np.full(len(t.owner), t.items.shape[1], np.int32) for t in terms])
    # Each list entry has one arity, so a stable sort also keeps equal arities together.
    order = np.argsort(owner.astype(np.int64) << 32 | weight.view(np.uint32), kind="stable")
    if len(terms) == 1:
        items = terms[0].items.take(order, 0).ravel()
    else:
        items = np.concatenate([t.items.ravel() for t in terms])[spans(offsets(arity)[order], arity[order])]
    owner, weight, arity = owner[order], weight[order], arity[order]
    firsts = np.flatnonzero(np.diff(owner, prepend=-1) | np.diff(weight, prepend=0) | np.diff(arity, prepend=0))
    lengths = np.diff(firsts, append=len(owner))
    parts = -(-lengths // MOST_TERMS)
    firsts = np.repeat(firsts, parts) + MOST_TERMS * spans(np.zeros_like(parts), parts)
    groups = np.stack([arity[firsts], np.diff(firsts, append=len(owner)), weight[firsts]], axis=1)
    return (
        groups.astype(np.int32),
        np.bincount(owner[firsts], minlength=owners).astype(np.int32),
        items.astype(np.int32),
    )


def by_size(literals: Array, starts: Array, lengths: Array) -> Iterator[tuple[Array, Array]]:
    """For each size: which of the clauses have it, and their literals [size, clauses]."""
    for size in np.flatnonzero(np.bincount(lengths)):
        members = np.flatnonzero(lengths == size)
        yield members, literals.take(starts[members] + np.arange(size)[:, None])


def clause_terms(energy: Energy) -> tuple[Array, Array, Array]:
    """The two sums, soft and hard, whose terms are the clauses: each chain's cost and its broken levels."""
    formula, parts = energy.formula, []
    order, lengths = np.argsort(formula.hard, kind="stable"), formula.lengths
    for piece in pieces(lengths[order]):
        clauses = order[piece]
        kinds, weights = formula.hard[clauses].astype(np.int32), energy.weights[clauses]
        sizes = by_size(formula.literals, formula.starts[clauses], lengths[clauses])
        parts.append(_grouped([Terms(kinds[at], weights[at], columns.T) for at, columns in sizes], 2))
    groups, counts, items = zip(*parts, strict=True)
    return np.concatenate(groups), np.stack(counts).sum(0, dtype=np.int32), np.concatenate([*items, _PADDING])


def _records(energy: Energy) -> Array:
    """What an occurrence needs of its clause, side by side: in a large formula each lookup misses the cache."""
    formula = energy.formula
    records = np.empty(len(formula), [("start", "i8"), ("weight", "f4"), ("size", "i2"), ("hard", "i2")])
    records["start"], records["weight"] = formula.starts[:-1], energy.weights
    records["size"], records["hard"] = np.minimum(formula.lengths, LONG), formula.hard
    return records


def merged_pairs(pairs: Terms, biases: Array) -> Terms:
    """One positive term for each neighbour, by [y false] = 1 - [y true]. Halves the work of a cut."""
    positive = pairs.items[:, 0] & 1 == 0
    np.add.at(biases, pairs.owner[positive], pairs.weight[positive])
    keys, places = np.unique(pairs.owner.astype(np.int64) << 32 | pairs.items[:, 0] | 1, return_inverse=True)
    weight = np.bincount(places, np.where(positive, -pairs.weight, pairs.weight))
    keys, weight = keys[weight != 0], weight[weight != 0]
    owner, negative = (keys >> 32).astype(np.int32), weight < 0
    np.add.at(biases, owner[negative], weight[negative])
    return Terms(owner, np.abs(weight), (keys.astype(np.int32) ^ negative)[:, None])


def gain_terms(energy: Energy) -> Gains:
    """The tables of the collapsed kernel.

    The sums 2i (soft) and 2i + 1 (hard) are what the i-th variable visited saves by being true: a term
    for each of its clauses, which is 1 where all the other literals are false.
    """
    formula = energy.formula
    is_long = formula.lengths >= LONG
    occurrence_count = int(formula.lengths[is_long].sum())
    clause_words = np.cumsum(is_long, dtype=np.int32) + np.int32(2 * formula.variables + occurrence_count - 1)
    merges = energy.weights.max() < MERGE_SPREAD * energy.weights.min()
    # Variables with equal counts follow each other, so that the kernel's branches are predicted.
    degrees = np.diff(formula.occurrences[1]).reshape(-1, 2)
    order = np.lexsort((degrees[:, 0], degrees.sum(1), np.arange(len(degrees)) // WINDOW))

    parts, occurrence_word, records = [], 2 * formula.variables, _records(energy)
    for piece in pieces(degrees.sum(1)[order]):
        variables = order[piece]
        literals = (2 * variables[:, None] + np.arange(2)).ravel().astype(np.int32)
        clauses, starts = take_rows(formula.occurrences, literals)
        places = np.repeat(np.arange(len(literals), dtype=np.int32), np.diff(starts))
        found = records.take(clauses)
        own, owner = literals[places], places & ~1 | found["hard"]
        weight, biases = found["weight"] * (1.0 - 2 * (own & 1)), np.zeros(len(literals))

        in_long = found["size"] == LONG
        occurrences = np.stack([clause_words[clauses[in_long]], own[in_long]], axis=1)
        terms = [
            Terms(
                owner[in_long],
                weight[in_long],
                np.stack([occurrences[:, 0], occurrence_word + np.arange(len(occurrences))], 1),
            )
        ]
        occurrence_word += len(occurrences)
        short = np.flatnonzero(~in_long)
        for members, columns in by_size(formula.literals, found["start"][short], found["size"][short]):
            at, others = short[members], len(columns) - 1
            rest = columns[:-1] + (columns[:-1] == own[at]) * (columns[-1] - columns[:-1])  # the last fills the gap
            gains = Terms(owner[at], weight[at], rest.T)
            if others == 0:
                np.add.at(biases, gains.owner, gains.weight)
            else:
                terms.append(merged_pairs(gains, biases) if others == 1 and merges else gains)

        groups, counts, items = _grouped(terms, len(literals))
        occurrence_counts = np.bincount(places[in_long] >> 1, minlength=len(variables))
        bias_bits = biases.astype(np.float32).view(np.int32).reshape(-1, 2)
        visits = np.column_stack([variables, counts.reshape(-1, 2), occurrence_counts, bias_bits]).astype(np.int32)
        parts.append((visits, groups, items, occurrences))
    visits, groups, items, occurrences = map(np.concatenate, zip(*parts, strict=True))
    return Gains(visits, groups, np.concatenate([items, _PADDING]), occurrences, int(is_long.sum()))
