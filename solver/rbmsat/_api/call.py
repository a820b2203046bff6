"""One call of the API: its callbacks, its log and its result."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from rbmsat._api import Result
from rbmsat._api.listing import Listing
from rbmsat._errors import OptionError, printable, shown
from rbmsat._imports import load
from rbmsat._options import Options
from rbmsat._problem.formula import Array
from rbmsat._result import Status
from rbmsat._run.call import Call

if TYPE_CHECKING:
    from rbmsat._run.certificate import Certificate

Callback = Callable[[Result], object] | None
LITERAL_SECONDS = 1e-7  # kept back from a time limit for each literal of the list that a result has
BOUND_SHARE = 0.05  # of the time, for telling of bounds


class ApiCall(Call):
    """As a context, it takes Ctrl-C as the end of the search."""

    def __init__(self, options: Options, on_improve: Callback = None, on_bound: Callback = None) -> None:
        for name, callback in (("on_improve", on_improve), ("on_bound", on_bound)):
            if callback is not None and not callable(callback):
                raise OptionError(f"{name} must be callable, not {shown(callback)}")
        super().__init__(options, time.monotonic())
        self.log: list[str] = []
        if on_improve is not None:
            self.incumbent.on_improve = partial(self._tell, on_improve)
        self._on_bound = on_bound
        self._bound_due = 0.0
        self._told_bound = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if error is None:
            self._bound_due = 0
            self.tick()
            return False
        # One that was raised aside is not Ctrl-C, which only the main thread gets.
        interrupted = isinstance(error, KeyboardInterrupt) and error is not self.clock.raised_aside
        if interrupted:
            self.note("interrupted")
        return interrupted

    def certificate(self, source: str | None = None, initial: str | None = None) -> "Certificate | None":
        """If the options ask for one. The arguments are the paths of the inputs."""
        wanted = self.options.certificate
        return load("rbmsat._run.certificate").Certificate(self, source, [initial]) if wanted else None

    def list_by(self, listing: Listing) -> None:
        """Before the first model."""
        self._listing = listing
        self.clock.reserve(LITERAL_SECONDS * listing.length)

    def note(self, text: str) -> None:
        self.log.append(printable(text))

    def tick(self) -> float:
        if self._on_bound and self.incumbent.bound > self._told_bound and time.monotonic() >= self._bound_due:
            began = time.monotonic()
            self._told_bound = self.incumbent.bound
            self._tell(self._on_bound)
            self._bound_due = began + (time.monotonic() - began) / BOUND_SHARE
        return math.inf

    def _tell(self, callback: Callable[[Result], object]) -> None:
        verdict = callback(self.result())
        if isinstance(verdict, bool | np.bool_) and verdict:
            self.clock.stop()
            self.incumbent.on_improve = self._on_bound = None

    def result(self) -> Result:
        return self._result(self.incumbent.model, self.incumbent.cost)

    def alternative(self, model: Array, cost: int) -> Result:
        result = self._result(model, cost)
        return result if cost == self.incumbent.cost else replace(result, status=Status.SATISFIABLE, proof=None)

    def _result(self, model: Array | None, cost: int | None) -> Result:
        best = self.incumbent
        if model is None or cost is None:
            return Result(best.status, None, best.lower_bound, None, tuple(best.history), tuple(self.log), best.proof)
        return Result(
            best.status,
            best.units.value(cost),
            best.lower_bound,
            self._listing.literals(model),
            tuple(best.history),
            tuple(self.log),
            best.proof,
            best.units.by_rank(cost),
            self._listing.values(model),
        )
