"""The problem behind an encoding: its decisions, the definitions that follow from them, and the clauses that remain.

Evaluating the definitions on the decisions of a model gives a model that costs no more. Its cost is that of the
remaining clauses. A circuit numbers its own variables: the inputs of each decision in a row, and then the defined
ones by their levels. Those that read one decision or definition stand together, as a move changes them together.
"""

import enum
from dataclasses import dataclass

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Formula, Rows, join, offsets, renaming, take_rows, truth_of
from rbmsat._reductions.definitions import CONSTRAINT, Definitions
from rbmsat._reductions.reduction import Reduction

LONGEST = 5  # of the remaining clauses; a longer one becomes a definition and a unit clause


class Kind(enum.IntEnum):
    """Of a decision. See `DecisionKind` in solver/native/sweep/sweeps.hpp."""

    FLIP = 0
    EXACTLY_ONE = 1
    AT_MOST_ONE = 2


@dataclass(frozen=True, eq=False)
class Circuit(Reduction):
    """Its models are the values of its inputs."""

    kinds: Array  # for each decision
    firsts: Array  # its first input; one more is the first defined variable
    operands: Rows  # a definition is the OR of these literals of earlier variables
    paired: Array  # or, where this is set, of the ANDs of their pairs
    levels: Array  # rising; a definition reads only lower ones
    rest: Formula  # the soft clauses first
    literals: Array  # for each variable of the formula, the circuit's literal that equals it

    @property
    def inputs(self) -> int:
        return int(self.firsts[-1])

    def lift(self, values: Array) -> Array:
        state = np.pad(values, (0, self.rest.variables - self.inputs))
        _native.evaluate(self.operands, self.paired, self.inputs, state)
        model: Array = truth_of(state).take(self.literals)
        return model

    def project(self, values: Array) -> Array:
        state = np.zeros(self.rest.variables, np.uint8)
        state[self.literals >> 1] = values ^ self.literals & 1
        return state[: self.inputs]


def _concatenated(*parts: Rows) -> Rows:
    literals = np.concatenate([items for items, _ in parts]).astype(np.int32)
    return literals, offsets(np.concatenate([np.diff(starts) for _, starts in parts]))


def _singles(literals: Array) -> Rows:
    return literals.astype(np.int32), np.arange(len(literals) + 1)


def _as_ors(definitions: Definitions) -> tuple[Array, Rows, Array, int]:
    """Outputs, inputs, which are paired, and the count of variables.

    Of several defining clauses, each of more than three literals gets a new variable.
    """
    hard = definitions.hard
    clauses = np.flatnonzero(definitions.roles >= 0)
    clauses = clauses[np.argsort(definitions.roles[clauses], kind="stable")]
    heads, bodies = definitions.roles[clauses], hard.take(clauses)
    bodies = bodies.keep_literals(bodies.literals != heads[bodies.owners])
    alone = np.bincount(heads)[heads] == 1
    named = ~alone & (bodies.lengths > 2)
    ends = np.stack([bodies.literals[bodies.starts[:-1]], bodies.literals[bodies.starts[1:] - 1]], 1)
    ends[named] = 2 * (hard.variables + np.arange(np.count_nonzero(named)))[:, None]
    shared, terms = heads[~alone], ends[~alone] ^ 1
    firsts = np.flatnonzero(np.diff(shared, prepend=-1))
    counts = np.diff(firsts, append=len(shared))
    paired = np.logical_or.reduceat(terms[:, 0] != terms[:, 1], firsts)
    terms = terms[np.stack([np.ones(len(terms), np.bool_), np.repeat(paired, counts)], 1)]
    outputs = np.concatenate([ends[named, 0], heads[alone] ^ 1, shared[firsts]])
    inputs = _concatenated(bodies.select(named).rows, bodies.select(alone).rows, (terms, offsets(counts << paired)))
    ranks = definitions.ranks[np.concatenate([heads[named], heads[alone], shared[firsts]]) >> 1]
    order = np.argsort(ranks, kind="stable")
    paired = np.pad(paired, (len(outputs) - len(paired), 0))
    return outputs[order], take_rows(inputs, order), paired[order], hard.variables + int(np.count_nonzero(named))


def _held_by_groups(hard: Formula, groups: Formula) -> Array:
    """The clauses that negate two members of a group, or list all of one that has exactly one true."""
    group = np.full(2 * hard.variables, -1)
    group[groups.literals] = groups.owners
    first, last = hard.literals[hard.starts[:-1]], hard.literals[hard.starts[1:] - 1]
    held: Array = (group[first ^ 1] >= 0) & (group[first ^ 1] == group[last ^ 1])
    inside = np.add.reduceat(group[hard.literals] == group[first][hard.owners], hard.starts[:-1], dtype=np.int64)
    held |= inside == np.append(np.where(groups.hard, groups.lengths, -1), -1)[group[first]]
    return held


def _by_level(operands: Rows, firsts: Array) -> tuple[Array, Array]:
    """The circuit's order of these definitions, which read only earlier ones, and their levels in it."""
    literals, starts = operands
    levels = np.zeros(len(starts) - 1, np.int32)
    _native.find_levels(operands, firsts[-1], levels)
    sources = np.concatenate([np.repeat(firsts[:-1], np.diff(firsts)), firsts[-1] + np.arange(len(levels))])
    order = np.lexsort((np.minimum.reduceat(sources[literals >> 1], starts[:-1]), levels))
    return order, levels[order]


def recover(definitions: Definitions) -> Circuit:
    """The formula must have a hard clause of two or more literals."""
    hard, others, groups, _, roles = definitions
    outputs, operands, paired, variables = _as_ors(definitions)

    rest = join([hard.select((roles == CONSTRAINT) & ~_held_by_groups(hard, groups)), others])
    short, long = rest.select(rest.lengths <= LONGEST), rest.select(rest.lengths > LONGEST)
    values = 2 * (variables + np.arange(len(long), dtype=np.int32))
    rest = join([short, Formula(variables + len(long), *_singles(values), long.weights)])
    operands = _concatenated(operands, long.rows)

    members, firsts = _concatenated(groups.rows, _singles(2 * np.flatnonzero(definitions.undecided())))
    kinds = np.full(len(firsts) - 1, Kind.FLIP)
    kinds[: len(groups)] = np.where(groups.hard, Kind.EXACTLY_ONE, Kind.AT_MOST_ONE)

    outputs = np.concatenate([outputs, values])
    paired = np.pad(paired, (0, len(long)))
    order, levels = _by_level((renaming(np.concatenate([members, outputs]))[operands[0]], operands[1]), firsts)
    new = renaming(np.concatenate([members, outputs[order]]))
    operands = take_rows((new[operands[0]], operands[1]), order)
    rest = Formula(rest.variables, new[rest.literals], rest.starts, rest.weights)
    rest = join([rest.select(~rest.hard), rest.select(rest.hard)])
    return Circuit(kinds, firsts, operands, paired[order], levels, rest, new[: 2 * hard.variables : 2].copy())
