"""The plan of a worker that writes a certificate. The prover that won begins alone, and others join it later."""

import contextlib
import os
from collections.abc import Iterator
from typing import TextIO

from rbmsat._certificates.proof import Proof
from rbmsat._certificates.replay import CheaperModel, Replay
from rbmsat._certificates.statement import Statement
from rbmsat._messages import Certified, Certify, Contradiction
from rbmsat._result import Basis
from rbmsat._searches.context import Context
from rbmsat._searches.search import Steps
from rbmsat._worker.conditions import LARGEST_RELAXATION
from rbmsat._worker.exchange import Exchange
from rbmsat._worker.scheduler import Arm, Scheduler

BUFFER = 1 << 20  # bytes that go to the disk at once

# The prover that won has the pass to itself for some seconds, and for a multiple of the time of the first proof.
# It may have needed another's facts or a simplified formula, so a second one then gets a part of its share.
ALONE_SECONDS = 1.0
ALONE_MULTIPLE = 2
RUNNER_UP = 0.3


def _open(path: str) -> TextIO:
    """The supervisor has made the file, and may have removed it since."""
    return open(os.open(path, os.O_WRONLY | os.O_TRUNC), "w", BUFFER, "ascii")


def _save(file: TextIO) -> None:
    """Some file systems tell of a full disk only now."""
    file.flush()
    os.fsync(file.fileno())


class Certification:
    def __init__(self, task: Certify, context: Context, exchange: Exchange, scheduler: Scheduler) -> None:
        self._task = task
        self._context = context
        self._exchange = exchange
        self._scheduler = scheduler
        self._report: Certified | None = None
        with self._reporting_obstacles():
            self._begin()

    @contextlib.contextmanager
    def _reporting_obstacles(self) -> Iterator[None]:
        """Another worker would meet the same end, so these errors are reported and not raised."""
        try:
            yield
        except OSError as error:
            self._report = Certified(f"it cannot be written: {error.strerror}")
        except CheaperModel as found:
            self._exchange.send_model(found.values, "sat")
            self._exchange.send(Contradiction("a prover has found a model that another had ruled out"))
            self._report = Certified("the claim is false")

    def _begin(self) -> None:
        task = self._task
        statement = Statement(self._exchange.board.problem, task.wording)
        if task.form:
            with _open(task.form) as form:
                form.writelines(statement.plain_form())
                _save(form)
        self._exchange.fetch()
        self._file = _open(task.path)
        self._proof = Proof(self._file, statement)
        self._replay = replay = Replay(statement, self._proof, self._exchange.best)
        provers = [replay.cores, replay.branch_and_cut]
        if task.basis is Basis.BRANCH_AND_BOUND:
            provers = [replay.branch_and_bound, replay.cores]
        elif task.basis in (Basis.LINEAR_RELAXATION, Basis.BRANCH_AND_CUT):
            provers.reverse()
        elif statement.program.size > LARGEST_RELAXATION:
            provers = [replay.cores]
        self._scheduler.restart([Arm("certificate", "sat", self._steps(each()), self._prior) for each in provers])

    def _prior(self, arm: Arm) -> float:
        if arm is self._scheduler.arms[0]:
            return 1
        return RUNNER_UP if self._context.elapsed > ALONE_SECONDS + ALONE_MULTIPLE * self._task.seconds else 0

    def _steps(self, steps: Steps) -> Steps:
        with self._reporting_obstacles():
            for _ in steps:
                if self._replay.is_proved:
                    return
                yield None

    def update(self) -> bool:
        if not self._report and self._replay.is_proved:
            with self._reporting_obstacles():
                self._proof.conclude()
                _save(self._file)
                self._report = Certified(None)
        return not self._report

    def finish(self) -> None:
        self._exchange.send(self._report or Certified("the provers have given up"))
