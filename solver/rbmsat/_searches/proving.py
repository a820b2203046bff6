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

from rbmsat._board import Board
from rbmsat._messages import Job, Message
from rbmsat._problem.formula import Array, Formula
from rbmsat._provers.branch_and_bound import BranchAndBound
from rbmsat._provers.core_search import CoreSearch
from rbmsat._provers.facts import Bound, Core, Fact, Fixed, Model, Refutation
from rbmsat._provers.oracle import CADICAL, PUNCTUAL
from rbmsat._provers.prover import Facts, Known, Prover, Stage
from rbmsat._reductions.reduction import Reduction, Stack
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._searches.pool import BasePool
from rbmsat._searches.search import Signal, Steps

CORES = "cores"
BRANCH_AND_BOUND = "branch and bound"
BRANCH_AND_CUT = "branch and cut"  # on a program
LINEAR_PROGRAMMING = "linear programming"  # the same prover on a formula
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
    def __init__(
        self, job: Job, board: Board, send: Callable[[Message], None], translation: Reduction | None = None
    ) -> None:
        """`translation` leads from the board's problem to the one that is simplified, if they differ."""
        self.runs: dict[str, Run] = {}
        self._job = job
        self._board = board
        self._send = send
        self._translation = translation or Reduction()
        self._known = Known()
        self._has_begun = False
        self._heard = 0  # of the board's fixed literals

    def attach(self, simplification: Reduction, pool: BasePool) -> None:
        """The other searches now work on this pool."""
        self._current = simplification
        self._pool = pool
        if not self._has_begun:
            self._own = simplification
            self._problem = pool.problem
            self._from_board = Stack(self._translation, simplification)

    @cached_property
    def _form(self) -> SelectorForm:
        assert isinstance(self._problem, Formula)
        return SelectorForm(self._problem)

    def _start(self, name: str) -> Prover:
        if name == CORES:
            may_overrun = self._job.options.exact or self._problem.size <= LARGEST_FOR_CADICAL
            return CoreSearch(self._form, self._known, CADICAL if may_overrun else PUNCTUAL)
        if name == BRANCH_AND_BOUND:
            return BranchAndBound(self._form, self._known)
        from rbmsat._provers.branch_and_cut.prover import BranchAndCut  # only now is HiGHS worth loading

        return BranchAndCut(self._problem, self._known)

    @property
    def _offset(self) -> int:
        """What a model costs more in the pool than here."""
        return self._own.offset - self._current.offset

    def estimate(self, name: str) -> float:
        """In the pool's terms."""
        return self.runs[name].prover.estimate + self._offset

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

    def _translated(self, values: Array, source: Reduction, target: Reduction) -> Array:
        return values if source is target else target.project(source.lift(values))

    def _update(self) -> None:
        known = self._known
        pool = self._pool
        cost = pool.cost - self._offset
        if pool.best is not None and (known.cost is None or cost < known.cost):
            known.cost = cost
            known.model = self._translated(pool.best, self._current, self._own)
        if news := self._board.fixed(self._heard):
            self._heard += len(news.literals)
            cutoff = None if news.cutoff is None else max(self._from_board.project_cost(news.cutoff), 0)
            known.fixed.append(Fixed(self._from_board.project_literals(news.literals), cutoff))

    def _take(self, fact: Fact) -> None:
        pool = self._pool
        match fact:
            case Model(values):
                values = values[: self._problem.variables].copy()
                if self._problem.cost(values) + self._offset < pool.cost:
                    pool.keep(self._translated(values, self._own, self._current), "sat")
            case Bound(cost, basis) if self._job.proves:
                pool.raise_bound(cost + self._offset, basis)
            case Refutation(basis) if self._job.proves:
                pool.refute(basis)
            case Core():
                self._known.cores.append(fact)
            case Fixed(literals, cutoff):
                self._known.fixed.append(fact)
                if self._job.workers > 1 or not isinstance(
                    self._board.problem, Formula
                ):  # then other provers may listen
                    lifted = None if cutoff is None else self._from_board.lift_cost(cutoff)
                    self._send(Fixed(self._from_board.lift_literals(literals), lifted))
