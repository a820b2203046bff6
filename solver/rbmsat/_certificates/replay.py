"""The provers, each with its log. They write to one proof, and any of them can finish it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from rbmsat import _native
from rbmsat._certificates.core_log import CoreLog
from rbmsat._certificates.encoding_log import encode
from rbmsat._certificates.lemmas import WITHOUT_RESTORING
from rbmsat._certificates.proof import Proof
from rbmsat._certificates.statement import Statement
from rbmsat._problem.formula import Array, Formula, join, to_dimacs
from rbmsat._provers.branch_and_bound import BranchAndBound
from rbmsat._provers.core_search import CoreSearch
from rbmsat._provers.facts import Bound, Core, Fixed, Model, Refutation
from rbmsat._provers.prover import Facts, Known
from rbmsat._reductions.encoding.inequalities import Clauses
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._reductions.simplify import tidied

Steps = Iterator[None]


class CheaperModel(Exception):
    """The claim that was to be certified is false."""

    def __init__(self, values: Array) -> None:
        self.values = values  # of the workers' problem


class Replay:
    def __init__(self, statement: Statement, proof: Proof, best: Array | None) -> None:
        """`best` is the optimal model of the workers' problem, or None if there is said to be no model."""
        self.is_proved = False
        self._statement = statement
        self._proof = proof
        self._known = Known()
        self._form: SelectorForm | None = None
        self._encoding = self._encode()  # the provers on clauses share its steps
        program = statement.program
        self._program = replace(program, formula=tidied(program.formula))
        if best is None:
            self._program = replace(self._program, costs=np.zeros(program.variables, np.int64))
        else:
            values = statement.reduction.project(best).astype(np.uint8)
            self._known.offer(values, program.objective(values))
            proof.best_model(values, program.objective(values))
        self.is_proved = self._known.cost == 0 or not self._program.formula.lengths.all()

    def _encode(self) -> Steps:
        """Sets the form that the provers on clauses take. Its variables past the program's have no cost."""
        clauses = Clauses(self._program.variables)
        yield from encode(self._program, clauses, self._proof)
        encoded = tidied(clauses.formula())
        self.is_proved |= not encoded.lengths.all()
        self._form = SelectorForm(join([self._program.clauses(), encoded]))

    def _known_on(self, formula: Formula) -> Known:
        """All provers share their fixed literals and their cores."""
        model = self._known.model
        return replace(self._known, model=None if model is None else np.pad(model, (0, formula.variables - len(model))))

    def _follow(self, facts: Facts) -> Iterator[bool]:
        """After each step of a prover, whether it has reached its goal."""
        known = self._known
        for fact in facts:
            if isinstance(fact, Model):
                self._check(fact.values[: self._program.variables].copy())
            elif isinstance(fact, Fixed):
                known.fixed.append(fact)
            elif isinstance(fact, Core):
                known.cores.append(fact)
            meets_best = isinstance(fact, Bound) and known.cost is not None and fact.cost >= known.cost
            yield meets_best or isinstance(fact, Refutation)

    def _check(self, values: Array) -> None:
        if self._known.cost is None or self._program.objective(values) < self._known.cost:
            raise CheaperModel(self._statement.reduction.lift(values))

    def cores(self) -> Steps:
        yield from self._encoding
        assert self._form is not None
        log = CoreLog(self._proof)
        search = CoreSearch(self._form, self._known_on(self._form.formula), observer=log)
        search.oracle.solver.configure(WITHOUT_RESTORING)
        for has_ended in self._follow(search.steps()):
            if has_ended and self._proof.cheaper:
                log.total()
            self.is_proved |= has_ended
            yield

    def branch_and_cut(self) -> Steps:
        from rbmsat._certificates.cut_log import CutLog
        from rbmsat._provers.branch_and_cut.prover import BranchAndCut  # it loads HiGHS

        prover = BranchAndCut(self._program, self._known, CutLog(self._proof, self._program))
        for has_ended in self._follow(prover.steps()):
            self.is_proved |= has_ended
            yield

    def branch_and_bound(self) -> Steps:
        yield from self._encoding
        assert self._form is not None
        proof = self._proof
        hard = self._form.hard()
        for clause in chain.from_iterable(hard.dimacs()):  # the log finds them by their new numbers
            proof.clause(clause)
        names = [proof.names[literal] for literal in to_dimacs(np.arange(2 * hard.variables)).tolist()]
        log = _native.BoundLog(names, hard.rows, proof.last, proof.cheaper)
        proof.merge_copies()
        search = BranchAndBound(self._form, self._known_on(self._form.formula), log=log)
        log.last = proof.last
        for has_ended in self._follow(search.steps()):
            proof.write(log.take())
            proof.last = log.last
            self.is_proved |= has_ended
            yield
            log.last = proof.last
