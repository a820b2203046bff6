"""Finds the variables that follow from others.

The variables are ranked, and a clause belongs to the one of its variables that ranks highest. A definition makes
one literal true exactly where one of its defining clauses has no other true literal. That is right where a
variable's own clauses always force it one way or the other, which 128 random assignments decide. It loses no
optimum for a variable that is defined in one direction only, as every other clause gains when that literal is false.

Ranks are given from both ends. A variable whose clauses all define it takes the highest that is free, which frees
the variables that it reads. Then one whose definition reads only ranked variables takes the lowest. If there is
none, the next of a given order becomes an input.
"""

from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Assignment, Formula
from rbmsat._reductions.groups import one_hot_groups

CONSTRAINT = -1  # as the role of a clause. One that holds whenever the definitions do has a lower number
_THINNED = (0xFFFF_FFFF_FFFF_FFFF, 0xFFFF_FFFF_FFFF_0000, 0xFFFF_FFFF_FFFF_0000, 0xFFFF_FFFF_0000_0000, 0xFFFF << 48)
_MOSTLY_TRUE = 0x000F_000F_000F_000F


class Definitions(NamedTuple):
    hard: Formula  # the hard clauses that are no units
    others: Formula
    groups: Formula
    ranks: Array  # for each variable
    roles: Array  # for each clause of `hard`, the literal that it defines

    def undecided(self) -> Array:
        """Marks the variables that are in no group and have no definition."""
        marks = np.ones(self.hard.variables, np.bool_)
        marks[self.groups.literals >> 1] = marks[self.roles[self.roles >= 0] >> 1] = False
        return marks


def _patterns(variables: int, model: Assignment | None) -> Array:
    """Two words for each variable. In the second, few variables are true or few false, to reach into long clauses."""
    rng = np.random.default_rng(0)
    patterns = rng.integers(2**64, size=(variables, 2), dtype=np.uint64)
    for thinned in _THINNED:
        patterns[:, 1] &= rng.integers(2**64, size=variables, dtype=np.uint64) | ~np.uint64(thinned)
    patterns[:, 1] ^= np.uint64(_MOSTLY_TRUE)
    if model is not None:
        patterns[:, 0] = patterns[:, 0] << np.uint64(1) | model
    return patterns.ravel()


def find_definitions(formula: Formula, model: Assignment | None = None, lateness: Array | float = 0) -> Definitions:
    """`formula` must be normalised. A `model` is one of the assignments that decide.

    The members of one-hot groups are inputs. Where another variable has to become one, it is no output of an AND,
    has the least `lateness`, which is below 1, and has the lowest number.
    """
    may_define = formula.hard & (formula.lengths > 1)
    hard, others = formula.select(may_define), formula.select(~may_define)
    roles, is_output = np.full(len(hard), CONSTRAINT, np.int32), np.zeros(formula.variables, np.bool_)
    _native.find_and_outputs(hard.rows, hard.occurrences, roles)
    is_output[roles[roles >= 0] >> 1] = True
    groups, keys = one_hot_groups(hard, is_output, roles < CONSTRAINT), is_output + np.asarray(lateness, np.float64)
    keys[groups.literals >> 1] = np.arange(-len(groups.literals), 0)
    order, ranks = np.argsort(keys, kind="stable").astype(np.int32), np.empty(formula.variables, np.int32)
    needed, patterns = np.zeros(2 * formula.variables, np.bool_), _patterns(formula.variables, model)
    needed[others.literals] = True
    _native.rank(hard.rows, hard.occurrences, patterns, order, len(groups.literals), needed, ranks, roles)
    return Definitions(hard, others, groups, ranks, roles)
