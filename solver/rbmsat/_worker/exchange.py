"""A worker's exchange with the supervisor: models and bounds go out as messages, and come in on the shared board."""

import time
from collections.abc import Callable

import numpy as np

from rbmsat._board import Board
from rbmsat._messages import Candidate, Contradiction, Message, Usage
from rbmsat._problem.formula import HARD, Assignment
from rbmsat._provers.facts import Bound
from rbmsat._reductions.simplify import Simplified
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool

SIMPLIFIER = "simplify"  # is credited when a model gets cheaper just by passing through it
# Of the time that may go to sending models. More where the first would hold a model back for long.
REPORT_SHARE, MOST_REPORT_SHARE = 0.01, 0.1
LONG_DELAY = 0.5  # seconds that count as long
USAGE_INTERVAL = 0.05


class Exchange:
    def __init__(self, context: Context, shared: Board, send: Callable[[Message], None]) -> None:
        self._context, self._shared, self._send = context, shared, send
        self.best: Assignment | None = None  # in the original formula
        self.cost, self._bound = HARD, 0  # as far as the supervisor knows them
        self.next_model = self.next_usage = 0.0  # the times before which no other is due

    def fetch(self) -> bool:
        """Take a better model from the board."""
        if self._shared.cost >= self.cost:
            return False
        model = self._shared.model()
        cost = self._shared.formula.cost(model)
        if cost >= self.cost:
            return False
        self.best, self.cost = model, cost
        if cost < self._shared.cost:  # halves of two models, which together beat both
            self._send(Candidate(SIMPLIFIER, cost, np.packbits(model).tobytes()))
        return True

    def pass_best(self, problem: Simplified, take: Callable[[Assignment, str], int], engine: str) -> None:
        """Give the pool the best model. A simplified formula that has lost it may have lost the optimum too."""
        assert self.best is not None
        most = self.cost - problem.offset
        if take(problem.project(self.best), engine) > most:
            self._send(Contradiction("the simplified formula has lost the best model"))

    def report(self, problem: Simplified, pool: Pool, not_before: float) -> None:
        """Send the best model, and then the bound, also when the model contradicts it.

        The supervisor ends the run when a bound meets its best cost, so a bound never overtakes a model.
        """
        bound = pool.bound + problem.offset
        if pool.best is not None:
            estimate = pool.cost + problem.offset  # restored, the model may cost less
            decisive = max(bound, self._bound, self._shared.bound) >= min(estimate, self.cost, self._shared.cost)
            if decisive or estimate < self.cost:
                now = time.monotonic()
                if now < not_before and not decisive:
                    return
                self.send_model(problem.lift(pool.best), pool.finder)
                if self.cost > estimate:
                    raise AssertionError("a restored model costs more than its simplified form")
                if not self._context.job.options.steps:
                    spent = time.monotonic() - now
                    self.next_model = now + min(spent / REPORT_SHARE, max(spent / MOST_REPORT_SHARE, LONG_DELAY))
        if self._bound < bound < HARD:
            self._bound = bound
            self._send(Bound(bound, pool.basis))

    def send_model(self, model: Assignment, engine: str) -> None:
        if (cost := self._shared.formula.cost(model)) < self.cost:
            self.best, self.cost = model, cost
            self._send(Candidate(engine, cost, np.packbits(model).tobytes()))

    def report_usage(self, not_before: float) -> None:
        if time.monotonic() >= not_before:
            self._send(Usage(dict(self._context.seconds), dict(self._context.updates)))
            self.next_usage = time.monotonic() + USAGE_INTERVAL
