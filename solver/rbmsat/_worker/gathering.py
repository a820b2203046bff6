"""A worker's task of gathering alternatives: walks with the built-in SAT solver, and the samplers' chains."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from rbmsat._board import Shared
from rbmsat._messages import Alternatives, Gather, Job, Message, Note, Report
from rbmsat._problem.formula import HARD, Array, Assignment, Formula, join
from rbmsat._problem.spread import Spread
from rbmsat._reductions.encoding.encoding import Encoding
from rbmsat._reductions.encoding.inequalities import Inequalities
from rbmsat._reductions.simplify import Simplified, simplify
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.alternatives.walks import walks
from rbmsat._searches.context import Context
from rbmsat._searches.sampling import collapsed, structured
from rbmsat._searches.search import Signal, Steps
from rbmsat._worker.encoded_board import Models
from rbmsat._worker.needs import ENCODED_BYTES_PER_LITERAL
from rbmsat._worker.priors import Kind
from rbmsat._worker.table import guarded

TURN = 0.05  # seconds, for the walks and for the chains
STALL = 1000  # walks without a new member that end the task, if they are also half of all
CHAINS_AFTER, CHAINS_NEED = 0.7, 1.0  # seconds of walks before the chains begin, and those that must then be left
SETTLED = 0.35  # of the time, after which the best cost stays as it is


def _keeping(formula: Formula, variables: Array) -> tuple[Simplified, int]:
    """Normalised, but with these variables even if no clause needs them. A new last variable ties them in."""
    plain = simplify(formula, go_on=lambda: False)
    assert plain is not None
    unused = np.setdiff1d(variables, plain.kept)
    pairs = np.stack([2 * unused, np.full(len(unused), 2 * formula.variables)], 1).ravel().astype(np.int32)
    ties = Formula(formula.variables + 1, pairs, 2 * np.arange(len(unused) + 1), np.full(len(unused), HARD, np.uint64))
    tied = simplify(join([formula, ties]), go_on=lambda: False) if len(unused) else plain
    assert tied is not None
    return tied, formula.variables + bool(len(unused))


class Gatherer:
    def __init__(self, job: Job, shared: Shared, send: Callable[[Message], None]) -> None:
        assert isinstance(job.task, Gather)
        self._job, self._task, self._shared, self._models = job, job.task, shared, Models(shared, send)
        self._context = Context(job, lambda text: send(Note(text)), np.random.default_rng(job.seed))
        self._encoding: Encoding | None = None
        self._pool: Gathering | None = None

    def _own(self, values: Assignment) -> Assignment:
        extended = self._encoding.extend(values) if self._encoding else values
        if extended is None:
            raise AssertionError("the encoding has lost the best model")
        return self._problem.project(np.pad(extended, (0, self._variables - len(extended)), constant_values=1))

    def _given(self, values: Assignment) -> Assignment:
        return self._problem.lift(values)[: self._shared.formula.variables]

    def run(self) -> Iterator[None]:
        job, task, shared, formula = self._job, self._task, self._shared, self._shared.formula
        if shared.problem.linear:
            self._encoding = Encoding(
                inequalities := Inequalities(shared.problem), job.memory // ENCODED_BYTES_PER_LITERAL
            )
            yield from inequalities.build()
            yield from self._encoding.build()
            formula = self._encoding.formula
        self._problem, self._variables = _keeping(formula, task.over)
        over = np.searchsorted(self._problem.kept, task.over)
        pool = Gathering(self._problem.formula, Spread(task.count, over), task.within)
        if self._encoding and self._encoding.left_out:
            pool.admits = lambda values: shared.problem.cost(self._given(values)) < HARD
        pool.offer(self._own(shared.model()), "initial")
        pool.on_improve, self._pool = self._send_best, pool
        for _ in self._by_turns(pool):
            if shared.cost < pool.cost + self._problem.offset and shared.problem.cost(model := shared.model()) < HARD:
                pool.is_settled = False
                pool.offer(self._own(model), "initial")
            yield

    def _send_best(self) -> None:
        assert self._pool is not None and self._pool.best is not None
        self._models.offer(self._given(self._pool.best), self._pool.finder)

    def report(self) -> Report | None:
        members = self._pool.spread.members if self._pool else ()
        return Alternatives([np.packbits(self._given(member.model)) for member in members]) if members else None

    def _chains(self, pool: Gathering) -> Steps:
        job, context = self._job, self._context
        wanted = "collapsed" in job.engines and job.index == job.workers - 1
        if wanted and context.uses("chains") and not pool.formula.hard.all():
            sampler = structured if Kind.of(pool.formula) is Kind.STRUCTURED else collapsed
            yield from guarded("collapsed", lambda: sampler(pool, context, context.rng), context)

    def _by_turns(self, pool: Gathering) -> Iterator[None]:
        began, end, joined, fruitful = time.monotonic(), self._task.end, pool.joined, 0
        searches, chains = [walks(pool, self._context.rng)], self._chains(pool)
        while (now := time.monotonic()) < end and pool.walks < max(fruitful + STALL, 2 * fruitful):
            pool.is_settled = now > began + SETTLED * (end - began)
            is_full = len(pool.spread.members) == pool.spread.count  # walks are the faster way to that
            if is_full and chains not in searches and began + CHAINS_AFTER < now < end - CHAINS_NEED:
                searches.append(chains)
            for steps in searches:
                due = time.monotonic() + TURN
                for signal in steps:
                    if signal is not Signal.BUSY and time.monotonic() > due:
                        break
            joined, fruitful = pool.joined, pool.walks if pool.joined > joined else fruitful
            yield
