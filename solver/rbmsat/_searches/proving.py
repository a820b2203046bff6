"""The provers of one worker, as searches.

They stay on the simplified formula on which the first of them began. So they keep their cores and their learnt
clauses when the other searches move to a smaller formula, and their facts are translated here.
"""

import math
import time
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rbmsat._board import Board
from rbmsat._messages import Child, Job, Message
from rbmsat._problem.formula import Assignment
from rbmsat._provers.branch_and_bound import BranchAndBound
from rbmsat._provers.cores import CoreSearch
from rbmsat._provers.facts import Bound, Core, Fact, Fixed, Model, Refutation
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.linear_programming import LinearProgramming, Settings
from rbmsat._provers.oracle import CADICAL, PUNCTUAL
from rbmsat._provers.prover import Facts, Known, Prover, Stage
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._reductions.simplify import Simplified
from rbmsat._searches.pool import Pool
from rbmsat._searches.search import Signal, Steps

CORES, LINEAR_PROGRAMMING, BRANCH_AND_BOUND = PROVERS = "cores", "linear programming", "branch and bound"
LARGEST_FOR_CADICAL = 200_000  # literals. On more, one of its calls can keep the other searches waiting for seconds


@dataclass
class Run:
    """A prover that has begun."""

    prover: Prover
    facts: Facts
    seconds: float = 0  # since it was loaded
    rises: list[tuple[float, float]] = field(default_factory=list)  # those seconds, with each new estimate
    loaded: bool = False
    ended: bool = False

    def record(self, seconds: float) -> None:
        self.seconds += seconds * self.loaded
        if not self.rises or self.prover.estimate > self.rises[-1][1]:
            self.rises.append((self.seconds, self.prover.estimate))

    @property
    def pace(self) -> float:
        """How fast the estimate has risen in the second half of its time."""
        earlier = self.rises[max(bisect_right(self.rises, (self.seconds / 2, math.inf)) - 1, 0)][1]
        return 2 * (self.rises[-1][1] - earlier) / self.seconds


class Proving:
    def __init__(self, job: Job, board: Board, send: Callable[[Message], None]) -> None:
        self._job, self._board, self._send = job, board, send
        self.runs: dict[str, Run] = {}
        self._known, self._highs = Known(), HighsProcess(lambda pid: send(Child(pid)))
        self._has_begun = False
        self._heard = 0  # of the board's fixed literals

    def attach(self, problem: Simplified, pool: Pool) -> None:
        """The other searches now work on this formula."""
        self._current, self._pool = problem, pool
        if not self._has_begun:
            self._own = problem

    @cached_property
    def _form(self) -> SelectorForm:
        return SelectorForm(self._own.formula)

    def _start(self, name: str) -> Prover:
        if name == CORES:
            may_overrun = self._job.options.exact or len(self._own.formula.literals) <= LARGEST_FOR_CADICAL
            return CoreSearch(self._form, self._known, CADICAL if may_overrun else PUNCTUAL)
        if name == BRANCH_AND_BOUND:
            return BranchAndBound(self._form, self._known)
        return LinearProgramming(self._form, self._known, self._highs, Settings(finds_models=False))

    def estimate(self, name: str) -> float:
        """In the pool's terms."""
        return self.runs[name].prover.estimate + self._own.offset - self._current.offset

    def steps(self, name: str) -> Steps:
        self._has_begun = True
        if name not in self.runs:
            prover = self._start(name)
            self.runs[name] = Run(prover, prover.steps())
        run = self.runs[name]
        while not run.ended:
            self._update()
            began = time.monotonic()
            run.ended = True  # also if it raises
            for fact in run.facts:
                run.ended = False
                run.record(time.monotonic() - began)
                run.loaded |= fact is Stage.LOADED
                if isinstance(fact, Fact):
                    self._take(fact)
                yield Signal.READY if fact is Stage.LOADED else None
                break
        if name == LINEAR_PROGRAMMING:
            self._highs.close()

    def _translated(self, values: Assignment, source: Simplified, target: Simplified) -> Assignment:
        return values if source is target else target.project(source.lift(values))

    def _update(self) -> None:
        known, pool, own = self._known, self._pool, self._own
        cost = pool.cost + self._current.offset - own.offset
        if pool.best is not None and (known.cost is None or cost < known.cost):
            known.cost, known.model = cost, self._translated(pool.best, self._current, own)
        if news := self._board.fixed(self._heard):
            self._heard += len(news.literals)
            cutoff = None if news.cutoff is None else max(news.cutoff - own.offset, 0)
            known.fixed.append(Fixed(own.project_literals(news.literals), cutoff))

    def _take(self, fact: Fact) -> None:
        pool, own = self._pool, self._own
        match fact:
            case Model(values):
                values = np.ascontiguousarray(values[: own.formula.variables])
                if own.formula.cost(values) + own.offset < pool.cost + self._current.offset:
                    pool.keep(self._translated(values, own, self._current), "sat")
            case Bound(cost, basis):
                pool.raise_bound(cost + own.offset - self._current.offset, basis)
            case Refutation(basis):
                pool.refute(basis)
            case Core():
                self._known.cores.append(fact)
            case Fixed(literals, cutoff):
                self._known.fixed.append(fact)
                if self._job.workers > 1:
                    self._send(Fixed(own.lift_literals(literals), None if cutoff is None else cutoff + own.offset))
