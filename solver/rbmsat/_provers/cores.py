"""Core-guided search: OLL (Morgado, Dodaro and Marques-Silva, 2014), stratified, with the delayed relaxation of
Berg and Järvisalo (2017), and the exhaustion and minimisation of RC2. Every SAT call has a budget.
"""

import math
import time
from abc import abstractmethod
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Assignment, Formula, from_dimacs
from rbmsat._provers.allowance import Allowance
from rbmsat._provers.exclusions import pay_groups
from rbmsat._provers.facts import Fact, Model
from rbmsat._provers.objective import Objective, ObjectiveObserver
from rbmsat._provers.prover import Facts, Known, Prover
from rbmsat._provers.sat_solver import IncrementalSolver
from rbmsat._provers.totalizer import Sink
from rbmsat._result import Basis

CONFLICTS = 1000  # for a call. One that runs out is repeated with twice as many, and keeps what it has learnt
LONG_CALL = 0.1  # seconds, from which a call gets no more conflicts than the last
PATIENCE = 4000  # conflicts in a call, after which the cores that wait are relaxed
STRATUM_RATIO = 2  # each stratum admits weights down to the heaviest one left, over this


class _Trial(NamedTuple):
    """The budget of an optional call."""

    conflicts: int
    decisions: int | None = None


QUICK = _Trial(10, 50)  # it stops long before a model is complete, which is what takes the time on a large formula
THOROUGH, EXHAUSTION = _Trial(300), _Trial(1000)


class CoreGuided(Prover):
    """The search, on a solver and an objective that a subclass fills."""

    def __init__(
        self,
        oracle: IncrementalSolver,
        terms: Iterable[tuple[int, int]],
        known: Known,
        observer: ObjectiveObserver | None = None,
    ) -> None:
        super().__init__(known)
        self._oracle = oracle
        sink = Sink(oracle.fresh, oracle.add_clause, observer.counted if observer else None)
        self._objective = Objective(terms, sink, observer)
        self._assumed: dict[int, None] = {}  # literals that hold in every call. The facts are about their models
        self._conditions: list[int] = []  # those of them on which the last core rests
        self._stratum = 0
        self._strengthens = True  # whether cores are minimised and exhausted
        self._delays = True  # whether many are collected, the heaviest first, and then relaxed together
        self._most_failures = math.inf  # in a row, after which a core is taken to be about as small as it gets
        self._seconds = 0.0  # in necessary calls
        self._quick, self._thorough, self._exhaustion = (Allowance() for _ in range(3))

    @abstractmethod
    def _model(self) -> Assignment: ...

    def _prepare(self) -> Iterable[Fact]:
        """Before each necessary call."""
        return ()

    def _shared(self, core: list[int]) -> Iterable[Fact]:
        """What other provers can learn from a core."""
        return ()

    def _search(self) -> Facts:
        objective = self._objective
        conflicts = CONFLICTS
        told = self.known.bound
        while True:
            if objective.bound != told:
                self.estimate = told = objective.bound
                yield self._bound(told, Basis.CORES)
            if self._meets_best(0):
                return
            yield from self._prepare()
            wanted, stratum = objective.wanted, self._stratum
            assumptions = [*wanted] if stratum <= 1 else [key for key, weight in wanted.items() if weight >= stratum]
            if self._delays:
                assumptions.sort(key=wanted.__getitem__, reverse=True)
            began = time.monotonic()
            verdict = self._solve(assumptions, conflicts)
            self._seconds += (seconds := time.monotonic() - began)
            if verdict is False and not (core := self._core()):
                yield self._exhausted(Basis.CORES)
                return
            if verdict is False:
                yield from self._pay(core)
            elif verdict:
                yield Model(self._model())
                if objective.is_relaxed:
                    self._stratum = self._stratum_below(stratum)
            if not objective.is_relaxed and (
                verdict or not self._delays or (verdict is None and conflicts >= PATIENCE)
            ):
                yield from self._relax()
            conflicts = CONFLICTS if verdict is not None else conflicts * (2 if seconds < LONG_CALL else 1)
            if not verdict:
                yield None

    def _solve(self, literals: list[int], conflicts: int, decisions: int | None = None) -> bool | None:
        return self._oracle.solve([*self._assumed, *literals] if self._assumed else literals, conflicts, decisions)

    def _core(self) -> list[int]:
        core = self._oracle.core()
        self._conditions = [literal for literal in core if literal in self._assumed] if self._assumed else []
        return [literal for literal in core if literal not in self._assumed] if self._conditions else core

    def _pay_structure(self, hard: Formula) -> Iterator[None]:
        """Pay for what needs no call: groups, and with equal weights the hard clauses that are cores as they stand."""
        yield from pay_groups(hard, self._objective)
        if len(set((wanted := self._objective.wanted).values())) != 1:
            return
        is_other = np.ones(2 * self._oracle.top, np.bool_)
        is_other[from_dimacs(-np.array(list(wanted), np.int32))] = False
        cores = hard.select((np.bincount(hard.owners, is_other[hard.literals], len(hard)) == 0) & (hard.lengths > 0))
        for batch in cores.take(np.argsort(cores.lengths, kind="stable")).dimacs():
            for clause in batch:
                if all(-literal in wanted for literal in clause):
                    self._objective.pay_core([-literal for literal in dict.fromkeys(clause)])
            yield None

    def _meets_best(self, more: int) -> bool:
        return self.known.cost is not None and self._objective.bound + more >= self.known.cost

    def _stratum_below(self, stratum: int | None) -> int:
        lighter = (weight for weight in self._objective.wanted.values() if stratum is None or weight < stratum)
        return max(lighter, default=0) // STRATUM_RATIO + 1

    def _pay(self, core: list[int]) -> Iterator[Fact | None]:
        wanted = self._objective.wanted
        if self._strengthens and not self._meets_best(min(wanted[literal] for literal in core)):  # else it is the last
            core = yield from self._trim(core)
            core.sort(key=wanted.__getitem__, reverse=True)
            core = yield from self._minimise(core, QUICK, self._quick)
            core = yield from self._minimise(core, THOROUGH, self._thorough)
        self._objective.pay_core(core, self._conditions)
        yield from self._shared(core)

    def _try(self, assumptions: list[int], trial: _Trial, allowance: Allowance) -> list[int]:
        """A core among the assumptions, if one is easy to find."""
        began = time.monotonic()
        core = self._core() if self._solve(assumptions, *trial) is False else []
        allowance.record(bool(core), time.monotonic() - began)
        return core

    def _trim(self, core: list[int]) -> Generator[None, None, list[int]]:
        while len(core) > 1 and self._solve(core[::-1], CONFLICTS) is False:
            if not 0 < len(smaller := self._core()) < len(core):
                break
            core = smaller
            yield None
        return core

    def _minimise(self, core: list[int], trial: _Trial, allowance: Allowance) -> Generator[None, None, list[int]]:
        """Try to do without each literal, from the last on."""
        needed: list[int] = []
        failures = 0  # in a row
        while core and len(core) + len(needed) > 1 and allowance.is_open(self._seconds):
            literal = core.pop()
            if members := set(self._try(needed + core, trial, allowance)):
                core = [other for other in core if other in members]
                failures = 0
            else:
                needed.append(literal)
                failures += 1
            yield None
            if failures >= self._most_failures:
                break
        return core + needed[::-1]

    def _relax(self) -> Iterator[None]:
        """Relax the cores that wait, and exhaust them: more than one of a core's literals may have to be false."""
        while literals := self._objective.relax():
            for literal in literals if self._strengthens else ():
                if self._exhaustion.is_open(self._seconds) and not self._meets_best(0):
                    if self._try([literal], EXHAUSTION, self._exhaustion):
                        self._objective.pay_core([literal], self._conditions)
                    yield None
