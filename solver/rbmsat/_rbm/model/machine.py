"""The formula-RBM: one pretrained gate for each clause, in buckets by size.

Gates are stored for plain ORs, and every sweep applies them to literals. Feeding a gate 1 - v and
negating what it sends back to v is the paper's negation transform, without a copy for each clause.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._problem.formula import Array, Formula, join, offsets, spans, truth_of
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import LARGEST, UNIT, Gates

MOST_KINDS = 24  # soft weights, and hard levels, are each rounded to at most this many values


class Bucket(NamedTuple):
    literals: Array  # [size, clauses], sorted by kind, then by first literal for the cache
    kinds: Array  # [clauses]


class Chooser(NamedTuple):
    """Finds the gate for each kind of clause in each chain."""

    weights: Array  # [kinds]
    hard: Array  # [kinds]
    borders: Array  # [targets - 1]: midway between neighbouring targets

    def targets(self, beta: jax.Array, penalty: jax.Array) -> jax.Array:
        """[kinds, chains]: the index of the target nearest to beta times the weight."""
        wanted = self.weights[:, None] * beta * jnp.where(self.hard[:, None], penalty, 1)
        indices: jax.Array = (wanted[..., None] > self.borders).sum(-1, dtype=jnp.int32)
        return indices


def split_long(formula: Formula) -> tuple[Formula, Array]:
    """Cut clauses of more than LARGEST literals into pieces, joined by new variables, the connectors.

    (a ... z) becomes (a ... e y1) (-y1 f ... j y2) ... (-yn ... z). Each piece has the full weight,
    so the cheapest setting of the connectors costs what the clause did. Also returns each piece's clause.
    """
    is_long = formula.lengths > LARGEST
    long = formula.select(is_long)
    width = LARGEST - 2
    counts = -(-long.lengths // width)
    source = np.repeat(np.arange(len(long)), counts)
    position = spans(np.zeros_like(counts), counts)
    follows, leads = position > 0, position < counts[source] - 1
    own = np.minimum(long.lengths[source] - position * width, width)
    starts = offsets(follows + own + leads)
    connectors = 2 * (formula.variables + np.arange(np.count_nonzero(leads)))
    literals = np.empty(starts[-1], np.int32)
    literals[spans(starts[:-1] + follows, own)] = long.literals
    literals[starts[1:][leads] - 1] = connectors
    literals[starts[:-1][follows]] = connectors + 1
    pieces = Formula(formula.variables + len(connectors), literals, starts, long.weights[source])
    origins = np.concatenate([np.flatnonzero(~is_long), np.flatnonzero(is_long)[source]])
    return join([formula.select(~is_long), pieces]), origins


def _rounded(weights: Array) -> Array:
    if len(np.unique(weights)) <= MOST_KINDS:
        return weights
    logs = np.log(weights)
    step = np.ptp(logs) / (MOST_KINDS - 1)
    rounded: Array = np.exp(logs.min() + np.round((logs - logs.min()) / step) * step)
    return rounded


@dataclass(frozen=True, eq=False)
class Machine:
    energy: Energy
    variables: int  # the formula's, then the connectors of long clauses
    buckets: tuple[Bucket, ...]
    chooser: Chooser
    gates: Array  # Gates.parameters, as int16 multiples of 1 / UNIT
    coldest_gate: float  # its target

    @classmethod
    def of(cls, energy: Energy, gates: Gates) -> "Machine":
        formula, origins = split_long(energy.formula)
        signed = energy.weights[origins]  # negative marks hard, so that one `unique` finds the kinds
        signed[formula.hard] = -_rounded(signed[formula.hard])
        signed[~formula.hard] = _rounded(signed[~formula.hard])
        values, kinds = np.unique(signed, return_inverse=True)
        buckets, lengths = [], formula.lengths
        for size in np.flatnonzero(np.bincount(lengths)):
            members = np.flatnonzero(lengths == size)
            members = members[np.lexsort((formula.literals[formula.starts[members]], kinds[members]))]
            literals = formula.literals[formula.starts[members] + np.arange(size)[:, None]]
            buckets.append(Bucket(literals, kinds[members].astype(np.int32)))
        borders = (gates.targets[1:] + gates.targets[:-1]) / 2
        values = np.append(values, 0)  # the last kind has no weight, for padding
        chooser = Chooser(np.abs(values).astype(np.float32), values < 0, borders)
        parameters = np.round(gates.parameters * UNIT).astype(np.int16)
        return cls(energy, formula.variables, tuple(buckets), chooser, parameters, float(gates.targets[-1]))

    def extend(self, states: Array) -> Array:
        """Add the connectors' cheapest values to states [chains, variables of the formula]."""
        formula = self.energy.formula
        if self.variables == formula.variables:
            return states
        long = formula.select(formula.lengths > LARGEST)
        place = spans(np.zeros(len(long), np.int64), long.lengths)
        cuts = np.flatnonzero((place > 0) & (place % (LARGEST - 2) == 0))
        connectors = np.empty((len(states), len(cuts)), np.uint8)
        for state, row in zip(states, connectors, strict=True):
            true_before = offsets(truth_of(state)[long.literals])
            row[:] = true_before[cuts] == true_before[cuts - place[cuts]]
        return np.concatenate([states, connectors], axis=1)
