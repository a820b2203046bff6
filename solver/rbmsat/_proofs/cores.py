"""Core-guided search: OLL (Morgado, Dodaro and Marques-Silva, 2014), stratified, with the delayed relaxation of
Berg and Järvisalo (2017), and the exhaustion and minimisation of RC2. Every SAT call has a budget.
"""

import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rbmsat._formula.formula import Assignment, Formula, from_dimacs
from rbmsat._formula.selectors import SelectorForm
from rbmsat._proofs.allowance import Allowance
from rbmsat._proofs.exclusions import pay_groups
from rbmsat._proofs.facts import Core, Fact, Fixed, Model
from rbmsat._proofs.objective import Objective
from rbmsat._proofs.oracle import CADICAL, Oracle
from rbmsat._proofs.prover import Facts, Known, Prover, Stage
from rbmsat._proofs.totalizer import Sink
from rbmsat._result import Basis

CONFLICTS = 1000  # for a call. One that runs out is repeated with twice as many, and keeps what it has learnt
LONG_CALL = 0.1  # seconds, from which a call gets no more conflicts than the last
PATIENCE = 4000  # conflicts in a call, after which the cores that wait are relaxed
STRATUM_RATIO = 2  # each stratum admits weights down to the heaviest one left, over this
# CaDiCaL would try several whole assignments in each call, and preprocess in the first. Both cost more than they save.
CADICAL_OPTIONS = {"lucky": 0, "preprocesslight": 0}


class _Trial(NamedTuple):
    """The budget of an optional call."""

    conflicts: int
    decisions: int | None = None


QUICK = _Trial(10, 50)  # it stops long before a model is complete, which is what takes the time on a large formula
THOROUGH, EXHAUSTION = _Trial(300), _Trial(1000)


class CoreSearch(Prover):
    def __init__(
        self,
        form: SelectorForm,
        known: Known,
        solver: str = CADICAL,
        weights: Sequence[int] | None = None,
        lasting: bool = False,
    ) -> None:
        """`weights` replace those of the soft clauses, and may have any size.

        A `lasting` search never relies on the best cost, so its problem can change between two runs of `steps`.
        """
        super().__init__(known)
        self.oracle = oracle = Oracle(form, solver)
        if solver == CADICAL:
            oracle.solver.configure(CADICAL_OPTIONS)
        self._form, self._lasting, self._loaded = form, lasting, False
        weights = form.soft.weights.tolist() if weights is None else weights
        self._terms = list(zip(oracle.selectors.tolist(), weights, strict=True))  # for each soft clause
        self._objective = Objective(self._terms, Sink(oracle.fresh, oracle.add_clause))
        self._added: list[int] = []  # the solver's variables for those that follow the formula's
        self._seconds = 0.0  # in necessary calls
        self._quick, self._thorough, self._exhaustion = (Allowance(lambda: self._seconds) for _ in range(3))

    def add_clause(self, clause: Iterable[int], weight: int | None = None) -> None:
        """It may have new variables. Without a weight it is hard."""
        assert self._lasting
        literals = [self._variable(literal) if literal > 0 else -self._variable(-literal) for literal in clause]
        if weight is not None:
            self._terms.append((self.oracle.fresh(), weight))
            self._objective.want(*self._terms[-1])
            literals.append(-self._terms[-1][0])
        self.oracle.add_clause(literals)

    def set_weight(self, soft_clause: int, weight: int) -> None:
        """Soft clauses count from 0, in the order in which they came."""
        assert self._lasting
        self._terms[soft_clause] = self._terms[soft_clause][0], weight
        self._objective.reweigh(self._terms)

    def _variable(self, number: int) -> int:
        later = number - self._form.formula.variables
        self._added += (self.oracle.fresh() for _ in range(later - len(self._added)))
        return self._added[later - 1] if later > 0 else number

    def _model(self) -> Assignment:
        values = self.oracle.model(max([self._form.formula.variables, *self._added]))
        return np.concatenate([values[: self._form.formula.variables], values[np.array(self._added, np.int64) - 1]])

    def steps(self) -> Facts:
        if not self._loaded:
            yield from self._load()
        oracle, objective = self.oracle, self._objective
        stratum, conflicts, told, aimed = self._stratum_below(None), CONFLICTS, None, None
        while True:
            if objective.bound != told:
                self.estimate = told = objective.bound
                yield self._bound(told, Basis.CORES)
            if self._meets_best(0):
                return
            yield from self._harden()
            wanted = objective.wanted
            assumptions = sorted((x for x, w in wanted.items() if w >= stratum), key=wanted.__getitem__, reverse=True)
            if (model := self.known.model) is not None and model is not aimed and not self._lasting:
                oracle.aim(aimed := model)  # a call that has a model then finds one with few conflicts
            began = time.monotonic()
            verdict = oracle.solve(assumptions, conflicts)
            self._seconds += (seconds := time.monotonic() - began)
            if verdict is False and not (core := oracle.core()):
                yield self._exhausted(Basis.CORES)
                return
            if verdict is False:
                yield from self._pay(core)
            elif verdict:
                yield Model(self._model())
                if objective.is_relaxed:
                    stratum = self._stratum_below(stratum)
            if not objective.is_relaxed and (verdict or (verdict is None and conflicts >= PATIENCE)):
                yield from self._relax()
            conflicts = CONFLICTS if verdict is not None else conflicts * (2 if seconds < LONG_CALL else 1)
            yield None

    def _load(self) -> Facts:
        yield from self.oracle.load()
        hard, self._loaded = self._form.hard(), True
        yield from pay_groups(hard, self._objective)
        if len(set(self._objective.wanted.values())) == 1:
            yield from self._pay_clauses(hard)
        yield Stage.LOADED

    def _pay_clauses(self, hard: Formula) -> Iterator[None]:
        """A hard clause of the negations of wanted literals is a core as it stands. The shortest go first."""
        wanted, is_other = self._objective.wanted, np.ones(2 * self.oracle.top, np.bool_)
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

    def _harden(self) -> Iterator[Fixed]:
        if self._lasting:
            return
        for literal in self._newly_fixed():
            self.oracle.add_clause([literal])
        if self.known.cost is not None and (hardened := self._objective.harden(self.known.cost)):
            self._restrict(self.known.cost)
            if literals := [literal for literal in hardened if abs(literal) <= self._form.variables]:
                yield Fixed(literals, self._cutoff)

    def _pay(self, core: list[int]) -> Iterator[Fact | None]:
        wanted = self._objective.wanted
        if not self._meets_best(min(wanted[literal] for literal in core)):  # else it is the last
            core = yield from self._trim(core)
            core.sort(key=wanted.__getitem__, reverse=True)
            core = yield from self._minimise(core, QUICK, self._quick)
            core = yield from self._minimise(core, THOROUGH, self._thorough)
        self._objective.pay_core(core)
        if max(map(abs, core)) <= self._form.variables:
            yield Core(core, self._cutoff)

    def _try(self, assumptions: list[int], trial: _Trial, allowance: Allowance) -> list[int]:
        """A core among the assumptions, if one is easy to find."""
        began = time.monotonic()
        core = self.oracle.core() if self.oracle.solve(assumptions, *trial) is False else []
        allowance.record(bool(core), time.monotonic() - began)
        return core

    def _trim(self, core: list[int]) -> Generator[None, None, list[int]]:
        while len(core) > 1 and self.oracle.solve(core[::-1], CONFLICTS) is False:
            if not 0 < len(smaller := self.oracle.core()) < len(core):
                break
            core = smaller
            yield None
        return core

    def _minimise(self, core: list[int], trial: _Trial, allowance: Allowance) -> Generator[None, None, list[int]]:
        """Try to do without each literal, from the last on."""
        needed: list[int] = []
        while core and len(core) + len(needed) > 1 and allowance.is_open:
            literal = core.pop()
            if members := set(self._try(needed + core, trial, allowance)):
                core = [other for other in core if other in members]
            else:
                needed.append(literal)
            yield None
        return core + needed[::-1]

    def _relax(self) -> Iterator[None]:
        """Relax the cores that wait, and exhaust them: more than one of a core's literals may have to be false."""
        while literals := self._objective.relax():
            for literal in literals:
                if self._exhaustion.is_open and not self._meets_best(0):
                    if self._try([literal], EXHAUSTION, self._exhaustion):
                        self._objective.pay_core([literal])
                    yield None
