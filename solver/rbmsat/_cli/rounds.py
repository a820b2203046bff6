"""The command's search, in the file's own weights. It takes several rounds where those had to be rounded."""

import time
from collections.abc import Callable
from functools import partial

from rbmsat._formula.formula import HARD, Assignment
from rbmsat._formula.problem import Instance
from rbmsat._formula.refinement import refined
from rbmsat._options import ENGINES, Options
from rbmsat._result import Basis, Improvement, Status
from rbmsat._supervisor.supervisor import EngineUse, Listener, Loader, Supervisor

CLOSING = 0.08  # seconds to wait for the workers of a round


class Rounds:
    """Each round is a run of a supervisor. Costs and bounds are exact, and include the objective's constant."""

    def __init__(self, options: Options, listener: Listener, began: float) -> None:
        self.options, self.began, self._listener = options, began, listener
        self.note: Callable[[str], None] = listener.note
        self._supervisors = [Supervisor(options, self, began, own_process=True)]
        self._reserved: list[float] = []
        self.stopped = False
        self.model: Assignment | None = None
        self.history: list[Improvement] = []

    @property
    def instance(self) -> Instance | None:
        return self._supervisors[0].instance

    @property
    def prints(self) -> bool:
        return self._supervisors[0].prints

    def reserve(self, seconds: float) -> None:
        self._reserved.append(seconds)
        self._supervisors[-1].reserve(seconds)

    def stop(self) -> None:
        """Safe in a signal handler and on any thread."""
        self.stopped = True
        self._supervisors[-1].stop()

    def close(self) -> None:
        self._supervisors[-1].close(CLOSING)

    def run(self, load: Loader) -> None:
        """Follow it with `close`."""
        (last := self._supervisors[0]).run(load)
        while (instance := last.instance) and instance.rounding and (best := last.incumbent.model) is not None:
            settled = self.status in (Status.OPTIMUM, Status.UNSATISFIABLE)
            if settled or not last.incumbent.proved or last.out_of_time or self.options.linked:
                return
            self.close()
            self.note(f"the rounded weights have their optimum; their last {instance.rounding.shift} bits come next")
            self._supervisors.append(last := Supervisor(self.options, self, self.began, own_process=True))
            for seconds in self._reserved:
                last.reserve(seconds)
            if self.stopped:
                return
            last.run(partial(refined, instance, best))

    def tick(self) -> None:
        if self.instance and self.instance.rounding and self.status in (Status.OPTIMUM, Status.UNSATISFIABLE):
            self.stop()
        self._listener.tick()

    def improved(self, improvement: Improvement, model: Assignment) -> None:
        instance = self.instance
        assert instance is not None
        model = model[: instance.formula.variables]
        exact = instance.exact_cost(model, improvement.cost)
        if instance.admits(exact) and not (self.history and instance.cost(exact) >= self.history[-1].cost):
            self.model = model
            self.history.append(improvement._replace(cost=instance.cost(exact)))
            self.history[-1] = self.history[-1]._replace(lower_bound=self.bound)
            self._listener.improved(self.history[-1], model)

    @property
    def bound(self) -> int:
        """No model costs less. One that a model refutes is taken back."""
        last = next((run for run in reversed(self._supervisors) if run.instance), None)
        if last is None or last.instance is None or self.instance is None:
            return 0
        bound = last.instance.cost(last.instance.exact_bound(last.incumbent.bound % HARD))
        return self.instance.offset if self.history and self.history[-1].cost < bound else bound

    @property
    def status(self) -> Status:
        if self.history:
            return Status.OPTIMUM if self.bound == self.history[-1].cost else Status.SATISFIABLE
        instance, refuted = self.instance, self._supervisors[0].incumbent.bound == HARD
        if refuted or (instance and not instance.admits((self.bound - instance.offset) // instance.step)):
            return Status.UNSATISFIABLE
        return Status.UNKNOWN

    @property
    def basis(self) -> Basis:
        """Each round rests on those before it."""
        bases = [run.incumbent.basis for run in self._supervisors]
        return Basis.FLOATING_POINT if Basis.FLOATING_POINT in bases else bases[-1]

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def engines(self) -> list[EngineUse]:
        """Each engine that ran, over all rounds."""
        uses, totals = [use for supervisor in self._supervisors for use in supervisor.engines()], []
        for name in ENGINES:
            if own := [use for use in uses if use.name == name]:
                improvements = sum(entry.engine == name for entry in self.history)
                totals.append(EngineUse(name, sum(u.seconds for u in own), improvements, sum(u.updates for u in own)))
        return totals
