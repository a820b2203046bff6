"""Linear programming on the linear constraints themselves. It needs no encoding, and uses no pool."""

import time
from collections.abc import Callable

import numpy as np

from rbmsat._board import Shared
from rbmsat._messages import Child, Failed, Job, Message, Note
from rbmsat._problem.formula import HARD
from rbmsat._provers.facts import Bound, Fixed, Model, Refutation
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.linear_programming import LinearProgramming, Settings
from rbmsat._provers.prover import Known
from rbmsat._reductions.encoding.inequalities import Inequalities
from rbmsat._worker.encoded_board import Models

PATIENCE = 0.5  # seconds without a model after which HiGHS keeps half of its time, if its bound is far off
SHARPNESS = 2  # a bound at half the best cost keeps a quarter of it


class IntegerProgram:
    def __init__(
        self, job: Job, inequalities: Inequalities, shared: Shared, models: Models, send: Callable[[Message], None]
    ) -> None:
        self._inequalities, self._shared, self._models, self._send = inequalities, shared, models, send
        self._known, self._highs = Known(), HighsProcess(lambda pid: send(Child(pid)))
        seed = int(np.random.default_rng(job.seed).integers(2**31))
        settings = Settings(finds_models=True, seed=seed)
        self._prover = LinearProgramming.of_inequalities(inequalities, self._known, self._highs, settings)
        self._facts = self._prover.steps()
        self._seconds = self._fruitful = 0.0  # of its turns; and those, when it last gave the best model

    def promise(self) -> float:
        """The share of its time that it keeps: all while it gains, and else as much as its bound is near."""
        reach = min(max(self._prover.estimate + 1, 0) / (self._models.cost + 1), 1) ** SHARPNESS
        return max(reach, (PATIENCE + self._fruitful) / (PATIENCE + self._seconds)) if self._models.found else 1

    def _update(self) -> None:
        known, problem = self._known, self._shared.problem
        best = HARD if known.cost is None else known.cost
        model = self._models.best() if self._models.cost < best else None
        if model is not None and (cost := problem.cost(model)) < best:  # the board may be half written
            known.offer(self._inequalities.complete(model), cost)

    def turn(self) -> bool:
        """False once it has ended."""
        self._update()
        began, cost = time.monotonic(), self._models.cost
        try:
            fact = next(self._facts)
        except StopIteration:
            self._highs.close()
            return False
        except (EOFError, OSError) as error:
            self._send(Note(f"search integer program failed and is left out ({Failed.of(error).cause})"))
            return True
        self._seconds += time.monotonic() - began
        match fact:
            case Model(values) if self._models.offer(values) < cost:
                self._fruitful = self._seconds
            case Bound() | Refutation():
                self._send(fact)
            case Fixed():
                self._models.send_fixed(fact)
        return True
