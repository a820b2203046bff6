"""Bounds from the linear relaxation, which are checked in integers.

The relaxation keeps what an encoding as clauses loses: it adds constraints up. So it suits covering and counting.
HiGHS computes in floating point, and is at times wrong about even a tiny program with small numbers. So it only
suggests multipliers.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import Formula, from_dimacs
from rbmsat._problem.linear import stacked
from rbmsat._problem.program import Program
from rbmsat._provers.dual_bound import DualBound, refutes
from rbmsat._provers.facts import Fixed
from rbmsat._provers.highs import Multipliers, Relax
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.highs.scaling import Scaled
from rbmsat._provers.prover import Facts, Known, Prover, Stage
from rbmsat._reductions.row_form import RowForm, counting_rows
from rbmsat._reductions.simplify import tidied
from rbmsat._result import Basis


class LinearProgramming(Prover):
    def __init__(self, problem: Formula | Program, known: Known, highs: HighsProcess) -> None:
        super().__init__(known)
        self._problem = problem
        self._highs = highs
        self._cores_taken = 0
        self._dual: DualBound | None = None
        self._fixed: set[int] = set()
        self._fixed_for: int | None = None  # the cutoff

    def steps(self) -> Facts:
        self._form = RowForm(self._problem)
        self._program = self._form.program
        yield Stage.LOADED
        yield from self._relax()

    def _updated(self) -> Scaled:
        """With the other provers' fixed literals and cores."""
        clauses = [[literal] for literal in self._newly_fixed()]
        for core in self.known.cores[self._cores_taken :]:
            self._restrict(core.cutoff)
            clauses.append([-literal for literal in core.literals])
        self._cores_taken = len(self.known.cores)
        learnt = tidied(Formula.of_lists([from_dimacs(np.array(clause)).tolist() for clause in clauses]))
        program = self._program
        self._program = replace(program, linear=stacked([program.linear, counting_rows(learnt, 1)], program.upper))
        return Scaled.of(self._program)

    def _relax(self) -> Facts:
        scaled = self._updated()
        self._highs.send(Relax(scaled.matrix))
        while not isinstance(reply := self._highs.turn(), Multipliers):
            yield None
        if len(reply.values) != len(scaled.row_shifts):
            return
        if reply.is_ray:
            if refutes(self._program, reply.values, -scaled.row_shifts):
                yield self._exhausted(Basis.LINEAR_RELAXATION)
            return
        self._dual = DualBound(self._program, reply.values, scaled.cost_shift - scaled.row_shifts)
        self.estimate = bound = self._form.lift_cost(self._dual.cost)
        yield self._bound(bound, Basis.LINEAR_RELAXATION)
        yield from self._fix()

    def _fix(self) -> Generator[Fixed, None, None]:
        cutoff = self.known.cost
        if self._dual is None or cutoff is None or cutoff == self._fixed_for:
            return
        if self._form.lift_cost(self._dual.cost) >= cutoff:
            return
        self._fixed_for = cutoff
        if literals := [
            literal for literal in self._dual.fixed(self._form.project_cost(cutoff)) if literal not in self._fixed
        ]:
            self._fixed.update(literals)
            yield Fixed(literals, min(cutoff, cutoff if self._cutoff is None else self._cutoff))
