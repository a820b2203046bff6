"""What `solve`, `MaxSAT` and the dimod sampler share: a run of the supervisor, as a call."""

import contextlib
import math
import time
from collections.abc import Callable

import numpy as np

from rbmsat._api import Result
from rbmsat._errors import OptionError, printable, shown
from rbmsat._formula.formula import HARD, Assignment
from rbmsat._formula.problem import Instance
from rbmsat._formula.scaled import Scaled, Units
from rbmsat._messages import Candidate, Failed, Prove
from rbmsat._options import Options
from rbmsat._proofs.facts import Bound
from rbmsat._result import Basis, Improvement, Status
from rbmsat._supervisor.standby import ask
from rbmsat._supervisor.supervisor import Supervisor

LITERAL_SECONDS = 1e-7  # kept back from a time limit for each literal of the list that a result has


class Call:
    """One run of the supervisor, in the exact weights: those of the search may be rounded."""

    def __init__(
        self, options: Options, on_improve: Callable[[Result], object] | None, filled: int | None = None
    ) -> None:
        """Above the variable `filled`, a model has only those that the problem uses."""
        if on_improve is not None and not callable(on_improve):
            raise OptionError(f"on_improve must be callable, not {shown(on_improve)}")
        self._on_improve, self._filled = on_improve, filled
        self._log: list[str] = []
        self._history: list[Improvement] = []
        self._scaled: Scaled | None = None
        self.model: Assignment | None = None
        self._cost = self._exact_bound = 0
        self._earlier = Basis.SIMPLIFICATION  # of the bound that is known from before
        self.supervisor = Supervisor(options, self, time.monotonic())

    def run(self, load: Callable[[], tuple[Scaled, Assignment | None]], bound: Bound | None = None) -> None:
        """`bound` is known from before."""

        def loaded() -> tuple[Instance, Assignment | None]:
            self._scaled, initial = load()
            if bound and not self._scaled.instance.rounding:
                self.supervisor.known_bound = bound
            listed = self._scaled.instance.width if self._filled is None else self._filled
            self.supervisor.reserve(LITERAL_SECONDS * listed)
            return self._scaled.instance, initial

        self._earlier = bound.basis if bound else self._earlier
        try:
            self.supervisor.run(loaded)
            self._prove_exactly(bound.cost if bound else 0)
        except KeyboardInterrupt as interrupt:
            if interrupt is self.supervisor.load_error:  # not Ctrl-C, which only the main thread gets
                raise
            self.note("interrupted")
        finally:
            self.supervisor.close()

    def _prove_exactly(self, known: int) -> None:
        """An optimum for rounded weights need not be one for the exact weights, so cores settle the rest."""
        supervisor, scaled = self.supervisor, self._scaled
        if not (scaled and scaled.instance.rounding and supervisor.incumbent.status is Status.OPTIMUM):
            return None
        self._exact_bound, problem = known, scaled.instance.problem
        if self._settled or supervisor.out_of_time or "sat" not in supervisor.options.chosen_engines:
            return None
        request = Prove(problem, scaled.instance.exact_weights, self.model, self.bound, math.inf)
        with contextlib.closing(ask(request, lambda: supervisor.out_of_time)) as answers:
            for message in answers:
                match message:
                    case Candidate(engine, _, packed):
                        model = np.unpackbits(np.frombuffer(packed, np.uint8), count=problem.formula.variables)
                        if (cost := problem.cost(model)) < HARD:
                            self.improved(Improvement(time.monotonic() - supervisor.began, cost, 0, engine), model)
                    case Bound(cost):
                        self._exact_bound = cost
                    case Failed(cause):
                        self.note(f"the standby process failed ({cause})")
                if self.model is not None and self._exact_bound > self._cost:
                    self._exact_bound = 0
                    return self.note("defect, please report it: a lower bound lies above a model")
        return None

    def note(self, text: str) -> None:
        self._log.append(printable(text))

    def tick(self) -> None:
        if self._beyond_top:
            self.supervisor.stop()

    @property
    def _beyond_top(self) -> bool:
        return self._scaled is not None and not self._scaled.instance.admits(self.bound)

    @property
    def _settled(self) -> bool:
        return self._beyond_top if self.model is None else self.bound == self._cost

    def improved(self, improvement: Improvement, model: Assignment) -> None:
        assert self._scaled is not None
        units, cost = self._scaled.units, self._scaled.instance.exact_cost(model, improvement.cost)
        if (self.model is not None and cost >= self._cost) or not self._scaled.instance.admits(cost):
            return
        self.model, self._cost = model, cost
        self._history.append(improvement._replace(cost=units.value(cost), lower_bound=units.value(self.bound, True)))
        if self._on_improve is not None:
            verdict = self._on_improve(self.result())
            if isinstance(verdict, bool | np.bool_) and verdict:
                self.supervisor.stop()
                self._on_improve = None

    @property
    def bound(self) -> int:
        """In the exact weights."""
        incumbent = self.supervisor.incumbent
        if self._scaled is None or incumbent.bound == HARD:
            return 0
        bound = max(self._scaled.instance.exact_bound(incumbent.bound), self._exact_bound)
        return bound if self.model is None or bound <= self._cost else 0

    @property
    def basis(self) -> Basis:
        """Of `bound`. The proof with the exact weights starts from the bounds before it."""
        basis = self.supervisor.incumbent.basis
        if not self._exact_bound:
            return basis
        return Basis.FLOATING_POINT if Basis.FLOATING_POINT in (basis, self._earlier) else Basis.CORES

    def result(self) -> Result:
        units, log = self._scaled.units if self._scaled else Units(), tuple(self._log)
        if self.model is None or self._scaled is None:
            refuted = self.supervisor.incumbent.bound == HARD or self._beyond_top
            status = Status.UNSATISFIABLE if refuted else Status.UNKNOWN
            return Result(
                status, None, units.value(self.bound, True), None, (), log, self.basis.value if refuted else None
            )
        instance, proved = self._scaled.instance, self.bound == self._cost
        if self._filled is None:
            places, true = np.arange(instance.width, dtype=np.int32), instance.names[self.model == 1]
        else:
            places = np.concatenate([np.arange(self._filled), instance.names[instance.names >= self._filled]])
            true = np.searchsorted(places, instance.names[self.model == 1])
        literals = -1 - places
        literals[true] *= -1
        status, bound = Status.OPTIMUM if proved else Status.SATISFIABLE, units.value(self.bound, not proved)
        proof = self.basis.value if proved else None
        values, history = None if instance.integers is None else instance.values(self.model), tuple(self._history)
        return Result(status, units.value(self._cost), bound, literals.tolist(), history, log, proof, values)
