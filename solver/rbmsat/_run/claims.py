"""What the workers claim is checked here, and then goes to their board and to the incumbent."""

from collections.abc import Sequence

from rbmsat._board import Board
from rbmsat._messages import Candidate, Claim, Contradiction, unpack
from rbmsat._problem.formula import HARD, Array
from rbmsat._problem.problem import Problem
from rbmsat._provers.facts import Bound, Fixed, Refutation
from rbmsat._reductions.reduction import Stack
from rbmsat._run.incumbent import Defect, Incumbent


class Claims:
    """The board has what the `stack` has made of the user's problem under the assumptions."""

    def __init__(
        self, problem: Problem, stack: Stack, board: Board, incumbent: Incumbent, assumed: Sequence[int] = ()
    ) -> None:
        self.board = board
        self._problem = problem
        self._stack = stack
        self._incumbent = incumbent
        self._assumed = assumed
        self._posted: Array | None = None  # the incumbent's model, once the board is as good

    def offer(self, values: Array, engine: str, claimed: int) -> None:
        """Raises Defect."""
        cost = self.board.problem.cost(values)
        if cost != claimed or cost == HARD:
            truth = "breaks a hard clause" if cost == HARD else f"costs {cost}"
            raise Defect(f"a model from {engine} was said to cost {claimed}, but {truth}")
        model = self._stack.lift(values)
        exact = self._problem.cost(model, self._assumed) if self._stack.reductions else cost
        if exact is None:
            raise Defect(f"a model from {engine} breaks a constraint that a reduction has lost")
        try:
            self._post(values, cost)
        finally:
            self._incumbent.offer(model, exact, engine)
        if exact >= self._stack.lift_cost(cost) and self._incumbent.model is model:
            self._posted = model

    def share(self) -> None:
        """Post a model that the incumbent has from elsewhere, or has at a lower cost. Raises Defect."""
        model = self._incumbent.model
        if model is not None and model is not self._posted:
            self._posted = model
            values = self._stack.project(model)
            self._post(values, self.board.problem.cost(values))

    def _post(self, values: Array, cost: int) -> None:
        if cost < self.board.cost:
            self.board.post(values, cost)
        if cost < self.board.bound:
            self.distrust()
            raise Defect(f"a model of cost {cost} lies below a lower bound")

    def receive(self, claim: Claim) -> None:
        """Raises Defect, after which `distrust` is due. From then on, only models count."""
        if not (self._incumbent.trusts or isinstance(claim, Candidate)):
            return
        match claim:
            case Candidate(engine, cost, packed) if cost < self.board.cost:
                self.offer(unpack(packed, self.board.problem), engine, cost)
            case Bound(cost, basis):
                self._raise_bound(cost, Bound(self._stack.lift_cost(cost), basis))
            case Refutation():
                self._raise_bound(HARD, claim)
            case Contradiction(cause):
                raise Defect(cause)
            case Fixed():
                self.board.post_fixed(claim)

    def _raise_bound(self, bound: int, exact: Bound | Refutation) -> None:
        if bound > self.board.cost:
            raise Defect(f"a lower bound lies above a model of cost {self.board.cost}")
        if bound > self.board.bound:
            self._incumbent.raise_bound(exact)
            self.board.post_bound(bound)

    def distrust(self) -> None:
        self._incumbent.distrust()
        self.board.post_bound(0)
