"""The part of `MaxSAT` that opens and closes a call, and keeps the outcome of the last one."""

import time
from collections.abc import Callable, Hashable
from typing import Any

from rbmsat._api import Plan, plan_of
from rbmsat._api.call import ApiCall
from rbmsat._api.listing import Listing
from rbmsat._api.stating import Stating, read_plan
from rbmsat._errors import RbmSatError
from rbmsat._readers import plans
from rbmsat._result import Status


class Calling(Stating):
    _needs_proof = False  # whether a call is of no use without one

    def __init__(self, formula: object | None = None) -> None:
        super().__init__(formula)
        self.model: list[int] | None = None
        self.values: dict[Any, int] = {}  # of the integers, by name
        self.cost: Any = 0
        self.costs: dict[int, Any] = {}
        self.status = Status.UNKNOWN
        self.log: tuple[str, ...] = ()
        self.lower_bound: Any = 0
        self.proof: str | None = None
        self._assumptions: list[int] = []  # of the last call
        self._listing: Listing | None = None
        self._interrupted = False
        self._seconds = 0.0

    def _perform(self, call: ApiCall, work: Callable[[], object]) -> None:
        """Ctrl-C and `interrupt` end the work, and no worker outlives it."""
        solver = self._solver
        call.needs_proof = self._needs_proof
        self._call = call
        if self._interrupted:
            call.clock.stop()
        try:
            with call:
                try:
                    work()
                finally:
                    solver.close()
        finally:
            self._call = None

    def _search(self, call: ApiCall, assumptions: list[int], work: Callable[[], object]) -> None:
        """Performs work whose outcome is kept. A variable that was only ever assumed is listed just if it is now."""
        problem = self._solver.problem
        names = problem.names
        hidden = names.only_assumed.difference(map(abs, assumptions))
        if self._listing is None or self._listing.made_for != (problem.variables, hidden):
            self._listing = Listing(problem, names.declared, hidden)
        call.list_by(self._listing)
        try:
            self._perform(call, work)
        finally:
            self._assumptions = assumptions
            self._learn(call, self._listing)

    def _learn(self, call: ApiCall, listing: Listing) -> None:
        best = call.incumbent
        self.status = best.status
        self.lower_bound = best.lower_bound
        self.proof = best.proof
        self.log = tuple(call.log)
        if best.model is not None and best.cost is not None:
            self.model = listing.literals(best.model)
            self.values = listing.values(best.model) or {}
            self.cost = best.units.value(best.cost)
            self.costs = best.units.by_rank(best.cost)
        self._seconds += time.monotonic() - call.clock.began

    @property
    def plan(self) -> dict[Any, int] | None:
        """The last model as one dict: a truth value for each number, and a value for the name of each integer."""
        return plan_of(self.model, self.values)

    def violations(self, plan: Plan | None = None) -> dict[Hashable, Any]:
        """The names of the soft constraints that fail in a plan, by default the last model, with what they cost.

        Those without a name count under None. The weights are the present ones.
        """
        problem = self._solver.problem
        plan = self.plan if plan is None else plan
        if plan is None:
            raise RbmSatError("no call has found a model yet")
        return plans.violations(problem, read_plan(problem, plan, "plan"))

    def interrupt(self) -> None:
        """End the running call with its best model. Later calls return at once, until `clear_interrupt`."""
        self._interrupted = True
        if call := self._call:
            call.clock.stop()

    def clear_interrupt(self) -> None:
        self._interrupted = False

    def oracle_time(self) -> float:
        """The seconds spent in `compute`."""
        return self._seconds
