"""Looks for the rows that the board's formula encodes, in turns of the scheduler.

Opening the level of a large formula keeps the worker for a second or more, and most of that is lost on adders. So
that level waits a little: until it is known that there are no rows, or until the searches on them have a model.
"""

import time
from collections.abc import Callable, Generator

import numpy as np

from rbmsat._problem.formula import Array, Formula
from rbmsat._problem.program import Program
from rbmsat._reductions.recovery.recovered import Recovered, recover
from rbmsat._searches.context import Context
from rbmsat._searches.search import Signal, Steps
from rbmsat._worker.arms import guarded
from rbmsat._worker.needs import Needs
from rbmsat._worker.scheduler import Arm

NAME = "rows"  # of its arm, and of the technique
PRIOR = 30  # as much as the search for a first model has
NEEDS = Needs(60, 60, 5e-8)
SIZES = range(2000, 20_000_000)  # literals: a smaller formula is solved at once, and a larger one takes long to scan
HEAD_START_PER_LITERAL = 4e-7  # seconds that the formula's level waits at most: about what opening it takes


class Recovery:
    def __init__(self, context: Context, problem: Formula | Program, has_model: Callable[[], bool]) -> None:
        self._context = context
        self._problem = problem
        self._has_model = has_model
        self._ready: Recovered | None = None
        self._head_start_end = 0.0

    def arms(self) -> list[Arm]:
        """A program needs none. Nor does a run that has no use for the searches on rows."""
        job = self._context.job
        problem = self._problem
        options = job.options
        is_wanted = "sat" in job.engines and self._context.uses(NAME) and not (options.steps or job.device_only)
        fits = problem.size in SIZES and NEEDS.bytes(problem) <= job.memory / 2
        if not (isinstance(problem, Formula) and is_wanted and fits):
            return []
        if job.hint is None:
            self._head_start_end = time.monotonic() + HEAD_START_PER_LITERAL * problem.size
        return self._arms(recover(problem, np.random.default_rng(job.seed)))

    def correcting_arms(self, recovered: Recovered, near_miss: Array) -> list[Arm]:
        """For rows that have let through values which the clauses forbid."""
        return self._arms(recovered.corrected(near_miss))

    @property
    def has_head_start(self) -> bool:
        return time.monotonic() < self._head_start_end and not self._has_model()

    def take(self) -> Recovered | None:
        """Each result once."""
        ready = self._ready
        self._ready = None
        return ready

    def _arms(self, recovering: Generator[None, None, Recovered | None]) -> list[Arm]:
        return [Arm(NAME, "sat", self._steps(recovering), lambda _: PRIOR)]

    def _steps(self, recovering: Generator[None, None, Recovered | None]) -> Steps:
        """It stays to the end of the head start, as a worker ends once it has no arm."""

        def find() -> Steps:
            self._ready = yield from recovering

        yield from guarded(NAME, find, self._context)
        if self._ready is None:
            self._head_start_end = 0
        yield Signal.READY
        while self.has_head_start:
            yield Signal.IDLE
