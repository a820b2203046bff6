"""Tells formulas that flips can search from those with deep logical structure."""

import enum

import numpy as np

from rbmsat._problem.formula import Formula, among

SHORT = 7  # a longer soft clause says little about any one of its variables
PRICED = 0.9  # the share of variables in short soft clauses, below which the rest encode something
DEFINED = 0.05  # AND definitions for each variable, above which soft clauses are a circuit
DENSE = 40  # literals for each variable, above which definitions turn up by chance
HUGE = 5_000_000  # literals, from which the sampler leads on any flat formula, as a minute holds only a few rounds
SAMPLE = 20_000  # clauses examined for definitions


def _and_definitions(formula: Formula) -> float:
    """An estimate of the number of clauses (g a b) that come with both (-g -a) and (-g -b)."""
    lengths = formula.lengths
    pairs = formula.select(lengths == 2).literals.reshape(-1, 2).astype(np.int64)
    triples = np.flatnonzero(lengths == 3)
    if not len(pairs) or not len(triples):
        return 0
    stride = len(triples) // SAMPLE + 1
    a, b, c = formula.take(triples[::stride]).literals.reshape(-1, 3).astype(np.int64).T ^ 1
    keys = np.sort(pairs[:, 0] << 32 | pairs[:, 1])
    wanted = np.stack([a << 32 | b, a << 32 | c, b << 32 | c])
    present = among(wanted, keys)
    return stride * float(np.count_nonzero(present.sum(0) >= 2))


def is_flat(formula: Formula) -> bool:
    """Whether nearly every variable has a price of its own, and they do not form a circuit."""
    priced = np.zeros(formula.variables, np.bool_)
    priced[formula.select((formula.lengths <= SHORT) & ~formula.hard).literals >> 1] = True
    if priced.mean() < PRICED:
        return False
    return len(formula.literals) > DENSE * formula.variables or _and_definitions(formula) < DEFINED * formula.variables


class Kind(enum.IntEnum):
    """Its value is the place in a search's priors."""

    STRUCTURED = 0  # auxiliary variables or definitions
    COVERING = 1  # flat, with hard clauses
    FLAT = 2

    @classmethod
    def of(cls, formula: Formula) -> "Kind":
        if not is_flat(formula):
            return cls.STRUCTURED
        return cls.COVERING if formula.hard.any() and formula.size <= HUGE else cls.FLAT
