"""A worker's one loop: the scheduler gives a search its turn, and the plan then takes stock."""

import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from rbmsat._board import Board
from rbmsat._messages import Accelerated, Certify, Child, Explain, Gather, Job, Message, Note
from rbmsat._options import SAMPLERS, cpu_engines
from rbmsat._searches.context import Context
from rbmsat._worker.exchange import Exchange
from rbmsat._worker.scheduler import Scheduler


class Plan(Protocol):
    """What a worker is for. It gives the scheduler its searches, and tells the supervisor what they find."""

    def update(self) -> bool:
        """Before each turn. False once there is nothing left to do."""

    def finish(self) -> None: ...


def _plan(context: Context, exchange: Exchange, scheduler: Scheduler) -> Plan:
    """Each plan loads on demand, which spares the others its imports."""
    task = context.job.task
    if isinstance(task, Explain):
        from rbmsat._worker.explanation import Explanation

        return Explanation(task, exchange, scheduler)
    if isinstance(task, Gather):
        from rbmsat._worker.gathering import Gatherer

        return Gatherer(task, context, exchange, scheduler)
    if isinstance(task, Certify):
        from rbmsat._worker.certification import Certification

        return Certification(task, context, exchange, scheduler)
    from rbmsat._worker.optimisation import Optimisation

    return Optimisation(context, exchange, scheduler)


def work(job: Job, board: Board, send: Callable[[Message], None], clock: Callable[[], float] = time.monotonic) -> None:
    """Returns after a proof, after the last step, or when no search has work."""
    context = Context(job, lambda text: send(Note(text)), np.random.default_rng(job.seed), lambda pid: send(Child(pid)))
    exchange = Exchange(context, board, send)
    scheduler = Scheduler(clock)
    plan = _plan(context, exchange, scheduler)
    while plan.update() and (context.steps_left > 0 or job.task) and (turn := scheduler.turn()):
        arm, seconds = turn
        if arm.engine not in SAMPLERS:  # they count their own time, without loading and compiling
            context.seconds[arm.engine] += seconds
        context.elapsed += seconds
        if arm.has_gained:
            context.gained = context.elapsed
        if context.accelerated and (leaving := cpu_engines(context.job.engines)):
            # An accelerator must not wait for the CPU's engines, so another process takes them.
            send(Accelerated(leaving))
            context.job = context.job.without(leaving)
            scheduler.arms[:] = [arm for arm in scheduler.arms if arm.engine not in leaving]
        exchange.report_usage(exchange.next_usage)
    exchange.report_usage(0)
    plan.finish()
