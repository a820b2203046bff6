"""Branch and bound with clause learning, for small dense problems. Its loops are in `solver/native/proof/`."""

import numpy as np

from rbmsat import _native
from rbmsat._native import Verdict
from rbmsat._problem.formula import Array, Formula, from_dimacs, implications
from rbmsat._provers.facts import Model
from rbmsat._provers.prover import Facts, Known, Prover, Stage
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._result import Basis

SLICE = 2_000_000  # ticks in one call: about 10 ms
LOOKAHEAD = 4_000_000  # ticks at one node, at most. Its whole work grows with the square of the soft clauses
MOST_PROBES = 200  # variables: each costs a propagation at every node
# The most variables that it takes: in any formula, with few soft clauses, and in a dense graph.
FEW_VARIABLES, FEW_SOFT_VARIABLES, GRAPH_VARIABLES = 250, 800, 2000
FEW_SOFT = 60
DENSE, BINARY = 20, 0.9  # a dense graph's binary hard clauses: for each variable, and as a share of the hard ones


def suits_branch_and_bound(formula: Formula) -> bool:
    hard, pairs = (int(np.count_nonzero(mask)) for mask in (formula.hard, formula.hard & (formula.lengths == 2)))
    if pairs >= max(DENSE * formula.variables, BINARY * hard):
        return formula.variables <= GRAPH_VARIABLES
    return formula.variables <= (FEW_SOFT_VARIABLES if len(formula) - hard <= FEW_SOFT else FEW_VARIABLES)


def _two_sided(hard: Formula) -> Array:
    """The variables that occur with both signs, those with the most of their rarer sign first."""
    counts = np.bincount(hard.literals, minlength=2 * hard.variables).reshape(-1, 2).min(1)
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].astype(np.int32)


class BranchAndBound(Prover):
    """It has no bound before it ends."""

    def __init__(
        self, form: SelectorForm, known: Known, ticks: int = SLICE, log: _native.BoundLog | None = None
    ) -> None:
        """The formula must be normalised: no clause repeats a variable, and no hard one is empty."""
        super().__init__(known)
        self._form, self._ticks = form, ticks
        self._log = log

    def _load(self, prices: Array) -> _native.BranchAndBound:
        hard = self._form.hard()
        implied, long = implications(hard.select(hard.lengths == 2)), hard.select(hard.lengths > 2)
        soft = np.flatnonzero(prices).astype(np.int32) ^ 1
        soft = soft[np.argsort(np.diff(implied[1])[soft], kind="stable")]  # those that exclude few are hard to group
        probes = _two_sided(hard)
        probes = probes[: len(probes) * (len(probes) <= MOST_PROBES)]
        solver = _native.BranchAndBound(implied, long.rows, long.occurrences, prices, soft, probes, LOOKAHEAD)
        if self._log:
            solver.observe(self._log)
        for literal in hard.select(hard.lengths == 1).literals.tolist():
            solver.fix(literal)
        return solver

    def steps(self) -> Facts:
        known, pairs = self.known, self._form.prices.reshape(-1, 2)
        unavoidable = pairs.min(1, keepdims=True)  # one of two opposed selectors is false
        solver, constant = self._load((pairs - unavoidable).ravel()), int(unavoidable.sum())
        yield Stage.LOADED
        limited = None
        while True:
            for literal in from_dimacs(np.array(self._newly_fixed(), np.int32)).tolist():
                solver.fix(literal)
            if known.cost is not None and known.cost != limited:
                self._restrict(limited := known.cost)
                if limited <= constant:
                    break
                solver.limit_cost(limited - 1 - constant)
            if (verdict := solver.run(self._ticks)) is Verdict.REFUTED:
                break
            yield Model(np.frombuffer(solver.truth(), np.uint8)[0::2].copy()) if verdict is Verdict.MODEL else None
        yield self._exhausted(Basis.BRANCH_AND_BOUND)
