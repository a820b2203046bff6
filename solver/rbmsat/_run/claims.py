"""What the workers claim is checked here, and then goes to their board and to the incumbent."""

from rbmsat._board import Shared
from rbmsat._messages import Candidate, Claim, Contradiction
from rbmsat._problem.formula import HARD, Assignment
from rbmsat._problem.view import View
from rbmsat._provers.facts import Bound, Fixed, Refutation
from rbmsat._run.incumbent import Defect, Incumbent


class Claims:
    """The board is in the weights of the search, which may be rounded."""

    def __init__(self, view: View, board: Shared, incumbent: Incumbent) -> None:
        self.view, self.board, self._incumbent = view, board, incumbent
        self._posted = incumbent.model if view.origin else None

    def offer(self, model: Assignment, engine: str, claimed: int | None = None) -> bool:
        """Whether it is a model. Raises Defect."""
        cost = self.view.instance.problem.cost(model)
        if claimed is not None and (cost != claimed or cost == HARD):
            truth = "breaks a hard clause" if cost == HARD else f"costs {cost}"
            raise Defect(f"a model from {engine} was said to cost {claimed}, but {truth}")
        if cost < self.board.cost:
            self.board.post(model, cost)
            if contradicts := cost < self.board.bound:
                self.distrust()
            self._incumbent.offer(*self.view.exact_model(model, cost), engine)
            self._posted = self._incumbent.model
            if contradicts:
                raise Defect(f"a model of cost {cost} lies below a lower bound")
        return cost < HARD

    def share(self) -> None:
        """Post a model that the incumbent has from elsewhere."""
        if (model := self._incumbent.model) is not None and model is not self._posted:
            self._posted = model
            self.offer(self.view.model(model), "initial")

    def receive(self, claim: Claim) -> None:
        """Raises Defect, after which `distrust` is due. From then on, only models count."""
        if not (self._incumbent.trusts or isinstance(claim, Candidate)):
            return
        match claim:
            case Candidate(engine, cost) if cost < self.board.cost:
                self.offer(claim.values(self.board.formula.variables), engine, cost)
            case Bound(cost, basis):
                self._raise_bound(cost, Bound(self.view.exact_bound(cost), basis))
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
