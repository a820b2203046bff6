"""The vector kernels' view of a formula: sums of weighted ANDs of words, grouped in runs.

A word has one bit for each of 32 chains. Word l marks the chains where literal l is false. Terms of
one weight and arity form a run, which the kernel counts in bytes and multiplies once.
"""

from typing import NamedTuple

import numpy as np

from rbmsat._formula.formula import Array, offsets, spans
from rbmsat._rbm.energy import Energy

RUN_LIMIT = 255  # what a byte counts
LONG = 6  # from this length on a clause is linked: constant work a literal, at a higher constant
MERGE_SPREAD = 2**12  # pairs are merged only below this ratio of weights, where float32 cancels safely


class Terms(NamedTuple):
    owner: Array  # the sum that the term belongs to
    weight: Array
    items: Array  # [terms, arity] words


def _runs(terms: list[Terms], owners: int) -> tuple[Array, Array, Array]:
    """Runs [runs, 3] of (arity, count, weight's bits), the runs of each owner, and the items."""
    owner = np.concatenate([t.owner for t in terms])
    weight = np.concatenate([t.weight.astype(np.float32) for t in terms]).view(np.int32)
    arity = np.concatenate([np.full(len(t.owner), t.items.shape[1], np.int32) for t in terms])
    # Each list entry has one arity, so a stable sort also keeps equal arities together.
    order = np.argsort(owner.astype(np.int64) << 32 | weight.view(np.uint32), kind="stable")
    items = np.concatenate([t.items.ravel() for t in terms])[spans(offsets(arity)[order], arity[order])]
    owner, weight, arity = owner[order], weight[order], arity[order]
    firsts = np.flatnonzero(np.diff(owner, prepend=-1) | np.diff(weight, prepend=0) | np.diff(arity, prepend=0))
    lengths = np.diff(firsts, append=len(owner))
    pieces = -(-lengths // RUN_LIMIT)
    firsts = np.repeat(firsts, pieces) + RUN_LIMIT * spans(np.zeros_like(pieces), pieces)
    runs = np.stack([arity[firsts], np.diff(firsts, append=len(owner)), weight[firsts]], axis=1)
    return runs.astype(np.int32), np.bincount(owner[firsts], minlength=owners).astype(np.int32), items.astype(np.int32)


def _by_size(energy: Energy, below: int) -> list[Terms]:
    """A term for each clause shorter than `below`: 1 where it is false. Owner 0 is soft, 1 is hard."""
    formula, lengths = energy.formula, energy.formula.lengths
    terms = []
    for size in np.flatnonzero(np.bincount(lengths)[:below]):
        members = lengths == size
        literals = formula.select(members).literals.reshape(-1, size)
        terms.append(Terms(formula.hard[members].astype(np.int32), energy.weights[members], literals))
    return terms


def clause_runs(energy: Energy) -> tuple[Array, Array, Array]:
    """The two sums that give each chain's cost and its broken levels."""
    return _runs(_by_size(energy, len(energy.formula.literals) + 1), 2)


def _gain_terms(literals: Array, hard: Array, weight: Array, items: Array) -> Terms:
    """Terms of the sums 2v (soft) and 2v + 1 (hard): what variable v saves by being true."""
    return Terms(literals & ~1 | hard, weight * (1 - 2 * (literals & 1)), items)


def _merged_pairs(pairs: Terms, biases: Array) -> Terms:
    """One positive term for each neighbour, by [y false] = 1 - [y true]. Halves the work of a cut."""
    positive = pairs.items[:, 0] & 1 == 0
    np.add.at(biases, pairs.owner[positive], pairs.weight[positive])
    keys, places = np.unique(pairs.owner.astype(np.int64) << 32 | pairs.items[:, 0] | 1, return_inverse=True)
    weight = np.bincount(places, np.where(positive, -pairs.weight, pairs.weight))
    keys, weight = keys[weight != 0], weight[weight != 0]
    owner, negative = (keys >> 32).astype(np.int32), weight < 0
    np.add.at(biases, owner[negative], weight[negative])
    return Terms(owner, np.abs(weight), (keys.astype(np.int32) ^ negative)[:, None])


def gain_runs(energy: Energy) -> tuple[Array, ...]:
    """The collapsed kernel's tables: visits, runs, items, links and the counts of links and long clauses."""
    formula = energy.formula
    n = formula.variables
    biases, terms = np.zeros(2 * n), []
    for hard, weight, literals in _by_size(energy, LONG):
        size = literals.shape[1]
        others = np.array([np.delete(np.arange(size), i) for i in range(size)], np.intp)
        items = literals[:, others].reshape(literals.size, size - 1)
        gains = _gain_terms(literals.ravel(), np.repeat(hard, size), np.repeat(weight, size), items)
        if size == 1:
            np.add.at(biases, gains.owner, gains.weight)
        elif size == 2 and weight.max() < MERGE_SPREAD * energy.weights.min():
            terms.append(_merged_pairs(gains, biases))
        else:
            terms.append(gains)

    # Variables with equal counts follow each other, so that the kernel's branches are predicted.
    degrees = np.diff(formula.occurrences[1])
    order = np.lexsort((degrees[0::2], degrees[0::2] + degrees[1::2]))
    rank = np.argsort(order).astype(np.int32)

    is_long = formula.lengths >= LONG
    long = formula.select(is_long)
    by_visit = np.argsort(rank[long.literals >> 1], kind="stable")
    literals, clauses = long.literals[by_visit], long.owners[by_visit]
    words = np.stack([2 * n + len(literals) + clauses, 2 * n + np.arange(len(literals))], axis=1)
    terms.append(_gain_terms(literals, long.hard[clauses], energy.weights[is_long][clauses], words))

    runs, counts, items = _runs([t._replace(owner=2 * rank[t.owner >> 1] | t.owner & 1) for t in terms], 2 * n)
    link_counts = np.bincount(literals >> 1, minlength=n)[order]
    bias_bits = biases.reshape(n, 2)[order].astype(np.float32).view(np.int32)
    visits = np.column_stack([order, counts.reshape(n, 2), link_counts, bias_bits]).astype(np.int32)
    links = np.stack([words[:, 0], literals], axis=1).astype(np.int32)
    return visits, runs, items, links, np.array([len(links), len(long)], np.int32)
