"""One IPAMIR solver: its requests become a problem, and calls of the one solver."""

import contextlib
import math
import time

import numpy as np

from rbmsat._errors import RbmSatError
from rbmsat._ipamir.messages import Request, reply
from rbmsat._options import Options
from rbmsat._problem.formula import Array
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._provers.live.full_mirror import full_prover
from rbmsat._result import EXIT_CODES
from rbmsat._run.call import Call
from rbmsat._run.solver import Solver

OPTIONS = Options(competition=True, exact=True)
LARGEST_COST = 2**64 - 1


class QuietCall(Call):
    def __init__(self) -> None:
        super().__init__(OPTIONS, time.monotonic())
        self.needs_proof = True
        self.log: list[str] = []

    def note(self, text: str) -> None:
        self.log.append(text)

    def tick(self) -> float:
        return math.inf


class Session:
    def __init__(self) -> None:
        self._problem = Problem()
        self._solver = Solver(self._problem, new_prover=full_prover, lasting=True)
        self._soft: dict[int, int] = {}  # by soft literal, the clause of its negation
        self._numbered = self._problem.names.numbered()

    def _add_hard(self, words: Array) -> None:
        literals = words[words != 0]
        numbers, places = np.unique(np.abs(literals), return_inverse=True)
        positive = np.array(self._problem.names.coded(numbers.tolist()), np.int32)
        zeros = np.flatnonzero(words == 0)
        self._problem.add_clauses(positive[places] + (literals < 0), zeros - np.arange(len(zeros)))

    def _weigh(self, literals: list[int], weights: list[int]) -> None:
        problem = self._problem
        for literal, weight in zip(problem.names.coded(literals), weights, strict=True):
            if literal not in self._soft:
                self._soft[literal] = problem.add_clause([literal ^ 1])
            problem.objective.set(self._soft[literal], Weight(weight))

    def _literals(self, model: Array) -> Array:
        if len(self._numbered[0]) < len(model):
            self._numbered = self._problem.names.numbered()
        variables, numbers = self._numbered
        return np.where(model[variables], numbers, -numbers)

    def answer(self, request: Request, call: QuietCall) -> bytes:
        """Raises RbmSatError."""
        if len(request.hard):
            self._add_hard(request.hard)
        self._weigh(request.soft.tolist(), request.weights.tolist())
        assumed = self._problem.names.coded([*dict.fromkeys(request.assumed.tolist())])
        with contextlib.closing(self._solver):
            self._solver.optimise(call, assumed)
        best = call.incumbent
        if not (best.proved or call.clock.stopped):
            raise RbmSatError(f"the search ended without a proof ({'; '.join(call.log)})")
        if best.model is None or best.cost is None:
            return reply(EXIT_CODES[best.status])
        if best.cost > LARGEST_COST:
            raise RbmSatError(f"the cost {best.cost} does not fit in 64 bits")
        return reply(EXIT_CODES[best.status], best.cost, self._literals(best.model))
