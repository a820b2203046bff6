"""The plan of a search: go down the stack of reductions, open a pool at each level, and keep the pools in step.

A program has a level of its own, whose searches begin at once. The level of the formula opens when the program has
been encoded, and anew when the best model has made it worthwhile to simplify again. A formula that encodes rows
gets the level of a program too, once those are recovered.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import HARD, Formula
from rbmsat._problem.program import Program
from rbmsat._provers.facts import Refutation
from rbmsat._reductions.numbering import renumber
from rbmsat._reductions.recovery.recovered import Recovered
from rbmsat._reductions.reduction import Reduction, Stack
from rbmsat._reductions.simplify import normalise, simplify
from rbmsat._reductions.structure import HUGE
from rbmsat._result import Basis
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool, ProgramPool
from rbmsat._searches.proving import Proving
from rbmsat._searches.sat.first_model import quick_model, refute, repair
from rbmsat._searches.search import Steps
from rbmsat._worker.arms import guarded, make_arms
from rbmsat._worker.exchange import SIMPLIFIER, Exchange
from rbmsat._worker.needs import ROWS
from rbmsat._worker.recovery import Recovery
from rbmsat._worker.scheduler import Arm, Scheduler
from rbmsat._worker.translation import Translated, Translation

SIMPLIFY_SECONDS = 2.0
SIMPLIFY_SECONDS_PER_LITERAL = 5e-8
QUICK_START = range(100_000, 10_000_000)  # literals: fewer are simplified at once, and more take long to load twice
BETWEEN_TURNS = 0.05  # seconds by which a model may go early, as the next turn can be long
WORTH_HARDENING = 0.05  # start again when this share of the soft clauses weighs more than the best cost
SETTLED = 30.0  # seconds, after which a new start is not worth compiling the samplers again
PROJECTION_SHARE = 0.05  # of the time, for taking models down through an encoding, which needs a SAT call


class Optimisation:
    def __init__(self, context: Context, exchange: Exchange, scheduler: Scheduler) -> None:
        self._context = context
        self._exchange = exchange
        self._scheduler = scheduler
        self._began = time.monotonic()
        self._program_pool: ProgramPool | None = None
        self._pool: Pool | None = None
        self._refuted: Basis | None = None
        self._heavy = 0  # a cost in the pool, below which it pays to simplify again
        self._projection_due = 0.0
        self._taken_by_formula = 0  # bytes, by the searches of its level
        self._taken_by_rows = 0  # by those on recovered rows
        problem = exchange.board.problem
        self._has_own_program = isinstance(problem, Program)
        memory = context.job.memory
        if isinstance(problem, Program):
            pool = ProgramPool(problem)
            exchange.settled = pool.settled
            memory = self._open_program(pool)
        self._translation = Translation(context, problem, memory, lambda: exchange.best is not None)
        self._recovery = Recovery(context, problem, lambda: exchange.best is not None)
        scheduler.arms += self._translation.arms() + self._recovery.arms()

    def _open_program(self, pool: ProgramPool) -> int:
        """Returns the bytes that its searches leave."""
        context = self._context
        exchange = self._exchange
        self._program_pool = pool
        pool.on_improve = lambda: exchange.report(pool, exchange.next_model)
        pool.settles = ROWS.bytes(pool.program) <= context.job.memory / 2
        if context.job.hint is not None and self._has_own_program and pool.settles:
            pool.take_hint(context.job.hint)
        if not pool.is_guessed:
            context.program_proving = Proving(context.job, exchange.board, exchange.send, pool.reduction)
            context.program_proving.attach(Reduction(), pool)
        arms, memory = make_arms(pool, context, self._taken_by_formula)
        self._scheduler.arms += arms
        return memory

    def _open_recovered(self, recovered: Recovered) -> None:
        pool = ProgramPool(recovered.program)
        pool.reduction = recovered
        pool.is_relaxed = True
        pool.is_guessed = not (recovered.is_proved and self._context.job.proves)
        pool.is_encoded = True
        self._exchange.pass_best(pool)
        self._taken_by_rows = self._context.job.memory - self._taken_by_formula - self._open_program(pool)
        if self._context.job.index == 0:
            self._context.note(recovered.summary)

    def _review_recovered(self, pool: ProgramPool, recovered: Recovered) -> None:
        """Closes the level when its best model is none of the formula, or when guessed rows allow no better one."""
        if pool.closed:
            self._exchange.report(pool, 0)
        if pool.best is not None and pool.refused < HARD:
            self._scheduler.arms += self._recovery.correcting_arms(recovered, recovered.lift(pool.best))
        elif not (pool.closed and pool.is_guessed):
            return
        self._scheduler.arms[:] = [arm for arm in self._scheduler.arms if arm.pool is not pool]
        self._program_pool = None
        self._context.program_proving = None

    def update(self) -> bool:
        exchange = self._exchange
        if recovered := self._recovery.take():
            self._open_recovered(recovered)
        if not self._recovery.has_head_start and (translated := self._translation.take()):
            self._enter(translated)
        self._trade_models()
        if self._program_pool and isinstance(self._program_pool.reduction, Recovered):
            self._review_recovered(self._program_pool, self._program_pool.reduction)
        if self._pool and self._is_worth_hardening(self._pool):
            exchange.report(self._pool, 0)
            self._open_formula()
        pool = self._pool
        if pool and pool.closed and pool.is_relaxed and pool.bound < HARD:  # only the program's searches can go on
            exchange.report(pool, 0)
            self._replace_pool(None)
        return not (self._refuted or any(pool and pool.closed for pool in (self._program_pool, self._pool)))

    def _trade_models(self) -> None:
        exchange = self._exchange
        for pool in filter(None, (self._program_pool, self._pool)):
            exchange.report(pool, exchange.next_model - BETWEEN_TURNS)
        exchange.fetch()
        if self._program_pool:
            exchange.pass_best(self._program_pool)
            if exchange.near_miss is not None and self._has_own_program:
                self._program_pool.suggestion = exchange.near_miss
                exchange.near_miss = None
        began = time.monotonic()
        if self._pool and began >= self._projection_due:
            exchange.pass_best(self._pool)
            if self._has_own_program:
                self._projection_due = began + (time.monotonic() - began) / PROJECTION_SHARE

    def finish(self) -> None:
        for pool in filter(None, (self._program_pool, self._pool)):
            self._exchange.report(pool, 0)
            if pool.reduction.lift_cost(pool.bound) >= HARD:
                self._refuted = pool.basis
        if self._refuted:
            self._refute(self._refuted)

    def _enter(self, translated: Translated) -> None:
        """Begins on a new formula. Simplifying takes longer than an easy first model does, so that is tried first."""
        context = self._context
        exchange = self._exchange
        self._translated = translated
        context.job = job = replace(context.job, memory=translated.memory)
        context.proving = Proving(job, exchange.board, exchange.send, translated.reduction)
        hint = job.hint
        exchange.fetch()
        if hint is not None and exchange.best is None:
            self._search_at_once("repair", lambda pool: repair(pool, context.rng, pool.reduction.project(hint.values)))
        if "sat" in job.engines and job.index == 0 and translated.formula.size in QUICK_START and exchange.best is None:
            self._search_at_once(
                "first model", lambda pool: quick_model(pool, context, np.random.default_rng(job.seed))
            )
        self._open_formula()
        if self._program_pool and self._pool and self._has_own_program:
            self._program_pool.is_encoded = not translated.is_relaxed
            self._program_pool.clause_kind = self._pool.kind if translated.is_mostly_clauses else None

    def _search_at_once(self, name: str, search: Callable[[Pool], Steps]) -> None:
        if normalised := normalise(self._translated.formula):
            pool = self._new_pool(normalised.formula, normalised)
            for _ in guarded(name, lambda: search(pool), self._context):
                self._exchange.report_usage(self._exchange.next_usage)
            self._exchange.report(pool, 0)

    def _new_pool(self, formula: Formula, simplification: Reduction) -> Pool:
        pool = Pool(formula, self._context.uses("crossover") and not self._context.job.options.paper)
        pool.reduction = Stack(self._translated.reduction, simplification)
        pool.is_relaxed = self._translated.is_relaxed
        return pool

    def _open_formula(self) -> None:
        context = self._context
        exchange = self._exchange
        job = context.job
        formula = self._translated.formula
        is_too_slow = job.device_only and formula.size > HUGE  # the device would wait
        simplifies = job.proves and context.uses("simplify") and not (job.options.paper or is_too_slow)
        seconds = SIMPLIFY_SECONDS + SIMPLIFY_SECONDS_PER_LITERAL * formula.size
        simplified = simplify(formula, exchange.cost, self._budget(seconds * simplifies))
        if simplified is None:
            self._refuted = Basis.SIMPLIFICATION
            return
        renumbered = renumber(simplified, formula) if simplifies and context.uses("renumbering") else None
        simplification = Stack(simplified, renumbered) if renumbered else simplified
        pool = self._new_pool((renumbered or simplified).formula, simplification)
        exchange.pass_best(pool)
        if not len(pool.formula):
            pool.offer(np.zeros(0, np.uint8), SIMPLIFIER)
        pool.on_improve = lambda: exchange.report(pool, exchange.next_model)
        exchange.report(pool, 0)
        soft = pool.formula.weights[~pool.formula.hard]
        heavy = int(np.quantile(soft, 1 - WORTH_HARDENING, method="lower")) if simplifies and len(soft) else 0
        self._heavy = heavy if pool.cost >= heavy else 0  # otherwise simplifying ran out of time before it got there
        assert context.proving is not None
        context.proving.attach(simplification, pool)
        self._replace_pool(pool)

    def _replace_pool(self, pool: Pool | None) -> None:
        others = [arm for arm in self._scheduler.arms if self._pool is None or arm.pool is not self._pool]
        arms: list[Arm] = []
        if pool and not pool.closed:
            arms, memory = make_arms(pool, self._context, self._taken_by_rows)
            self._taken_by_formula = self._context.job.memory - self._taken_by_rows - memory
        self._scheduler.restart(others + arms)
        self._pool = pool

    def _budget(self, seconds: float) -> Callable[[], bool]:
        """Whether time is left. Under a step limit the clock must not decide anything."""
        end = time.monotonic() + (math.inf if seconds and self._context.job.options.steps else seconds)
        return lambda: time.monotonic() < end

    def _is_worth_hardening(self, pool: Pool) -> bool:
        """In a relaxed pool, only a cost that a real model has can harden anything."""
        context = self._context
        cost = pool.reduction.project_cost(self._exchange.cost) if pool.is_relaxed else pool.cost
        is_settled = context.steps > 0 and not context.job.options.steps and time.monotonic() - self._began > SETTLED
        return cost < self._heavy and not (pool.closed or is_settled)

    def _refute(self, basis: Basis) -> None:
        """UNSATISFIABLE cannot be checked like a model, so a second solver has to agree.

        Linear programming is spared that, as it refutes what SAT solvers cannot.
        Where there is a model, the claim follows it to the supervisor, which then believes no bound.
        """
        exchange = self._exchange
        if exchange.best is None and basis not in (Basis.LINEAR_RELAXATION, Basis.BRANCH_AND_CUT):
            basis = Basis.SAT_SOLVER
            for result in refute(self._translated.formula):
                exchange.report_usage(exchange.next_usage)
                if isinstance(result, np.ndarray):
                    exchange.send_model(self._translated.reduction.lift(result), "sat")
                    if exchange.best is None:
                        raise AssertionError("the second solver's model breaks a hard clause")
        exchange.send(Refutation(basis))
