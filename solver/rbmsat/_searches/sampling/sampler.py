"""The one loop of all samplers: it dispatches the steps that a schedule asks for, and gives the pool what they find."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rbmsat._messages import Job
from rbmsat._problem.formula import HARD, Array
from rbmsat._rbm import plugins
from rbmsat._rbm.samplers.plan import Report
from rbmsat._rbm.samplers.population import Population
from rbmsat._reductions.reduction import Reduction
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.dispatch_size import DispatchSize
from rbmsat._searches.sampling.errands import Errands, Feeder
from rbmsat._searches.sampling.repairs import Repairs
from rbmsat._searches.sampling.step_rate import StepRate
from rbmsat._searches.search import Signal, Steps

SURE_HARVEST = 4  # chains that the pool crosses with its best, whether or not they gain
MOST_TIES = 4  # chains that are offered at once, where float32 cannot tell which is the cheapest


def needs_jax(name: str, job: Job) -> bool:
    """`collapsed` does without it where it can only run in the vector kernel."""
    return name == "block" or job.device_only or job.options.kernel not in ("auto", "vector") or not plugins.absent()


@dataclass(eq=False)
class Sampler:
    name: str
    reduction: Reduction  # of the pool's formula. The chains sample its result
    chains: Population
    size: DispatchSize
    pool: Pool
    context: Context
    repairs: Repairs | None = None

    def __post_init__(self) -> None:
        self.rate = StepRate(self.context.job)
        self._engine = "block" if self.name == "block" else "collapsed"
        self._errands = Feeder() if self.context.job.device_only and self.repairs is None else Errands()
        formula = self.chains.energy.formula
        self._is_exact = int(formula.weights[~formula.hard].sum()) * self.chains.blur < 1
        self._offered = np.inf  # the lowest cost, in the energy's units
        self._harvested: list[int] = []

    def run(self, schedule: Steps) -> Steps:
        """Ends with the schedule, or when the steps are used up."""
        yield Signal.READY
        for signal in self._errands.drive(schedule):
            yield signal
            if self.context.steps_left <= 0:
                return

    def advance(
        self, ladder: Array | float, steps: int, segment: int, cooling: float = 1, exchange: bool = False
    ) -> Generator[None, None, list[Array]]:
        """Take steps, while beta changes by the factor `cooling` in all. Returns each dispatch's `acceptance`."""
        steps = max(steps, 1)
        segment = self.size.segment(segment, steps)
        acceptances = []
        done = 0
        while done < steps:
            now = int(min(steps - done, self.size.steps, self.context.steps_left))
            segments = max(now // segment, 1)
            length = min(now, segment) if now + done < steps else now // segments
            began = time.perf_counter()
            report = self.chains.advance(
                ladder * cooling ** (done / steps), segments, length, cooling ** (length / steps), exchange
            )
            self._count(segments * length, time.perf_counter() - began)
            self._offer(report)
            if self.repairs is not None:
                self.repairs.after(segments * length)
            acceptances.append(report.acceptance)
            done += segments * length
            yield
        return acceptances

    def _count(self, steps: int, seconds: float) -> None:
        self.size.record(steps, seconds)
        self.rate.count(steps)
        self.context.seconds[self._engine] += seconds
        if self.chains.sweeps:
            self.context.steps += steps
            self.context.updates[self._engine] += len(self.chains.energy.formula) * self.chains.count * steps

    def _offer(self, report: Report) -> None:
        """The device ranks states in float32; the pool has the last word, in exact integers."""
        least = float(report.best_cost.min())
        margin = 1 + self.chains.blur
        worthwhile = self.reduction.project_cost(self.pool.cost) * margin - self._is_exact / 2
        if least * self.chains.energy.scale <= worthwhile and least < self._offered * margin:
            self._offered = min(self._offered, least)
            lanes = np.flatnonzero(report.best_cost <= least * margin)[: 1 if self._is_exact else MOST_TIES]
            self._errands.offer(partial(self._hand_in, report.best_bits, lanes))

    def _hand_in(self, bits: Any, lanes: Array) -> None:
        for lane in lanes:
            self.pool.offer(self.reduction.lift(self.chains.state(lane, bits)), self._engine)

    def harvest(self, count: int, is_record: bool) -> Iterator[None]:
        """The pool crosses its best model with up to `count` chains, the best first.

        The ends of a long search that owes nothing to the best model are records: the scheduler judges by them.
        """
        lanes = np.argsort(self.chains.energies, kind="stable")[:count] * self.chains.width
        return self._errands.harvest(self._cross(self.chains.bits, lanes, is_record), len(lanes))

    def _cross(self, bits: Any, lanes: Array, is_record: bool) -> Iterator[None]:
        """Goes on past the first few chains only while each improves the best model."""
        pool = self.pool
        self._harvested = []
        for taken, lane in enumerate(lanes, 1):
            before = pool.cost
            cost = pool.keep(self.reduction.lift(self.chains.state(lane, bits)), self._engine)
            self._harvested.append(cost)
            if is_record:  # one just below HARD tells the scheduler that such searches find no model
                pool.records[self.name] = min(pool.records.get(self.name, HARD - 1), cost)
            if taken >= SURE_HARVEST and pool.cost == before and not isinstance(pool, Gathering):
                return
            yield

    def harvested(self) -> list[int]:
        """The exact costs of the latest harvest, once it is done."""
        self._errands.await_harvest()
        return self._harvested

    def incumbent(self) -> Array | None:
        """The best model of any engine, as an array of one state."""
        return None if self.pool.best is None else self.reduction.project(self.pool.best)[None]
