"""What a worker does after the search: gather alternatives to the best model, or explain a refutation."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from rbmsat._board import Shared
from rbmsat._messages import Explain, Explanation, Job, Message, Note, Report, Usage
from rbmsat._problem.problem import Instance
from rbmsat._problem.statement import Statement
from rbmsat._provers.live.clash import ClashSearch, NoClashError
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.oracle import SECOND_OPINION, SatSolver
from rbmsat._worker.gathering import Gatherer

REPORT = 0.15  # seconds between messages


class _Explainer:
    def __init__(self, task: Explain, shared: Shared, send: Callable[[Message], None]) -> None:
        self._send = send
        variables, clauses = shared.formula.variables, len(shared.formula)
        statement = Statement(Instance(shared.problem, np.arange(variables), variables))
        groups = [[index if index < clauses else ~(index - clauses) for index in group] for group in task.groups]
        mirror = Mirror(statement, SatSolver(SECOND_OPINION), groups)
        self._search = ClashSearch(mirror, [], groups)
        self._latest: Explanation | None = None

    def run(self) -> Iterator[None]:
        try:
            for clash in self._search.steps():
                self._latest = Explanation(*clash) if clash else self._latest
                yield
        except NoClashError:
            self._send(Note("the hard constraints have models, but none keeps to the limit on the cost"))
            self._latest = Explanation(None, True)

    def report(self) -> Report | None:
        return self._latest


def run_task(job: Job, shared: Shared, send: Callable[[Message], None]) -> None:
    task, due = (
        _Explainer(job.task, shared, send) if isinstance(job.task, Explain) else Gatherer(job, shared, send),
        0.0,
    )
    for _ in task.run():
        if time.monotonic() > due:
            send(task.report() or Usage({}, {}))
            due = time.monotonic() + REPORT
    send(task.report() or Usage({}, {}))
