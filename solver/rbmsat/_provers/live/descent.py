"""Asks for a cheaper model until there is none, with the cost as a decision diagram (linear SAT-UNSAT search).

Where cores are wide, hard to find, and of unequal weights, OLL splits the weights ever finer, and needs a hard
refutation for each small rise of its bound. A descent needs only one.
"""

from collections.abc import Sequence

from rbmsat._provers.cores import CONFLICTS
from rbmsat._provers.facts import Bound, Model
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.prover import Facts, Known
from rbmsat._reductions.encoding.diagram import Diagram, diagram_edges
from rbmsat._reductions.encoding.inequalities import Inequality
from rbmsat._result import Basis

MOST_EDGES = 600_000  # of a diagram, by an estimate that is often ten times too high


class Descent:
    """It is the sink of its diagrams. Each of their clauses has a false node, so they can all be switched off."""

    def __init__(self, mirror: Mirror) -> None:
        self.variables = 0  # how many it has taken from the solver
        self._mirror = mirror
        self._nodes: list[int] = []  # those that are not switched off yet

    @property
    def is_on(self) -> bool:
        return bool(self._nodes)

    def fresh(self) -> int:
        self.variables += 1
        self._nodes.append(self._mirror.fresh())
        return self._nodes[-1]

    def add(self, literals: list[int]) -> None:
        self._mirror.solver.add_clause(literals)

    def switch_off(self) -> None:
        while self._nodes:
            self.add([-self._nodes.pop()])

    def steps(self, terms: Sequence[tuple[int, int]], assumed: Sequence[int], known: Known) -> Facts:
        """The literals are the solver's. It does nothing without a known model, or if its diagram is too large."""
        if known.cost is None:
            return
        weights = [weight for _, weight in terms]
        row = Inequality(weights, [literal for literal, _ in terms], sum(weights) - known.cost + 1, ())
        if diagram_edges(row) > MOST_EDGES:
            return
        diagram = Diagram(row, self)
        while True:
            cutoff = known.cost
            root = (yield from diagram.root(cutoff - 1)).literals
            verdict = False if root == [] else self._mirror.solver.solve([*assumed, *(root or ())], CONFLICTS)
            if verdict is False:
                yield Bound(cutoff, Basis.CORES)
                return
            yield Model(self._mirror.model()) if verdict else None
