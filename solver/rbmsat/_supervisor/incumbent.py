"""The incumbent, which is the best model so far, and the best lower bound. Nothing enters here unchecked."""

import time
from collections.abc import Callable

from rbmsat._formula.formula import HARD, Assignment, Formula
from rbmsat._formula.problem import Problem
from rbmsat._proofs.facts import Bound, Refutation
from rbmsat._result import Basis, Improvement, Status


class Defect(Exception):
    """A claim that the formula contradicts."""


class Incumbent:
    def __init__(self, began: float, on_improve: Callable[[Improvement, Assignment], None]) -> None:
        self._began, self._on_improve = began, on_improve
        self.model: Assignment | None = None
        self.cost = HARD
        self.bound, self.basis = 0, Basis.SIMPLIFICATION  # the bound is HARD once there is no model
        self.history: list[Improvement] = []
        self._trust_bounds = True

    @property
    def status(self) -> Status:
        if self.model is None:
            return Status.UNSATISFIABLE if self.bound == HARD else Status.UNKNOWN
        return Status.OPTIMUM if self.bound == self.cost else Status.SATISFIABLE

    @property
    def proved(self) -> bool:
        return self.bound == self.cost

    def offer(self, problem: Problem | Formula, model: Assignment, engine: str, claimed: int | None = None) -> bool:
        """Check a model against the problem as given. True when it is the new best."""
        cost = problem.cost(model)
        if claimed is not None and (cost != claimed or cost == HARD):
            self._distrust()  # its sender's bounds are no safer, and this model may lie below one
            truth = "breaks a hard clause" if cost == HARD else f"costs {cost}"
            raise Defect(f"a model from {engine} was said to cost {claimed}, but {truth}")
        if cost >= self.cost:
            return False
        refuted = cost < self.bound
        if refuted:
            self._distrust()
        self.model, self.cost = model, cost
        self.history.append(Improvement(time.monotonic() - self._began, cost, self.bound, engine))
        self._on_improve(self.history[-1], model)
        if refuted:
            raise Defect(f"a model of cost {cost} lies below a lower bound")
        return True

    def raise_bound(self, claim: Bound | Refutation) -> None:
        bound = claim.cost if isinstance(claim, Bound) else HARD
        if bound > self.cost:
            self._distrust()
            raise Defect(f"a lower bound lies above a model of cost {self.cost}")
        if self._trust_bounds and bound > self.bound:
            self.bound, self.basis = bound, claim.basis

    def contradict(self, cause: str) -> None:
        self._distrust()
        raise Defect(cause)

    def _distrust(self) -> None:
        self.bound, self.basis, self._trust_bounds = 0, Basis.SIMPLIFICATION, False
