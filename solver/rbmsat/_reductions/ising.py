"""A formula of unit and binary clauses as an Ising model, and the exact elimination of its spins of low degree.

Each variable is a spin. One more, the last, stands for the constant true, so that fields are couplings too,
and a state means the same as its complement. An edge costs the size of its coupling when it is frustrated:
when its spins differ under a positive coupling, or are equal under a negative one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import FREE, Array, Assignment, Formula
from rbmsat._reductions.reduction import Reduction

FEW_CLAUSES = 6  # a variable of a cut with three neighbours has this many
WORTHWHILE = 0.1  # the share of variables with so few, below which a remainder is not worth building
MOST_LITERALS = 2_000_000  # these take about 0.5 s and 80 MB, for which the sampler's needs have room
EXACT = 2**50  # the total weight up to which float64 holds every coupling exactly


def is_pairwise(formula: Formula) -> bool:
    """Whether there are clauses, and all are soft and have at most two literals."""
    return 0 < len(formula.literals) <= 2 * len(formula) and not formula.hard.any() and bool(formula.lengths.max() <= 2)


@dataclass(frozen=True, eq=False)
class Ising:
    spins: int
    ends: Array  # [2 * edges] int32; no two edges join the same spins
    couplings: Array  # [edges] float64, none of them zero

    @classmethod
    def of(cls, formula: Formula) -> "Ising":
        """Its energy is twice the cost, plus a constant. The formula must be pairwise and simplified."""
        true = formula.variables
        a, b = formula.literals[formula.starts[:-1]], formula.literals[formula.starts[1:] - 1]  # equal in a unit
        for_a, for_b = formula.weights * (1.0 - 2 * (a & 1)), formula.weights * (1.0 - 2 * (b & 1))
        fields = np.bincount(a >> 1, for_a, true) + np.bincount(b >> 1, for_b, true)
        pairs = a != b
        keys = (np.minimum(a, b) >> 1).astype(np.int64) << 32 | np.maximum(a, b) >> 1
        keys, places = np.unique(keys[pairs], return_inverse=True)
        keys = np.concatenate([keys, np.arange(true) << 32 | true])
        couplings = np.concatenate([np.bincount(places, -(for_a * (1 - 2 * (b & 1)))[pairs]), fields])
        keys, couplings = keys[couplings != 0], couplings[couplings != 0]
        return cls(true + 1, np.stack([keys >> 32, keys & 0xFFFFFFFF], 1).astype(np.int32).ravel(), couplings)

    def energy(self, state: Assignment) -> float:
        ends = state.take(self.ends)
        return float(np.abs(self.couplings) @ ((ends[0::2] != ends[1::2]) == (self.couplings > 0)))

    def load(self, graph: _native.SpinGraph) -> None:
        graph.load(self.spins, self.ends, self.couplings)


class Remainder(Reduction):
    """What is left of a pairwise formula once every spin with at most three neighbours is eliminated, again and again.

    The eliminated variables always have their best values. A sweep is then shorter, and a flip takes along the
    chains and trees that hang on its variable, which single flips could only turn against a barrier.

    New couplings can be half a unit of cost, so the result counts in halves, which no whole `step` can say. And
    where the constant spin is gone, a state may lift to its complement. So it suits neither a `Stack` nor a prover.
    """

    kept: Array

    def __init__(self, source: Formula, rng: np.random.Generator) -> None:
        self._source = source
        self._rng = rng  # breaks ties when it lifts
        self._graph = _native.SpinGraph()
        Ising.of(source).load(self._graph)
        ends, couplings = self._graph.edges()
        self._is_left = np.zeros(source.variables + 1, np.bool_)
        self._is_left[np.frombuffer(ends, np.int32)] = True
        places = np.cumsum(self._is_left, dtype=np.int32) - np.int32(1)
        self.kept = np.flatnonzero(self._is_left[:-1])
        # Its spins are the kept variables and then, if it is left, the constant.
        self.model = Ising(int(places[-1]) + 1, places[np.frombuffer(ends, np.int32)], np.frombuffer(couplings))

    @cached_property
    def formula(self) -> Formula:
        """The result: two clauses for each coupling, whose cost is the energy."""
        model = self.model
        a, b = 2 * model.ends[0::2], 2 * model.ends[1::2] + (model.couplings > 0)
        literals = np.stack([a, b, a ^ 1, b ^ 1], 1).ravel()
        weights = np.repeat(np.abs(model.couplings).astype(np.uint64), 2)
        clauses = Formula(model.spins, literals, np.arange(0, len(literals) + 1, 2), weights)
        rest = clauses.restrict(self.with_constant(np.full(len(self.kept), FREE, np.uint8)))
        return Formula(len(self.kept), *rest.rows, rest.weights)

    @cached_property
    def _excess(self) -> int:
        """What a state of the result costs, less twice the cost of its lift."""
        state = np.zeros(len(self.kept), np.uint8)
        return self.formula.cost(state) - 2 * self._source.cost(self.lift(state))

    def with_constant(self, values: Array) -> Assignment:
        """The state of `model` for values of the kept variables."""
        return np.pad(values, (0, self.model.spins - len(values)), constant_values=1)

    def lift(self, values: Array) -> Array:
        """Also takes a state of `model`."""
        spins = np.zeros(self._source.variables + 1, np.uint8)
        spins[self._is_left] = self.with_constant(values)
        self._graph.extend(spins, int(self._rng.integers(2**63)))
        lifted: Array = spins[:-1] ^ spins[-1] ^ 1
        return lifted

    def project(self, values: Array) -> Array:
        state: Array = values[self.kept]
        return state

    def lift_cost(self, cost: int) -> int:
        return (cost - self._excess) // 2

    def project_cost(self, cost: int) -> int:
        return 2 * cost + self._excess


def eliminate(formula: Formula, rng: np.random.Generator) -> Remainder | None:
    """The remainder, if it has fewer clauses. It may have none."""
    if len(formula.literals) > MOST_LITERALS or not is_pairwise(formula) or int(formula.weights.sum()) > EXACT:
        return None
    if np.mean(np.diff(formula.occurrences[1][::2]) <= FEW_CLAUSES) < WORTHWHILE:
        return None
    remainder = Remainder(formula, rng.spawn(1)[0])
    return remainder if len(remainder.formula) < len(formula) else None
