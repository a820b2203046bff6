"""A formula of unit and binary clauses as an Ising model, and the exact elimination of its spins of low degree.

Each variable is a spin. One more, the last, stands for the constant true, so that fields are couplings too,
and a state means the same as its complement. An edge costs the size of its coupling when it is frustrated:
when its spins differ under a positive coupling, or are equal under a negative one.
"""

from dataclasses import dataclass

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import FREE, Array, Assignment, Formula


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
        true, spins = formula.variables, formula.variables + 1
        a, b = formula.literals[formula.starts[:-1]], formula.literals[formula.starts[1:] - 1]  # equal in a unit
        for_a, for_b = formula.weights * (1.0 - 2 * (a & 1)), formula.weights * (1.0 - 2 * (b & 1))
        fields = np.bincount(a >> 1, for_a, true) + np.bincount(b >> 1, for_b, true)
        pairs = a != b
        keys = (np.minimum(a, b) >> 1).astype(np.int64) << 32 | np.maximum(a, b) >> 1
        keys, places = np.unique(keys[pairs], return_inverse=True)
        keys = np.concatenate([keys, np.arange(true) << 32 | true])
        couplings = np.concatenate([np.bincount(places, -(for_a * (1 - 2 * (b & 1)))[pairs]), fields])
        keys, couplings = keys[couplings != 0], couplings[couplings != 0]
        return cls(spins, np.stack([keys >> 32, keys & 0xFFFFFFFF], 1).astype(np.int32).ravel(), couplings)

    def energy(self, state: Assignment) -> float:
        ends = state.take(self.ends)
        return float(np.abs(self.couplings) @ ((ends[0::2] != ends[1::2]) == (self.couplings > 0)))

    def formula(self, last_is_true: bool) -> Formula:
        """Clauses whose cost is the energy, with a variable for each spin, or for each but the last."""
        a, b = 2 * self.ends[0::2], 2 * self.ends[1::2] + (self.couplings > 0)
        literals, weights = np.stack([a, b, a ^ 1, b ^ 1], 1).ravel(), np.abs(self.couplings).astype(np.uint64)
        formula = Formula(self.spins, literals, np.arange(0, len(literals) + 1, 2), np.repeat(weights, 2))
        if not last_is_true:
            return formula
        rest = formula.restrict(np.append(np.full(self.spins - 1, FREE, np.uint8), np.uint8(1)))
        return Formula(self.spins - 1, *rest.rows, rest.weights)

    def load(self, graph: _native.SpinGraph) -> None:
        graph.load(self.spins, self.ends, self.couplings)


class Remainder:
    """What is left of a model once every spin with at most three neighbours has been eliminated, again and again."""

    def __init__(self, whole: Ising) -> None:
        self._graph, self._spins = _native.SpinGraph(), whole.spins
        whole.load(self._graph)
        ends, couplings = self._graph.edges()
        used = np.zeros(whole.spins, np.bool_)
        used[np.frombuffer(ends, np.int32)] = True
        self.kept = np.flatnonzero(used)
        places = np.cumsum(used, dtype=np.int32) - np.int32(1)
        self.model = Ising(len(self.kept), places[np.frombuffer(ends, np.int32)], np.frombuffer(couplings))

    def project(self, values: Assignment) -> Assignment:
        state: Assignment = np.append(values, np.uint8(1))[self.kept]
        return state

    def lift(self, state: Assignment, rng: np.random.Generator) -> Assignment:
        """The best values of the formula's variables that agree with a state of the remainder."""
        whole = np.zeros(self._spins, np.uint8)
        whole[self.kept] = state
        self._graph.extend(whole, int(rng.integers(2**63)))
        values: Assignment = whole[:-1] ^ whole[-1] ^ 1
        return values
