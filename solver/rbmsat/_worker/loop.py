"""A worker's loop: simplify the formula, give the searches their turns, and simplify again when that pays."""

import time
from collections.abc import Callable

import numpy as np

from rbmsat._board import Board
from rbmsat._messages import Accelerated, Job, Message, Note
from rbmsat._options import SAMPLERS, cpu_engines
from rbmsat._problem.formula import HARD
from rbmsat._provers.facts import Refutation
from rbmsat._reductions.simplify import Simplified, simplify
from rbmsat._result import Basis
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.proving import Proving
from rbmsat._searches.sat.first_model import quick_model, refute, repair
from rbmsat._worker.exchange import SIMPLIFIER, Exchange
from rbmsat._worker.priors import HUGE
from rbmsat._worker.scheduler import Scheduler
from rbmsat._worker.table import guarded, make_scheduler

SIMPLIFY_SECONDS, SIMPLIFY_SECONDS_PER_LITERAL = 2.0, 5e-8
QUICK_START = range(100_000, 10_000_000)  # literals: fewer are simplified at once, and more take long to load twice
BETWEEN_TURNS = 0.05  # seconds by which a model may go early, as the next turn can be long
WORTH_HARDENING = 0.05  # start again when this share of the soft clauses weighs more than the best cost
SETTLED = 30.0  # seconds, after which a new start is not worth compiling the samplers again


class Worker:
    def __init__(self, job: Job, shared: Board, send: Callable[[Message], None]) -> None:
        self._shared, self._send = shared, send
        self.context = Context(job, lambda text: send(Note(text)), np.random.default_rng(job.seed))
        self.context.proving = self._proving = Proving(job, shared, send)
        self._exchange = Exchange(self.context, shared, send)
        self._began = time.monotonic()

    def run(self) -> None:
        """Returns after a proof, after the last step, or when no engine has work."""
        options = self.context.job.options
        self._use_hint()
        self._start_quickly()
        while True:
            self._exchange.fetch()
            formula = self._shared.formula
            seconds = SIMPLIFY_SECONDS + SIMPLIFY_SECONDS_PER_LITERAL * len(formula.literals)
            is_too_slow = self.context.job.device_only and len(formula.literals) > HUGE  # the device would wait
            is_trusted = self.context.job.proves
            simplifies = is_trusted and self.context.uses("simplify") and not (options.paper or is_too_slow)
            renumbers = simplifies and self.context.uses("renumbering")
            problem = simplify(formula, self._exchange.cost, self._budget(seconds * simplifies))
            if problem is None:
                self._refute(Basis.SIMPLIFICATION)
            elif self._search(problem.renumbered(formula) if renumbers else problem, may_harden=simplifies):
                continue
            return self._exchange.report_usage(0)

    def _use_hint(self) -> None:
        context, formula, hint = self.context, self._shared.formula, self.context.job.hint
        if hint is not None and (problem := simplify(formula, go_on=lambda: False)):
            pool, values = Pool(problem.formula), problem.project(np.pad(hint, (0, formula.variables - len(hint))))
            for _ in guarded("repair", lambda: repair(pool, context.rng, values), context):
                self._exchange.report_usage(self._exchange.next_usage)
            self._exchange.report(problem, pool, 0)

    def _start_quickly(self) -> None:
        """Simplifying takes longer than an easy first model does, so try for one before it."""
        context, exchange, formula = self.context, self._exchange, self._shared.formula
        job = context.job
        wanted = "sat" in job.engines and job.index == 0 and len(formula.literals) in QUICK_START
        if (
            wanted
            and not exchange.fetch()
            and exchange.best is None
            and (problem := simplify(formula, go_on=lambda: False))
        ):
            pool = Pool(problem.formula)
            for _ in guarded(
                "first model", lambda: quick_model(pool, context, np.random.default_rng(job.seed)), context
            ):
                exchange.report_usage(exchange.next_usage)
            exchange.report(problem, pool, 0)

    def _budget(self, seconds: float) -> Callable[[], bool]:
        """Whether time is left. Under a step limit the clock must not decide anything."""
        end = time.monotonic() + (np.inf if seconds and self.context.job.options.steps else seconds)
        return lambda: time.monotonic() < end

    @property
    def _settled(self) -> bool:
        context = self.context
        return context.steps > 0 and not context.job.options.steps and time.monotonic() - self._began > SETTLED

    def _search(self, problem: Simplified, may_harden: bool) -> bool:
        """True when the best model has made it worthwhile to simplify again."""
        context, exchange = self.context, self._exchange
        pool = Pool(problem.formula, context.uses("crossover") and not context.job.options.paper)
        if exchange.best is not None:
            exchange.pass_best(problem, pool.offer, SIMPLIFIER)
        if not len(problem.formula):
            pool.offer(np.zeros(0, np.uint8), SIMPLIFIER)
        pool.on_improve = lambda: exchange.report(problem, pool, exchange.next_model)
        exchange.report(problem, pool, 0)
        if pool.closed:
            return False
        soft = problem.formula.weights[~problem.formula.hard]
        heavy = int(np.quantile(soft, 1 - WORTH_HARDENING, method="lower")) if may_harden and len(soft) else 0
        may_harden = pool.cost >= heavy  # otherwise simplifying ran out of time before it got there
        self._proving.attach(problem, pool)
        scheduler, cost = make_scheduler(pool, context), pool.cost
        while not pool.closed and context.steps_left > 0 and (turn := scheduler.turn()):
            arm, seconds = turn
            if arm.engine not in SAMPLERS:  # they count their own time, without loading and compiling
                context.seconds[arm.engine] += seconds
            context.elapsed += seconds
            if pool.cost < cost:
                cost, context.gained = pool.cost, context.elapsed
            if context.accelerated:
                self._hand_over(scheduler)
            exchange.report_usage(exchange.next_usage)
            exchange.report(problem, pool, exchange.next_model - BETWEEN_TURNS)
            if exchange.fetch():
                exchange.pass_best(problem, pool.keep, pool.finder or SIMPLIFIER)
            if may_harden and pool.cost < heavy and not (pool.closed or self._settled):
                exchange.report(problem, pool, 0)
                return True
        exchange.report_usage(0)
        exchange.report(problem, pool, 0)
        if pool.bound + problem.offset >= HARD:
            self._refute(pool.basis)
        return False

    def _hand_over(self, scheduler: Scheduler) -> None:
        """An accelerator must not wait for the CPU's engines, so another process takes them."""
        job = self.context.job
        if leaving := cpu_engines(job.engines):
            self._send(Accelerated(leaving))
            self.context.job = job.without(leaving)
            scheduler.arms[:] = [arm for arm in scheduler.arms if arm.engine not in leaving]

    def _refute(self, basis: Basis) -> None:
        """UNSATISFIABLE cannot be checked like a model, so a second solver has to agree.

        Linear programming is spared that, as it refutes what SAT solvers cannot.
        Where there is a model, the claim follows it to the supervisor, which then believes no bound.
        """
        if self._exchange.best is None and basis is not Basis.LINEAR_RELAXATION:
            basis = Basis.SAT_SOLVER
            for result in refute(self._shared.formula):
                self._exchange.report_usage(self._exchange.next_usage)
                if isinstance(result, np.ndarray):
                    self._exchange.send_model(result, "sat")
                    if self._exchange.best is None:
                        raise AssertionError("the second solver's model breaks a hard clause")
        self._send(Refutation(basis))
