"""A problem between calls: its statement, its last model and bounds, and its live prover."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rbmsat._api.call import Call
from rbmsat._errors import within_memory
from rbmsat._messages import Failed
from rbmsat._problem.formula import FREE, Assignment
from rbmsat._problem.statement import Statement
from rbmsat._problem.view import View
from rbmsat._problem.weights import Whole
from rbmsat._provers.facts import Bound, Model, Refutation
from rbmsat._provers.live.prover import LiveProver
from rbmsat._provers.prover import Known
from rbmsat._result import Status
from rbmsat._run import limits
from rbmsat._run.incumbent import Defect

SMALL = 50_000  # literals. On more, workers start at once, unless the prover has settled the last call
PROVER_BYTES_PER_LITERAL, PROVER_MEMORY = 150, 0.25  # the prover may take this share of the memory


class _Floor(NamedTuple):
    """What a call has proved. New constraints and more assumptions cannot undo it."""

    claim: Bound | Refutation
    whole: Whole
    assumed: frozenset[int]


class Session:
    def __init__(self, statement: Statement, model: Assignment | None = None, lasting: bool = True) -> None:
        """Only the prover of a `lasting` one runs beside the workers, to learn for later calls."""
        self.statement, self._lasting = statement, lasting
        self.prover: LiveProver | None = None
        self._model, self._checked = model, statement.clauses  # the clauses that it has seen
        self._floors: dict[bool, _Floor] = {}  # by whether there were assumptions
        self._prover_won = False

    def __getstate__(self) -> dict[str, Any]:
        """A SAT solver cannot be copied, so a copy starts a prover of its own."""
        return vars(self) | {"prover": None, "_prover_won": False}

    def optimise(self, call: Call, assumed: list[int], hint: Sequence[int] = (), given: View | None = None) -> None:
        """The literals are coded ones. The workers get the `given` view, or else a new one."""
        statement, incumbent, options = self.statement, call.incumbent, call.supervisor.options
        start, near = None, None
        if self._model is not None:
            start = statement.completed(self._model, self._checked, assumed)
        if hint:
            near, literals = np.full(len(statement.names), FREE, np.uint8), np.array([*hint, *assumed])
            near[literals >> 1] = 1 - (literals & 1)
            start = np.where(near == FREE, 0 if start is None else start, near).astype(np.uint8)

        def search() -> None:
            with within_memory():
                view = given or statement.view(assumed)
            broken = start if incumbent.model is None else None
            call.supervisor.search(lambda: (view, None if broken is None else view.model(broken)))

        try:
            self._recall(call, start, assumed)
            begins = not (options.engines or options.steps or options.paper)
            alone = begins and (statement.size <= SMALL or self._prover_won)
            call.run(self._prove(call, assumed, start, near), search, alone, begins and self._lasting)
        finally:
            self.remember(call, assumed)

    def remember(self, call: Call, assumed: list[int]) -> None:
        statement, incumbent = self.statement, call.incumbent
        if incumbent.model is not None:
            self._model, self._checked = incumbent.model, statement.clauses
        refuted, basis = incumbent.status is Status.UNSATISFIABLE, incumbent.basis
        claim = Refutation(basis) if refuted else Bound(incumbent.bound, basis)
        self._floors[bool(assumed)] = _Floor(claim, statement.weights.whole, frozenset(assumed))
        if not incumbent.trusts:
            self._floors, self.prover = {}, None

    def _offer(self, call: Call, model: Assignment, assumed: list[int], engine: str) -> bool:
        if (cost := self.statement.cost(model, assumed)) is not None:
            call.incumbent.offer(model, cost, engine)
        return cost is not None

    def _recall(self, call: Call, start: Assignment | None, assumed: list[int]) -> None:
        if start is not None:
            self._offer(call, start, assumed, "initial")
        for value in (0, 1) if start is None else ():
            self._offer(call, np.full(len(self.statement.names), value, np.uint8), assumed, "start")
        for claim, whole, conditions in self._floors.values():
            if not conditions.issubset(assumed):
                continue
            if isinstance(claim, Bound):
                claim = Bound(claim.cost - self.statement.weights.whole.saving(whole), claim.basis)
            try:
                call.incumbent.raise_bound(claim)
            except Defect as defect:
                call.note(f"defect, please report it: {defect}")

    def _prove(
        self, call: Call, assumed: list[int], start: Assignment | None, hint: Assignment | None
    ) -> Iterator[None]:
        incumbent, known, need = call.incumbent, Known(), PROVER_BYTES_PER_LITERAL * self.statement.size
        too_large = self.prover is None and self.statement.size > SMALL and need > PROVER_MEMORY * limits.memory_limit()
        if too_large or "sat" not in call.supervisor.options.chosen_engines:
            return
        prover, self._prover_won = self.prover or LiveProver(self.statement), False
        facts = prover.steps(assumed, known, start, hint)
        while True:
            known.cost, self.prover = incumbent.cost, None  # a step that Ctrl-C breaks leaves it in no known state
            try:
                fact = next(facts, False)
            except Exception as error:
                return call.note(f"the live prover failed ({Failed.of(error).cause})")
            self.prover = prover
            if fact is False:
                return None
            try:
                if isinstance(fact, Model) and not self._offer(call, fact.values, assumed, "sat"):
                    raise Defect("a model of the live prover breaks a hard constraint")
                if isinstance(fact, Bound | Refutation):
                    incumbent.raise_bound(fact)
            except Defect as defect:
                incumbent.distrust()
                return call.note(f"defect, please report it: {defect}")
            self._prover_won = incumbent.proved
            yield
