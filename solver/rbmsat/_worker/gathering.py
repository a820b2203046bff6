"""The plan of a worker that gathers alternatives: walks with the built-in SAT solver, and the samplers' chains."""

import time
from dataclasses import replace

import numpy as np

from rbmsat._messages import Gather, Gathered
from rbmsat._problem.formula import HARD, Array, Formula, join
from rbmsat._problem.spread import Spread
from rbmsat._reductions.reduction import Extension, Stack
from rbmsat._reductions.simplify import normalise
from rbmsat._reductions.structure import Kind
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.alternatives.walks import walks
from rbmsat._searches.context import Context
from rbmsat._searches.sampling import collapsed, structured
from rbmsat._worker.arms import guarded
from rbmsat._worker.exchange import Exchange
from rbmsat._worker.scheduler import Arm, Scheduler
from rbmsat._worker.translation import Translated, Translation

STALL = 1000  # walks without a new member that end the task, if they are also half of all
CHAINS_AFTER = 0.7  # seconds of walks before the chains begin
CHAINS_NEED = 1.0  # seconds that must then be left
SETTLED = 0.35  # of the time, after which the best cost stays as it is


class _Ties(Extension):
    """Keeps some variables in the formula even if no clause needs them: each shares a clause with one new variable."""

    def __init__(self, source: Formula, variables: Array) -> None:
        super().__init__(source.variables)
        normalised = normalise(source)
        assert normalised is not None
        unused = np.setdiff1d(variables, normalised.kept).tolist()
        ties = Formula.of_lists([[2 * variable, 2 * source.variables] for variable in unused])
        self.formula = join([source, replace(ties, variables=source.variables + 1)])

    def project(self, values: Array) -> Array:
        return np.append(values, np.uint8(1))


class Gatherer:
    def __init__(self, task: Gather, context: Context, exchange: Exchange, scheduler: Scheduler) -> None:
        self._task = task
        self._context = context
        self._exchange = exchange
        self._scheduler = scheduler
        self._translation = Translation(context, exchange.board.problem, context.job.memory, lambda: True)
        self._pool: Gathering | None = None
        self._joined = 0  # members so far
        self._fruitful_walks = 0  # the walks until the last of them
        self._chains_run = False
        scheduler.restart(self._translation.arms())

    def _open(self, translated: Translated) -> None:
        context = self._context
        ties = _Ties(translated.formula, translated.reduction.project_variables(self._task.over))
        normalised = normalise(ties.formula)
        assert normalised is not None
        stack = Stack(translated.reduction, ties, normalised)
        spread = Spread(self._task.count, stack.project_variables(self._task.over))
        self._pool = pool = Gathering(normalised.formula, spread, self._task.within)
        pool.reduction = stack
        if translated.is_relaxed:
            pool.admits = lambda values: self._exchange.board.problem.cost(stack.lift(values)) < HARD
        pool.on_improve = lambda: self._exchange.report(pool, 0)
        self._began = time.monotonic()
        arms = [Arm("walks", "sat", walks(pool, context.rng), lambda _: 1)]
        is_wanted = "collapsed" in context.job.engines and context.job.index == context.job.workers - 1
        if is_wanted and context.uses("chains") and not pool.formula.hard.all():
            sampler = structured if pool.kind is Kind.STRUCTURED else collapsed
            steps = guarded("collapsed", lambda: sampler(pool, context, context.rng), context)
            arms.append(Arm("chains", "collapsed", steps, lambda _: self._chains_run))
        self._scheduler.restart(arms)

    def update(self) -> bool:
        if translated := self._translation.take():
            self._open(translated)
        pool = self._pool
        now = time.monotonic()
        end = self._task.end
        if pool is None:
            return now < end
        self._exchange.fetch()
        pool.is_settled = False  # a better model from another worker counts at any time
        self._exchange.pass_best(pool)
        pool.is_settled = now > self._began + SETTLED * (end - self._began)
        is_full = len(pool.spread.members) == pool.spread.count  # walks are the faster way to that
        self._chains_run |= is_full and self._began + CHAINS_AFTER < now < end - CHAINS_NEED
        if pool.joined > self._joined:
            self._joined = pool.joined
            self._fruitful_walks = pool.walks
        if self._exchange.is_task_due():
            self.finish()
        return now < end and pool.walks < max(self._fruitful_walks + STALL, 2 * self._fruitful_walks)

    def finish(self) -> None:
        if pool := self._pool:
            self._exchange.send(Gathered([pool.reduction.lift(member.model) for member in pool.spread.members]))
