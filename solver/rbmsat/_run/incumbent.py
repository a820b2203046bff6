"""The incumbent, which is the best model so far, and the best lower bound. Both are in exact whole weights."""

import time
from collections.abc import Callable
from typing import Any

from rbmsat._problem.formula import Assignment
from rbmsat._problem.units import Units
from rbmsat._provers.facts import Bound, Refutation
from rbmsat._result import Basis, Improvement, Status


class Defect(Exception):
    """A claim that the formula contradicts."""


class Incumbent:
    def __init__(self, began: float, on_improve: Callable[[], None]) -> None:
        self._began, self._on_improve = began, on_improve
        self.units, self.history = Units(), list[Improvement]()  # the history is in the user's units
        self.top: int | None = None  # a model costs less
        self.model: Assignment | None = None
        self.cost: int | None = None
        self.bound, self.basis, self._refuted, self.trusts = 0, Basis.SIMPLIFICATION, False, True

    @property
    def proved(self) -> bool:
        return self.bound == self.cost or self._refuted or (self.top is not None and self.bound >= self.top)

    @property
    def status(self) -> Status:
        if self.model is None:
            return Status.UNSATISFIABLE if self.proved else Status.UNKNOWN
        return Status.OPTIMUM if self.proved else Status.SATISFIABLE

    @property
    def lower_bound(self) -> Any:
        """In the user's units."""
        return self.units.bound(0 if self._refuted else self.bound, self.cost)

    def offer(self, model: Assignment, cost: int, engine: str) -> None:
        """The caller has computed the cost from the problem as it was given."""
        if (ceiling := self.top if self.cost is None else self.cost) is not None and cost >= ceiling:
            return
        if contradicts := self._refuted or cost < self.bound:
            self.distrust()
        self.model, self.cost = model, cost
        self.history.append(
            Improvement(time.monotonic() - self._began, self.units.value(cost), self.lower_bound, engine)
        )
        self._on_improve()
        if contradicts:
            raise Defect("a model lies below a lower bound")

    def raise_bound(self, claim: Bound | Refutation) -> None:
        if self.cost is not None and (isinstance(claim, Refutation) or claim.cost > self.cost):
            self.distrust()
            raise Defect("a lower bound lies above a model")
        if not self.trusts or self._refuted:
            return
        if isinstance(claim, Refutation):
            self._refuted, self.basis = True, claim.basis
        elif claim.cost > self.bound:
            self.bound, self.basis = claim.cost, claim.basis

    def distrust(self) -> None:
        """After one false claim, no bound is believed."""
        self.bound, self.basis, self._refuted, self.trusts = 0, Basis.SIMPLIFICATION, False, False
