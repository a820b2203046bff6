"""A worker's exchange with the supervisor: models and bounds go out as messages, and come in on the shared board."""

import time
from collections.abc import Callable

from rbmsat._board import Board
from rbmsat._messages import Candidate, Contradiction, Message, Usage, pack
from rbmsat._problem.formula import HARD, Array
from rbmsat._provers.facts import Bound
from rbmsat._searches.context import Context
from rbmsat._searches.pool import BasePool, Pool

SIMPLIFIER = "simplify"  # is credited when a model gets cheaper just by passing through the reductions
REPORT_SHARE = 0.01  # of the time, for sending models
MOST_REPORT_SHARE = 0.1  # where that would hold a model back for long
LONG_DELAY = 0.5  # seconds that count as long
USAGE_INTERVAL = 0.05
TASK_INTERVAL = 0.15


class Exchange:
    """Its models and costs are those of the board's problem."""

    def __init__(self, context: Context, board: Board, send: Callable[[Message], None]) -> None:
        self.board = board
        self.send = send
        self.best: Array | None = None
        self.cost = HARD
        self.near_miss: Array | None = None  # a model of a relaxation that is none of the problem
        self.settled: Callable[[Array], Array] = lambda model: model  # lowers what a program's slacks cost
        self.next_model = 0.0  # the time before which no other is due
        self.next_usage = 0.0
        self._next_task = 0.0
        self._bound = 0  # as far as the supervisor knows it
        self._context = context

    def fetch(self) -> None:
        """Take a better model from the board."""
        if self.board.cost >= self.cost:
            return
        model = self.board.model()
        cost = self.board.problem.cost(model)
        if cost >= self.cost:
            return
        self.best = model
        self.cost = cost
        if cost < self.board.cost:  # halves of two models, which together beat both
            self.send(Candidate(SIMPLIFIER, cost, pack(model)))

    def pass_best(self, pool: BasePool) -> None:
        """Give a pool the best model, once. A reduction that has lost it may have lost the optimum too."""
        if self.best is None or self.cost >= pool.heard:
            return
        most = pool.heard = self.cost
        cost = pool.keep(pool.reduction.project(self.best), pool.finder or SIMPLIFIER)
        if pool.reduction.lift_cost(cost) > most and not pool.is_guessed:
            self.send(Contradiction("the simplified formula has lost the best model"))

    def report(self, pool: BasePool, not_before: float) -> None:
        """Send the best model, and then the bound, also when the model contradicts it.

        The supervisor ends the run when a bound meets its best cost, so a bound never overtakes a model.
        """
        bound = pool.reduction.lift_cost(pool.bound)
        if pool.best is not None and pool.cost < pool.refused:
            estimate = pool.reduction.lift_cost(pool.cost)  # lifted, the model may cost less
            decisive = max(bound, self._bound, self.board.bound) >= min(estimate, self.cost, self.board.cost)
            if decisive or estimate < self.cost:
                now = time.monotonic()
                if now < not_before and not decisive:
                    return
                self._send_lifted(pool, pool.reduction.lift(pool.best), estimate)
                if not self._context.job.options.steps:
                    spent = time.monotonic() - now
                    self.next_model = now + min(spent / REPORT_SHARE, max(spent / MOST_REPORT_SHARE, LONG_DELAY))
        if self._bound < bound < HARD:
            self._bound = bound
            self.send(Bound(bound, pool.basis))

    def _send_lifted(self, pool: BasePool, model: Array, estimate: int) -> None:
        settled = self.settled(model) if isinstance(pool, Pool) else model
        if self.send_model(settled, pool.finder) and settled is model:
            pool.heard = self.cost
        if self.cost > estimate:
            if not pool.is_relaxed:
                raise AssertionError("a lifted model costs more than its simplified form")
            pool.refused = pool.cost
            self.near_miss = model

    def send_model(self, model: Array, engine: str) -> bool:
        """Whether it is the best so far."""
        cost = self.board.problem.cost(model)
        is_best = cost < self.cost
        if is_best:
            self.best = model
            self.cost = cost
            self.send(Candidate(engine, cost, pack(model)))
        return is_best

    def report_usage(self, not_before: float) -> None:
        """It also shows that the worker is alive."""
        if time.monotonic() >= not_before:
            self.send(Usage(dict(self._context.seconds), dict(self._context.updates)))
            self.next_usage = time.monotonic() + USAGE_INTERVAL

    def is_task_due(self) -> bool:
        """Whether it is time for another report on a task."""
        is_due = time.monotonic() >= self._next_task
        if is_due:
            self._next_task = time.monotonic() + TASK_INTERVAL
        return is_due
