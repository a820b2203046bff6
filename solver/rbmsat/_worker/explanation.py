"""The plan of a worker that explains a refutation."""

from rbmsat._messages import Explain, Note
from rbmsat._provers.live.clash import ClashSearch, NoClashError
from rbmsat._provers.live.full_mirror import FullMirror
from rbmsat._result import Clash
from rbmsat._searches.search import Steps
from rbmsat._worker.exchange import Exchange
from rbmsat._worker.scheduler import Arm, Scheduler


class Explanation:
    def __init__(self, task: Explain, exchange: Exchange, scheduler: Scheduler) -> None:
        self._exchange = exchange
        self._search = ClashSearch(FullMirror(task.problem, task.groups), [], task.groups)
        scheduler.restart([Arm("clash", "sat", self._steps(), lambda _: 1)])

    def _steps(self) -> Steps:
        try:
            yield from self._search.steps()
        except NoClashError:
            self._exchange.send(Note("the hard constraints have models, but none keeps to the limit on the cost"))
            self._search.clash = Clash([], minimal=True)

    def update(self) -> bool:
        if self._exchange.is_task_due():
            self.finish()
        return True

    def finish(self) -> None:
        self._exchange.send(self._search.clash)
