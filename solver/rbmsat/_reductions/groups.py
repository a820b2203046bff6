"""Finds the variables that together stand for one choice."""

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import HARD, Array, Formula, components, join, offsets

FEWEST_MEMBERS = 3
LONGEST_EXCLUSION = 3  # literals of a clause that helps to exclude; the third can be a condition


def _ladders(pairwise: Formula) -> Formula:
    """Exactly one of (a b s) and one of (-s c d) are exactly one of (a b c d). Ladders and commanders are so made."""
    clauses, starts = pairwise.occurrences
    is_link = np.repeat((np.diff(starts).reshape(-1, 2) == 1).all(1), 2)
    links = clauses[starts[:-1][is_link]]
    parts = components((links, np.arange(0, len(links) + 1, 2)), len(pairwise))
    steps = np.bincount(parts, minlength=len(parts))
    is_tree = (steps > 1) & (np.bincount(parts[links[::2]], minlength=len(parts)) == steps - 1)
    owners = parts[pairwise.owners]
    keys = np.sort((owners.astype(np.int64) << 32 | pairwise.literals)[is_tree[owners] & ~is_link[pairwise.literals]])
    lengths = np.unique(keys >> 32, return_counts=True)[1]
    return Formula(pairwise.variables, keys.astype(np.int32), offsets(lengths), np.full(len(lengths), HARD, np.uint64))


def exclusive(candidates: Formula, hard: Formula, proves: bool) -> Formula:
    """The sorted candidates of which the hard clauses allow one true literal at most, the longest first.

    Unless it `proves` that, it only tries a few literals of each, and keeps disjoint ones.
    """
    candidates = candidates.take(np.argsort(-candidates.lengths, kind="stable"))
    is_exclusive = np.empty(len(candidates), np.bool_)
    short = hard.select(hard.lengths <= LONGEST_EXCLUSION)
    _native.mark_exclusive(candidates.rows, short.rows, short.occurrences, proves, is_exclusive)
    return candidates.select(is_exclusive)


def one_hot_groups(hard: Formula, is_output: Array, is_pairwise: Array) -> Formula:
    """Disjoint sets of literals of which at most one is true. The weight is HARD where exactly one is.

    A candidate is a clause or the positive part of one, without outputs of ANDs, or a ladder of clauses whose literals
    exclude each other `is_pairwise`. The exclusion may pass through auxiliary variables.
    """
    clauses = hard.select(hard.lengths >= FEWEST_MEMBERS)
    is_member, is_negative = ~is_output[clauses.literals >> 1], clauses.literals & 1
    firsts = clauses.starts[:-1]
    whole = clauses.select(np.add.reduceat(2 * ~is_member + is_negative, firsts) <= 1)
    parts = clauses.keep_literals(is_member & (is_negative == 0))
    parts = parts.select((parts.lengths >= FEWEST_MEMBERS) & (2 * parts.lengths > clauses.lengths))
    candidates = join([_ladders(hard.select(is_pairwise)), whole, parts.with_weights(np.zeros(len(parts)))])
    return exclusive(candidates, hard, proves=False)
