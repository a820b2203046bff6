"""One call of the API: the live prover begins on the caller's thread, and workers join it if the call lasts."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from rbmsat._api import Result
from rbmsat._errors import OptionError, printable, shown
from rbmsat._options import Options
from rbmsat._problem.formula import Assignment
from rbmsat._result import Status
from rbmsat._run.supervisor import Supervisor

Callback = Callable[[Result], object] | None
LITERAL_SECONDS = 1e-7  # kept back from a time limit for each literal of the list that a result has
ALONE, ALONE_SHARE = 0.2, 0.1  # the prover's CPU seconds before workers join, and at most this share of a limit
WORKER_START = 0.3  # seconds
# Beside the workers, the prover's share of this thread halves in so many seconds, down to the least.
FIRST_SHARE, HALVING, LEAST_SHARE = 0.7, 4.0, 0.1
BOUND_SHARE = 0.05  # of the time, for telling of bounds


class Call:
    """As a context, it ends its workers, and takes Ctrl-C as the end of the search."""

    def __init__(self, options: Options, on_improve: Callback = None, on_bound: Callback = None) -> None:
        for name, callback in (("on_improve", on_improve), ("on_bound", on_bound)):
            if callback is not None and not callable(callback):
                raise OptionError(f"{name} must be callable, not {shown(callback)}")
        self._on_improve, self._on_bound, self.log = on_improve, on_bound, list[str]()
        self.supervisor = Supervisor(options, self, time.monotonic())
        self.incumbent = self.supervisor.incumbent
        self.literals: Callable[[Assignment], list[int]] = lambda model: []
        self.values: Callable[[Assignment], dict[Any, int] | None] = lambda model: None
        self._beside: Iterator[None] | None = None
        self._prover_due = self._bound_due = 0.0
        self._told = 0  # the bound

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        self._beside = None  # or else this object, which only the collector frees, would keep the prover
        self.supervisor.close()
        # One from the loading thread is not Ctrl-C, which only the main thread gets.
        if interrupted := isinstance(error, KeyboardInterrupt) and error is not self.supervisor.load_error:
            self.note("interrupted")
        return interrupted

    def follow(self, steps: Iterator[None], seconds: float = math.inf) -> None:
        """Take steps until the call is over, or for so many seconds of this thread's own time."""
        supervisor, began, end = self.supervisor, time.thread_time(), time.monotonic() + seconds
        while not supervisor.is_over and next(steps, True) is None:
            if self._on_bound:
                self._tell_bound()
            if (now := time.monotonic()) > end and (end := now + seconds + began - time.thread_time()) <= now:
                return

    def run(self, steps: Iterator[None], search: Callable[[], None], alone: bool, beside: bool) -> None:
        """The prover's steps may come `alone` before the workers' search, and `beside` it. The rest follow it."""
        supervisor = self.supervisor
        if alone:
            is_short = (limit := supervisor.deadline - supervisor.began) < WORKER_START
            self.follow(steps, math.inf if is_short else min(ALONE, ALONE_SHARE * limit))
        if not supervisor.is_over:
            self._beside = steps if beside else None
            search()
            self._beside = None
            supervisor.close()
            self.follow(steps)
        self._bound_due = 0
        self._tell_bound()

    def note(self, text: str) -> None:
        self.log.append(printable(text))

    def tick(self) -> float:
        self._tell_bound()
        if self._beside and (began := time.monotonic()) >= self._prover_due and not self.supervisor.is_over:
            self._beside = self._beside if next(self._beside, True) is None else None
            share = max(FIRST_SHARE / (1 + (began - self.supervisor.began) / HALVING), LEAST_SHARE)
            self._prover_due = max(self._prover_due, began - 0.01) + (time.monotonic() - began) / share
        return self._prover_due - time.monotonic() if self._beside else math.inf

    def improved(self) -> None:
        self._tell(self._on_improve)

    def _tell_bound(self) -> None:
        if self._on_bound and self.incumbent.bound > self._told and (began := time.monotonic()) >= self._bound_due:
            self._told = self.incumbent.bound
            self._tell(self._on_bound)
            self._bound_due = began + (time.monotonic() - began) / BOUND_SHARE

    def _tell(self, callback: Callback) -> None:
        if callback and isinstance(verdict := callback(self.result()), bool | np.bool_) and verdict:
            self.supervisor.stop()
            self._on_improve = self._on_bound = None

    def alternative(self, model: Assignment, cost: int) -> Result:
        best, units = self.result(), self.incumbent.units
        status, proof = (best.status, best.proof) if cost == self.incumbent.cost else (Status.SATISFIABLE, None)
        own = {"model": self.literals(model), "cost": units.value(cost), "costs": units.by_rank(cost)}
        return replace(best, status=status, proof=proof, **own)

    def result(self) -> Result:
        best, log = self.incumbent, tuple(self.log)
        proof = best.basis.value if best.proved else None
        if best.model is None or best.cost is None:
            return Result(best.status, None, best.lower_bound, None, (), log, proof)
        history, model, costs = tuple(best.history), self.literals(best.model), best.units.by_rank(best.cost)
        return Result(
            best.status, history[-1].cost, best.lower_bound, model, history, log, proof, costs, self.values(best.model)
        )
