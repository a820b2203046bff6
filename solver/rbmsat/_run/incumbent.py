"""The incumbent, which is the best model so far, and the best lower bound. Both are in exact whole weights."""

import time
from collections.abc import Callable
from typing import Any

from rbmsat._problem.formula import Array
from rbmsat._problem.units import PLAIN_UNITS
from rbmsat._provers.facts import Bound, Refutation
from rbmsat._result import Basis, Improvement, Status


class Defect(Exception):
    """A claim that the formula contradicts."""


class Incumbent:
    def __init__(self, began: float) -> None:
        self.on_improve: Callable[[], None] | None = None
        self.units = PLAIN_UNITS
        self.history: list[Improvement] = []  # in the user's units
        self.model: Array | None = None
        self.cost: int | None = None
        self.bound = 0
        self.basis = Basis.SIMPLIFICATION
        self.trusts = True
        self.lacks_certificate = False  # if one is asked for, the status claims no proof without it
        self._refuted = False
        self._began = began

    @property
    def proved(self) -> bool:
        return self.bound == self.cost or self._refuted

    @property
    def status(self) -> Status:
        is_settled = self.proved and not self.lacks_certificate
        if self.model is None:
            return Status.UNSATISFIABLE if is_settled else Status.UNKNOWN
        return Status.OPTIMUM if is_settled else Status.SATISFIABLE

    @property
    def proof(self) -> str | None:
        """What an optimum or a refutation rests on."""
        return str(self.basis) if self.proved and not self.lacks_certificate else None

    @property
    def lower_bound(self) -> Any:
        """In the user's units."""
        return self.units.bound(0 if self._refuted else self.bound, self.cost)

    def offer(self, model: Array, cost: int, engine: str) -> None:
        """The caller has computed the cost from the problem as it was given."""
        if self.cost is not None and cost >= self.cost:
            return
        contradicts = self._refuted or cost < self.bound
        if contradicts:
            self.distrust()
        self.model = model
        self.cost = cost
        self.history.append(
            Improvement(time.monotonic() - self._began, self.units.value(cost), self.lower_bound, engine)
        )
        if self.on_improve:
            self.on_improve()
        if contradicts:
            raise Defect("a model lies below a lower bound")

    def raise_bound(self, claim: Bound | Refutation) -> None:
        if self.cost is not None and (isinstance(claim, Refutation) or claim.cost > self.cost):
            self.distrust()
            raise Defect("a lower bound lies above a model")
        if not self.trusts or self._refuted:
            return
        if isinstance(claim, Refutation):
            self._refuted = True
            self.basis = claim.basis
        elif claim.cost > self.bound:
            self.bound = claim.cost
            self.basis = claim.basis

    def distrust(self) -> None:
        """After one false claim, no bound is believed."""
        self.bound = 0
        self.basis = Basis.SIMPLIFICATION
        self._refuted = False
        self.trusts = False
